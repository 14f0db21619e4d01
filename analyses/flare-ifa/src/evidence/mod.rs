//! What the graphs say about a program's flows: how sure each is, where the user's code hands it to the sink, and by
//! which path. Findings and reports learn these things here alone, and never see a vertex.

mod conservative;
mod distances;
mod narration;
mod route;
mod typed;
mod verdict;
mod ways;

use anyhow::{Context, Result};
use flare_cli::count;
use flare_driver::{Analysis, Names, Settings};
use flare_ir::FlowFacts;
use rustc_hash::FxHashMap;

pub(crate) use route::{Connections, Lead, Origin, PathStep, Route, Waypoint};

use crate::flow::Flow;
use crate::search::{self, View};
use crate::sites::{Bindings, Endpoint, bind, question, sorted};
use crate::spec::{Role, Rule, builtin_rules};
use conservative::Conservative;
use typed::TypedPaths;
use verdict::{Pair, Verdict};
use ways::{Way, Ways};

/// A program, with the rules bound to it.
pub(crate) struct Evidence {
    pub analysis: Analysis<FlowFacts>,
    pub rules: Vec<Rule>,
    pub bindings: Bindings,
    views: Vec<View>,
    ways: Ways,
    best_ways: FxHashMap<Pair, u32>,
}

impl Evidence {
    /// Analyses a program, or takes the analysis from the cache, and runs the rules.
    pub fn gather(settings: &Settings, rules: Vec<Rule>) -> Result<(Evidence, Connections)> {
        // The built-in sanitizers always get gates, so that one cached graph serves any choice of rules.
        let builtin = builtin_rules();
        let entries = || rules.iter().chain(&builtin).flat_map(|rule| &rule.entries);
        let sanitizers = sorted(entries().filter(|it| it.role == Role::Sanitizer).map(|it| it.name.as_str()));
        let defences = sorted(entries().filter(|it| it.role.is_defence()).map(|it| it.name.as_str()));
        let (ask, mut early_views) = (|names: &Names| question(names, &rules, &defences), None);
        let analysis = Analysis::run_with_types_and(settings, &sanitizers, &ask, |analysis, code| {
            early_views = Some(search::views(analysis, &bind(analysis, code, &rules).rules));
        })?;
        analysis.start_stage("queries");
        let typed = analysis.typed().context("the typed graph is missing")?;
        let bindings = bind(&analysis, &typed.code, &rules);
        let list = || {
            let views = early_views.unwrap_or_else(|| search::views(&analysis, &bindings.rules));
            views.map(|views| (search::flows(&views, &bindings.rules), views))
        };
        let (listed, ways) = rayon::join(list, || Ways::search(typed, &analysis.names, &rules, &bindings.rules));
        let ((flows, views), ways) = (listed?, ways?);
        let mut evidence = Evidence { analysis, rules, bindings, views, ways, best_ways: FxHashMap::default() };
        let connections;
        (connections, evidence.best_ways) = evidence.verdict().join(flows, &evidence.ways.all);
        Ok((evidence, connections))
    }

    /// The path of each route, from a source step to a sink step; with `via`, one that [`passes`](Self::passes) there.
    /// Routes share their searches, so ask for many at once.
    pub fn paths(&self, routes: &[Route], via: Option<&Waypoint>) -> Vec<Vec<PathStep>> {
        self.ask(routes, |typed, ways| typed.paths(ways, via), |flows| self.conservative().paths(flows, via))
    }

    /// Whether each route has a path by way of the waypoint, its two ends included, that is as sure as the route is.
    pub fn passes(&self, routes: &[Route], waypoint: &Waypoint) -> Vec<bool> {
        self.ask(
            routes,
            |typed, ways| typed.passes(ways, waypoint),
            |flows| self.conservative().passes(flows, waypoint),
        )
    }

    /// Puts each route to the graph that has a way for it.
    fn ask<T>(
        &self,
        routes: &[Route],
        of_ways: impl Fn(&TypedPaths, &[Way]) -> Vec<T>,
        of_flows: impl Fn(&[Flow]) -> Vec<T>,
    ) -> Vec<T> {
        let way = |route: &Route| {
            let number = match route {
                Route::Flow(flow) => self.best_ways.get(&self.verdict().pair(flow)).copied(),
                Route::Origin(origin) => origin.way,
            };
            number.map(|number| self.ways.all[number as usize])
        };
        let ways: Vec<_> = routes.iter().filter_map(way).collect();
        let flows: Vec<_> = routes.iter().filter(|route| way(route).is_none()).map(Route::flow).collect();
        let paths = |typed| TypedPaths { typed, names: self.names(), bindings: &self.bindings, ways: &self.ways };
        let mut typed =
            self.analysis.typed().map(|typed| of_ways(&paths(typed), &ways)).unwrap_or_default().into_iter();
        let mut others = if flows.is_empty() { Vec::new() } else { of_flows(&flows) }.into_iter();
        routes.iter().filter_map(|route| if way(route).is_some() { typed.next() } else { others.next() }).collect()
    }

    /// What the reader of a report should know about how far its confidences can be trusted, a sentence each.
    pub fn caveats(&self) -> Vec<String> {
        let Some(facts) = self.analysis.typed().map(|typed| &typed.facts) else { return Vec::new() };
        let place = match facts.crowded[..] {
            _ if !facts.is_complete => String::new(),
            [] => return Vec::new(),
            [only] => format!(" in `{}`", self.names().function(only).plain),
            [first, ref others @ ..] => {
                format!(" in `{}` and {}", self.names().function(first).plain, count(others.len(), "other function"))
            }
        };
        vec![format!("the typed graph reached its limit of work{place}, so some likely flows may have low confidence")]
    }

    pub fn names(&self) -> &Names {
        &self.analysis.names
    }

    /// Source, then sink.
    pub fn endpoints(&self, flow: &Flow) -> [&Endpoint; 2] {
        self.bindings.endpoints(flow)
    }

    fn conservative(&self) -> Conservative<'_> {
        Conservative { analysis: &self.analysis, bindings: &self.bindings, views: &self.views }
    }

    fn verdict(&self) -> Verdict<'_> {
        Verdict {
            analysis: &self.analysis,
            rules: &self.rules,
            bindings: &self.bindings,
            conservative: self.conservative(),
        }
    }
}
