//! The checks of the test suite, at any size and on any cases.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;
use flare_tests::analyzers::Cost;
use flare_tests::budget::Budget;
use flare_tests::case::{self, Judge};
use flare_tests::compiler::{Compiler, Variant};
use flare_tests::generator::{self, Language};
use flare_tests::oracle::{self, Outcome, Tally};
use rayon::prelude::*;

/// Holds flare-ifa and flare-aa to what running a program shows
#[derive(Parser)]
enum Task {
    /// Run and analyse generated programs, at -O0 to -O3 in turn and under every budget
    Generated {
        count: u64,
        #[arg(long, default_value_t = 0)]
        first_seed: u64,
        /// Write a reduced program here for each seed with a miss
        #[arg(long, value_name = "FOLDER")]
        reduce_into: Option<PathBuf>,
    },
    /// Print the program of one seed
    Print { seed: u64 },
    /// Check a folder of annotated cases, laid out like tests/cases
    Cases {
        folder: PathBuf,
        /// The optimisation level
        #[arg(short = 'O', default_value_t = '0')]
        level: char,
        /// The version of clang
        #[arg(long)]
        clang: Option<u32>,
        #[arg(long, value_enum, default_value = "native")]
        variant: Variant,
        /// Run the cases instead of analysing them
        #[arg(long)]
        confirm: bool,
        /// Look for misses under the reduced budgets too
        #[arg(long, conflicts_with = "confirm")]
        budgets: bool,
    },
}

fn main() -> Result<ExitCode> {
    let faults = match Task::parse() {
        Task::Generated { count, first_seed, reduce_into } => {
            let attempt = |seed| Some((Language::of(seed), try_seed(seed, reduce_into.as_deref())?));
            let passed: Vec<_> = (first_seed..first_seed + count).into_par_iter().filter_map(attempt).collect();
            println!("{} of {count} programs without a miss", passed.len());
            for language in [Language::C, Language::Cxx, Language::Rust] {
                summarise(language, &passed.iter().filter(|it| it.0 == language).map(|it| &it.1).collect::<Vec<_>>());
            }
            count as usize - passed.len()
        }
        Task::Print { seed } => {
            print!("{}", generator::program(seed));
            0
        }
        Task::Cases { folder, level, clang, variant, confirm, budgets } => {
            let usual = Compiler::at(level, variant);
            let compiler = Compiler { clang: clang.unwrap_or(usual.clang), ..usual };
            let analyzers = if budgets { Judge::AnalyzersUnderEveryBudget } else { Judge::Analyzers };
            let faults = case::check(Some(&folder), compiler, if confirm { Judge::Execution } else { analyzers })?;
            faults.iter().for_each(|fault| println!("{fault}"));
            faults.len()
        }
    };
    Ok(ExitCode::from(u8::from(faults > 0)))
}

/// What was reported under the full budget, and the most that one run of flare-ifa took.
fn summarise(language: Language, outcomes: &[&Outcome]) {
    let mut total = Tally::default();
    outcomes.iter().for_each(|outcome| total += outcome.tally(Budget::Full));
    let most = |figure: fn(&Cost) -> u64| outcomes.iter().map(|it| figure(&it.costs[0])).max().unwrap_or(0);
    println!(
        "{} in {language:?}: {total}; at most {} instructions, {} ms and {} MiB",
        outcomes.len(),
        most(|cost| cost.instructions),
        most(|cost| cost.milliseconds),
        most(|cost| cost.peak_bytes) >> 20
    );
}

/// Returns the outcome of a seed that passes, and prints what is wrong with any other.
fn try_seed(seed: u64, reduce_into: Option<&Path>) -> Option<Outcome> {
    let attempt = || -> Result<_> {
        let outcome = oracle::try_seed(seed)?;
        let Some(&miss) = outcome.misses.first() else { return Ok(Some(outcome)) };
        println!(
            "seed {seed} at -O{}: {} missed, first {miss:?}",
            oracle::compiler_for(seed).level,
            outcome.misses.len()
        );
        if let Some(folder) = reduce_into {
            fs::create_dir_all(folder)?;
            fs::write(
                folder.join(format!("seed{seed}.{}", Language::of(seed).extension())),
                oracle::reduce(seed, miss),
            )?;
        }
        Ok(None)
    };
    attempt().inspect_err(|error| println!("seed {seed}: {error:#}")).ok()?
}
