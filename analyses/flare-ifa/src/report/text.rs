//! The report for a terminal: a summary, then a diagnostic for each sink.

use std::io::{self, Write};

use annotate_snippets::{AnnotationKind, Element, Group, Level, Origin, Renderer, Snippet};
use flare_cli::{count, note, printable};
use flare_driver::{SourceText, Step, fold, listing};

use super::{coverage, headline, source_phrase};
use crate::findings::Findings;
use crate::flow::Flow;
use crate::sites::Endpoint;

/// With more flows than this, only the first sinks are shown, each with a few of its sources.
const MOST_FLOWS: usize = 1000;
const FIRST_SINKS: usize = 50;
const FEW_SOURCES: usize = 5;
const STEPS_SHOWN: usize = 20;
const BUSIEST_FILES: usize = 5;
const PATHS_PER_BATCH: usize = 1024;

#[derive(Clone, Copy)]
pub(crate) struct Style {
    pub color: bool,
    /// Every flow gets its own diagnostic, and no step is folded.
    pub is_complete: bool,
}

pub(crate) fn write(findings: &Findings, style: Style, out: &mut dyn Write) -> io::Result<()> {
    for blind_spot in coverage::blind_spots(findings) {
        writeln!(out, "warning: {}", printable(&blind_spot))?;
    }
    if findings.flows.is_empty() {
        return write_nothing_found(findings, out);
    }
    let is_cut = findings.flows.len() > MOST_FLOWS && !style.is_complete;
    let groups: Vec<_> = match (style.is_complete, is_cut) {
        (true, _) => findings.flows.chunks(1).collect(),
        (_, true) => findings.groups().take(FIRST_SINKS).collect(),
        _ => findings.groups().collect(),
    };
    write_summary(findings, is_cut, out)?;
    if is_cut {
        writeln!(
            out,
            "\nThe first {} follow. Narrow with --rules, --precise, --from and --to, or see all with",
            count(groups.len(), "sink")
        )?;
        writeln!(out, "--format html or --all.")?;
    }
    let diagnostics = Diagnostics {
        findings,
        text: findings.source_text(),
        renderer: if style.color { Renderer::styled() } else { Renderer::plain() },
        most_steps: if style.is_complete { usize::MAX } else { STEPS_SHOWN },
        is_cut,
    };
    let first_sink = findings.endpoints(&findings.flows[0])[1].location;
    if let Some(file) = findings.names().file(first_sink).filter(|file| !file.path.exists()) {
        note(&format!("{} is not there; pass --source-root to see the code", file.path.display()));
    }
    for batch in groups.chunks(PATHS_PER_BATCH) {
        let paths = findings.steps(&batch.iter().map(|group| group[0]).collect::<Vec<_>>());
        batch
            .iter()
            .zip(paths)
            .try_for_each(|(group, steps)| writeln!(out, "\n{}", diagnostics.render(group, &steps)))?;
    }
    Ok(())
}

fn write_nothing_found(findings: &Findings, out: &mut dyn Write) -> io::Result<()> {
    if findings.known > 0 {
        return writeln!(out, "No new flows; the baseline has all {}.", count(findings.known, "flow"));
    }
    writeln!(out, "No flows found. What the rules matched:\n")?;
    coverage::write_text(findings, false, out)?;
    writeln!(out, "\n--reached lists everything that the sources do reach.")
}

fn write_summary(findings: &Findings, names_files: bool, out: &mut dyn Write) -> io::Result<()> {
    let flows = count(findings.flows.len(), if findings.known > 0 { "new flow" } else { "flow" });
    let known = if findings.known > 0 { format!(" ({} more in the baseline)", findings.known) } else { String::new() };
    writeln!(out, "{flows} into {}{known}", count(findings.groups().count(), "sink"))?;
    if findings.flows.len() == 1 {
        return Ok(());
    }
    writeln!(out, "\n  {:<28}{:>8}{:>10}{:>10}", "rule", "sinks", "flows", "precise")?;
    for (number, rule) in (0..).zip(&findings.evidence.rules) {
        let groups: Vec<_> = findings.groups().filter(|group| group[0].rule == number).collect();
        let flows = groups.iter().copied().flatten();
        let precise = flows.clone().filter(|flow| flow.is_precise).count();
        if !groups.is_empty() {
            let name = rule.cwe.map_or(rule.id.clone(), |cwe| format!("{} (CWE-{cwe})", rule.id));
            writeln!(out, "  {name:<28}{:>8}{:>10}{precise:>10}", groups.len(), flows.count())?;
        }
    }
    let mut files: Vec<_> = findings.groups().filter_map(|group| findings.sink(&group[0]).place.file).collect();
    if names_files && !files.is_empty() {
        files.sort_unstable();
        let mut files: Vec<_> = files.chunk_by(|a, b| a == b).collect();
        files.sort_by_key(|sinks| std::cmp::Reverse(sinks.len()));
        writeln!(out, "\n  {:<28}{:>8}", "file", "sinks")?;
        files
            .iter()
            .take(BUSIEST_FILES)
            .try_for_each(|sinks| writeln!(out, "  {:<28}{:>8}", printable(sinks[0]), sinks.len()))?;
    }
    Ok(())
}

struct Diagnostics<'a> {
    findings: &'a Findings,
    text: SourceText<'a>,
    renderer: Renderer,
    most_steps: usize,
    is_cut: bool,
}

impl Diagnostics<'_> {
    /// `steps` are those of the group's first flow.
    fn render(&self, group: &[Flow], steps: &[Step]) -> String {
        let (findings, flow) = (self.findings, &group[0]);
        let [source, sink] = findings.endpoints(flow);
        let title = Level::WARNING.primary_title(printable(&headline(findings, flow)).into_owned());
        let folded = fold(steps, self.most_steps);
        let path = listing(&folded, findings.names(), &self.text, |action| findings.describe(flow, action));
        let mut diagnostic = Group::with_title(title.id(findings.rule(flow).id.as_str()))
            .element(self.snippet(sink, AnnotationKind::Primary, "sink"))
            .element(self.snippet(source, AnnotationKind::Context, "source"))
            .element(Level::NOTE.with_name("path").message(path.join("\n")));
        if source.is_guess || sink.is_guess {
            diagnostic =
                diagnostic.element(Level::NOTE.message("a call through a pointer, which has other possible targets"));
        }
        if let others @ [_, ..] = &group[1..] {
            diagnostic = diagnostic.element(Level::NOTE.with_name("also").message(self.other_sources(flow, others)));
        }
        self.renderer.render(&[diagnostic])
    }

    fn other_sources(&self, best: &Flow, flows: &[Flow]) -> String {
        let line = |flow: &Flow| {
            let source = self.findings.source(flow);
            let doubt = if flow.is_precise { "" } else { "maybe " };
            printable(&format!("{doubt}from {} at {}", source_phrase(&source), source.place)).into_owned()
        };
        let mut lines: Vec<_> = if self.is_cut {
            flows.iter().take(FEW_SOURCES).filter(|flow| flow.is_precise == best.is_precise).map(line).collect()
        } else {
            flows.iter().map(line).collect()
        };
        if flows.len() > lines.len() {
            let doubt = if flows[lines.len()].is_precise { "" } else { "maybe " };
            lines.push(format!("{doubt}from {}", count(flows.len() - lines.len(), "more source")));
        }
        lines.join("\n")
    }

    /// The line of code with the call underlined, or as much of its position as is known.
    fn snippet(&self, endpoint: &Endpoint, kind: AnnotationKind, role: &str) -> Element<'static> {
        let end = self.findings.end(endpoint);
        let label = printable(&format!("{role}, in `{}`", end.place.function)).into_owned();
        let (Some(file), Some(line)) = (end.place.file, end.place.line) else {
            return Level::NOTE.message(label).into();
        };
        let file = printable(file).into_owned();
        let Some(code) = self.text.line(endpoint.location) else {
            return Origin::path(file).line(line as usize).into();
        };

        let column = end.place.column.map(|column| column as usize - 1).filter(|&at| code.is_char_boundary(at));
        let (before, rest) =
            code.split_at(column.or_else(|| code.find(end.name)).unwrap_or(code.len() - code.trim_start().len()));
        let word = rest.find(|c: char| !c.is_alphanumeric() && c != '_' && c != ':').unwrap_or(rest.len());
        let shown = |code: &str| code.split('\t').map(printable).collect::<Vec<_>>().join("\t");
        let start = shown(before).len();
        let annotation = kind.span(start..start + word).label(label);
        Snippet::source(shown(code)).line_start(line as usize).path(file).annotation(annotation).into()
    }
}
