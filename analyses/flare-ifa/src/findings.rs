//! The findings and flows of a program, in order, and their paths on demand.

use anyhow::Result;
use elsa::sync::FrozenMap;
use flare_driver::{Action, Names, Place, ReportedStep, Settings};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::evidence::{Connections, Evidence, Lead, Origin, PathStep, Route, Waypoint};
use crate::finding::{Finding, Threat};
use crate::fingerprint::{Identities, Identity, Key};
use crate::flow::Flow;
use crate::namesakes;
use crate::sites::{Endpoint, Site};
use crate::spec::{Rule, SourceChoice, SourceClass, Spec};

/// Finding a path takes time, so only this many of each rule are put in the order of theirs.
const MEASURED_FINDINGS: usize = 100;

/// Everything that the rules found in a program.
pub struct Findings {
    pub(crate) evidence: Evidence,
    pub(crate) identities: Identities,
    leads: Vec<Lead>,
    findings: Vec<Finding>,
    flows: Vec<Flow>,
    /// Where a filter took away some of a flow's ways, the best lead that is left to it.
    detours: FxHashMap<Key, Origin>,
    /// What every path is to pass.
    pub(crate) via: Option<Waypoint>,
    /// Each site's position when all are sorted by file and line.
    site_order: Vec<u32>,
    /// By way of the typed graph: the paths that were measured, since a report or a new order asks for the same.
    measured: FxHashMap<u32, Vec<PathStep>>,
    /// The holders that paths have lent out.
    holders: FrozenMap<String, Box<str>>,
}

/// A flow's source or sink, or the call at which a finding stands.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct End<'a> {
    /// The function called, the one whose parameter is the source, or the global or field.
    pub name: &'a str,
    #[serde(flatten)]
    pub place: Place<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub argument: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parameter: Option<usize>,
    /// A source's class, such as `network`.
    #[serde(skip)]
    pub class: Option<&'a str>,
}

impl Findings {
    /// Analyses a program, or takes the analysis from the cache, and runs the rules.
    pub fn new(settings: &Settings, spec: &Spec) -> Result<Findings> {
        Findings::with_rules(settings, spec.load(&SourceChoice::default())?)
    }

    pub(crate) fn with_rules(settings: &Settings, rules: Vec<Rule>) -> Result<Findings> {
        let (evidence, mut connections) = Evidence::gather(settings, rules)?;
        evidence.analysis.start_stage("ranking");
        namesakes::discard(&evidence, &mut connections);
        let Connections { flows, leads } = connections;
        let finding = |(lead, Lead { origins, .. }): (usize, &Lead)| Finding { lead, origins: origins.clone() };
        let mut findings = Findings {
            identities: Identities::new(&evidence, &leads, settings.name()),
            site_order: site_order(&evidence),
            findings: leads.iter().enumerate().map(finding).collect(),
            evidence,
            leads,
            flows,
            detours: FxHashMap::default(),
            via: None,
            measured: FxHashMap::default(),
            holders: FrozenMap::new(),
        };
        findings.sort_findings();
        findings.sort_flows();
        Ok(findings)
    }

    /// In the order in which to read them: by severity and confidence, then by the threat of the leading source. The
    /// low ones come last.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// The call that hands the data to the sink, or to a wrapper of it.
    pub fn at(&self, finding: &Finding) -> End<'_> {
        let lead = self.lead(finding);
        End { name: &lead.callee, place: self.names().place(lead.at), argument: None, parameter: None, class: None }
    }

    /// The path of each finding, from its most threatening source. Ask for many at once.
    pub fn finding_paths(&self, findings: &[Finding]) -> Vec<Vec<ReportedStep<'_>>> {
        let routes: Vec<_> = findings.iter().map(|finding| Route::Origin(&finding.origins[0])).collect();
        self.reported(self.steps(&routes))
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
        End { class: None, ..self.end(self.endpoints(flow)[1]) }
    }

    /// The path of each flow. Flows from one source share a search, so ask for many at once.
    pub fn paths(&self, flows: &[Flow]) -> Vec<Vec<ReportedStep<'_>>> {
        self.reported(self.flow_steps(flows))
    }

    fn reported(&self, paths: Vec<Vec<PathStep>>) -> Vec<Vec<ReportedStep<'_>>> {
        let lend = |holder: &str| {
            self.holders.get(holder).unwrap_or_else(|| self.holders.insert(holder.into(), holder.into()))
        };
        let reported = |step: &PathStep| {
            let mut reported = step.step.reported(self.names());
            reported.holder = step.holder.as_deref().map(lend);
            reported
        };
        paths.iter().map(|path| path.iter().map(reported).collect()).collect()
    }

    pub(crate) fn steps(&self, routes: &[Route]) -> Vec<Vec<PathStep>> {
        let known = |route: &Route| match route {
            Route::Origin(Origin { way: Some(way), .. }) if self.via.is_none() => self.measured.get(way),
            _ => None,
        };
        let unknown: Vec<_> = routes.iter().filter(|route| known(route).is_none()).copied().collect();
        let mut found = self.evidence.paths(&unknown, self.via.as_ref()).into_iter();
        routes.iter().filter_map(|route| known(route).cloned().or_else(|| found.next())).collect()
    }

    pub(crate) fn flow_steps(&self, flows: &[Flow]) -> Vec<Vec<PathStep>> {
        let route = |flow| match self.detours.get(&self.identity(flow).key) {
            Some(origin) => Route::Origin(origin),
            None => Route::Flow(flow),
        };
        self.steps(&flows.iter().map(route).collect::<Vec<_>>())
    }

    /// Every origin of every finding, in order.
    pub(crate) fn routes(&self) -> Vec<Route<'_>> {
        self.findings.iter().flat_map(|finding| &finding.origins).map(Route::Origin).collect()
    }

    pub(crate) fn names(&self) -> &Names {
        self.evidence.names()
    }

    pub(crate) fn lead(&self, finding: &Finding) -> &Lead {
        &self.leads[finding.lead]
    }

    pub(crate) fn identity(&self, flow: &Flow) -> Identity {
        self.identities.flow(&self.evidence, flow)
    }

    pub(crate) fn finding_identity(&self, finding: &Finding) -> Identity {
        self.identities.finding(&self.evidence, finding.lead, finding.flow())
    }

    /// Source, then sink.
    pub(crate) fn endpoints(&self, flow: &Flow) -> [&Endpoint; 2] {
        self.evidence.endpoints(flow)
    }

    pub(crate) fn site(&self, endpoint: &Endpoint) -> &Site {
        &self.evidence.bindings.sites[endpoint.site as usize]
    }

    /// The positions of the source and the sink when all sites are sorted by file and line.
    pub(crate) fn positions(&self, flow: &Flow) -> [u32; 2] {
        self.endpoints(flow).map(|endpoint| self.site_order[endpoint.site as usize])
    }

    pub(crate) fn end(&self, endpoint: &Endpoint) -> End<'_> {
        let site = self.site(endpoint);
        End {
            name: &site.name,
            place: self.names().place(endpoint.location),
            argument: endpoint.argument,
            parameter: site.parameter,
            class: site.class.as_ref().map(SourceClass::name),
        }
    }

    /// Keeps the origins that `keep` accepts, asking in the order of [`routes`](Self::routes), and with them the
    /// findings and flows that still have one.
    pub(crate) fn retain(&mut self, mut keep: impl FnMut(&Findings, &Finding, &Origin) -> bool) {
        let mut findings = std::mem::take(&mut self.findings);
        let mut narrowed: Vec<_> = self.detours.keys().copied().collect();
        let mut best = FxHashMap::<Key, Origin>::default();
        for finding in &mut findings {
            let mut kept = Vec::new();
            for origin in &finding.origins {
                let key = self.identity(&origin.flow).key;
                if keep(self, finding, origin) {
                    kept.push(*origin);
                    let best = best.entry(key).or_insert(*origin);
                    if origin.flow.confidence > best.flow.confidence {
                        *best = *origin;
                    }
                } else {
                    narrowed.push(key);
                }
            }
            finding.origins = kept;
        }
        findings.retain(|finding| !finding.origins.is_empty());
        let left =
            |flow: &Flow| Some(Flow { confidence: best.get(&self.identity(flow).key)?.flow.confidence, ..*flow });
        self.flows = self.flows.iter().filter_map(left).collect();
        self.detours = narrowed.into_iter().filter_map(|key| Some((key, *best.get(&key)?))).collect();
        self.findings = findings;
        self.sort_findings();
    }

    fn sort_findings(&mut self) {
        let mut findings = std::mem::take(&mut self.findings);
        let threat = |origin: &Origin| Threat::of(&self.evidence, origin);
        findings.par_iter_mut().for_each(|finding| {
            finding.origins.sort_by_cached_key(|origin| (threat(origin), self.positions(&origin.flow)));
        });
        findings.sort_by_cached_key(|finding| {
            (threat(&finding.origins[0]), self.at(finding).place, self.positions(finding.flow())[1])
        });
        let lengths = self.path_lengths(&findings);
        let threat = |origin: &Origin| Threat::of(&self.evidence, origin);
        findings.sort_by_cached_key(|finding| {
            threat(&finding.origins[0]).with_length(lengths.get(&finding.lead).copied().unwrap_or(usize::MAX))
        });
        self.findings = findings;
    }

    /// By lead, how many times the path of each rule's first findings goes from one function to another. A short path
    /// is quicker to read and more often true.
    fn path_lengths(&mut self, findings: &[Finding]) -> FxHashMap<usize, usize> {
        let mut counts = vec![0; self.evidence.rules.len()];
        let is_early = |finding: &&Finding| {
            counts[finding.flow().rule as usize] += 1;
            finding.confidence().is_shown() && counts[finding.flow().rule as usize] <= MEASURED_FINDINGS
        };
        let first: Vec<_> = findings.iter().filter(is_early).collect();
        let routes: Vec<_> = first.iter().map(|finding| Route::Origin(&finding.origins[0])).collect();
        let mut lengths = FxHashMap::default();
        for (finding, path) in first.iter().zip(self.steps(&routes)) {
            lengths.insert(finding.lead, crossings(&path));
            self.measured.extend(finding.origins[0].way.filter(|_| self.via.is_none()).map(|way| (way, path)));
        }
        lengths
    }

    fn sort_flows(&mut self) {
        let mut flows = std::mem::take(&mut self.flows);
        let merit = |flow: &Flow| {
            let [from, to] = self.endpoints(flow).map(|endpoint| self.names().location(endpoint.location));
            let [source, sink] = self.positions(flow);
            (!flow.is_precise, flow.rule, (from.function != to.function, from.file != to.file), sink, source)
        };
        let sink = |flow: &Flow| (flow.rule, self.positions(flow)[1]);
        flows.par_sort_by_cached_key(|flow| (sink(flow), merit(flow)));
        let mut groups: Vec<_> = flows.chunk_by(|a, b| sink(a) == sink(b)).collect();
        groups.sort_by_cached_key(|group| merit(&group[0]));
        self.flows = groups.concat();
    }
}

/// Calls that the path comes back from do not count.
fn crossings(path: &[PathStep]) -> usize {
    let (mut returns, mut calls) = (0, 0);
    for PathStep { step, .. } in path {
        match step.action {
            Action::Call(_) => calls += 1,
            Action::Return(_) if calls > 0 => calls -= 1,
            Action::Return(_) => returns += 1,
            Action::Shared => returns += std::mem::take(&mut calls),
            _ => {}
        }
    }
    returns + calls
}

fn site_order(evidence: &Evidence) -> Vec<u32> {
    let sites = &evidence.bindings.sites;
    let mut by_place: Vec<_> = (0..sites.len()).collect();
    by_place.sort_by_key(|&at| (evidence.names().place(sites[at].location), sites[at].location, &sites[at].name));
    let mut order = vec![0; sites.len()];
    (0..).zip(by_place).for_each(|(position, site)| order[site] = position);
    order
}
