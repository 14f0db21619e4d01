//! The limits that keep the analysis near linear. Exceeding one costs precision, never soundness.

use crate::Program;

/// Up to this many instructions, a program can afford far more precision.
const TINY_PROGRAM: u64 = 15_000;
/// The memory of the process on a trivial program.
const BASE_BYTES: u64 = 130 << 20;
/// What any run takes for each instruction.
const INSTRUCTION_BYTES: u64 = 900;
/// A trivial function counts as its share of one with this many instructions.
const FUNCTION_INSTRUCTIONS: u64 = 35;

#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// Objects and ports in one summary.
    pub exports: usize,
    /// Objects that one unit reaches by loads, before further loads yield shared memory.
    pub local_objects: usize,
    /// Objects in one of a unit's sets.
    pub local_set: usize,
    /// Objects in one set of the shared analysis.
    pub shared_set: usize,
    /// Targets of an indirect call whose summaries are applied.
    pub summaries_per_call: usize,
}

const GENEROUS: Budget =
    Budget { exports: 1_500, local_objects: 1_500, local_set: 96, shared_set: 256, summaries_per_call: 16 };
const USUAL: Budget = Budget { exports: 200, local_objects: 200, local_set: 20, shared_set: 24, summaries_per_call: 8 };
const LEAN: Budget = Budget { exports: 32, local_objects: 50, local_set: 6, shared_set: 24, summaries_per_call: 2 };
const MINIMAL: Budget = Budget { exports: 0, local_objects: 8, local_set: 3, shared_set: 4, summaries_per_call: 0 };

/// Each with the bytes that a whole run takes besides for each function, rounded up from the benchmark programs.
const TIERS: [(Budget, u64); 2] = [(USUAL, 150_000), (LEAN, 45_000)];

impl Budget {
    /// The most generous budget that should fit, and whether that is less than the program would usually get.
    pub fn within(max_memory: Option<u64>, program: &Program) -> (Budget, bool) {
        let instructions = program.instructions;
        let defined = program.functions.iter().filter(|function| function.body.is_some()).count() as u64;
        let functions = defined.min(instructions / FUNCTION_INSTRUCTIONS);
        let fixed = BASE_BYTES + instructions * INSTRUCTION_BYTES;
        let fits = |&(_, bytes): &(Budget, u64)| max_memory.is_none_or(|limit| fixed + functions * bytes <= limit);
        match TIERS.iter().position(fits) {
            Some(0) if instructions <= TINY_PROGRAM => (GENEROUS, false),
            Some(tier) => (TIERS[tier].0, tier > 0),
            None => (MINIMAL, true),
        }
    }

    /// Finding the targets of calls needs far less.
    pub fn for_call_graph(self) -> Budget {
        if self.exports > LEAN.exports { LEAN } else { self }
    }
}
