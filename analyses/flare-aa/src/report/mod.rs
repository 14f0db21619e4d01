//! The answer to each kind of question, as text and as JSON.

pub(crate) mod calls;
pub(crate) mod checks;
mod explanation;
pub(crate) mod pairs;
pub(crate) mod pointers;
pub(crate) mod queries;

use std::io::{self, Write};

use flare_cli::Status;
use flare_driver::JsonReport;
use flare_ir::FunctionId;

pub(crate) trait Report {
    fn write_text(&self, out: &mut dyn Write) -> io::Result<()>;
    fn write_json(&self, report: &mut JsonReport) -> io::Result<()>;
    fn status(&self) -> Status {
        Status::Done
    }
}

/// Whether `--function` admits a function, given as its first copy, or the globals (`None`).
pub(crate) type IsChosen<'a> = &'a dyn Fn(Option<FunctionId>) -> bool;
