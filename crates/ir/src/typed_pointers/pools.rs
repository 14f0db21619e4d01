//! Finds the functions that hand out a block of memory piece by piece.

use crate::ids::{IndexVec, Reach, index_vec};
use crate::lists::Lists;
use crate::program::body::{Body, Effect, Transfer, Value};
use crate::program::declarations::{Declarations, Declared};
use crate::program::offset::Offset;
use crate::program::{Program, Symbol};
use crate::source_map::FunctionId;
use crate::typed::reading::Types;
use rustc_hash::{FxHashMap, FxHashSet};

/// A global, or a field by the size of its structure and its offset.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Cursor {
    Global(Symbol),
    Field(u32, Offset),
}

/// The functions that return a `void *` which depends on a cursor that they advance. This needs the bodies as they were
/// read, with their arithmetic.
pub fn advancing_functions(program: &Program, declarations: &Declarations) -> FxHashSet<FunctionId> {
    let untyped = declarations.functions.iter().filter(|(_, declared)| declared.result == Some(Types::UNKNOWN));
    let body = |id: FunctionId| program.functions.get(id)?.body.as_ref();
    untyped.filter(|&(&id, declared)| body(id).is_some_and(|it| advances(it, declared))).map(|(&id, _)| id).collect()
}

fn advances(body: &Body, declared: &Declared) -> bool {
    let mut cursors: FxHashMap<Value, Cursor> =
        body.addresses.iter().map(|&(at, it)| (at, Cursor::Global(it))).collect();
    cursors.extend(body.moves.iter().filter_map(|edge| match (edge.transfer, declared.selections.get(&edge.to)) {
        (Transfer::Shift(offset), Some(&size)) => Some((edge.to, Cursor::Field(size, offset))),
        _ => None,
    }));
    let mut is_slot: IndexVec<Value, bool> = index_vec![false; body.values.len()];
    let mut backward: Vec<(Value, Value)> = body.moves.iter().map(|edge| (edge.to, edge.from)).collect();
    let (mut reads, mut writes) = (Vec::new(), Vec::new());
    for (_, effect) in &body.effects {
        match *effect {
            Effect::Allocate { to, is_scalar, .. } => is_slot[to] = is_scalar,
            Effect::Load { to, address, .. } if is_slot[address] => backward.push((to, address)),
            Effect::Load { to, address, .. } => reads.extend(cursors.get(&address).map(|&it| (it, to))),
            Effect::Store { from, .. } if !from.is_some() => {}
            Effect::Store { address, from, .. } if is_slot[address] => backward.push((address, from)),
            Effect::Store { address, from, .. } => writes.extend(cursors.get(&address).map(|&it| (it, from))),
            _ => {}
        }
    }
    let backward = Lists::grouped(body.values.len(), backward.into_iter());
    let is_made_from = |values: &[Value]| {
        let is_source = backward.reached_from(values.iter().copied());
        reads.iter().filter(|read| is_source[read.1]).map(|read| read.0).collect::<Vec<_>>()
    };
    let mut returned = is_made_from(&body.results);
    returned.dedup();
    returned.into_iter().any(|cursor| {
        let written: Vec<Value> = writes.iter().filter(|write| write.0 == cursor).map(|write| write.1).collect();
        !written.is_empty() && is_made_from(&written).contains(&cursor)
    })
}
