//! The checks of the test suite, at any size and on any cases.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;
use flare_tests::case::{self, Judge};
use flare_tests::compiler::{Compiler, Variant};
use flare_tests::generator;
use flare_tests::oracle::{self, Tally};
use rayon::prelude::*;

/// Holds flare-ifa and flare-aa to what running a program shows
#[derive(Parser)]
enum Task {
    /// Run and analyse generated programs, at -O0 to -O3 in turn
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
    },
}

fn main() -> Result<ExitCode> {
    let faults = match Task::parse() {
        Task::Generated { count, first_seed, reduce_into } => {
            let outcomes = (first_seed..first_seed + count).into_par_iter();
            let tallies: Vec<_> = outcomes.filter_map(|seed| try_seed(seed, reduce_into.as_deref())).collect();
            let mut total = Tally::default();
            tallies.iter().for_each(|&tally| total += tally);
            println!("{} of {count} programs without a miss; {total}", tallies.len());
            count as usize - tallies.len()
        }
        Task::Print { seed } => {
            print!("{}", generator::program(seed));
            0
        }
        Task::Cases { folder, level, clang, variant, confirm } => {
            let usual = Compiler::at(level, variant);
            let compiler = Compiler { clang: clang.unwrap_or(usual.clang), ..usual };
            let faults =
                case::check(Some(&folder), compiler, if confirm { Judge::Execution } else { Judge::Analyzers })?;
            faults.iter().for_each(|fault| println!("{fault}"));
            faults.len()
        }
    };
    Ok(ExitCode::from(u8::from(faults > 0)))
}

/// Returns the tally of a seed that passes, and prints what is wrong with any other.
fn try_seed(seed: u64, reduce_into: Option<&Path>) -> Option<Tally> {
    let attempt = || -> Result<_> {
        let outcome = oracle::try_seed(seed)?;
        let Some(&miss) = outcome.misses.first() else { return Ok(Some(outcome.tally)) };
        println!(
            "seed {seed} at -O{}: {} missed, first {miss:?}",
            oracle::compiler_for(seed).level,
            outcome.misses.len()
        );
        if let Some(folder) = reduce_into {
            fs::create_dir_all(folder)?;
            fs::write(folder.join(format!("seed{seed}.c")), oracle::reduce(seed, miss))?;
        }
        Ok(None)
    };
    attempt().inspect_err(|error| println!("seed {seed}: {error:#}")).ok()?
}
