//! What the vertices of a grown typed graph mean.

use super::code::{Code, Op, Operand, Origin, Treatment};
use super::ids::{HubId, NodeId, OpId, PathId, SiteId};
use super::naming::Naming;
use super::node::{Fact, HubKey, Node, Since, Site, Stage, Subject};
use super::path::Path;
use super::question::{Gate, Hub, Probe, ProbePlace, Seed};
use crate::lists::Lists;
use crate::source_map::{FunctionId, LocationId};
use crate::vertex::VertexKind;
use flare_core::Vertex;
use index_vec::IndexVec;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

const NODES_PER_TASK: usize = 1 << 13;

/// Goes with the graph that [`Code::grow`] returns. Methods take the same [`Code`].
#[derive(Serialize, Deserialize)]
pub struct TypedFacts {
    pub seeds: Vec<Seed>,
    pub hubs: Vec<Hub>,
    /// Whether the budget sufficed.
    pub is_complete: bool,
    /// The functions in which some text was not followed, because they had their share of the budget.
    pub crowded: Vec<FunctionId>,
    pub(super) nodes: IndexVec<NodeId, Node>,
    pub(super) paths: IndexVec<PathId, Path>,
    pub(super) sites: IndexVec<SiteId, Site>,
    pub(super) hub_keys: IndexVec<HubId, HubKey>,
    /// By function.
    pub(super) call_counts: Vec<u32>,
    /// Within a called function, over its calls too.
    pub(super) predecessors: Lists<NodeId>,
    /// Of each entry fact.
    pub(super) callers: Lists<(SiteId, NodeId)>,
}

/// What happens at a vertex.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Moment {
    pub kind: VertexKind,
    pub function: Option<FunctionId>,
    /// `None` for a parameter, which stands where its function starts, and for a hub.
    pub location: Option<LocationId>,
    /// The variable or field that holds the data.
    pub holder: Option<String>,
}

/// A call on a path.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Passage {
    pub location: LocationId,
    /// The data is not there yet: the call only gives the object another name.
    pub is_aliasing: bool,
}

pub(super) fn node_of(vertex: Vertex) -> NodeId {
    NodeId::from_raw(vertex.0)
}

impl TypedFacts {
    pub fn probes<'a>(&'a self, code: &'a Code) -> impl Iterator<Item = Probe> + 'a {
        let at = |(id, node): (usize, &Node)| {
            let mut probes = smallvec::SmallVec::<[Probe; 1]>::new();
            let &Node::Probe { function: owner, op, subject, dangers, .. } = node else { return probes };
            let function = code.function(owner);
            let probe = |place, is_guess| Probe {
                place,
                location: function.locations[op],
                dangers,
                is_guess,
                vertex: Vertex(id as u32),
            };
            match (subject, function.ops[op]) {
                (Subject::Argument(passed), Op::Call(call)) => {
                    let call = &function.calls[call];
                    for &callee in &call.targets {
                        let count = call.visible_arguments().len() as u32;
                        probes.push(probe(ProbePlace::Argument { callee, passed, count }, call.targets.len() > 1));
                    }
                }
                (Subject::Watched(number), _) => probes.push(probe(ProbePlace::Watched(number), false)),
                (_, Op::Use { role, .. }) => probes.push(probe(role.into(), false)),
                _ => probes.push(probe(ProbePlace::Returned(owner), false)),
            }
            probes
        };
        let nodes = self.nodes.raw.par_iter().enumerate().with_min_len(NODES_PER_TASK);
        nodes.flat_map_iter(at).collect_vec_list().into_iter().flatten()
    }

    pub fn gates(&self) -> impl Iterator<Item = (Gate, Vertex)> {
        self.nodes.iter_enumerated().filter_map(|(id, node)| match *node {
            Node::Gate { gate, .. } => Some((gate, Vertex(id.raw()))),
            Node::Guess { .. } => Some((Gate::Doubt, Vertex(id.raw()))),
            _ => None,
        })
    }

    /// What data reaches where the graph may have lost track of it. Only a small program has such a vertex.
    pub fn lost(&self) -> Option<Vertex> {
        self.nodes.iter().position(|node| *node == Node::Lost).map(|at| Vertex(at as u32))
    }

    pub fn passage(&self, code: &Code, site: u32) -> Passage {
        let Site { caller, call, since, .. } = self.sites[SiteId::from_raw(site)];
        let function = code.function(caller);
        Passage { location: function.locations[function.calls[call].start], is_aliasing: since.is_some() }
    }

    pub fn function_of(&self, vertex: Vertex) -> Option<FunctionId> {
        match self.nodes[node_of(vertex)] {
            Node::Fact(Fact { function, .. }, _) | Node::Probe { function, .. } => Some(function),
            _ => None,
        }
    }

    pub fn describe(&self, code: &Code, vertex: Vertex) -> Moment {
        let naming = Naming { code, paths: &self.paths };
        let (kind, location, holder) = match self.nodes[node_of(vertex)] {
            Node::Fact(fact, _) => {
                let (kind, op) = event(code, fact);
                (kind, op.map(|op| code.function(fact.function).locations[op]), naming.holder(fact))
            }
            Node::Exit(hub) => (VertexKind::Shared, None, Some(naming.hub(self.hub_keys[hub]))),
            _ => (VertexKind::Plumbing, None, None),
        };
        Moment { kind, function: self.function_of(vertex), location, holder }
    }

    /// The calls that test the data at `vertex` and decide whether the call or probe `next` is reached.
    pub fn tests(&self, code: &Code, vertex: Vertex, next: flare_core::Step) -> Vec<(LocationId, FunctionId)> {
        let Node::Fact(fact, _) = self.nodes[node_of(vertex)] else { return Vec::new() };
        let function = code.function(fact.function);
        let op = match (next.label, self.nodes[node_of(next.vertex)]) {
            (flare_core::Label::Call(site), _) => function.calls[self.sites[SiteId::from_raw(site)].call].start,
            (flare_core::Label::Epsilon, Node::Probe { op, .. }) => op,
            (flare_core::Label::Epsilon, Node::Fact(next, _)) => match event(code, next) {
                (VertexKind::Library | VertexKind::Store, Some(op)) => op,
                _ => return Vec::new(),
            },
            _ => return Vec::new(),
        };
        let (block, value) = (function.block_of(op), Operand::of(fact.value));
        let is_text = super::path::kind(&self.paths, fact.path).is_text();
        let decides = |call: &&super::code::Call| {
            let outcomes = [call.outcomes.zero, call.outcomes.non_zero, call.outcomes.bounded];
            code.function(call.targets[0]).is_test
                && outcomes.into_iter().flatten().any(|outcome| function.dominates(outcome, block))
                && call.arguments.iter().any(|&argument| function.is_same(argument.plain(), value))
        };
        let tests = function.calls.iter().filter(|call| is_text && call.targets.len() == 1).filter(decides);
        tests.map(|call| (function.locations[call.start], call.targets[0])).collect()
    }
}

/// What brings a fact about, and where.
fn event(code: &Code, fact: Fact) -> (VertexKind, Option<OpId>) {
    let function = code.function(fact.function);
    let value = function.values[fact.value];
    let (kind, op) = match (fact.stage, fact.since) {
        (Stage::Tracing, Since::Position(after)) => match function.ops[after - 1] {
            Op::Store { at, .. } | Op::Copy { to: at, .. } if at.base == Some(fact.value) => {
                (VertexKind::Store, after - 1)
            }
            _ => return (VertexKind::Plumbing, None),
        },
        (Stage::Arrived, Since::Always) if value.origin == Origin::Parameter => return (VertexKind::Parameter, None),
        (Stage::Arrived, Since::Always) => match function.definitions(fact.value) {
            [op, ..] if function.result == Some(fact.value) => return (VertexKind::Return, Some(*op)),
            [op, ..] => match function.ops[*op] {
                Op::Load { .. } => (VertexKind::Load, *op),
                Op::Compute { .. } => (VertexKind::Compute, *op),
                Op::Move { .. } if value.origin != Origin::Merge => (VertexKind::Assign, *op),
                _ => return (VertexKind::Plumbing, None),
            },
            [] => return (VertexKind::Plumbing, None),
        },
        _ => return (VertexKind::Plumbing, None),
    };
    match function.call_around(op).map(|call| &function.calls[call]) {
        Some(call) if call.is_doubtful && call.treatment == Treatment::Summarised => (VertexKind::Unknown, Some(op)),
        Some(call) if !call.is_entered() => (VertexKind::Library, Some(op)),
        _ => (kind, Some(op)),
    }
}

impl Code {
    /// The position in the source of each word that the calls at a location pass to a function, where they differ.
    pub fn positions_at(&self, caller: FunctionId, location: LocationId, callee: FunctionId) -> &[u8] {
        let function = self.function(caller);
        let is_there =
            |call: &&super::code::Call| !call.positions.is_empty() && function.locations[call.start] == location;
        match &self.function(callee).positions[..] {
            [] => function.calls.iter().find(is_there).map_or(&[], |call| &call.positions),
            declared => declared,
        }
    }

    /// The position in the source of each parameter of a function, where they differ.
    pub fn positions_of(&self, function: FunctionId) -> &[u8] {
        &self.function(function).positions
    }

    /// The first string literal that the call at a location is given.
    pub fn literal_at(&self, caller: FunctionId, location: LocationId) -> Option<&str> {
        let function = self.function(caller);
        let calls = function.calls.iter().filter(|call| function.locations.get(call.start) == Some(&location));
        calls.flat_map(|call| call.arguments.first()).find_map(|argument| {
            match function.values[argument.base?].origin {
                Origin::Literal(text) => Some(&*self.names[text]),
                _ => None,
            }
        })
    }

    /// How many array indexes, or sizes on the stack, are not constant.
    pub fn count_uses(&self, place: ProbePlace) -> usize {
        let ops = self.bodies().flat_map(|(_, function)| &function.ops);
        ops.filter(|op| matches!(op, Op::Use { role, .. } if ProbePlace::from(*role) == place)).count()
    }

    /// Whether the call at a location goes through a pointer whose targets are known, and this is not among them.
    pub fn rules_out(&self, caller: FunctionId, location: LocationId, callee: FunctionId) -> bool {
        let Some(function) = self.functions.get(caller.0 as usize) else { return false };
        let mut calls = function
            .calls
            .iter()
            .filter(|it| it.treatment == Treatment::Entered && function.locations.get(it.start) == Some(&location));
        let excludes = |call: &super::code::Call| {
            let leads_on = |&target: &FunctionId| {
                target == callee || self.function(target).calls.iter().any(|it| it.targets.contains(&callee))
            };
            matches!(call.callee, super::code::Callee::Indirect(_))
                && !call.is_doubtful
                && !call.targets.is_empty()
                && !call.targets.iter().any(leads_on)
        };
        calls.next().is_some_and(|first| excludes(first) && calls.all(excludes))
    }

    /// Whether a function belongs to a standard library or a system header.
    pub fn is_library(&self, function: FunctionId) -> bool {
        // The conservative analysis adds functions of its own.
        self.functions.get(function.0 as usize).is_some_and(|function| function.is_library)
    }
}
