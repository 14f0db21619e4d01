//! The limits that keep the analysis near linear. Exceeding one costs precision, never soundness.
//!
//! A [`Budget`] limits sizes, and shrinks smoothly as programs grow. Sizes alone do not limit time, so the solvers also
//! count their steps against an [`Allowance`], and take a leaner budget where that runs out.

use crate::prepare::Purpose;
use crate::program::Program;

/// Up to this many instructions, a program starts from the most generous budget.
const TINY_PROGRAM: u64 = 15_000;
/// Over these sizes the budget for flows falls to the lean one: in a larger program nearly the same flows are listed
/// either way, and it is the typed graph that tells them apart.
const THINNING: std::ops::Range<u64> = 150_000..450_000;
/// The memory of the process on a trivial program.
const BASE_BYTES: u64 = 130 << 20;
/// What any run takes for each instruction.
const INSTRUCTION_BYTES: u64 = 900;
/// A trivial function counts as its share of one with this many instructions.
const FUNCTION_INSTRUCTIONS: u64 = 35;
/// A summary is applied at every call, so with more calls than this it must be smaller.
const CALLS_AT_FULL_SIZE: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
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
    /// How many loads deep the contents of saturated sets are kept apart. At 0 those sets share their vertices too.
    pub wild_depth: usize,
}

const GENEROUS: Budget = Budget {
    exports: 1_500,
    local_objects: 1_500,
    local_set: 96,
    shared_set: 256,
    summaries_per_call: 16,
    wild_depth: 1,
};
const USUAL: Budget =
    Budget { exports: 200, local_objects: 200, local_set: 20, shared_set: 24, summaries_per_call: 8, wild_depth: 1 };
const LEAN: Budget =
    Budget { exports: 32, local_objects: 50, local_set: 6, shared_set: 24, summaries_per_call: 2, wild_depth: 0 };
const MINIMAL: Budget =
    Budget { exports: 0, local_objects: 8, local_set: 3, shared_set: 4, summaries_per_call: 0, wild_depth: 0 };

/// What a whole run takes besides for each function, rounded up from the benchmark programs.
const USUAL_FUNCTION_BYTES: u64 = 150_000;
const LEAN_FUNCTION_BYTES: u64 = 45_000;
/// What the solvers may take on even a small program, under the usual budget and for each further export.
const USUAL_SOLVER_BYTES: u64 = 50 << 20;
const EXPORT_BYTES: u64 = 150_000;

/// What a program may spend.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub budget: Budget,
    pub allowance: Allowance,
    /// Whether a limit on memory made this less than the program would usually get.
    pub is_degraded: bool,
    /// Whether a round that only finds the targets of calls comes first. It sharpens little that the typed graph does not.
    pub finds_calls_first: bool,
}

impl Plan {
    /// The most generous plan that should fit.
    pub fn within(max_memory: Option<u64>, program: &Program, purpose: Purpose) -> Plan {
        let instructions = program.instructions;
        let defined = program.functions.iter().filter(|function| function.body.is_some()).count() as u64;
        let functions = defined.min(instructions / FUNCTION_INSTRUCTIONS);
        let fixed = BASE_BYTES + instructions * INSTRUCTION_BYTES;
        let has_types = purpose == Purpose::Flow && !program.source_map.files.is_empty();
        let usual = if has_types { USUAL.thinned(instructions) } else { USUAL };
        let best = if instructions < THINNING.start { usual.enriched(instructions) } else { usual };
        let lean_bytes = fixed + functions * LEAN_FUNCTION_BYTES;
        let usual_bytes = fixed + USUAL_SOLVER_BYTES + functions * USUAL_FUNCTION_BYTES;
        let needs = [
            (best, usual_bytes + (best.exports - usual.exports) as u64 * EXPORT_BYTES),
            (usual, usual_bytes),
            (LEAN, lean_bytes),
        ];
        let fitting = needs.into_iter().find(|&(_, bytes)| max_memory.is_none_or(|limit| bytes <= limit));
        let budget = fitting.map_or(MINIMAL, |(budget, _)| budget);
        let finds_calls_first = purpose != Purpose::Flow || !program.relies_on_types();
        Plan { budget, allowance: Allowance::of(instructions), is_degraded: budget != best, finds_calls_first }
    }
}

impl Budget {
    /// The generous budget for a tiny program, falling toward this one with the square of the program's size.
    fn enriched(self, instructions: u64) -> Budget {
        let squared = |count: u64| u128::from(count).pow(2);
        let between = |least: usize, most: usize| {
            let extra = (most - least) as u128 * squared(TINY_PROGRAM) / squared(instructions.max(TINY_PROGRAM));
            least + extra as usize
        };
        self.combined(GENEROUS, between)
    }

    fn thinned(self, instructions: u64) -> Budget {
        let (left, all) = (THINNING.end.saturating_sub(instructions), THINNING.end - THINNING.start);
        self.combined(LEAN, |most, least| least + ((most - least) as u64 * left.min(all)).div_ceil(all) as usize)
    }

    /// The next budget to try where this one takes too much work.
    pub fn leaner(self) -> Option<Budget> {
        Some(self.combined(MINIMAL, |own, least| (own / 2).max(least))).filter(|&leaner| leaner != self)
    }

    /// Finding the targets of calls needs far less of each unit.
    pub fn for_call_graph(self) -> Budget {
        Budget { shared_set: self.shared_set, wild_depth: self.wild_depth, ..self.combined(LEAN, usize::min) }
    }

    /// For a function that is called from this many places.
    pub fn for_calls(self, calls: usize) -> Budget {
        let share = self.exports * CALLS_AT_FULL_SIZE / calls.max(1);
        Budget { exports: self.exports.min(share.max(USUAL.exports)), ..self }
    }

    fn combined(self, other: Budget, combine: impl Fn(usize, usize) -> usize) -> Budget {
        Budget {
            exports: combine(self.exports, other.exports),
            local_objects: combine(self.local_objects, other.local_objects),
            local_set: combine(self.local_set, other.local_set),
            shared_set: combine(self.shared_set, other.shared_set),
            summaries_per_call: combine(self.summaries_per_call, other.summaries_per_call),
            wild_depth: combine(self.wild_depth, other.wild_depth),
        }
    }
}

/// Limits on work, in steps of the solvers. Steps are counted, never timed, so results are the same on any machine.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    /// For one attempt at a unit, besides what its size earns it.
    unit_slack: u64,
    /// For all units of one round. A round that needs more starts again with less slack and smaller summaries.
    pub round: u64,
    /// For the shared analysis of one round. Past this, its budget gets leaner with each further quarter.
    pub shared: u64,
    /// Rounds that only sharpen the call graph are added while the total stays below this.
    pub refinement: u64,
    /// The most that a summary keeps in a round that starts again.
    retried_exports: usize,
}

/// What a unit earns for each value, and for each object of the summaries that it applies.
const STEPS_PER_NODE: u64 = 24;

impl Allowance {
    fn of(instructions: u64) -> Allowance {
        Allowance {
            unit_slack: 120_000,
            round: 3_000_000 + 80 * instructions,
            shared: 400_000 + 12 * instructions,
            refinement: 4_000_000,
            // In a large program, a step on the way to this would cost a round and tell next to nothing more apart.
            retried_exports: if instructions < THINNING.start { usize::MAX } else { LEAN.exports },
        }
    }

    pub fn for_unit(&self, nodes: usize) -> u64 {
        self.unit_slack + STEPS_PER_NODE * nodes as u64
    }

    /// For a round that has run out. With no summaries left to shrink, it may take what the units' sizes earn them.
    pub fn tightened(self, budget: Budget) -> (Allowance, Budget) {
        let third = self.retried_exports.min(budget.exports / 3);
        let exports = if third >= LEAN.exports / 2 { third } else { 0 };
        let round = if exports == 0 { u64::MAX } else { self.round };
        (Allowance { unit_slack: self.unit_slack / 4, round, ..self }, Budget { exports, ..budget })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn budgets_shrink_without_a_cliff() {
        assert_eq!((USUAL.enriched(TINY_PROGRAM), USUAL.enriched(1 << 30)), (GENEROUS, USUAL));
        assert_eq!((USUAL.thinned(THINNING.start), USUAL.thinned(THINNING.end)), (USUAL, LEAN));
        for instructions in (10_000..200_000).step_by(100) {
            let [larger, smaller] = [instructions, instructions + 100].map(|it| USUAL.enriched(it).exports);
            assert!((larger * 98 / 100..=larger).contains(&smaller), "at {instructions}");
        }
    }

    #[test]
    fn leaner_budgets_end_at_the_minimal_one() {
        assert_eq!(std::iter::successors(Some(GENEROUS), |budget| budget.leaner()).take(20).last(), Some(MINIMAL));
        assert_eq!(MINIMAL.leaner(), None);
    }
}
