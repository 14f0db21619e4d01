//! The flows of a program, ranked, and their paths on demand.

use anyhow::Result;
use flare_driver::{Action, Names, Place, ReportedStep, Settings, SourceText, Step};
use rayon::prelude::*;
use serde::Serialize;

use crate::evidence::{Connections, Evidence, Lead, Route};
use crate::fingerprint::{self, SiteHashes};
use crate::flow::Flow;
use crate::sites::Endpoint;
use crate::spec::{Rule, Spec};

/// Everything that the rules found in a program.
pub struct Findings {
    pub(crate) evidence: Evidence,
    pub(crate) leads: Vec<Lead>,
    pub(crate) hashes: Vec<SiteHashes>,
    pub(crate) flows: Vec<Flow>,
    /// How many flows a baseline has taken out.
    pub(crate) known: usize,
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

impl Findings {
    /// Analyses a program, or takes the analysis from the cache, and runs the rules.
    pub fn new(settings: &Settings, spec: &Spec) -> Result<Findings> {
        let (evidence, Connections { flows, leads }) = Evidence::gather(settings, spec.load()?)?;
        evidence.analysis.start_stage("ranking");
        let hashes = fingerprint::hash_sites(evidence.names(), &evidence.bindings.sites);
        let mut findings = Findings { evidence, hashes, flows, leads, known: 0 };
        findings.number_flows();
        findings.rank();
        Ok(findings)
    }

    /// Grouped by sink, best first: precise before approximate, then by rule, then near sources before far ones.
    pub fn flows(&self) -> &[Flow] {
        &self.flows
    }

    pub fn rule(&self, flow: &Flow) -> &Rule {
        &self.evidence.rules[flow.rule as usize]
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
        let paths = self.evidence.paths(&flows.iter().map(Route::Flow).collect::<Vec<_>>(), None);
        paths.into_iter().map(|path| path.into_iter().map(|step| step.step).collect()).collect()
    }

    pub(crate) fn names(&self) -> &Names {
        &self.evidence.analysis.names
    }

    pub(crate) fn source_text(&self) -> SourceText<'_> {
        SourceText::new(self.names())
    }

    /// Source, then sink.
    pub(crate) fn endpoints(&self, flow: &Flow) -> [&Endpoint; 2] {
        self.evidence.endpoints(flow)
    }

    pub(crate) fn end(&self, endpoint: &Endpoint) -> End<'_> {
        let site = &self.evidence.bindings.sites[endpoint.site as usize];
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
        let sites = &self.evidence.bindings.sites;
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
