//! Code that belongs to a program and was not analysed.

use std::fmt;

use serde::Serialize;

/// Something that was left out of the analysis, so that a clean report proves less than it seems to.
///
/// It displays as the text for a person, and serialises as the object for JSON.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Omission {
    /// A fixed word for tools, such as `build-failed` or `not-compiled`.
    pub kind: &'static str,
    /// What was left out and how much, as one sentence without its full stop.
    pub message: String,
    /// What to do about it, likewise.
    pub cure: String,
    /// Every file concerned. There may be none.
    pub files: Vec<String>,
}

impl fmt::Display for Omission {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}; {}", self.message, self.cure)
    }
}
