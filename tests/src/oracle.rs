//! Runs a generated program, and checks that the analyzers report every flow and alias that happened.

use std::collections::BTreeSet;
use std::ops::{AddAssign, Range};
use std::process::Command;
use std::{fmt, fs};

use anyhow::Result;

use crate::compiler::{Compiler, Variant};
use crate::process::output;
use crate::{analyzers, generator};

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

pub struct Outcome {
    pub misses: Vec<Event>,
    pub tally: Tally,
}

/// Seeds take the optimisation levels in turn.
pub fn compiler_for(seed: u64) -> Compiler {
    Compiler::at(['0', '1', '2', '3'][seed as usize % 4], Variant::Native)
}

pub fn try_seed(seed: u64) -> Result<Outcome> {
    try_program(&generator::program(seed), compiler_for(seed))
}

fn try_program(text: &str, compiler: Compiler) -> Result<Outcome> {
    let scratch = tempfile::tempdir()?;
    let [source, program, bitcode, models] = ["p.c", "p", "p.bc", "p.models"].map(|name| scratch.path().join(name));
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
    let flows = analyzers::flows(&bitcode, Some(&models), None)?;
    let aliases = analyzers::aliases(&bitcode, Some(&models))?;
    let is_reported = |event: &Event| match *event {
        Event::Flow { source, sink } => flows.contains(&(source, sink)),
        Event::Alias { line } => aliases.get(&line) == Some(&true),
    };
    let seen_flows = seen.iter().filter(|event| matches!(event, Event::Flow { .. })).count();
    let possible = text.matches("SOURCE(").count() * text.matches("sink_int(").count();
    let may_alias = aliases.values().filter(|&&may| may).count();
    let tally = Tally {
        flows: Counts { seen: seen_flows, reported: flows.len(), possible },
        aliases: Counts { seen: seen.len() - seen_flows, reported: may_alias, possible: aliases.len() },
    };
    Ok(Outcome { misses: seen.into_iter().filter(|event| !is_reported(event)).collect(), tally })
}

/// Blanks as many lines of the seed's program as leave `miss` a miss. Lines keep their numbers.
///
/// The generator puts whatever must stay together on one line, so a program that still compiles is still well defined.
pub fn reduce(seed: u64, miss: Event) -> String {
    let text = generator::program(seed);
    let mut lines: Vec<&str> = text.lines().collect();
    let mut blank = |range: Range<usize>| {
        let mut shorter = lines.clone();
        shorter[range].fill("");
        let still_missed = || try_program(&shorter.join("\n"), compiler_for(seed)).map(|o| o.misses.contains(&miss));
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
