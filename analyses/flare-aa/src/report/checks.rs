//! `--check`: the program's own expectations, in the convention of SVF's test suite.

use std::io::{self, Write};

use flare_cli::{Status, count, warn};
use flare_driver::{JsonReport, Place};
use serde::Serialize;

use super::Report;
use crate::Aliases;

pub(crate) struct Checks<'a>(Vec<Verdict<'a>>);

#[derive(Serialize)]
struct Verdict<'a> {
    marker: &'a str,
    #[serde(flatten)]
    place: Place<'a>,
    may_alias: bool,
    passed: bool,
}

impl<'a> Checks<'a> {
    pub fn new(all: &'a [Aliases]) -> Checks<'a> {
        let answer = |program: usize, check: &'a flare_ir::Check| {
            let aliases = &all[program];
            let place = aliases.names().place(check.location);
            // Copies of a call have one line; without lines, they have one location.
            let call =
                (place.file, place.line, place.column, place.line.is_none().then_some((program, check.location)));
            (call, check.marker.as_str(), place, aliases.values_may_alias(check.pointers[0], check.pointers[1]))
        };
        let answers_in =
            |program: usize| all[program].analysis.facts.checks.iter().map(move |check| answer(program, check));
        let mut answers: Vec<_> = (0..all.len()).flat_map(answers_in).collect();
        answers.sort_by_key(|&(call, marker, ..)| (call, marker));
        let verdicts = answers.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).map(|copies| {
            let (_, marker, place, _) = copies[0];
            let may_alias = copies.iter().any(|copy| copy.3);
            Verdict {
                marker,
                place,
                may_alias,
                passed: marker.starts_with("EXPECTEDFAIL") || may_alias != (marker == "NOALIAS"),
            }
        });
        if answers.is_empty() {
            warn("the program calls no MAYALIAS, MUSTALIAS, PARTIALALIAS or NOALIAS, so nothing was checked");
        }
        Checks(verdicts.collect())
    }

    fn failures(&self) -> usize {
        self.0.iter().filter(|verdict| !verdict.passed).count()
    }
}

impl Report for Checks<'_> {
    fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        for Verdict { marker, place, may_alias, passed } in &self.0 {
            let (verdict, answer) = (if *passed { "ok" } else { "FAILED" }, if *may_alias { "may" } else { "no" });
            writeln!(out, "{verdict:<6}  {place}  {marker}: {answer} alias")?;
        }
        writeln!(out, "{}, {} failed", count(self.0.len(), "check"), self.failures())
    }

    fn write_json(&self, report: &mut JsonReport) -> io::Result<()> {
        report.list("checks", &self.0)
    }

    fn status(&self) -> Status {
        if self.failures() > 0 { Status::Found } else { Status::Done }
    }
}
