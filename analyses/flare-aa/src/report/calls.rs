//! `--call-graph`: every call with its possible targets.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use flare_cli::printable;
use flare_driver::{Drawing, JsonReport, Place};
use serde::Serialize;

use super::{Chosen, Report};

pub(crate) struct CallGraph<'a>(Vec<Call<'a>>);

#[derive(Serialize)]
struct Call<'a> {
    #[serde(flatten)]
    place: Place<'a>,
    indirect: bool,
    callees: BTreeSet<&'a str>,
}

impl<'a> CallGraph<'a> {
    pub fn new(programs: &[Chosen<'a>]) -> CallGraph<'a> {
        let mut calls = BTreeMap::<_, BTreeSet<_>>::new();
        for (program, chosen) in programs.iter().enumerate() {
            let (aliases, names) = (chosen.aliases, chosen.aliases.names());
            for call in &aliases.analysis.facts.calls {
                if chosen.admits(Some(aliases.first_copies[names.location(call.location).function.0 as usize])) {
                    let place = names.place(call.location);
                    let unplaced = place.line.is_none().then_some((program, call.location));
                    let callees = calls.entry((place, unplaced, call.is_indirect)).or_default();
                    callees.extend(call.callees.iter().map(|&callee| names.function(callee).plain.as_str()));
                }
            }
        }
        CallGraph(calls.into_iter().map(|((place, _, indirect), callees)| Call { place, indirect, callees }).collect())
    }

    /// One arrow for each caller and callee, dashed for calls through pointers.
    pub fn drawing(&self) -> Drawing {
        let arrows = self
            .0
            .iter()
            .flat_map(|call| call.callees.iter().map(|&callee| (call.place.function, callee, call.indirect)));
        let mut drawing = Drawing::default();
        let mut boxes = BTreeMap::new();
        for (caller, callee, indirect) in arrows.collect::<BTreeSet<_>>() {
            let [from, to] =
                [caller, callee].map(|name| *boxes.entry(name).or_insert_with(|| drawing.add_box(&[name], "")));
            drawing.add_arrow(from, to, "", if indirect { "style=dashed" } else { "" });
        }
        drawing
    }
}

impl Report for CallGraph<'_> {
    fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        self.0.iter().try_for_each(|Call { place, indirect, callees }| {
            let callees = Vec::from_iter(callees.iter().copied()).join(", ");
            let callees = if callees.is_empty() { "no known function" } else { &callees };
            let how = if *indirect { " (indirect)" } else { "" };
            writeln!(out, "{place}  {} -> {}{how}", printable(place.function), printable(callees))
        })
    }

    fn write_json(&self, report: &mut JsonReport) -> io::Result<()> {
        report.list("calls", &self.0)
    }
}
