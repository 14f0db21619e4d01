//! The budgets of the analysis, as a user gets them: by a limit on memory.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Budget {
    Full,
    Usual,
    Lean,
    Minimal,
}

impl Budget {
    pub const REDUCED: [Budget; 3] = [Budget::Usual, Budget::Lean, Budget::Minimal];

    /// A `--max-memory` that leaves a small program this budget. A larger one gets a leaner budget still.
    pub(crate) fn max_memory(self) -> Option<&'static str> {
        match self {
            Budget::Full => None,
            Budget::Usual => Some("300M"),
            Budget::Lean => Some("175M"),
            Budget::Minimal => Some("1K"),
        }
    }
}
