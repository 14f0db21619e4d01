//! A source that reaches a sink, and how sure that is.

use serde::{Deserialize, Serialize};

/// How likely a flow is to be real and harmful. High and medium flows are *shown*; low ones are listed on request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Confidence {
    Low,
    Medium,
    High,
}

/// A source site that reaches a sink site. The [`Findings`](crate::Findings) that it came from describe it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flow {
    pub(crate) rule: u32,
    /// Positions among the rule's endpoints.
    pub(crate) source: u32,
    pub(crate) sink: u32,
    pub(crate) has_precise_path: bool,
    pub(crate) is_precise: bool,
    pub(crate) confidence: Confidence,
    /// Tells apart flows between the same two functions, for fingerprints.
    pub(crate) ordinal: u32,
}

impl Confidence {
    pub fn is_shown(self) -> bool {
        self > Confidence::Low
    }

    pub fn name(self) -> &'static str {
        match self {
            Confidence::Low => "low",
            Confidence::Medium => "medium",
            Confidence::High => "high",
        }
    }
}

impl Flow {
    /// Whether it rests on no approximation: no shared memory, unknown function or guessed call target.
    pub fn is_precise(&self) -> bool {
        self.is_precise
    }

    pub fn confidence(&self) -> Confidence {
        self.confidence
    }
}
