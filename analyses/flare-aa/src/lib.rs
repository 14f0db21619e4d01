//! Context-sensitive alias analysis of LLVM bitcode.
//!
//! ```no_run
//! use flare_aa::{Aliases, Settings};
//!
//! let aliases = Aliases::new(&Settings::new(["app.bc"]))?;
//! let (p, q) = (aliases.pointer("main:p")?, aliases.pointer("parse.c:40")?);
//! println!("{}", aliases.may_alias(&p, &q));
//! # anyhow::Ok(())
//! ```
//!
//! LLVM's reader runs in the calling process, and may crash on damaged bitcode. Only the command contains that.

mod aliases;
mod command;
mod lookup;
mod report;
mod variables;

pub use aliases::{Aliases, Origin};
#[doc(hidden)]
pub use command::main;
pub use flare_driver::{Place, Settings};
pub use variables::Pointer;
