//! One self-contained page: the findings as data, and a script that shows them.

use std::collections::BTreeMap;
use std::io::{self, Write};

use flare_cli::{count, warn};
use flare_driver::{Step, StepKind, fold};
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::{best_flows, coverage};
use crate::findings::Findings;
use crate::flow::Flow;
use crate::spec::Rule;

const MOST_FLOWS: usize = 100_000;
const MOST_STEPS: usize = 5_000;
const MOST_STEPS_IN_ALL: usize = 3_000_000;
/// Lines of source kept on each side of a step.
const CONTEXT: usize = 25;
const WIDEST_LINE: usize = 400;

#[derive(Serialize)]
struct Data<'a> {
    total: usize,
    notes: Vec<String>,
    rules: &'a [Rule],
    files: Vec<File<'a>>,
    /// Paths share most of their steps.
    steps: Vec<SharedStep<'a>>,
    flows: Vec<PageFlow>,
}

#[derive(Serialize)]
struct File<'a> {
    name: &'a str,
    lines: BTreeMap<usize, String>,
}

#[derive(Clone, PartialEq, Eq, Hash, Serialize)]
struct SharedStep<'a> {
    kind: StepKind,
    text: String,
    approximate: bool,
    function: &'a str,
    file: Option<u32>,
    line: u32,
}

#[derive(Serialize)]
struct PageFlow {
    rule: u32,
    sink: u32,
    precise: bool,
    argument: Option<u32>,
    /// Each step's number, its depth, and how many after it were left out.
    path: Vec<[usize; 3]>,
}

pub(crate) fn write(findings: &Findings, out: &mut dyn Write) -> io::Result<()> {
    // No `<` is left, so nothing in the data can close its script element.
    let data = serde_json::to_string(&data(findings))?.replace('<', "\\u003c");
    let parts = [
        ("/*style*/", include_str!("html/page.css")),
        ("/*data*/", &data),
        ("/*script*/", include_str!("html/page.js")),
    ];
    let mut page = include_str!("html/page.html");
    for (marker, part) in parts {
        let (before, after) = page.split_once(marker).expect("the page has each marker");
        write!(out, "{before}{part}")?;
        page = after;
    }
    out.write_all(page.as_bytes())
}

fn data(findings: &Findings) -> Data<'_> {
    let (names, mut chosen) = (findings.names(), best_flows(findings, MOST_FLOWS));
    // In one long list, a sink's approximate flows would bury the next sink's precise ones.
    chosen.sort_by_key(|flow| !flow.is_precise);
    let mut notes = coverage::blind_spots(findings);
    if chosen.len() < findings.flows.len() {
        let cut = format!(
            "the page holds the best {}; narrow with --rules, --from or --to for the rest",
            count(chosen.len(), "flow")
        );
        warn(&cut);
        notes.push(cut);
    }
    let most_steps = (MOST_STEPS_IN_ALL / chosen.len().max(1)).min(MOST_STEPS);
    let mut steps = Vec::new();
    let mut numbers = FxHashMap::default();
    let mut number = |flow: &Flow, Step { action, location, .. }: Step| {
        let at = names.location(location);
        let step = SharedStep {
            kind: action.kind(),
            text: findings.describe(flow, action),
            approximate: action.approximation().is_some(),
            function: &names.function(at.function).plain,
            file: at.file,
            line: at.line,
        };
        *numbers.entry(step).or_insert_with_key(|step| {
            steps.push(step.clone());
            steps.len() - 1
        })
    };
    let flows = chosen.iter().zip(findings.steps(&chosen)).map(|(flow, path)| PageFlow {
        rule: flow.rule,
        sink: findings.endpoints(flow)[1].site,
        precise: flow.is_precise,
        argument: findings.sink(flow).argument,
        path: fold(&path, most_steps)
            .iter()
            .map(|kept| [number(flow, kept.step), kept.step.depth as usize, kept.hidden])
            .collect(),
    });
    let flows = flows.collect();
    Data {
        total: findings.flows.len(),
        notes,
        rules: &findings.evidence.rules,
        files: files(findings, &steps),
        steps,
        flows,
    }
}

/// Only the lines near a step are embedded.
fn files<'a>(findings: &'a Findings, steps: &[SharedStep]) -> Vec<File<'a>> {
    let text = findings.source_text();
    let mut files: Vec<_> =
        findings.names().files().iter().map(|file| File { name: &file.name, lines: BTreeMap::new() }).collect();
    for (file, line) in steps.iter().filter_map(|step| Some((step.file?, step.line as usize))) {
        let first = line.saturating_sub(CONTEXT).max(1);
        for (number, code) in (first..=line + CONTEXT).zip(text.lines(file).iter().skip(first - 1)) {
            files[file as usize].lines.entry(number).or_insert_with(|| code.chars().take(WIDEST_LINE).collect());
        }
    }
    files
}
