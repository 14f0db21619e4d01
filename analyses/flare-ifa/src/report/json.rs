//! Every finding, and every flow with its whole path, streamed.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use flare_driver::{Action, JsonReport, Place, ReportedStep, StepKind};
use rayon::prelude::*;
use serde::Serialize;
use serde_json::json;

use super::card::{Call, Card, Move};
use super::merged::Report;
use super::transcriber::Detail;
use super::{coverage, phrases};
use crate::findings::{End, Findings};
use crate::fingerprint::Key;
use crate::flow::{Confidence, Flow};
use crate::spec::{Severity, SourceClass};

pub(crate) const DETAIL: Detail = Detail::first(usize::MAX, Confidence::Low);
/// Bounds the paths in memory at once.
const FLOWS_PER_BATCH: usize = 4096;
const FINDINGS_PER_BATCH: usize = 256;

#[derive(Serialize)]
struct JsonFlow<'a> {
    rule: &'a str,
    rank: &'static str,
    confidence: Confidence,
    fingerprint: String,
    code_hash: String,
    source_class: Option<&'a str>,
    source: End<'a>,
    sink: End<'a>,
    path: Vec<ReportedStep<'a>>,
}

#[derive(Serialize)]
struct JsonFinding<'a> {
    rule: &'a str,
    confidence: Confidence,
    severity: Severity,
    message: String,
    fingerprint: String,
    code_hash: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    programs: Vec<&'a str>,
    source_class: Option<&'a str>,
    at: End<'a>,
    sink: End<'a>,
    sources: Vec<End<'a>>,
    path: Vec<JsonStep<'a>>,
}

/// Has the fields of a [`ReportedStep`], which only a live analysis can make.
#[derive(Serialize)]
struct JsonStep<'a> {
    kind: StepKind,
    #[serde(flatten)]
    place: Place<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    callee: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    approximation: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    holder: Option<&'a str>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    tested: bool,
}

/// The flows of the programs before the last, rendered into a temporary file.
#[derive(Default)]
pub(crate) struct EarlierFlows {
    file: Option<File>,
    /// Each flow's key, program and length.
    index: Vec<(Key, usize, usize)>,
}

impl EarlierFlows {
    /// `findings` are those that the report was given last.
    pub fn add(&mut self, report: &Report, findings: &Findings) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        let mut out = BufWriter::new(file);
        for (key, flow) in rendered_flows(report, findings) {
            self.index.push((key, report.programs.len() - 1, flow.len()));
            out.write_all(&flow)?;
        }
        out.flush()
    }

    fn copy_to(self, report: &Report, json: &mut JsonReport) -> io::Result<()> {
        let Some(mut file) = self.file else { return Ok(()) };
        file.rewind()?;
        let (mut file, mut flow) = (BufReader::new(file), Vec::new());
        for (key, program, length) in self.index {
            flow.resize(length, 0);
            file.read_exact(&mut flow)?;
            if report.flows[&key].program == program {
                json.append_rendered(&flow)?;
            }
        }
        Ok(())
    }
}

pub(crate) fn write(report: &Report, earlier: EarlierFlows, last: &Findings, json: &mut JsonReport) -> io::Result<()> {
    json.field("summary", &summary(report))?;
    json.list("rules", &report.rules)?;
    coverage::write_json(&report.coverage, report.warnings(), json)?;
    json.list("omissions", &report.omissions)?;
    if report.programs.len() > 1 {
        json.list("programs", report.programs.iter().map(|program| &program.name))?;
    }
    json.streamed_list("findings", |json| {
        let rendered = |cards: &[Card]| cards.par_iter().map(|card| render(&finding(report, card))).collect::<Vec<_>>();
        report
            .cards
            .chunks(FINDINGS_PER_BATCH)
            .flat_map(rendered)
            .try_for_each(|finding| json.append_rendered(&finding))
    })?;
    json.streamed_list("flows", |json| {
        earlier.copy_to(report, json)?;
        rendered_flows(report, last).try_for_each(|(_, flow)| json.append_rendered(&flow))
    })
}

fn render(item: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(item).expect("reports have only string keys")
}

/// Those flows of the report's last program that no earlier one has as sure.
fn rendered_flows<'a>(report: &'a Report, findings: &'a Findings) -> impl Iterator<Item = (Key, Vec<u8>)> + 'a {
    let is_own = |flow: &Flow| report.flows[&findings.identity(flow).key].program + 1 == report.programs.len();
    let mut flows: Vec<_> = findings.flows().iter().copied().filter(is_own).collect();
    // Flows from one source share a search for their paths, so they stay together.
    flows.par_sort_by_key(|flow| (!flow.is_precise, findings.positions(flow)[0]));
    (0..flows.len()).step_by(FLOWS_PER_BATCH).flat_map(move |first| {
        let batch = &flows[first..flows.len().min(first + FLOWS_PER_BATCH)];
        let rendered = batch.par_iter().zip(findings.flow_steps(batch)).map(|(flow, steps)| {
            let (identity, source) = (findings.identity(flow), findings.source(flow));
            let flow = JsonFlow {
                rule: &findings.rule(flow).id,
                rank: phrases::rank_name(flow.is_precise),
                confidence: flow.confidence,
                fingerprint: report.flow_numbers.fingerprint(identity),
                code_hash: identity.code_hash(),
                source_class: source.class,
                source,
                sink: findings.sink(flow),
                path: steps.iter().map(|step| step.reported(findings.names())).collect(),
            };
            (identity.key, render(&flow))
        });
        rendered.collect::<Vec<_>>()
    })
}

fn finding<'a>(report: &'a Report, card: &'a Card) -> JsonFinding<'a> {
    let (rule, way) = (&report.rules[card.rule], card.leading());
    JsonFinding {
        rule: &rule.id,
        confidence: card.confidence(),
        severity: rule.severity,
        message: phrases::headline(card, way),
        fingerprint: report.finding_numbers.fingerprint(card.identity),
        code_hash: card.identity.code_hash(),
        programs: report.programs_of(card),
        source_class: way.source.class.as_ref().map(SourceClass::name),
        at: end(&card.at),
        sink: end(&way.sink),
        sources: card.ways.iter().map(|way| end(&way.source)).collect(),
        path: way.path.iter().map(|moved| step(moved)).collect(),
    }
}

fn end(call: &Call) -> End<'_> {
    End {
        name: &call.name,
        place: call.position.place(),
        argument: call.argument,
        parameter: call.parameter,
        class: None,
    }
}

fn step(step: &Move) -> JsonStep<'_> {
    JsonStep {
        kind: step.action().kind(),
        place: step.position.place(),
        callee: step.callee.as_deref(),
        approximation: step.action().approximation(),
        holder: step.holder.as_deref(),
        tested: step.action() == Action::Test,
    }
}

fn summary(report: &Report) -> serde_json::Value {
    let [flows, sinks] = report.tally(|_| true);
    json!({
        "findings": report.cards.len(),
        "shown_findings": report.cards_from(Confidence::Medium).len(),
        "flows": flows,
        "shown_flows": report.tally(|flow| flow.confidence.is_shown())[0],
        "precise_flows": report.tally(|flow| flow.is_precise)[0],
        "known_flows": report.known_flows,
        "sinks_reached": sinks,
        "pairs_checked": report.pairs_checked,
    })
}
