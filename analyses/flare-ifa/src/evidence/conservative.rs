//! Paths in the conservative graph, for the flows that the typed graph has no way for.

use flare_core::{Label, Reachability, Vertex};
use flare_driver::{Analysis, Step};
use flare_ir::{FlowFacts, VertexKind};
use rayon::prelude::*;

use super::route::{PathStep, Waypoint};
use crate::flow::Flow;
use crate::search::View;
use crate::sites::{Bindings, sorted};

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
    fn vertices(&self, flow: &Flow) -> [Vertex; 2] {
        self.bindings
            .endpoints(flow)
            .map(|end| end.conservative().expect("a flow with no typed way is one of this graph"))
    }

    pub fn paths(&self, flows: &[Flow], via: Option<&Waypoint>) -> Vec<Vec<PathStep>> {
        let unnamed = |steps: Vec<Step>| steps.into_iter().map(PathStep::from).collect::<Vec<_>>();
        let mut paths: Vec<_> = self.direct_paths(flows).into_iter().map(unnamed).collect();
        if let Some(waypoint) = via {
            let detours = flows.par_iter().zip(self.crossings_of(flows, waypoint));
            paths.par_iter_mut().zip(detours).for_each(|(path, (flow, crossing))| {
                if let Some(crossing) = crossing.filter(|_| !waypoint.is_on(&self.analysis.names, path)) {
                    *path = unnamed(self.detour(flow, crossing));
                }
            });
        }
        paths
    }

    /// The ways to and from the waypoint are found apart, so a call on the one need not match a return on the other.
    pub fn passes(&self, flows: &[Flow], waypoint: &Waypoint) -> Vec<bool> {
        let ends_there = |flow: &Flow| {
            let [source, sink] =
                self.bindings.endpoints(flow).map(|end| waypoint.contains(&self.analysis.names, end.location));
            sink || source && matches!(waypoint, Waypoint::Functions(_))
        };
        let crossings = self.crossings_of(flows, waypoint);
        flows.iter().zip(crossings).map(|(flow, crossing)| crossing.is_some() || ends_there(flow)).collect()
    }

    fn graph(&self, flow: &Flow) -> &'a Reachability {
        View::of(self.views, &self.bindings.rules[flow.rule as usize]).graph(self.analysis, flow.has_precise_path)
    }

    fn steps(&self, flow: &Flow, path: &[flare_core::Step]) -> Vec<Step> {
        let [from, to] = self.bindings.endpoints(flow).map(|endpoint| endpoint.location);
        self.analysis.steps(Some(from), path, Some(to))
    }

    fn direct_paths(&self, flows: &[Flow]) -> Vec<Vec<Step>> {
        let search_of = |&at: &usize| {
            let flow = &flows[at];
            (flow.rule, flow.has_precise_path, self.vertices(flow)[0])
        };
        let mut order: Vec<_> = (0..flows.len()).collect();
        order.sort_by_key(search_of);
        let searched = order.par_chunk_by(|a, b| search_of(a) == search_of(b)).flat_map_iter(|batch| {
            let (graph, (.., source)) = (self.graph(&flows[batch[0]]), search_of(&batch[0]));
            let sinks: Vec<_> = batch.iter().map(|&at| self.vertices(&flows[at])[1]).collect();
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

    fn detour(&self, flow: &Flow, Crossing { from, label, to }: Crossing) -> Vec<Step> {
        let [source, sink] = self.vertices(flow);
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
                [0, 1].map(|end| sorted(flows.iter().filter(is_here).map(|flow| self.vertices(flow)[end])));
            let crossings = self.crossings(graph, waypoint);
            let (starts, ends): (Vec<_>, Vec<_>) = crossings.iter().map(|edge| (edge.from, edge.to)).unzip();
            let (there, onward) = (graph.reaches_many(&sources, &starts), graph.reaches_many(&ends, &sinks));
            found.par_iter_mut().zip(flows).filter(|(_, flow)| is_here(flow)).for_each(|(found, flow)| {
                let [source, sink] = self.vertices(flow);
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
