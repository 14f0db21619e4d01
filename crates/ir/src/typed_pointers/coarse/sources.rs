//! Carries types from function to function, along calls by name, while the pointer is untyped or taken for bytes.

use super::spot::{ANY, pointee};
use super::spots::{Crossing, PointId, Spots};
use crate::ids::{IndexVec, Reach, index_vec};
use crate::lists::Lists;
use crate::prepare::Unit;
use crate::program::UnitId;
use crate::program::body::{Effect, Transfer, Value};
use crate::typed::reading::{TypeId, Types};
use crate::typed_pointers::layout::{Cell, Layouts};
use crate::typed_pointers::limits::MAX_CAST_SOURCES;
use smallvec::SmallVec;

pub type Sources = SmallVec<[TypeId; 2]>;

struct Search<'a> {
    spots: &'a Spots<'a>,
    layouts: &'a Layouts,
}

/// The types that reach each point from other functions.
pub fn foreign(spots: &Spots) -> IndexVec<PointId, Sources> {
    Search { spots, layouts: &spots.typing.layouts }.spread()
}

impl Search<'_> {
    /// A pointer to a record is taken at its word from there on.
    fn is_transparent(&self, point: PointId) -> bool {
        self.spots.points[point].declared.iter().all(|&ty| self.layouts.is_scalar(ty))
    }

    fn spread(&self) -> IndexVec<PointId, Sources> {
        let (spots, mut edges, mut returns, mut pending) = (self.spots, Vec::new(), Vec::new(), Vec::new());
        for (id, unit) in spots.program.numbered_units() {
            let moves = unit.body.moves.iter().filter(|edge| unit.may_hold_pointer(edge.from));
            edges.extend(moves.map(|edge| (spots.id(id, edge.from), (spots.id(id, edge.to), edge.transfer))));
            for (from, to, crossing) in spots.crossings(id) {
                let declared = if self.is_transparent(from) {
                    spots.types_at(from).collect()
                } else {
                    spots.points[from].declared.clone()
                };
                pending.extend(declared.into_iter().map(|ty| (to, ty)));
                returns.extend((crossing == Crossing::Outward).then_some((from, to)));
                // What one caller passes does not come back to the others.
                edges.extend((crossing == Crossing::Inward).then_some((from, (to, Transfer::COPY))));
            }
            pending.extend(self.buffers(id, unit).into_iter().map(|value| (spots.id(id, value), ANY)));
        }
        edges.retain(|edge| self.is_transparent(edge.0));
        pending.extend(self.pieces(returns).map(|point| (point, Types::BYTE)));
        let leaving = Lists::grouped(spots.points.len(), edges.into_iter());
        let mut found = index_vec![Sources::new(); spots.points.len()];
        while let Some((point, ty)) = pending.pop() {
            let known = &mut found[point];
            let ty = if known.len() < MAX_CAST_SOURCES { ty } else { ANY };
            if !known.contains(&ty) && !known.contains(&ANY) {
                known.push(ty);
                let stays = |transfer| transfer == Transfer::COPY || self.layouts.is_scalar(ty);
                pending
                    .extend(leaving[point].iter().map(|&(to, transfer)| (to, if stays(transfer) { ty } else { ANY })));
            }
        }
        found
    }

    /// What a pool returns is still its characters when a wrapper returns it.
    fn pieces(&self, returns: Vec<(PointId, PointId)>) -> impl Iterator<Item = PointId> {
        let spots = self.spots;
        let is_piece = |point: PointId| {
            !spots.points[point].is_cast && spots.types_at(point).any(|ty| self.layouts.types.is_text(ty))
        };
        let copies = spots.program.numbered_units().flat_map(|(id, unit)| {
            let copies = unit.body.moves.iter().filter(|edge| edge.transfer == Transfer::COPY);
            copies.map(move |edge| (spots.id(id, edge.from), spots.id(id, edge.to)))
        });
        let untyped = copies.chain(returns.iter().copied()).filter(|edge| spots.points[edge.0].declared.is_empty());
        let results = returns.iter().filter(|edge| spots.points[edge.0].declared.is_empty() && is_piece(edge.0));
        let is_reached = Lists::grouped(spots.points.len(), untyped).reached_from(results.map(|edge| edge.1));
        is_reached.into_iter_enumerated().filter(|it| it.1).map(|it| it.0)
    }

    /// The untyped pointers whose objects may be used as bytes: a callback's parameters, fields that have a length, and
    /// characters that come from a `void *` field, or from any `void *` and go on as one.
    fn buffers(&self, id: UnitId, unit: &Unit) -> Vec<Value> {
        let (spots, body) = (self.spots, &unit.body);
        let declared = spots.typing.of(spots.program, unit);
        let is_text = |value: &Value| spots.of(id, *value).spots.iter().any(|it| self.layouts.types.is_text(it.ty));
        let is_erased = |value: &Value| declared.is_some_and(|it| it.parameters.get(value) == Some(&Types::UNKNOWN));
        let mut found: Vec<Value> = body.parameters.iter().copied().filter(is_erased).collect();
        found.retain(|_| spots.program.is_address_taken[body.function]);
        let cells = |address, span| {
            spots.of(id, address).spots.iter().filter_map(move |it| it.cells(self.layouts, span)).flatten()
        };
        let is_untyped = |cell: &Cell| pointee(cell).is_none() && !cell.has_text;
        for (_, effect) in &body.effects {
            found.extend(match *effect {
                Effect::Load { to, address, span, .. } => {
                    cells(address, span).any(|cell| cell.is_buffer || is_untyped(cell) && is_text(&to)).then_some(to)
                }
                Effect::Store { from, address, span, .. } if unit.may_hold_pointer(from) => {
                    (is_text(&from) && spots.of(id, from).is_cast && cells(address, span).any(is_untyped))
                        .then_some(from)
                }
                _ => None,
            });
        }
        if declared.is_some_and(|it| it.result == Some(Types::UNKNOWN)) {
            found.extend(body.values.indices().filter(|value| is_text(value) && spots.of(id, *value).is_cast));
        }
        found
    }
}
