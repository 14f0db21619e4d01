//! Where in the program the entries of a rule apply, in both graphs.

mod binder;
mod bindings;
mod conservative;
mod question;
mod typed;

use flare_driver::Analysis;
use flare_ir::FlowFacts;
use flare_ir::typed::Code;
use rustc_hash::FxHashMap;

pub(crate) use binder::Position;
pub(crate) use bindings::{Bindings, Bound, Coverage, EndVertex, Endpoint, Gates, Site};
pub(crate) use question::question;

use crate::rewrites::REWRITES;
use crate::spec::{Entry, Role, Rule, Subject};
use binder::{Binder, Matched, Target};

/// The endpoints in the conservative graph are the same whether or not the analysis has its typed graph yet.
pub(crate) fn bind(analysis: &Analysis<FlowFacts>, code: &Code, rules: &[Rule]) -> Bindings {
    let (mut binder, typed) = rayon::join(|| Binder::new(analysis, code), || analysis.typed().map(typed::Places::new));
    let mut by_entry = FxHashMap::default();
    let mut coverage = Vec::new();
    for entry in rules.iter().flat_map(|rule| &rule.entries) {
        by_entry.entry(entry).or_insert_with(|| {
            let (endpoints, covered) = bind_entry(&mut binder, typed.as_ref(), entry);
            coverage.push(covered);
            endpoints
        });
    }
    coverage.sort_by_key(|covered| covered.entry.role);
    let endpoints = |rule: &Rule, is_wanted: fn(Role) -> bool| {
        sorted(rule.entries.iter().filter(|entry| is_wanted(entry.role)).flat_map(|entry| &by_entry[entry]).copied())
    };
    let bind_rule = |rule| {
        let gates = endpoints(rule, Role::is_defence);
        Bound {
            sources: endpoints(rule, |role| role == Role::Source),
            sinks: endpoints(rule, |role| role == Role::Sink),
            gates: Gates {
                vertices: sorted(gates.iter().filter_map(Endpoint::conservative)),
                return_sites: sorted(gates.iter().filter_map(Endpoint::return_site)),
            },
            typed_gates: sorted(gates.iter().filter_map(Endpoint::typed)),
        }
    };
    Bindings { rules: rules.iter().map(bind_rule).collect(), sites: binder.sites, coverage }
}

fn bind_entry<'a>(
    binder: &mut Binder<'a>,
    typed: Option<&typed::Places>,
    entry: &'a Entry,
) -> (Vec<Endpoint>, Coverage) {
    let (names, mut matched) = (&binder.analysis.names, Matched::default());
    let is_function = matches!(entry.subject, Subject::Function | Subject::ReturnValue);
    let functions = if is_function { names.find(&entry.name) } else { Vec::new() };
    let rewrites =
        REWRITES.iter().filter(|rewrite| entry.subject == Subject::Function && rewrite.written == entry.name);
    let rewritten = rewrites
        .flat_map(|it| names.find(it.compiled).into_iter().map(move |found| Target { found, rewrite: Some(it) }));
    for target in functions.iter().map(|&found| Target { found, rewrite: None }).chain(rewritten) {
        if entry.subject == Subject::Function {
            conservative::bind(binder, entry, target, &mut matched);
        }
        typed.into_iter().for_each(|typed| typed.bind_function(binder, entry, target, &mut matched));
    }
    let others = typed.map_or(0, |typed| typed.bind_storage(binder, entry, &mut matched));
    for &site in &matched.sites {
        let class = &mut binder.sites[site as usize].class;
        *class = class.take().into_iter().chain(entry.class.clone()).min();
    }
    let sites = matched.sites.len().max(others);
    let is_read = matched.endpoints.iter().any(|it| it.conservative().is_some() || entry.subject != Subject::Function);
    let is_idle = sites == 0 || entry.role == Role::Source && !is_read;
    let problem = (is_idle && entry.file.is_some()).then(|| binder.why_idle(entry, &functions, &matched));
    (matched.endpoints, Coverage { entry: entry.clone(), sites, problem })
}

pub(crate) fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<_> = items.into_iter().collect();
    items.sort_unstable();
    items.dedup();
    items
}
