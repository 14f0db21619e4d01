//! The vertices of the conservative graph that an entry means.

use flare_core::Vertex;
use flare_ir::typed::source_position;
use flare_ir::{Argument, CallSite, FunctionId};

use super::binder::{Binder, Matched, Target, names_argument};
use super::bindings::{EndVertex, Endpoint};
use crate::spec::{Entry, Role, Selector, Subject};

pub(super) fn bind(binder: &mut Binder, entry: &Entry, target: Target, matched: &mut Matched) {
    if target.rewrite.is_none() {
        bind_parameters(binder, entry, target.found.function, matched);
    }
    for number in binder.calls_of(target.found.function) {
        if binder.is_meant(target, binder.analysis.facts.calls[number].location) {
            bind_call(binder, entry, target, number, matched);
        }
    }
}

fn bind_parameters(binder: &mut Binder, entry: &Entry, function: FunctionId, matched: &mut Matched) {
    let analysis = binder.analysis;
    let Some(location) = analysis.facts.source_map.function(function).location else { return };
    let positions = binder.code.positions_of(function);
    for (passed, vertices) in analysis.facts.parameters[function.0 as usize].iter().enumerate() {
        let position = source_position(positions, passed) as usize;
        if !entry.selectors.iter().any(|it| matches!(it, Selector::Parameters(which) if which.contains(position))) {
            continue;
        }
        let site = binder.site(Subject::Function, &analysis.names.function(function).plain, location, Some(position));
        let endpoint = |&vertex: &Vertex| Endpoint::new(site, location, EndVertex::Conservative(vertex));
        let pointers = analysis.facts.parameter_values[function.0 as usize].get(passed).into_iter().flatten();
        matched.sites.insert(site);
        matched.endpoints.extend(vertices.iter().map(endpoint));
        matched.endpoints.extend(pointers.map(|vertex| Endpoint { is_pointer_only: true, ..endpoint(vertex) }));
    }
}

fn bind_call(binder: &mut Binder, entry: &Entry, target: Target, number: usize, matched: &mut Matched) {
    let facts = &binder.analysis.facts;
    let call = &facts.calls[number];
    matched.is_called = true;
    let position = |passed| binder.position(target, call.location, passed, call.arguments.len());
    let arguments =
        call.arguments.iter().enumerate().filter_map(|(passed, argument)| Some((position(passed)?, argument)));
    let Some(vertices) = select(entry, call, arguments) else { return };
    let site = binder.call_site(entry, target, call.location);
    let is_guess = call.is_indirect && facts.callees(number).len() > 1;
    matched.sites.insert(site);
    // A call that may go elsewhere cleans nothing.
    if entry.role == Role::Sanitizer && is_guess {
        return;
    }
    let returns = facts.return_site(number).filter(|_| entry.role == Role::Sanitizer);
    matched.endpoints.extend(returns.map(|returns| Endpoint::new(site, call.location, EndVertex::Returns(returns))));
    for (argument, vertex) in vertices {
        let at = |vertex| Endpoint {
            argument,
            is_guess,
            ..Endpoint::new(site, call.location, EndVertex::Conservative(vertex))
        };
        let pointer = call.result_value.filter(|_| entry.role == Role::Source && argument.is_none());
        matched.endpoints.push(at(vertex));
        matched.endpoints.extend(pointer.map(|vertex| Endpoint { is_pointer_only: true, ..at(vertex) }));
    }
}

/// The vertices that an entry means at a call, each with its argument's position. `None` if it does not fit the call.
fn select<'a>(
    entry: &Entry,
    call: &CallSite,
    arguments: impl Iterator<Item = (u32, &'a Argument)>,
) -> Option<Vec<(Option<u32>, Vertex)>> {
    let is_bare = entry.selectors.is_empty();
    let named: Vec<_> = arguments.filter(|&(position, _)| names_argument(entry, position)).collect();
    let of_call = |vertex: &Vertex| (None, *vertex);
    let mut vertices = Vec::new();
    match entry.role {
        Role::Source => {
            if is_bare {
                vertices.extend(call.inputs.iter().map(of_call));
            }
            // The inputs of an indirect call may be those of another target.
            if is_bare && (!call.has_inputs || call.callees.len() != 1) || entry.selectors.contains(&Selector::Result) {
                vertices.extend(call.result.iter().map(of_call));
            }
            vertices.extend(named.iter().filter_map(|&(position, argument)| Some((Some(position), argument.written?))));
            (is_bare || !named.is_empty() || entry.selectors.contains(&Selector::Result)).then_some(vertices)
        }
        Role::Sink => {
            vertices.extend(named.iter().filter_map(|&(position, argument)| Some((Some(position), argument.read?))));
            (!named.is_empty()).then_some(vertices)
        }
        Role::Validator(_) => (!named.is_empty()).then_some(vertices),
        Role::Sanitizer => {
            vertices
                .extend(call.gates.iter().chain(named.iter().flat_map(|(_, argument)| &argument.gates)).map(of_call));
            (is_bare || !named.is_empty()).then_some(vertices)
        }
    }
}
