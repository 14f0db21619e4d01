//! Everything that a source reaches, sink or not.

use std::io::{self, Write};

use flare_cli::{count, printable};
use flare_core::Vertex;
use flare_driver::{JsonItems, JsonReport, Place, SourceText, excerpt};
use flare_ir::{CallSite, LocationId, VertexKind};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use crate::findings::{End, Findings};
use crate::sites::{Endpoint, sorted};

#[derive(Serialize)]
struct Reach<'a> {
    source: End<'a>,
    reaches: Vec<Line<'a>>,
}

#[derive(Serialize)]
struct Line<'a> {
    #[serde(flatten)]
    place: Place<'a>,
    /// The arguments that the data is in, written as entries for a sink file.
    arguments: Vec<String>,
    #[serde(skip)]
    location: LocationId,
}

/// What the programs before the last gave.
#[derive(Default)]
pub(crate) struct Earlier {
    text: Vec<u8>,
    json: JsonItems,
}

impl Earlier {
    pub fn add_text(&mut self, findings: &Findings, sites: &FxHashSet<u32>) -> io::Result<()> {
        write_reaches(findings, sites, &mut self.text)
    }

    pub fn add_json(&mut self, findings: &Findings, sites: &FxHashSet<u32>) {
        reaches(findings, sites).for_each(|reach| self.json.push(&reach));
    }
}

pub(crate) fn write_text(
    earlier: Earlier,
    last: &Findings,
    sites: &FxHashSet<u32>,
    out: &mut dyn Write,
) -> io::Result<()> {
    if earlier.text.is_empty() && sites.is_empty() {
        writeln!(out, "No source matches the program; --matches shows each entry.")?;
    }
    out.write_all(&earlier.text)?;
    write_reaches(last, sites, out)
}

/// "`getenv`", "parameter 1 of `main`".
fn source_phrase(source: &End) -> String {
    source.parameter.map(|position| format!("parameter {position} of ")).unwrap_or_default()
        + &format!("`{}`", source.name)
}

fn write_reaches(findings: &Findings, sites: &FxHashSet<u32>, out: &mut dyn Write) -> io::Result<()> {
    let text = SourceText::new(findings.names());
    for Reach { source, reaches } in reaches(findings, sites) {
        writeln!(
            out,
            "{} at {} reaches {}",
            printable(&source_phrase(&source)),
            source.place,
            count(reaches.len(), "line")
        )?;
        for Line { place, arguments, location } in reaches {
            let code = text.line(location).map(excerpt).unwrap_or_default();
            let arguments = if arguments.is_empty() { String::new() } else { format!("[{}]", arguments.join(", ")) };
            writeln!(out, "{}", format!("  {place:<24}  {code}  {}", printable(&arguments)).trim_end())?;
        }
    }
    Ok(())
}

pub(crate) fn write_json(
    earlier: Earlier,
    last: &Findings,
    sites: &FxHashSet<u32>,
    report: &mut JsonReport,
) -> io::Result<()> {
    report.streamed_list("sources", |report| {
        report.append(&earlier.json)?;
        reaches(last, sites).try_for_each(|reach| report.append(&[reach].into_iter().collect()))
    })
}

/// Sanitizers are ignored: they belong to rules, and this is about none.
fn reaches<'a>(findings: &'a Findings, sites: &FxHashSet<u32>) -> impl Iterator<Item = Reach<'a>> {
    let sources = findings.evidence.bindings.rules.iter().flat_map(|rule| &rule.sources);
    let sources = sorted(sources.filter(|source| sites.contains(&source.site) && !source.is_pointer_only).copied());
    let mut by_site: Vec<_> = sources.chunk_by(|a, b| a.site == b.site).map(<[Endpoint]>::to_vec).collect();
    by_site.sort_by_key(|endpoints| findings.end(&endpoints[0]).place);
    let mut readers = Readers::default();
    for call in &findings.evidence.analysis.facts.calls {
        for (position, argument) in call.arguments.iter().enumerate() {
            argument.read.into_iter().for_each(|vertex| readers.entry(vertex).or_default().push((call, position)));
        }
    }
    by_site.into_iter().map(move |endpoints| Reach {
        source: findings.end(&endpoints[0]),
        reaches: lines(findings, &endpoints, &readers),
    })
}

/// The calls, and the positions in them, at which a vertex is an argument.
type Readers<'a> = FxHashMap<Vertex, Vec<(&'a CallSite, usize)>>;

fn lines<'a>(findings: &'a Findings, sources: &[Endpoint], readers: &Readers) -> Vec<Line<'a>> {
    let (analysis, names) = (&findings.evidence.analysis, findings.names());
    let mut touched = FxHashSet::default();
    for vertex in
        sources.iter().filter_map(Endpoint::conservative).flat_map(|it| analysis.reachability.reachable_from(it))
    {
        let info = analysis.facts.describe(vertex);
        touched.extend(
            info.location
                .filter(|_| !matches!(info.kind, VertexKind::Plumbing | VertexKind::Shared))
                .map(|at| (at, None)),
        );
        for &(call, position) in readers.get(&vertex).into_iter().flatten() {
            touched.extend(
                call.callees.iter().map(|&callee| (call.location, Some((callee, position, call.arguments.len())))),
            );
        }
    }
    let described = touched.into_iter().map(|(location, argument)| {
        let entry = argument.and_then(|(callee, position, passed)| {
            let name = names.function(callee);
            let hidden = name.hidden_arguments(passed);
            let shift = if position >= hidden.end { hidden.len() } else { 0 };
            (!hidden.contains(&position)).then(|| format!("{} arg{}", name.plain, position - shift))
        });
        (Place { column: None, ..names.place(location) }, entry, location)
    });
    let described =
        sorted(described.filter(|(place, entry, _)| place.line.is_some() || place.file.is_none() || entry.is_some()));
    let line = |same: &[(Place<'a>, Option<String>, LocationId)]| Line {
        place: same[0].0,
        arguments: sorted(same.iter().filter_map(|(_, entry, _)| entry.clone())),
        location: same[0].2,
    };
    described.chunk_by(|a, b| a.0 == b.0).map(line).collect()
}
