//! The report for a terminal: a count, the first findings in full, the others a line each, and a table.

use std::collections::BTreeSet;
use std::io::{self, Write};

use annotate_snippets::{AnnotationKind, Element, Group, Level, Origin, Renderer, Snippet};
use flare_cli::{count, note, printable};
use flare_driver::{columns, excerpt};
use rustc_hash::FxHashMap;

use super::card::{Call, Card, Way};
use super::folding::{self, Row};
use super::merged::Report;
use super::transcriber::Detail;
use super::{coverage, phrases};
use crate::flow::Confidence;

const FINDINGS_IN_FULL: usize = 50;
const FEW_SOURCES: usize = 3;
const STEPS_SHOWN: usize = 16;
const DEEPEST_INDENT: u32 = 8;

#[derive(Clone, Copy)]
pub(crate) struct Style {
    pub color: bool,
    /// Flows of a lower confidence are only counted.
    pub listed: Confidence,
    pub extent: Extent,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Extent {
    Folded,
    EveryStep,
    /// Each source of each finding has a diagnostic of its own, with every step.
    EveryFlow,
}

pub(crate) fn detail(listed: Confidence) -> Detail {
    Detail::first(FINDINGS_IN_FULL, listed)
}

pub(crate) fn write(report: &Report, style: Style, out: &mut dyn Write) -> io::Result<()> {
    for warning in report.all_warnings() {
        writeln!(out, "warning: {}", printable(&warning))?;
    }
    if report.flow_count() == 0 {
        return write_nothing_found(report, out);
    }
    let cards = report.cards_from(style.listed);
    write_count(report, cards, style.listed, out)?;
    if let Some(source) =
        cards.first().and_then(|card| card.at.position.file.as_ref()).filter(|it| !it.file.path.exists())
    {
        note(&format!("{} is not there; pass --source-root to see the code", source.file.path.display()));
    }
    let renderer = if style.color { Renderer::styled() } else { Renderer::plain() };
    let diagnostics = Diagnostics { report, renderer, extent: style.extent };
    if style.extent == Extent::EveryFlow {
        for (card, way) in cards.iter().flat_map(|card| card.ways.iter().map(move |way| (card, way))) {
            writeln!(out, "\n{}", diagnostics.render(card, way, Vec::new()))?;
        }
    } else {
        let groups = by_call(cards);
        let (first, others) = groups.split_at(groups.len().min(FINDINGS_IN_FULL));
        for group in first {
            writeln!(out, "\n{}", diagnostics.render(group[0], group[0].leading(), also(group)))?;
        }
        write_index(report, others, out)?;
    }
    if cards.len() > 1 { write_table(report, out) } else { Ok(()) }
}

/// A wrapper may lead to several sinks of one rule. Its call is read once.
fn by_call(cards: &[Card]) -> Vec<Vec<&Card>> {
    let (mut groups, mut positions) = (Vec::<Vec<_>>::new(), FxHashMap::default());
    for card in cards {
        let position = positions.entry((card.rule, card.at.key, card.confidence().is_shown())).or_insert_with(|| {
            groups.push(Vec::new());
            groups.len() - 1
        });
        groups[*position].push(card);
    }
    groups
}

fn write_nothing_found(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    if report.known_flows > 0 {
        return writeln!(out, "No new flows; the baseline has all {}.", count(report.known_flows, "flow"));
    }
    writeln!(out, "No flows found. What the rules matched:\n")?;
    coverage::write_text(report.coverage.iter().filter(|covered| coverage::is_notable(covered)), out)?;
    writeln!(out, "\n--reached lists everything that the sources do reach.")
}

fn write_count(report: &Report, cards: &[Card], listed: Confidence, out: &mut dyn Write) -> io::Result<()> {
    let noun = if report.known_flows > 0 { "new finding" } else { "finding" };
    let levels = [Confidence::High, Confidence::Medium, Confidence::Low].into_iter().filter(|&level| level >= listed);
    let levels = levels.map(|level| (report.findings_with(level), level.name())).filter(|&(number, _)| number > 0);
    let levels: Vec<_> = levels.map(|(number, level)| format!("{number} {level}")).collect();
    if cards.is_empty() {
        write!(out, "No {noun}s of high or medium confidence")?;
    } else {
        write!(out, "{} (confidence: {})", count(cards.len(), noun), levels.join(", "))?;
    }
    if report.programs.len() > 1 {
        write!(out, " in {}", count(report.programs.len(), "program"))?;
    }
    if report.known_flows > 0 {
        write!(out, ", and {} in the baseline", count(report.known_flows, "flow"))?;
    }
    writeln!(out, ".")?;
    phrases::unlisted(report, listed).map_or(Ok(()), |sentence| writeln!(out, "{sentence}."))
}

fn write_index(report: &Report, groups: &[Vec<&Card>], out: &mut dyn Write) -> io::Result<()> {
    if groups.is_empty() {
        return Ok(());
    }
    let findings = count(groups.iter().map(Vec::len).sum(), "more finding");
    writeln!(out, "\n{findings} follow. For a path, use --to FILE:LINE or --format html.\n")?;
    let row = |group: &Vec<&Card>| {
        let card = group[0];
        let sinks: BTreeSet<_> = group.iter().map(|card| phrases::sink_name(&card.leading().sink)).collect();
        let wrapper = if card.is_wrapped() { format!("{} -> ", card.at.name) } else { String::new() };
        let source = phrases::source_name(&card.leading().source);
        let way = format!("{source} -> {wrapper}{}", Vec::from_iter(sinks).join(", "));
        let (rule, confidence) = (&report.rules[card.rule].id, card.confidence().name());
        [card.at.position.to_string(), rule.clone(), confidence.to_owned(), printable(&way).into_owned()]
    };
    columns(&groups.iter().map(row).collect::<Vec<_>>()).iter().try_for_each(|line| writeln!(out, "  {line}"))
}

fn write_table(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "\n  {:<32}{:<10}{:>8}{:>8}{:>12}", "rule", "severity", "high", "medium", "low flows")?;
    for (number, rule) in report.rules.iter().enumerate() {
        let [high, medium] = [Confidence::High, Confidence::Medium]
            .map(|level| report.cards.iter().filter(|card| (card.rule, card.confidence()) == (number, level)).count());
        let [low, _] = report.tally(|flow| flow.rule == number && !flow.confidence.is_shown());
        if high + medium + low > 0 {
            let name = rule.cwe.map_or(rule.id.clone(), |cwe| format!("{} (CWE-{cwe})", rule.id));
            writeln!(out, "  {name:<32}{:<10}{high:>8}{medium:>8}{low:>12}", rule.severity.name())?;
        }
    }
    Ok(())
}

/// The other sources of the group's first finding, and the sinks of its others.
fn also(group: &[&Card]) -> Vec<String> {
    let others = &group[0].ways[1..];
    let named = if others.len() > FEW_SOURCES + 1 { FEW_SOURCES } else { others.len() };
    let from = |Way { source, .. }: &Way| format!("from `{}` at {}", phrases::source_name(source), source.position);
    let mut lines: Vec<_> = others[..named].iter().map(from).collect();
    if others.len() > named {
        lines.push(format!("from {}", count(others.len() - named, "more source")));
    }
    let sinks = group[1..].iter().map(|card| &card.leading().sink);
    lines.extend(sinks.map(|sink| format!("to `{}` at {}", phrases::sink_name(sink), sink.position)));
    lines
}

struct Diagnostics<'a> {
    report: &'a Report,
    renderer: Renderer,
    extent: Extent,
}

impl Diagnostics<'_> {
    fn render(&self, card: &Card, way: &Way, also: Vec<String>) -> String {
        let title = Level::WARNING.primary_title(printable(&phrases::headline(card, way)).into_owned());
        let role = if card.is_wrapped() { "handed on" } else { "sink" };
        let label = format!("{role}, in `{}`; {} confidence", card.at.position.function, way.confidence.name());
        let mut elements = snippet(&card.at, printable(&label).into_owned());
        let mut add_note = |name: &'static str, lines: Vec<String>| {
            if !lines.is_empty() {
                let lines: Vec<_> = lines.iter().map(|line| printable(line)).collect();
                elements.push(Level::NOTE.with_name(name).message(lines.join("\n")).into());
            }
        };
        add_note("path", self.path(way));
        if way.source.is_guess || way.sink.is_guess {
            add_note("note", vec!["a call through a pointer, which has other possible targets".to_owned()]);
        }
        add_note("also", also);
        let programs = self.report.programs_of(card);
        if !programs.is_empty() {
            add_note("programs", vec![programs.join(", ")]);
        }
        let diagnostic = Group::with_title(title.id(self.report.rules[card.rule].id.as_str())).elements(elements);
        self.renderer.render(&[diagnostic])
    }

    /// The place, what happens there, indented by call depth, what holds the data, and the code.
    fn path(&self, way: &Way) -> Vec<String> {
        let path = &way.path;
        let rows = match self.extent {
            Extent::Folded => folding::shortened(path, &folding::closed(path), STEPS_SHOWN),
            Extent::EveryStep | Extent::EveryFlow => folding::open(path),
        };
        let shallowest = rows.iter().map(|row| path[row.at].step.depth).min().unwrap_or(0);
        let cells = |row: &Row| {
            let step = &path[row.at];
            let indent = "  ".repeat((step.step.depth - shallowest).min(DEEPEST_INDENT) as usize);
            let folded = if row.hidden > 0 { format!(" (+{})", row.hidden) } else { String::new() };
            [
                step.position.to_string(),
                printable(&format!("{indent}{}{folded}", row.deed(way))).into_owned(),
                printable(row.holder(way)).into_owned(),
                step.position.code().map(excerpt).unwrap_or_default(),
            ]
        };
        columns(&rows.iter().map(cells).collect::<Vec<_>>())
    }
}

/// The line of code with the call underlined, or as much of its position as is known.
fn snippet(call: &Call, label: String) -> Vec<Element<'static>> {
    let position = &call.position;
    let (Some(file), Some(line)) = (&position.file, position.line) else {
        return vec![Level::NOTE.message(label).into()];
    };
    let Some(code) = position.code() else {
        return vec![Origin::path(file.printable_name()).line(line as usize).into(), Level::NOTE.message(label).into()];
    };
    let column = position.column.map(|column| column as usize - 1).filter(|&at| code.is_char_boundary(at));
    let (before, rest) =
        code.split_at(column.or_else(|| code.find(&call.name)).unwrap_or(code.len() - code.trim_start().len()));
    let word = rest.find(|c: char| !c.is_alphanumeric() && c != '_' && c != ':').unwrap_or(rest.len());
    let shown = |code: &str| code.split('\t').map(printable).collect::<Vec<_>>().join("\t");
    let start = shown(before).len();
    let annotation = AnnotationKind::Primary.span(start..start + word).label(label);
    vec![
        Snippet::source(shown(code))
            .line_start(line as usize)
            .path(file.printable_name())
            .annotation(annotation)
            .into(),
    ]
}
