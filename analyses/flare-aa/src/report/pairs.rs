//! All pairs that may alias, streamed.

use std::io::{self, Write};
use std::ops::Range;

use flare_cli::count;
use flare_driver::{JsonItems, JsonReport};
use rayon::prelude::*;

use super::{IsChosen, Report};
use crate::{Aliases, Pointer};

/// Bounds the output in memory at once.
const COMPARISONS_PER_BATCH: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(crate) enum Scope {
    Function,
    Program,
}

pub(crate) struct Pairs<'a> {
    aliases: &'a Aliases,
    pointers: Vec<&'a Pointer>,
    /// A pointer, and those that it is compared with.
    rows: Vec<(usize, Range<usize>)>,
    only_counts: bool,
}

impl<'a> Pairs<'a> {
    pub fn new(aliases: &'a Aliases, is_chosen: IsChosen, scope: Scope, only_counts: bool) -> Pairs<'a> {
        // With the chosen first, comparing each with those after it gives every pair once.
        let (chosen, others): (Vec<_>, Vec<_>) =
            aliases.variables.iter().partition(|variable| is_chosen(variable.function));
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
        let pointers = chosen.iter().chain(&others).map(|variable| &variable.pointer).collect();
        Pairs { aliases, pointers, rows, only_counts }
    }

    /// Renders each row's pairs on any thread, hands them over in order, and returns how many pairs there were.
    fn stream<Text: Default + Send>(
        &self,
        render: impl Fn(&mut Text, usize, usize) + Sync,
        mut write: impl FnMut(Text) -> io::Result<()>,
    ) -> io::Result<usize> {
        let row = |(first, others): &(usize, Range<usize>)| {
            let mut text = Text::default();
            let partners =
                others.clone().filter(|&second| self.aliases.may_alias(self.pointers[*first], self.pointers[second]));
            let found = partners
                .inspect(|&second| {
                    if !self.only_counts {
                        render(&mut text, *first, second)
                    }
                })
                .count();
            (text, found)
        };
        let (mut total, mut comparisons) = (0, 0);
        let is_batch_full = |(_, others): &(usize, Range<usize>)| {
            comparisons += others.len();
            comparisons >= COMPARISONS_PER_BATCH && std::mem::take(&mut comparisons) > 0
        };
        for batch in self.rows.split_inclusive(is_batch_full) {
            for (text, found) in batch.par_iter().map(row).collect::<Vec<_>>() {
                total += found;
                write(text)?;
            }
        }
        Ok(total)
    }

    fn compared(&self) -> usize {
        self.rows.iter().map(|(_, others)| others.len()).sum()
    }
}

impl Report for Pairs<'_> {
    fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let labels: Vec<_> = self.pointers.iter().map(ToString::to_string).collect();
        let render =
            |text: &mut String, first: usize, second: usize| text.extend([&labels[first], "\t", &labels[second], "\n"]);
        let found = self.stream(render, |text| out.write_all(text.as_bytes()))?;
        // As a comment, so that the output is a query file.
        let comment = if self.only_counts { "" } else { "# " };
        writeln!(out, "{comment}{} may alias, of {} compared", count(found, "pair"), count(self.compared(), "pair"))
    }

    fn write_json(&self, report: &mut JsonReport) -> io::Result<()> {
        let render = |items: &mut JsonItems, first: usize, second: usize| {
            items.push(&[self.pointers[first], self.pointers[second]])
        };
        let mut found = 0;
        report.streamed_list("pairs", |report| {
            self.stream(render, |items| report.append(&items)).map(|total| found = total)
        })?;
        report.field("summary", &serde_json::json!({"compared": self.compared(), "may_alias": found}))
    }
}
