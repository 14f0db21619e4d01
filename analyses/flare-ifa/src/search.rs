//! Which sources reach which sinks, as the indexes answer it.

use anyhow::Result;
use flare_core::{Matrix, Method, Reachability, Vertex};
use flare_driver::Analysis;
use flare_ir::{FlowFacts, VertexKind};
use rayon::prelude::*;

use crate::flow::{Confidence, Flow};
use crate::sites::{Bound, Endpoint, Gates, sorted};

/// The graph as rules with the same sanitizers see it.
pub(crate) struct View {
    gates: Gates,
    /// Without the gates, if there are any.
    sanitized: Option<Reachability>,
    /// Without the approximations too, if there are any. A flow that survives is ranked first, and shown by a path of
    /// this graph: the shortest path of the whole graph tends to cut through shared memory.
    precise: Option<Reachability>,
    /// Those of all its rules, sorted.
    sources: Vec<Vertex>,
    sinks: Vec<Vertex>,
    /// Which of them reach which: at all, and in `precise`.
    connected: Matrix,
    precisely_connected: Option<Matrix>,
}

impl View {
    pub fn of<'a>(views: &'a [View], rule: &Bound) -> &'a View {
        views.iter().find(|view| view.gates == rule.gates).expect("every rule has a view")
    }

    pub fn graph<'a>(&'a self, analysis: &'a Analysis<FlowFacts>, is_precise: bool) -> &'a Reachability {
        self.precise.as_ref().filter(|_| is_precise).or(self.sanitized.as_ref()).unwrap_or(&analysis.reachability)
    }
}

/// One for each set of gates that some rule has, in their order.
pub(crate) fn views(analysis: &Analysis<FlowFacts>, rules: &[Bound]) -> Result<Vec<View>> {
    sorted(rules.iter().map(|rule| &rule.gates)).into_iter().map(|gates| view(analysis, rules, gates)).collect()
}

fn view(analysis: &Analysis<FlowFacts>, rules: &[Bound], gates: &Gates) -> Result<View> {
    let rules = || rules.iter().filter(|rule| rule.gates == *gates);
    let sources = sorted(rules().flat_map(|rule| &rule.sources).filter_map(Endpoint::conservative));
    let sinks = sorted(rules().flat_map(|rule| &rule.sinks).filter_map(Endpoint::conservative));
    analysis.start_stage("queries");
    let connected = analysis.reachability.reaches_many(&sources, &sinks);
    let gates = gates.clone();
    let mut view = View { gates, sanitized: None, precise: None, sources, sinks, connected, precisely_connected: None };
    if (0..view.sinks.len()).all(|column| view.connected.sources_of(column).next().is_none()) {
        return Ok(view);
    }

    let (View { gates, sources, sinks, .. }, has_gates) = (&view, view.gates != Gates::default());
    analysis.start_stage(if has_gates { "sanitized index" } else { "ranking" });
    let without = |vertices: &[Vertex], method| {
        let graph = analysis.without_returns(vertices, &gates.return_sites, method)?;
        anyhow::Ok((graph.reaches_many(sources, sinks), graph))
    };
    let sanitize = || has_gates.then(|| without(&gates.vertices, analysis.reachability.stats().method));
    // A source reaches little of this graph, so searching it is cheaper than indexing it.
    let make_precise = || {
        let approximations = Some(approximations(analysis, [sources, sinks])).filter(|it| !it.is_empty())?;
        Some(without(&[&gates.vertices[..], &approximations].concat(), Method::Tabulation))
    };
    let (sanitized, precise) = rayon::join(sanitize, make_precise);
    if let Some((connected, graph)) = sanitized.transpose()? {
        (view.connected, view.sanitized) = (connected, Some(graph));
    }
    (view.precisely_connected, view.precise) = precise.transpose()?.unzip();
    Ok(view)
}

/// One for each rule, source site and sink site that are connected.
pub(crate) fn flows(views: &[View], rules: &[Bound]) -> Vec<Flow> {
    let mut flows = Vec::new();
    for view in views {
        for (number, rule) in (0..).zip(rules).filter(|(_, rule)| rule.gates == view.gates) {
            flows.extend(view.flows_of(number, rule));
        }
    }
    flows
}

/// A source or sink is the user's own word, even where the function is otherwise unknown.
fn approximations(analysis: &Analysis<FlowFacts>, endpoints: [&[Vertex]; 2]) -> Vec<Vertex> {
    let vertices = (0..analysis.reachability.graph().vertex_count() as u32).into_par_iter().map(Vertex);
    vertices
        .filter(|&vertex| matches!(analysis.facts.describe(vertex).kind, VertexKind::Unknown | VertexKind::Shared))
        .filter(|vertex| endpoints.iter().all(|endpoints| endpoints.binary_search(vertex).is_err()))
        .collect()
}

fn positions(endpoints: &[Endpoint], vertices: &[Vertex]) -> Vec<usize> {
    endpoints
        .iter()
        .map(|endpoint| vertices.partition_point(|&vertex| Some(vertex) < endpoint.conservative()))
        .collect()
}

impl View {
    fn flows_of(&self, number: u32, rule: &Bound) -> Vec<Flow> {
        let (rows, columns) = (positions(&rule.sources, &self.sources), positions(&rule.sinks, &self.sinks));
        let precise = self.precisely_connected.as_ref().unwrap_or(&self.connected);
        let source_sites = by_site(&rule.sources);
        let mut sites_by_row = vec![Vec::new(); self.sources.len()];
        for (site, sources) in source_sites.iter().enumerate() {
            sources.iter().for_each(|&source| sites_by_row[rows[source]].push(site));
        }
        let flow = |(source, sink): (usize, usize)| {
            let (row, column) = (rows[source], columns[sink]);
            let has_precise_path = self.connected.get(row, column).then(|| precise.get(row, column))?;
            Some(Flow {
                rule: number,
                source: source as u32,
                sink: sink as u32,
                has_precise_path,
                is_precise: has_precise_path && !rule.sources[source].is_guess && !rule.sinks[sink].is_guess,
                confidence: Confidence::Low,
                ordinal: 0,
            })
        };
        let flows_to = |sinks: &Vec<usize>| {
            let rows = sinks.iter().flat_map(|&sink| self.connected.sources_of(columns[sink]));
            let best_from = |&site: &usize| {
                let sources = &source_sites[site];
                best(rule, sinks.iter().flat_map(|&sink| sources.iter().map(move |&it| (it, sink))).filter_map(flow))
            };
            sorted(rows.flat_map(|row| &sites_by_row[row])).into_iter().filter_map(best_from).collect::<Vec<_>>()
        };
        by_site(&rule.sinks).par_iter().flat_map_iter(flows_to).collect()
    }
}

/// Of the flows between the endpoints of two sites.
fn best(rule: &Bound, flows: impl Iterator<Item = Flow> + Clone) -> Option<Flow> {
    let is_pointer_only = |flow: &Flow| rule.sources[flow.source as usize].is_pointer_only;
    let doubt = |flow: &Flow| (!flow.is_precise, !flow.has_precise_path);
    let best = flows.clone().filter(|flow| !is_pointer_only(flow)).min_by_key(doubt)?;
    Some(flows.filter(is_pointer_only).find(|flow| doubt(flow) == doubt(&best)).unwrap_or(best))
}

fn by_site(endpoints: &[Endpoint]) -> Vec<Vec<usize>> {
    let all: Vec<_> = (0..endpoints.len()).filter(|&at| endpoints[at].conservative().is_some()).collect();
    all.chunk_by(|&a, &b| endpoints[a].site == endpoints[b].site).map(<[usize]>::to_vec).collect()
}
