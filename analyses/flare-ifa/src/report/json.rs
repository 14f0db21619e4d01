//! Every flow with its whole path, streamed.

use std::io;

use flare_driver::{JsonItems, JsonReport, ReportedStep};
use rayon::prelude::*;
use serde::Serialize;
use serde_json::json;

use super::{coverage, rank_name};
use crate::findings::{End, Findings};
use crate::flow::Flow;
use crate::sites::Endpoint;

/// Bounds the paths in memory at once.
const FLOWS_PER_BATCH: usize = 4096;
const FLOWS_PER_TASK: usize = 128;

#[derive(Serialize)]
struct JsonFlow<'a> {
    rule: &'a str,
    rank: &'static str,
    fingerprint: String,
    code_hash: String,
    source: End<'a>,
    sink: End<'a>,
    path: Vec<ReportedStep<'a>>,
}

pub(crate) fn write(findings: &Findings, report: &mut JsonReport) -> io::Result<()> {
    report.field("summary", &summary(findings))?;
    report.list("rules", &findings.evidence.rules)?;
    coverage::write_json(findings, report)?;
    // Flows from one source share a search for their paths, so they stay together.
    let order = findings.site_order();
    let mut flows = findings.flows.clone();
    flows.par_sort_by_key(|flow| (!flow.is_precise, order[findings.endpoints(flow)[0].site as usize]));
    report.streamed_list("flows", |report| {
        flows
            .chunks(FLOWS_PER_BATCH)
            .flat_map(|batch| render(findings, batch))
            .try_for_each(|items| report.append(&items))
    })
}

fn render(findings: &Findings, flows: &[Flow]) -> Vec<JsonItems> {
    let steps = findings.steps(flows);
    let tasks = flows.par_chunks(FLOWS_PER_TASK).zip(steps.par_chunks(FLOWS_PER_TASK));
    let rendered = tasks.map(|(flows, steps)| {
        let flows = flows.iter().zip(steps).map(|(flow, steps)| JsonFlow {
            rule: &findings.rule(flow).id,
            rank: rank_name(flow),
            fingerprint: findings.fingerprint(flow),
            code_hash: findings.code_hash(flow),
            source: findings.source(flow),
            sink: findings.sink(flow),
            path: steps.iter().map(|step| step.reported(findings.names())).collect(),
        });
        flows.collect()
    });
    rendered.collect()
}

fn summary(findings: &Findings) -> serde_json::Value {
    let sites = |endpoints: &[Endpoint]| endpoints.chunk_by(|a, b| a.site == b.site).count();
    json!({
        "flows": findings.flows.len(),
        "precise_flows": findings.flows.iter().filter(|flow| flow.is_precise).count(),
        "known_flows": findings.known,
        "sinks_reached": findings.groups().count(),
        "pairs_checked": findings.evidence.bindings.rules.iter().map(|rule| sites(&rule.sources) * sites(&rule.sinks)).sum::<usize>(),
    })
}
