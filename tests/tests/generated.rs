//! A quick run of the oracle; `flare-oracle generated` makes the long one.

use flare_tests::budget::Budget;
use flare_tests::oracle::{self, Counts, Tally};
use rayon::prelude::*;

/// Of all pairs of a source and a sink, and of all compared pointers: a little above what is reported today.
const MAX_FLOWS_PERCENT: usize = 28;
const MAX_ALIASES_PERCENT: usize = 47;

/// Answering "may" to everything would miss nothing either.
fn is_precise(total: Tally) -> bool {
    let is_within = |counts: Counts, percent| counts.reported * 100 <= counts.possible * percent;
    is_within(total.flows, MAX_FLOWS_PERCENT) && is_within(total.aliases, MAX_ALIASES_PERCENT)
}

#[test]
fn everything_seen_at_run_time_is_reported_under_every_budget() {
    let outcomes: Vec<_> = (0..44).into_par_iter().map(|seed| oracle::try_seed(seed).unwrap()).collect();
    let (mut full, mut minimal) = (Tally::default(), Tally::default());
    for (seed, outcome) in outcomes.iter().enumerate() {
        assert!(outcome.misses.is_empty(), "seed {seed}: {:?}; `flare-oracle generated` reduces it", outcome.misses);
        full += outcome.tally(Budget::Full);
        minimal += outcome.tally(Budget::Minimal);
    }
    let budgets: Vec<u64> = outcomes[0].costs.iter().map(|cost| cost.summary_budget).collect();
    assert_eq!(budgets, [1_500, 200, 32, 0], "the limits on memory no longer select each budget");
    assert!(full.flows.seen > 200 && full.aliases.seen > 200, "the programs exercise too little: {full}");
    assert!(is_precise(full), "too much is reported: {full}");
    assert!(!is_precise(minimal), "the guard would not notice the loss of all summaries: {minimal}");
}
