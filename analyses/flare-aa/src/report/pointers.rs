//! `--list` and `--points-to`.

use std::collections::BTreeSet;
use std::io::{self, Write};

use anyhow::Result;
use flare_cli::count;
use flare_driver::{JsonReport, Place};
use serde::Serialize;

use super::{Chosen, Report, wherever_known};
use crate::{Aliases, Origin, Pointer};

pub(crate) struct List<'a>(Vec<Listed<'a>>);

#[derive(Serialize)]
struct Listed<'a> {
    pointer: &'a Pointer,
    file: Option<&'a str>,
    line: Option<u32>,
    #[serde(skip)]
    place: Option<Place<'a>>,
}

impl<'a> List<'a> {
    pub fn new(programs: &[Chosen<'a>]) -> List<'a> {
        let (mut listed, mut seen) = (Vec::new(), BTreeSet::new());
        for chosen in programs {
            for variable in chosen.aliases.variables.iter().filter(|variable| chosen.admits(variable.function)) {
                let place = variable.place(chosen.aliases.names()).filter(|place| place.line.is_some());
                if programs.len() == 1 || seen.insert((&variable.pointer.label, place)) {
                    let (file, line) = (place.and_then(|at| at.file), place.and_then(|at| at.line));
                    listed.push(Listed { pointer: &variable.pointer, file, line, place });
                }
            }
        }
        List(listed)
    }
}

impl Report for List<'_> {
    fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        self.0.iter().try_for_each(|Listed { pointer, place, .. }| match place {
            Some(place) => writeln!(out, "{pointer}\t{place}"),
            None => writeln!(out, "{pointer}"),
        })
    }

    fn write_json(&self, report: &mut JsonReport) -> io::Result<()> {
        report.list("pointers", &self.0)
    }
}

pub(crate) struct Targets<'a>(Vec<PointsTo<'a>>);

#[derive(Serialize)]
pub(super) struct PointsTo<'a> {
    pointer: Pointer,
    origins: Vec<Origin<'a>>,
}

impl<'a> PointsTo<'a> {
    pub fn new(aliases: &'a Aliases, pointer: &Pointer) -> PointsTo<'a> {
        PointsTo { origins: aliases.points_to(pointer), pointer: pointer.clone() }
    }

    pub fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{} may point to {}", self.pointer, count(self.origins.len(), "object"))?;
        self.origins.iter().try_for_each(|origin| writeln!(out, "  {origin}"))
    }
}

impl<'a> Targets<'a> {
    pub fn new(all: &'a [Aliases], names: &[String]) -> Result<Targets<'a>> {
        let targets = |name: &String| {
            let mut each = wherever_known(all, |aliases| Ok(PointsTo::new(aliases, &aliases.pointer(name)?)))?;
            let mut merged = each.remove(0);
            for other in each {
                let known: BTreeSet<_> = merged.origins.iter().copied().collect();
                merged.origins.extend(other.origins.into_iter().filter(|origin| !known.contains(origin)));
            }
            Ok(merged)
        };
        names.iter().map(targets).collect::<Result<_>>().map(Targets)
    }
}

impl Report for Targets<'_> {
    fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        self.0.iter().try_for_each(|points_to| points_to.write_text(out))
    }

    fn write_json(&self, report: &mut JsonReport) -> io::Result<()> {
        report.list("points_to", &self.0)
    }
}
