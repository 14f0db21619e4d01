//! Runs a generated program, and checks that the analyzers report every flow and alias that happened.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{AddAssign, Range};
use std::process::Command;
use std::{fmt, fs};

use anyhow::Result;

use crate::analyzers::{Analysis, Cost};
use crate::budget::Budget;
use crate::compiler::{Compiler, Variant};
use crate::generator::{self, Language};
use crate::process::output;

/// Without these, the default for unknown functions could hide a miss.
const MODELS: &str = "choose enter sink_int:\nsource_int: input ret\n";

/// Something that happened, by its lines in the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Event {
    Flow { source: u64, sink: u64 },
    Alias { line: u64 },
}

#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub seen: usize,
    pub reported: usize,
    pub possible: usize,
}

#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub flows: Counts,
    pub aliases: Counts,
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        for (sum, part) in [(&mut self.flows, other.flows), (&mut self.aliases, other.aliases)] {
            sum.seen += part.seen;
            sum.reported += part.reported;
            sum.possible += part.possible;
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let show = |c: Counts| format!("{} seen, {} reported, {} possible", c.seen, c.reported, c.possible);
        write!(f, "flows: {}; aliases: {}", show(self.flows), show(self.aliases))
    }
}

/// What the analyzers made of one program.
pub struct Outcome {
    /// Each with a budget under which it was missed.
    pub misses: Vec<(Event, Budget)>,
    /// By budget, from the full one down.
    tallies: Vec<Tally>,
    pub costs: Vec<Cost>,
}

impl Outcome {
    pub fn tally(&self, budget: Budget) -> Tally {
        self.tallies[budget as usize]
    }
}

/// Seeds take the optimisation levels in turn, and those of C++ programs the two standard libraries.
pub fn compiler_for(seed: u64) -> Compiler {
    let is_libcxx = Language::of(seed) == Language::Cxx && seed % 8 >= 4;
    Compiler::at(['0', '1', '2', '3'][seed as usize % 4], if is_libcxx { Variant::Libcxx } else { Variant::Native })
}

pub fn try_seed(seed: u64) -> Result<Outcome> {
    try_program(&generator::program(seed), seed)
}

fn try_program(text: &str, seed: u64) -> Result<Outcome> {
    let (compiler, extension) = (compiler_for(seed), Language::of(seed).extension());
    let scratch = tempfile::tempdir()?;
    let [source, program, bitcode, models] =
        [&format!("p.{extension}"), "p", "p.bc", "p.models"].map(|name| scratch.path().join(name));
    fs::write(&source, text)?;
    fs::write(&models, MODELS)?;

    Compiler { level: '0', ..compiler }.executable(&source, &[], &program)?;
    let mut seen = BTreeSet::new();
    for row in output(&mut Command::new(&program), &[0])?.lines() {
        seen.insert(match row.split_once(' ') {
            Some((source, sink)) => Event::Flow { source: source.parse()?, sink: sink.parse()? },
            None => Event::Alias { line: row.parse()? },
        });
    }

    compiler.bitcode(&source, &[], &bitcode)?;
    let seen_flows = seen.iter().filter(|event| matches!(event, Event::Flow { .. })).count();
    let possible = text.matches("SOURCE(").count() * text.matches("sink_int(").count();
    let mut outcome = Outcome { misses: Vec::new(), tallies: Vec::new(), costs: Vec::new() };
    for budget in [Budget::Full].into_iter().chain(Budget::REDUCED) {
        let analysis = Analysis { bitcode: &bitcode, models: Some(&models), budget };
        let flows = analysis.flows(None)?;
        let aliases = if text.contains("MAYALIAS(") { analysis.aliases()? } else { BTreeMap::new() };
        let is_missed = |event: &&Event| match **event {
            Event::Flow { source, sink } => !flows.listed.contains(&(source, sink)),
            Event::Alias { line } => aliases.get(&line) != Some(&true),
        };
        outcome.misses.extend(seen.iter().filter(is_missed).map(|&event| (event, budget)));
        let may_alias = aliases.values().filter(|&&may| may).count();
        outcome.tallies.push(Tally {
            flows: Counts { seen: seen_flows, reported: flows.listed.len(), possible },
            aliases: Counts { seen: seen.len() - seen_flows, reported: may_alias, possible: aliases.len() },
        });
        outcome.costs.push(flows.cost);
    }
    Ok(outcome)
}

/// Blanks as many lines of the seed's program as leave `miss` a miss. Lines keep their numbers.
///
/// The generator puts whatever must stay together on one line, so a program that still compiles is still well defined.
pub fn reduce(seed: u64, miss: (Event, Budget)) -> String {
    let text = generator::program(seed);
    let mut lines: Vec<&str> = text.lines().collect();
    let mut blank = |range: Range<usize>| {
        let mut shorter = lines.clone();
        shorter[range].fill("");
        let still_missed = || try_program(&shorter.join("\n"), seed).map(|o| o.misses.contains(&miss));
        let is_progress = shorter != lines && still_missed().unwrap_or(false);
        if is_progress {
            lines = shorter;
        }
        is_progress
    };
    let ranges = removable_ranges(&text);
    while ranges.iter().filter(|&range| blank(range.clone())).count() > 0 {}
    lines.join("\n") + "\n"
}

/// Each block, its inside and each single line, the longest first.
fn removable_ranges(text: &str) -> Vec<Range<usize>> {
    let (mut ranges, mut open) = (Vec::new(), Vec::new());
    for (index, line) in text.lines().enumerate() {
        if line.matches('{').count() > line.matches('}').count() {
            open.push(index);
        } else if let Some(start) = open.pop_if(|_| line.trim().starts_with('}')) {
            ranges.extend([start..index + 1, start + 1..index.max(start + 2) - 1]);
        } else {
            ranges.push(index..index + 1);
        }
    }
    ranges.sort_by_key(|range| std::cmp::Reverse((range.len(), range.start)));
    ranges
}
