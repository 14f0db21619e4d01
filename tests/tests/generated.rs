//! A quick run of the oracle; `flare-oracle generated` makes the long one.

use flare_tests::oracle::{self, Tally};
use rayon::prelude::*;

#[test]
fn everything_seen_at_run_time_is_reported() {
    let outcomes: Vec<_> = (0..48).into_par_iter().map(|seed| (seed, oracle::try_seed(seed).unwrap())).collect();
    let mut total = Tally::default();
    for (seed, outcome) in outcomes {
        assert!(outcome.misses.is_empty(), "seed {seed}: {:?}; `flare-oracle generated` reduces it", outcome.misses);
        total += outcome.tally;
    }
    assert!(total.flows.seen > 200 && total.aliases.seen > 200, "the programs exercise too little: {total}");
    // Answering "may" to everything would miss nothing either.
    for counts in [total.flows, total.aliases] {
        assert!(counts.reported * 10 < counts.possible * 9, "nearly everything is reported: {total}");
    }
}
