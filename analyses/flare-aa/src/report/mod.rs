//! The answer to each kind of question, as text and as JSON.
//!
//! Several programs give one answer: what may happen in any of them.

pub(crate) mod calls;
pub(crate) mod checks;
mod explanation;
pub(crate) mod pairs;
pub(crate) mod pointers;
pub(crate) mod queries;

use std::io::{self, Write};

use anyhow::{Result, anyhow};
use flare_cli::Status;
use flare_driver::JsonReport;
use flare_ir::FunctionId;

use crate::Aliases;

pub(crate) trait Report {
    fn write_text(&self, out: &mut dyn Write) -> io::Result<()>;
    fn write_json(&self, report: &mut JsonReport) -> io::Result<()>;
    fn status(&self) -> Status {
        Status::Done
    }
}

/// What `--function` admits of one program.
pub(crate) struct Chosen<'a> {
    aliases: &'a Aliases,
    /// `None` admits everything.
    functions: Option<Vec<FunctionId>>,
}

impl<'a> Chosen<'a> {
    pub fn in_each(all: &'a [Aliases], names: &[String]) -> Result<Vec<Chosen<'a>>> {
        for name in names {
            wherever_known(all, |aliases| aliases.functions(name))?;
        }
        let functions = |aliases: &Aliases| names.iter().flat_map(|name| aliases.functions(name)).flatten().collect();
        let chosen = |aliases| Chosen { aliases, functions: (!names.is_empty()).then(|| functions(aliases)) };
        Ok(all.iter().map(chosen).collect())
    }

    /// Takes a function's first copy, or `None` for the globals.
    fn admits(&self, function: Option<FunctionId>) -> bool {
        self.functions.as_ref().is_none_or(|chosen| function.is_some_and(|function| chosen.contains(&function)))
    }
}

/// What `look_up` finds in each program in which it succeeds, or else its first error.
fn wherever_known<'a, T>(all: &'a [Aliases], look_up: impl Fn(&'a Aliases) -> Result<T>) -> Result<Vec<T>> {
    let (mut found, mut failure) = (Vec::new(), None);
    for result in all.iter().map(look_up) {
        match result {
            Ok(known) => found.push(known),
            Err(error) => failure = failure.or(Some(error)),
        }
    }
    if found.is_empty() { Err(failure.unwrap_or_else(|| anyhow!("there is no program"))) } else { Ok(found) }
}
