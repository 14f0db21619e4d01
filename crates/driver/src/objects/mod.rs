//! Object files as a linker sees them: what each defines and needs, and which of them make up a program.

pub(crate) mod archive;
mod bitstream;
mod choice;
pub(crate) mod formats;
mod linker;
pub(crate) mod native;
mod object;
mod omission;
mod split;
mod symbols;

pub(crate) use choice::Choice;
pub(crate) use linker::{Image, Linked, Linker};
pub(crate) use object::{Blob, Gap, Object};
pub use omission::Omission;
pub(crate) use omission::{BUILD_FAILED, CLEAN_BUILD, gaps_in, such_as};
pub(crate) use split::{Candidate, Role, split};
pub(crate) use symbols::Symbols;
