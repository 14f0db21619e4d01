//! The limits that keep the analysis near linear. Exceeding one costs precision, never soundness.

/// Up to this many instructions, a program can afford far more precision.
const TINY_PROGRAM: u64 = 15_000;
/// The memory of the process before it has read anything.
const BASE_BYTES: u64 = 80 << 20;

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

/// Each with the bytes that a whole run takes for each instruction, rounded up from the benchmark programs.
const TIERS: [(Budget, u64); 2] = [(USUAL, 2_600), (LEAN, 1_500)];

impl Budget {
    /// The most generous budget that should fit, and whether that is less than the program would usually get.
    pub fn within(max_memory: Option<u64>, instructions: u64) -> (Budget, bool) {
        let fits =
            |&(_, bytes): &(Budget, u64)| max_memory.is_none_or(|limit| BASE_BYTES + instructions * bytes <= limit);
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
