//! All pairs that may alias, streamed.

use std::io::{self, Write};
use std::ops::Range;

use flare_cli::count;
use flare_driver::{JsonItems, JsonReport};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::{Chosen, Report};
use crate::{Aliases, Pointer};

/// Bounds the output in memory at once.
const COMPARISONS_PER_BATCH: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(crate) enum Scope {
    Function,
    Program,
}

pub(crate) struct Pairs<'a> {
    programs: Vec<Comparisons<'a>>,
    only_counts: bool,
}

/// The pairs to try in one program.
struct Comparisons<'a> {
    aliases: &'a Aliases,
    pointers: Vec<Listed<'a>>,
    /// A pointer, and those that it is compared with.
    rows: Vec<(usize, Range<usize>)>,
}

struct Listed<'a> {
    pointer: &'a Pointer,
    /// Made once, as it may be written millions of times.
    text: String,
}

/// The pointers of an earlier program, by label.
type Earlier<'a> = (&'a Aliases, FxHashMap<&'a str, &'a Pointer>);

#[derive(Clone, Copy, Default, Serialize)]
struct Summary {
    compared: usize,
    may_alias: usize,
}

impl<'a> Comparisons<'a> {
    fn new(program: &Chosen<'a>, scope: Scope) -> Comparisons<'a> {
        let aliases = program.aliases;
        // With the chosen first, comparing each with those after it gives every pair once.
        let (chosen, others): (Vec<_>, Vec<_>) =
            aliases.variables.iter().partition(|variable| program.admits(variable.function));
        let mut rows = Vec::new();
        let mut start = 0;
        for function in chosen.chunk_by(|a, b| a.function == b.function) {
            let own = start..start + function.len();
            start = own.end;
            if scope == Scope::Program {
                rows.extend(own.map(|row| (row, row + 1..aliases.variables.len())));
            } else if function[0].function.is_some() {
                rows.extend(own.map(|row| (row, row + 1..start)));
            }
        }
        let pointers = chosen
            .iter()
            .chain(&others)
            .map(|variable| Listed { pointer: &variable.pointer, text: variable.pointer.to_string() })
            .collect();
        Comparisons { aliases, pointers, rows }
    }

    /// Visits the row's pairs that may alias. A pair that an earlier program has too is counted and visited once.
    fn row(
        &self,
        row: &(usize, Range<usize>),
        earlier: &[Earlier],
        mut visit: impl FnMut(&Listed, &Listed),
    ) -> Summary {
        let (first, mut summary) = (&self.pointers[row.0], Summary::default());
        let namesakes: Vec<_> = earlier
            .iter()
            .filter_map(|(aliases, pointers)| Some((aliases, pointers, pointers.get(&*first.pointer.label)?)))
            .collect();
        for second in &self.pointers[row.1.clone()] {
            let before = || {
                namesakes.iter().filter_map(|&(aliases, pointers, first)| {
                    Some((aliases, first, pointers.get(&*second.pointer.label)?))
                })
            };
            summary.compared += usize::from(before().next().is_none());
            if self.aliases.may_alias(first.pointer, second.pointer)
                && !before().any(|(aliases, first, second)| aliases.may_alias(first, second))
            {
                summary.may_alias += 1;
                visit(first, second);
            }
        }
        summary
    }
}

impl<'a> Pairs<'a> {
    pub fn new(programs: &[Chosen<'a>], scope: Scope, only_counts: bool) -> Pairs<'a> {
        Pairs { programs: programs.iter().map(|program| Comparisons::new(program, scope)).collect(), only_counts }
    }

    /// Renders each row's pairs on any thread, and hands them over in order.
    fn stream<Text: Default + Send>(
        &self,
        render: impl Fn(&mut Text, &Listed, &Listed) + Sync,
        mut write: impl FnMut(Text) -> io::Result<()>,
    ) -> io::Result<Summary> {
        let (mut total, mut earlier) = (Summary::default(), Vec::new());
        for program in &self.programs {
            let row = |row| {
                let mut text = Text::default();
                let summary = program.row(row, &earlier, |first, second| {
                    if !self.only_counts {
                        render(&mut text, first, second)
                    }
                });
                (text, summary)
            };
            let mut comparisons = 0;
            let is_batch_full = |(_, others): &(usize, Range<usize>)| {
                comparisons += others.len();
                comparisons >= COMPARISONS_PER_BATCH && std::mem::take(&mut comparisons) > 0
            };
            for batch in program.rows.split_inclusive(is_batch_full) {
                for (text, summary) in batch.par_iter().map(row).collect::<Vec<_>>() {
                    total.compared += summary.compared;
                    total.may_alias += summary.may_alias;
                    write(text)?;
                }
            }
            if earlier.len() + 1 < self.programs.len() {
                let by_label = program.pointers.iter().map(|&Listed { pointer, .. }| (&*pointer.label, pointer));
                earlier.push((program.aliases, by_label.collect()));
            }
        }
        Ok(total)
    }
}

impl Report for Pairs<'_> {
    fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let render =
            |text: &mut String, first: &Listed, second: &Listed| text.extend([&first.text, "\t", &second.text, "\n"]);
        let Summary { compared, may_alias } = self.stream(render, |text| out.write_all(text.as_bytes()))?;
        // As a comment, so that the output is a query file.
        let comment = if self.only_counts { "" } else { "# " };
        writeln!(out, "{comment}{} may alias, of {} compared", count(may_alias, "pair"), count(compared, "pair"))
    }

    fn write_json(&self, report: &mut JsonReport) -> io::Result<()> {
        let render =
            |items: &mut JsonItems, first: &Listed, second: &Listed| items.push(&[first.pointer, second.pointer]);
        let mut summary = Summary::default();
        report.streamed_list("pairs", |report| {
            self.stream(render, |items| report.append(&items)).map(|total| summary = total)
        })?;
        report.field("summary", &summary)
    }
}
