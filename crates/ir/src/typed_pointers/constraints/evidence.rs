//! Which integers a function itself shows to be pointers.

use crate::ids::{IndexVec, Reach};
use crate::lists::Lists;
use crate::program::body::{Body, Call, Class, Effect, Move, Transfer, Value};
use crate::program::declarations::Declared;
use crate::vertex::VertexKind;

pub struct Evidence {
    pub is_from_pointer: IndexVec<Value, bool>,
    pub is_to_pointer: IndexVec<Value, bool>,
    is_from_parameter: IndexVec<Value, bool>,
    pub is_to_result: IndexVec<Value, bool>,
    /// It is moved by a variable number of elements that are not bytes.
    pub is_indexed: IndexVec<Value, bool>,
    /// Or of bytes.
    pub is_by_bytes: IndexVec<Value, bool>,
    /// It points into a stack slot.
    pub is_in_slot: IndexVec<Value, bool>,
    /// It is the result of a call, or a parameter that is not declared as a number.
    pub is_received: IndexVec<Value, bool>,
}

impl Evidence {
    pub fn of(body: &Body, declared: &Declared) -> Evidence {
        let forward = Lists::grouped(body.values.len(), body.moves.iter().map(|edge| (edge.from, edge.to)));
        let backward = Lists::grouped(body.values.len(), body.moves.iter().map(|edge| (edge.to, edge.from)));
        let pointers = || body.values.indices().filter(|&value| body.class(value) == Class::Pointer);
        let accessed = body.effects.iter().filter_map(|(_, effect)| match *effect {
            Effect::Load { address, .. } | Effect::Store { address, .. } => Some(address),
            _ => None,
        });
        let followed = accessed.chain(body.calls.iter().filter_map(Call::indirect_callee)).filter(|it| it.is_some());
        let copies = body.moves.iter().filter(|edge| edge.transfer == Transfer::COPY);
        let copies = Lists::grouped(body.values.len(), copies.map(|edge| (edge.from, edge.to)));
        let undeclared = body.parameters.iter().filter(|it| !declared.parameters.contains_key(it));
        let received = undeclared.chain(body.calls.iter().flat_map(|call| &call.results)).copied();
        let moved_by = |is_stride: fn(i32) -> bool| {
            let indexes = |edge: &&Move| matches!(edge.transfer, Transfer::Shift(by) if is_stride(by.range().start_and_stride().1));
            forward.reached_from(body.moves.iter().filter(indexes).map(|edge| edge.to))
        };
        Evidence {
            is_indexed: moved_by(|stride| stride > 1),
            is_by_bytes: moved_by(|stride| stride == 1),
            is_in_slot: forward.reached_from(body.allocations()),
            is_received: copies.reached_from(received.filter(|it| it.is_some())),
            is_from_pointer: forward.reached_from(pointers()),
            is_to_pointer: backward.reached_from(pointers().chain(followed)),
            is_from_parameter: forward.reached_from(body.parameters.iter().copied()),
            is_to_result: backward.reached_from(body.results.iter().copied()),
        }
    }

    /// A word carries a pointer as long as it is only copied. Arithmetic keeps one only where there is a sign of it.
    pub fn passes(&self, body: &Body, edge: &Move) -> bool {
        let is_wide = [edge.from, edge.to].iter().all(|&value| body.class(value) != Class::Narrow);
        let is_copy = edge.transfer == Transfer::COPY || body.values[edge.to].kind != VertexKind::Compute;
        self.is_from_pointer[edge.from]
            || self.is_to_pointer[edge.to]
            || is_wide && (is_copy || self.is_from_parameter[edge.from] && self.is_to_result[edge.to])
    }
}
