//! What Flare's three commands share. Knows nothing of graphs or LLVM.

mod atomic_file;
mod command;
mod messages;
mod output;
mod size;
mod text;

pub use atomic_file::AtomicFile;
pub use command::{Status, parse_args, parse_completed_args, run, start_threads};
pub use messages::{count, note, printable, warn};
pub use output::Output;
pub use size::{format_size, parse_size};
pub use text::{decode_text, embed_text, is_embedded, read_text};
