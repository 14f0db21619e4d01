//! What the graphs say about a program's flows: how sure each is, where the user's code hands it to the sink, and by
//! which path. Findings and reports learn these things here alone, and never see a vertex.

mod conservative;
mod route;

use anyhow::Result;
use flare_driver::{Analysis, Names, Settings};
use flare_ir::FlowFacts;

pub(crate) use route::{Lead, Origin, PathStep, Route, Waypoint};

use crate::flow::Flow;
use crate::search::{View, search};
use crate::sites::{Bindings, Endpoint, bind, sorted};
use crate::spec::{Role, Rule, builtin_rules};
use conservative::Conservative;

/// A program, with the rules bound to it.
pub(crate) struct Evidence {
    pub analysis: Analysis<FlowFacts>,
    pub rules: Vec<Rule>,
    pub bindings: Bindings,
    views: Vec<View>,
}

/// Everything that the rules connect. The order is the same on every run, and otherwise means nothing.
pub(crate) struct Connections {
    /// One for each rule, source site and sink site, with its confidence.
    pub flows: Vec<Flow>,
    /// Each origin of a lead belongs to a flow, by rule and sites, and is at most as sure as that flow. Each flow has
    /// an origin that is as sure as itself.
    pub leads: Vec<Lead>,
}

impl Evidence {
    /// Analyses a program, or takes the analysis from the cache, and runs the rules.
    pub fn gather(settings: &Settings, rules: Vec<Rule>) -> Result<(Evidence, Connections)> {
        // The built-in sanitizers always get gates, so that one cached graph serves any sources and sinks.
        let builtin = builtin_rules();
        let sanitizers = rules.iter().chain(&builtin).flat_map(|rule| rule.entries_for(Role::Sanitizer));
        let analysis = Analysis::run(settings, &sorted(sanitizers.map(|entry| entry.name.as_str())))?;
        analysis.start_stage("queries");
        let bindings = bind(&analysis, &rules);
        let (flows, views) = search(&analysis, &bindings.rules)?;
        let evidence = Evidence { analysis, rules, bindings, views };
        let leads = evidence.conservative().leads(&flows);
        Ok((evidence, Connections { flows, leads }))
    }

    /// The path of each route, from a source step to a sink step; with `via`, one that [`passes`](Self::passes) there.
    /// Routes from one source share a search, so ask for many at once.
    pub fn paths(&self, routes: &[Route], via: Option<&Waypoint>) -> Vec<Vec<PathStep>> {
        self.conservative().paths(&flows_of(routes), via)
    }

    /// Whether each route has a path by way of the waypoint, its two ends included, that is as sure as the route is.
    pub fn passes(&self, routes: &[Route], waypoint: &Waypoint) -> Vec<bool> {
        self.conservative().passes(&flows_of(routes), waypoint)
    }

    /// What the reader of a report should know about how far its confidences can be trusted, a sentence each.
    pub fn caveats(&self) -> Vec<String> {
        Vec::new()
    }

    pub fn names(&self) -> &Names {
        &self.analysis.names
    }

    /// Source, then sink.
    pub fn endpoints(&self, flow: &Flow) -> [&Endpoint; 2] {
        self.conservative().endpoints(flow)
    }

    fn conservative(&self) -> Conservative<'_> {
        Conservative { analysis: &self.analysis, bindings: &self.bindings, views: &self.views }
    }
}

fn flows_of(routes: &[Route]) -> Vec<Flow> {
    routes.iter().map(Route::flow).collect()
}
