//! Evidence from the conservative graph alone: a precise flow is high and any other low, and a lead is a sink.

use flare_core::{Label, Reachability, Vertex};
use flare_driver::{Action, Analysis, Step};
use flare_ir::{FlowFacts, VertexKind};
use rayon::prelude::*;

use super::route::{Lead, Origin, PathStep, Waypoint};
use crate::flow::Flow;
use crate::search::View;
use crate::sites::{Bindings, Endpoint, sorted};

/// This many flows can each afford a search for the shortest path.
const FEW_FLOWS: usize = 8;

pub(super) struct Conservative<'a> {
    pub analysis: &'a Analysis<FlowFacts>,
    pub bindings: &'a Bindings,
    pub views: &'a [View],
}

/// An edge on which data is at a waypoint.
#[derive(Clone, Copy)]
struct Crossing {
    from: Vertex,
    label: Label,
    to: Vertex,
}

impl<'a> Conservative<'a> {
    pub fn endpoints(&self, flow: &Flow) -> [&'a Endpoint; 2] {
        let rule = &self.bindings.rules[flow.rule as usize];
        [&rule.sources[flow.source as usize], &rule.sinks[flow.sink as usize]]
    }

    pub fn leads(&self, flows: &[Flow]) -> Vec<Lead> {
        let sink_of = |flow: &Flow| (flow.rule, self.endpoints(flow)[1].site);
        let origin = |&flow: &Flow| {
            let [from, to] = self.endpoints(&flow).map(|endpoint| self.analysis.names.location(endpoint.location));
            Origin { flow, weight: u32::from(from.function != to.function) + u32::from(from.file != to.file) }
        };
        let mut flows = flows.to_vec();
        flows.sort_by_key(sink_of);
        let lead = |flows: &[Flow]| {
            let site = &self.bindings.sites[sink_of(&flows[0]).1 as usize];
            Lead { at: site.location, callee: site.name.clone(), origins: flows.iter().map(origin).collect() }
        };
        flows.chunk_by(|a, b| sink_of(a) == sink_of(b)).map(lead).collect()
    }

    pub fn paths(&self, flows: &[Flow], via: Option<&Waypoint>) -> Vec<Vec<PathStep>> {
        let mut paths = self.direct_paths(flows);
        if let Some(waypoint) = via {
            let detours = flows.par_iter().zip(self.crossings_of(flows, waypoint));
            paths.par_iter_mut().zip(detours).for_each(|(path, (flow, crossing))| {
                if let Some(crossing) = crossing.filter(|_| !self.visits(path, waypoint)) {
                    *path = self.detour(flow, crossing);
                }
            });
        }
        paths.into_iter().map(|steps| steps.into_iter().map(PathStep::from).collect()).collect()
    }

    /// The ways to and from the waypoint are found apart, so a call on the one need not match a return on the other.
    pub fn passes(&self, flows: &[Flow], waypoint: &Waypoint) -> Vec<bool> {
        let ends_there = |flow: &Flow| {
            let [source, sink] = self.endpoints(flow).map(|end| waypoint.contains(&self.analysis.names, end.location));
            sink || source && matches!(waypoint, Waypoint::Functions(_))
        };
        let crossings = self.crossings_of(flows, waypoint);
        flows.iter().zip(crossings).map(|(flow, crossing)| crossing.is_some() || ends_there(flow)).collect()
    }

    fn graph(&self, flow: &Flow) -> &'a Reachability {
        View::of(self.views, &self.bindings.rules[flow.rule as usize]).graph(self.analysis, flow.has_precise_path)
    }

    fn steps(&self, flow: &Flow, path: &[flare_core::Step]) -> Vec<Step> {
        let [from, to] = self.endpoints(flow).map(|endpoint| endpoint.location);
        self.analysis.steps(Some(from), path, Some(to))
    }

    fn direct_paths(&self, flows: &[Flow]) -> Vec<Vec<Step>> {
        let search_of = |&at: &usize| {
            let flow = &flows[at];
            (flow.rule, flow.has_precise_path, self.endpoints(flow)[0].vertex)
        };
        let mut order: Vec<_> = (0..flows.len()).collect();
        order.sort_by_key(search_of);
        let searched = order.par_chunk_by(|a, b| search_of(a) == search_of(b)).flat_map_iter(|batch| {
            let (graph, (.., source)) = (self.graph(&flows[batch[0]]), search_of(&batch[0]));
            let sinks: Vec<_> = batch.iter().map(|&at| self.endpoints(&flows[at])[1].vertex).collect();
            let paths = if flows.len() <= FEW_FLOWS {
                sinks.iter().map(|&sink| graph.path(source, sink)).collect()
            } else {
                graph.paths(source, &sinks)
            };
            let steps = |(&at, path): (&usize, Option<Vec<_>>)| {
                (at, self.steps(&flows[at], &path.expect("the index found the pair connected")))
            };
            batch.iter().zip(paths).map(steps)
        });
        let mut searched: Vec<_> = searched.collect();
        searched.sort_unstable_by_key(|&(at, _)| at);
        searched.into_iter().map(|(_, steps)| steps).collect()
    }

    fn visits(&self, path: &[Step], waypoint: &Waypoint) -> bool {
        let counts = |step: &&Step| {
            matches!(waypoint, Waypoint::Functions(_)) || matches!(step.action, Action::Call(_) | Action::Sink)
        };
        path.iter().filter(counts).any(|step| waypoint.contains(&self.analysis.names, step.location))
    }

    fn detour(&self, flow: &Flow, Crossing { from, label, to }: Crossing) -> Vec<Step> {
        let [source, sink] = self.endpoints(flow).map(|endpoint| endpoint.vertex);
        let [there, mut onward] = [(source, from), (to, sink)]
            .map(|(from, to)| self.graph(flow).path(from, to).expect("the index found the pair connected"));
        onward[0].label = label;
        self.steps(flow, &[there, onward].concat())
    }

    /// For each flow, a crossing that its source reaches and that reaches its sink.
    fn crossings_of(&self, flows: &[Flow], waypoint: &Waypoint) -> Vec<Option<Crossing>> {
        let mut found = vec![None; flows.len()];
        let mut graphs: Vec<&Reachability> = Vec::new();
        for graph in flows.iter().map(|flow| self.graph(flow)) {
            if !graphs.iter().any(|known| std::ptr::eq(*known, graph)) {
                graphs.push(graph);
            }
        }
        for graph in graphs {
            let is_here = |flow: &&Flow| std::ptr::eq(self.graph(flow), graph);
            let [sources, sinks] =
                [0, 1].map(|end| sorted(flows.iter().filter(is_here).map(|flow| self.endpoints(flow)[end].vertex)));
            let crossings = self.crossings(graph, waypoint);
            let (starts, ends): (Vec<_>, Vec<_>) = crossings.iter().map(|edge| (edge.from, edge.to)).unzip();
            let (there, onward) = (graph.reaches_many(&sources, &starts), graph.reaches_many(&ends, &sinks));
            found.par_iter_mut().zip(flows).filter(|(_, flow)| is_here(flow)).for_each(|(found, flow)| {
                let [source, sink] = self.endpoints(flow).map(|endpoint| endpoint.vertex);
                let (row, column) =
                    (sources.partition_point(|&it| it < source), sinks.partition_point(|&it| it < sink));
                let mut numbered = crossings.iter().enumerate();
                *found = numbered.find(|&(at, _)| there.get(row, at) && onward.get(at, column)).map(|(_, edge)| *edge);
            });
        }
        found
    }

    fn crossings(&self, graph: &Reachability, waypoint: &Waypoint) -> Vec<Crossing> {
        let (facts, graph) = (&self.analysis.facts, graph.graph());
        let is_there = |location: Option<_>| location.is_some_and(|at| waypoint.contains(&self.analysis.names, at));
        let crosses = |edge: &Crossing| match (edge.label, waypoint) {
            (Label::Call(site), _) if is_there(facts.call_location(site)) => true,
            (_, Waypoint::Calls(_)) => false,
            (_, Waypoint::Functions(_)) => {
                let info = facts.describe(edge.to);
                !matches!(info.kind, VertexKind::Plumbing | VertexKind::Shared) && is_there(info.location)
            }
        };
        let edges = |from| graph.successors(from).map(move |(to, label)| Crossing { from, label, to });
        (0..graph.vertex_count() as u32).into_par_iter().map(Vertex).flat_map_iter(edges).filter(crosses).collect()
    }
}
