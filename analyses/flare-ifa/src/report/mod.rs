//! The findings in each output format.

pub(crate) mod coverage;
pub(crate) mod dot;
pub(crate) mod html;
pub(crate) mod json;
pub(crate) mod reached;
pub(crate) mod sarif;
pub(crate) mod text;

use crate::findings::{End, Findings};
use crate::flow::Flow;

/// At most `most` flows, in the order of their rank. Every sink gets one before any gets a second.
fn best_flows(findings: &Findings, most: usize) -> Vec<Flow> {
    let turns = findings.groups().flat_map(|group| group.iter().enumerate());
    let mut chosen: Vec<_> =
        turns.enumerate().map(|(rank, (turn, flow))| (turn > 0, !flow.is_precise, turn, rank)).collect();
    chosen.sort_unstable();
    chosen.truncate(most);
    chosen.sort_unstable_by_key(|&(.., rank)| rank);
    chosen.into_iter().map(|(.., rank)| findings.flows[rank]).collect()
}

/// "`getenv`", "parameter 1 of `main`".
fn source_phrase(source: &End) -> String {
    source.parameter.map(|position| format!("parameter {position} of ")).unwrap_or_default()
        + &format!("`{}`", source.name)
}

/// "data from `getenv` reaches argument 0 of `system`".
fn headline(findings: &Findings, flow: &Flow) -> String {
    let (source, sink) = (findings.source(flow), findings.sink(flow));
    let verb = if flow.is_precise { "reaches" } else { "may reach" };
    format!("data from {} {verb} argument {} of `{}`", source_phrase(&source), sink.argument.unwrap_or(0), sink.name)
}

fn rank_name(flow: &Flow) -> &'static str {
    if flow.is_precise { "precise" } else { "approximate" }
}
