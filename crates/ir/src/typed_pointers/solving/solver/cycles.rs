//! Merges the nodes that copy each other, as they end with the same places.

use super::{Solver, State};
use crate::ids::IndexVec;
use crate::lists::Lists;
use crate::typed::reading::Types;
use crate::typed_pointers::admission::{Filter, Puns};
use crate::typed_pointers::ids::NodeId;
use crate::typed_pointers::solving::sets::Set;
use crate::typed_pointers::system::Role;

impl Solver<'_> {
    /// Returns the number of edges that are left.
    pub fn merge_cycles(&mut self) -> usize {
        let filters = &self.filters;
        // The graph needs to know at which node a place becomes plain data.
        let is_mergeable = |node: NodeId| {
            let is_plain = |it: &Filter| {
                it.role == Role::Union
                    || it.ty != Types::UNKNOWN
                        && self.layouts.is_pointer_free(it.ty)
                        && (it.carves || self.layouts.is_scalar(it.ty))
            };
            filters.of_nodes[node]
                .is_none_or(|it| !is_plain(&filters[it]) && filters[it].puns == Puns::Listed(Vec::new()))
        };
        let mut alike = Lists::<NodeId, NodeId>::default();
        for (node, state) in self.states.iter_enumerated() {
            let copies = if state.places.is_empty() || !is_mergeable(node) { &[][..] } else { &state.copies };
            alike.push(copies.iter().filter(|&&to| filters.of_nodes[to] == filters.of_nodes[node]));
        }
        let mut grown = Vec::new();
        for (node, leader) in self.states.indices().zip(alike.components()).filter(|(node, leader)| node != leader) {
            let State { places, copies, uses, .. } = std::mem::take(&mut self.states[node]);
            self.leaders[node] = leader;
            let state = &mut self.states[leader];
            places.blocks().iter().for_each(|&block| state.places.insert(block));
            state.copies.extend(copies);
            state.uses.extend(uses);
            grown.push(leader);
        }
        self.leaders.indices().for_each(|node| _ = leader_of(&mut self.leaders, node));
        let mut edges = 0;
        for (node, state) in self.states.iter_mut_enumerated().filter(|(_, state)| !state.copies.is_empty()) {
            state.copies.iter_mut().for_each(|to| *to = self.leaders[*to]);
            state.copies.retain(|to| *to != node);
            state.copies.sort_unstable();
            state.copies.dedup();
            edges += state.copies.len();
        }
        grown.sort_unstable();
        grown.dedup();
        for leader in grown {
            self.states[leader].news = Set::default();
            std::mem::take(&mut self.states[leader].places).blocks().iter().for_each(|&block| self.keep(leader, block));
        }
        edges
    }
}

pub fn leader_of(leaders: &mut IndexVec<NodeId, NodeId>, node: NodeId) -> NodeId {
    let mut leader = node;
    while leaders[leader] != leader {
        leader = leaders[leader];
    }
    let mut member = node;
    while member != leader {
        member = std::mem::replace(&mut leaders[member], leader);
    }
    leader
}
