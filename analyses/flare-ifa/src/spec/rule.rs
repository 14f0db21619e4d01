//! A rule: its entries, and what a flow between them means.

use clap::ValueEnum;
use serde::Serialize;

use super::entry::{Entry, Role};

/// One kind of finding.
#[derive(Clone, Debug, Serialize)]
pub struct Rule {
    pub id: String,
    pub title: String,
    pub cwe: Option<u32>,
    pub severity: Severity,
    pub(crate) harm: Harm,
    #[serde(skip)]
    pub(crate) entries: Vec<Entry>,
}

/// How bad a true finding of a rule is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Severity {
    Low,
    #[default]
    Medium,
    High,
    Critical,
}

/// Which data does harm at a rule's sinks. Any other flow is listed, but not shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Harm {
    #[default]
    Any,
    /// Outside text, never a number.
    Text,
    /// An unchecked number, but not the length of a string in memory.
    Allocation,
    /// An unchecked number, or a string's length where the destination is a fixed buffer.
    Copy,
    /// Text copied without a bound into a fixed buffer, which is argument 0.
    Overflow,
    /// An unchecked number as an array index.
    Index,
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Severity::Low => "low",
            Severity::Medium => "medium",
            Severity::High => "high",
            Severity::Critical => "critical",
        }
    }
}

impl Rule {
    pub(crate) fn entries_for(&self, role: Role) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(move |entry| entry.role == role)
    }
}
