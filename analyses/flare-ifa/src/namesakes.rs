//! A program's own `error` is not the C library's: an `extern` entry means only a function that is not defined.

use crate::evidence::{Connections, Evidence};
use crate::flow::Flow;
use crate::spec::{Entry, Role, Rule};

/// Takes out the flows from and to the program's namesakes of `extern` entries.
pub(crate) fn discard(evidence: &Evidence, Connections { flows, leads }: &mut Connections) {
    let namesakes: Vec<_> = evidence
        .rules
        .iter()
        .map(|rule| [Role::Source, Role::Sink].map(|role| namesakes(evidence, rule, role)))
        .collect();
    let is_meant = |flow: &Flow| {
        let mut ends = evidence.endpoints(flow).into_iter().zip(&namesakes[flow.rule as usize]);
        ends.all(|(end, names)| !names.contains(&evidence.bindings.sites[end.site as usize].name.as_str()))
    };
    flows.retain(is_meant);
    leads.retain_mut(|lead| {
        lead.origins.retain(|origin| is_meant(&origin.flow));
        !lead.origins.is_empty()
    });
}

fn namesakes<'a>(evidence: &Evidence, rule: &'a Rule, role: Role) -> Vec<&'a str> {
    let is_programs_own = |entry: &&Entry| {
        let functions = evidence.names().find(&entry.name);
        functions.iter().all(|found| evidence.analysis.facts.source_map.function(found.function).is_defined)
    };
    let is_only_extern = |entry: &&Entry| {
        entry.is_extern && rule.entries_for(role).all(|other| other.is_extern || other.name != entry.name)
    };
    rule.entries_for(role).filter(is_only_extern).filter(is_programs_own).map(|entry| entry.name.as_str()).collect()
}
