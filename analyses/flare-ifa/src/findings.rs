//! The flows of a program, ranked, and their paths on demand.

use anyhow::Result;
use flare_driver::{Action, Analysis, Names, Place, ReportedStep, Settings, SourceText, Step};
use flare_ir::FlowFacts;
use rayon::prelude::*;
use serde::Serialize;

use crate::fingerprint::{self, SiteHashes};
use crate::search::{View, search};
use crate::sites::{Bindings, Endpoint, bind, sorted};
use crate::spec::{Role, Rule, Spec, builtin_rules};

/// This many flows can each afford a search for the shortest path.
const FEW_FLOWS: usize = 8;

/// Everything that the rules found in a program.
pub struct Findings {
    pub(crate) analysis: Analysis<FlowFacts>,
    pub(crate) rules: Vec<Rule>,
    pub(crate) bindings: Bindings,
    pub(crate) views: Vec<View>,
    pub(crate) hashes: Vec<SiteHashes>,
    pub(crate) flows: Vec<Flow>,
    /// How many flows a baseline has taken out.
    pub(crate) known: usize,
}

/// A source site that reaches a sink site. The [`Findings`] that it came from describe it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flow {
    pub(crate) rule: u32,
    /// Positions among the rule's endpoints.
    pub(crate) source: u32,
    pub(crate) sink: u32,
    pub(crate) has_precise_path: bool,
    pub(crate) is_precise: bool,
    /// Tells apart flows between the same two functions, for fingerprints.
    pub(crate) ordinal: u32,
}

/// A flow's source or sink.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct End<'a> {
    /// The function called, or the one whose parameter is the source.
    pub name: &'a str,
    #[serde(flatten)]
    pub place: Place<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub argument: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parameter: Option<usize>,
}

impl Flow {
    /// Whether it rests on no approximation: no shared memory, unknown function or guessed call target.
    pub fn is_precise(&self) -> bool {
        self.is_precise
    }
}

impl Findings {
    /// Analyses a program, or takes the analysis from the cache, and runs the rules.
    pub fn new(settings: &Settings, spec: &Spec) -> Result<Findings> {
        let rules = spec.load()?;
        // The built-in sanitizers always get gates, so that one cached graph serves any sources and sinks.
        let builtin = builtin_rules();
        let sanitizers = rules.iter().chain(&builtin).flat_map(|rule| rule.entries_for(Role::Sanitizer));
        let analysis = Analysis::run(settings, &sorted(sanitizers.map(|entry| entry.name.as_str())))?;
        analysis.start_stage("queries");
        let bindings = bind(&analysis, &rules);
        let (flows, views) = search(&analysis, &bindings.rules)?;
        analysis.start_stage("ranking");
        let hashes = fingerprint::hash_sites(&analysis.names, &bindings.sites);
        let mut findings = Findings { analysis, rules, bindings, views, hashes, flows, known: 0 };
        findings.number_flows();
        findings.rank();
        Ok(findings)
    }

    /// Grouped by sink, best first: precise before approximate, then by rule, then near sources before far ones.
    pub fn flows(&self) -> &[Flow] {
        &self.flows
    }

    pub fn rule(&self, flow: &Flow) -> &Rule {
        &self.rules[flow.rule as usize]
    }

    pub fn source(&self, flow: &Flow) -> End<'_> {
        self.end(self.endpoints(flow)[0])
    }

    pub fn sink(&self, flow: &Flow) -> End<'_> {
        self.end(self.endpoints(flow)[1])
    }

    /// The path of each flow. Flows from one source share a search, so ask for many at once.
    pub fn paths(&self, flows: &[Flow]) -> Vec<Vec<ReportedStep<'_>>> {
        self.steps(flows).iter().map(|steps| steps.iter().map(|step| step.reported(self.names())).collect()).collect()
    }

    pub(crate) fn steps(&self, flows: &[Flow]) -> Vec<Vec<Step>> {
        let search_of = |&at: &usize| {
            let flow = &flows[at];
            (flow.rule, flow.has_precise_path, self.endpoints(flow)[0].vertex)
        };
        let mut order: Vec<_> = (0..flows.len()).collect();
        order.sort_by_key(search_of);
        let searched = order.par_chunk_by(|a, b| search_of(a) == search_of(b)).flat_map_iter(|batch| {
            let (rule, has_precise_path, source) = search_of(&batch[0]);
            let view = View::of(&self.views, &self.bindings.rules[rule as usize]);
            let sinks: Vec<_> = batch.iter().map(|&at| self.endpoints(&flows[at])[1].vertex).collect();
            let graph = view.graph(&self.analysis, has_precise_path);
            let paths = if flows.len() <= FEW_FLOWS {
                sinks.iter().map(|&sink| graph.path(source, sink)).collect()
            } else {
                graph.paths(source, &sinks)
            };
            batch.iter().zip(paths).map(|(&at, path)| {
                let [from, to] = self.endpoints(&flows[at]).map(|endpoint| endpoint.location);
                (at, self.analysis.steps(Some(from), &path.expect("the index found the pair connected"), Some(to)))
            })
        });
        let mut searched: Vec<_> = searched.collect();
        searched.sort_unstable_by_key(|&(at, _)| at);
        searched.into_iter().map(|(_, steps)| steps).collect()
    }

    pub(crate) fn names(&self) -> &Names {
        &self.analysis.names
    }

    pub(crate) fn source_text(&self) -> SourceText<'_> {
        SourceText::new(self.names())
    }

    /// Source, then sink.
    pub(crate) fn endpoints(&self, flow: &Flow) -> [&Endpoint; 2] {
        let rule = &self.bindings.rules[flow.rule as usize];
        [&rule.sources[flow.source as usize], &rule.sinks[flow.sink as usize]]
    }

    pub(crate) fn end(&self, endpoint: &Endpoint) -> End<'_> {
        let site = &self.bindings.sites[endpoint.site as usize];
        let name = &site.name;
        End {
            name,
            place: self.names().place(endpoint.location),
            argument: endpoint.argument,
            parameter: site.parameter,
        }
    }

    /// The flows of each rule and sink site.
    pub(crate) fn groups(&self) -> impl Iterator<Item = &[Flow]> {
        self.flows.chunk_by(|a, b| (a.rule, self.endpoints(a)[1].site) == (b.rule, self.endpoints(b)[1].site))
    }

    /// Says what a step of a flow does, naming the source and the sink.
    pub(crate) fn describe(&self, flow: &Flow, action: Action) -> String {
        match action {
            Action::Source => match self.source(flow) {
                End { name, parameter: Some(position), .. } => format!("source {name} param{position}"),
                End { name, .. } => format!("source {name}"),
            },
            Action::Sink => format!("sink {}", self.sink(flow).name),
            _ => action.describe(self.names()),
        }
    }

    pub(crate) fn retain(&mut self, keep: impl Fn(&Findings, &Flow) -> bool + Sync) {
        self.flows = self.flows.par_iter().copied().filter(|flow| keep(self, flow)).collect();
        self.rank();
    }

    /// Each site's position when all are sorted by file and line.
    pub(crate) fn site_order(&self) -> Vec<u32> {
        let sites = &self.bindings.sites;
        let mut by_place: Vec<_> = (0..sites.len()).collect();
        by_place.sort_by_key(|&at| (self.names().place(sites[at].location), sites[at].location, &sites[at].name));
        let mut order = vec![0; sites.len()];
        (0..).zip(by_place).for_each(|(position, site)| order[site] = position);
        order
    }

    pub(crate) fn rank(&mut self) {
        let order = self.site_order();
        let merit = |flow: &Flow| {
            let [source, sink] = self.endpoints(flow);
            let [from, to] = [source, sink].map(|endpoint| self.names().location(endpoint.location));
            let distance = (from.function != to.function, from.file != to.file);
            (!flow.is_precise, flow.rule, distance, order[sink.site as usize], order[source.site as usize])
        };
        let mut groups: Vec<_> = self.groups().map(<[Flow]>::to_vec).collect();
        groups.par_iter_mut().for_each(|group| group.sort_by_cached_key(merit));
        groups.sort_by_cached_key(|group| merit(&group[0]));
        self.flows = groups.concat();
    }
}
