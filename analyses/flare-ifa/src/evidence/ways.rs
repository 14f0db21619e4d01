//! The ways that the typed graph has from each source to each call that hands data to a sink.

use anyhow::Result;
use flare_core::{Reachability, Vertex};
use flare_driver::{Names, Typed};
use flare_ir::typed::{Dangers, FAR_WEIGHT, GUESS_WEIGHT, Gate, Handover, Handovers};
use flare_ir::{FunctionId, LocationId};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::distances::{Distances, Limits};
use crate::flow::Confidence;
use crate::sites::{Bound, EndVertex, Endpoint, Position, sorted};
use crate::spec::{Harm, Rule, Severity};

#[derive(Clone, Copy)]
pub(super) struct Way {
    pub rule: u32,
    /// Positions among the rule's endpoints.
    pub source: u32,
    pub sink: u32,
    pub seed: Vertex,
    pub probe: Vertex,
    pub handover: Handover,
    pub distance: usize,
    pub confidence: Confidence,
    pub view: usize,
    pub guesses: Guesses,
}

/// Whether a way may pass unknown functions and guessed targets.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Guesses {
    Avoided,
    Allowed,
}

/// The typed graph as rules with the same sanitizers and validators see it.
pub(super) struct View {
    defended: Option<Reachability>,
    /// Without unknown functions and guessed targets too, if it has any.
    sure: Option<Reachability>,
    /// How far a way may go, and how far one with a guess.
    pub shown: Limits,
    pub guessing: Limits,
    pub handovers: FxHashMap<Vertex, Handovers>,
    distances: Distances,
    /// Where a guess has a weight, the ways that need none may pass more hubs.
    sure_distances: Option<Distances>,
}

pub(super) struct Ways {
    pub views: Vec<View>,
    /// For each rule, sink site, call that hands over and source site, the best. In that order.
    pub all: Vec<Way>,
}

impl View {
    pub fn graph<'a>(&'a self, typed: &'a Typed, guesses: Guesses) -> &'a Reachability {
        let sure = self.sure.as_ref().filter(|_| guesses == Guesses::Avoided);
        sure.or(self.defended.as_ref()).unwrap_or(&typed.reachability)
    }

    pub fn distances(&self, guesses: Guesses) -> &Distances {
        self.sure_distances.as_ref().filter(|_| guesses == Guesses::Avoided).unwrap_or(&self.distances)
    }

    fn starts_before(&self, end: Vertex) -> impl Iterator<Item = (Vertex, usize, Guesses)> {
        let sure = self.sure_distances.iter().flat_map(move |it| it.starts_before(end));
        let others = self.distances.starts_before(end).map(|(seed, distance)| (seed, distance, Guesses::Allowed));
        sure.map(|(seed, distance)| (seed, distance, Guesses::Avoided)).chain(others)
    }
}

impl Way {
    /// Where an auditor should look, and the wrapper that is called there.
    pub fn at(&self, rule: &Bound) -> (LocationId, Option<FunctionId>) {
        self.handover.at.map_or((rule.sinks[self.sink as usize].location, None), |(at, wrapper)| (at, Some(wrapper)))
    }

    /// The lower the better.
    pub fn doubt(&self) -> (bool, usize) {
        (self.confidence != Confidence::High, self.distance)
    }
}

/// How far a shown way may go.
pub(super) fn limits(typed: &Typed, rule: &Rule) -> Limits {
    let is_grave = rule.harm == Harm::Text && rule.severity >= Severity::High;
    if typed.code.is_small() {
        Limits::ALL_HUBS
    } else if is_grave && typed.code.follows_text_far() {
        Limits { weight: FAR_WEIGHT.into(), onward: FAR_WEIGHT.into() }
    } else {
        Limits::USUAL
    }
}

fn harmful_sinks<'a>(rule: &Rule, bound: &'a Bound) -> impl Iterator<Item = (u32, Vertex)> + use<'a> {
    let wanted = match rule.harm {
        Harm::Any => Dangers::ANY,
        Harm::Text => Dangers::TEXT,
        Harm::Allocation => Dangers::ALLOCATION,
        Harm::Copy => Dangers::COPY,
        Harm::Overflow => Dangers::OVERFLOW,
        Harm::Index => Dangers::INDEX,
    };
    (0..).zip(&bound.sinks).filter_map(move |(at, sink)| match sink.vertex {
        EndVertex::Typed(vertex, dangers) if dangers.contains(wanted) => Some((at, vertex)),
        _ => None,
    })
}

impl Ways {
    pub fn search(typed: &Typed, names: &Names, rules: &[Rule], bounds: &[Bound]) -> Result<Ways> {
        let mut ways = Ways { views: Vec::new(), all: Vec::new() };
        let doubts: Vec<_> =
            typed.facts.gates().filter(|&(gate, _)| gate == Gate::Doubt).map(|(_, vertex)| vertex).collect();
        for (gates, shown) in sorted(rules.iter().zip(bounds).map(|(rule, it)| (&it.typed_gates, limits(typed, rule))))
        {
            let is_alike = |rule, bound: &Bound| bound.typed_gates == *gates && limits(typed, rule) == shown;
            let rules: Vec<_> = (0..).zip(rules.iter().zip(bounds)).filter(|(_, it)| is_alike(it.0, it.1)).collect();
            let seeds = sorted(rules.iter().flat_map(|(_, (_, bound))| &bound.sources).filter_map(Endpoint::typed));
            let probes = sorted(rules.iter().flat_map(|(_, (rule, bound))| harmful_sinks(rule, bound)).map(|it| it.1));
            let without = |cut: &[Vertex], is_needed: bool| {
                (is_needed && !probes.is_empty()).then(|| typed.without(cut)).transpose()
            };
            let (defended, sure) = rayon::join(
                || without(gates, !gates.is_empty() || !typed.is_indexed()),
                || without(&[gates, &doubts[..]].concat(), !doubts.is_empty()),
            );
            let (defended, sure) = (defended?, sure?);
            let graph = defended.as_ref().unwrap_or(&typed.reachability);
            let find = |&probe: &Vertex| {
                (probe, typed.facts.handovers(&typed.code, probe, |from, to| graph.reaches(from, to)))
            };
            let handovers: FxHashMap<_, _> = probes.par_iter().map(find).collect();
            let starts = sorted(handovers.values().flat_map(|found| &found.starts).map(|handover| handover.start));
            let measure = |graph, limit| Distances::new(graph, &typed.facts.hubs, seeds.clone(), starts.clone(), limit);
            let is_weighed = typed.code.guesses_classes() && !typed.code.is_small();
            let sure_distances = sure.as_ref().filter(|_| is_weighed).map(|sure| measure(sure, shown));
            let guess_weight = if sure_distances.is_some() { GUESS_WEIGHT.into() } else { 0 };
            let guessing = Limits { weight: shown.weight - guess_weight, ..shown };
            let distances = measure(graph, guessing);
            let view = View { defended, sure, shown, guessing, handovers, distances, sure_distances };
            for (number, (rule, bound)) in rules {
                let search =
                    Search { typed, names, view: &view, number, view_number: ways.views.len(), harm: rule.harm, bound };
                ways.all.extend(search.ways(harmful_sinks(rule, bound).collect()));
            }
            ways.views.push(view);
        }
        Ok(ways)
    }
}

struct Search<'a> {
    typed: &'a Typed,
    names: &'a Names,
    view: &'a View,
    view_number: usize,
    number: u32,
    harm: Harm,
    bound: &'a Bound,
}

impl Search<'_> {
    fn ways(&self, sinks: Vec<(u32, Vertex)>) -> Vec<Way> {
        let sources: FxHashMap<Vertex, u32> =
            (0..).zip(&self.bound.sources).filter_map(|(at, it)| Some((it.typed()?, at))).collect();
        let site = |&(at, _): &(u32, Vertex)| self.bound.sinks[at as usize].site;
        sinks.par_chunk_by(|a, b| site(a) == site(b)).flat_map_iter(|sinks| self.ways_to(sinks, &sources)).collect()
    }

    /// `sinks` are those of one site.
    fn ways_to(&self, sinks: &[(u32, Vertex)], sources: &FxHashMap<Vertex, u32>) -> Vec<Way> {
        let sure = self.view.graph(self.typed, Guesses::Avoided);
        let mut best = FxHashMap::<(Position, u32), Way>::default();
        for &(sink, probe) in sinks {
            let found = &self.view.handovers[&probe];
            for mut handover in found.starts.iter().copied() {
                // The buffer is the sink's own, whoever calls it.
                let is_own =
                    !self.typed.code.is_library(self.names.location(self.bound.sinks[sink as usize].location).function);
                if is_own && matches!(self.harm, Harm::Overflow | Harm::Index) {
                    handover.at = None;
                }
                let at = handover.at.map_or(self.bound.sinks[sink as usize].location, |(at, _)| at);
                // Nobody can mend a call inside a standard library.
                if self.typed.code.is_library(self.names.location(at).function) {
                    continue;
                }
                let ends_surely = found.legs(&handover).all(|leg| sure.reaches(leg.from, leg.to));
                let is_sure = ends_surely && !self.bound.sinks[sink as usize].is_guess;
                for (seed, distance, guesses) in self.view.starts_before(handover.start) {
                    let is_possible = ends_surely || guesses == Guesses::Allowed;
                    let Some(&source) = sources.get(&seed).filter(|_| is_possible) else { continue };
                    let end = self.bound.sources[source as usize];
                    let is_high = distance == 0 && is_sure && !end.is_guess && sure.reaches(seed, handover.start);
                    let confidence = if is_high { Confidence::High } else { Confidence::Medium };
                    let way = Way {
                        rule: self.number,
                        source,
                        sink,
                        seed,
                        probe,
                        handover,
                        distance,
                        confidence,
                        view: self.view_number,
                        guesses: if is_high { Guesses::Avoided } else { guesses },
                    };
                    let known = best.entry((Position::of(self.names, at), end.site)).or_insert(way);
                    if way.doubt() < known.doubt() {
                        *known = way;
                    }
                }
            }
        }
        let mut ways: Vec<_> = best.into_iter().collect();
        ways.sort_unstable_by_key(|&(key, _)| key);
        ways.into_iter().map(|(_, way)| way).collect()
    }
}
