//! Finds the types that the program visibly puts at one address.

use super::carving::Carvings;
use super::kinship::Pointee;
use super::sources::{self, Sources};
use super::spot::{ANY, Spot, distance, pointee};
use super::spots::{PointId, Spots};
use crate::ids::{IndexVec, index_vec};
use crate::prepare::{Observed, Unit};
use crate::program::body::{Effect, Transfer, Value};
use crate::program::offset::Span;
use crate::program::{UnitId, VariableId};
use crate::typed::reading::{TypeId, Types};
use crate::typed_pointers::layout::{Landing, Layouts};
use crate::vertex::VertexKind;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub struct Conversions {
    /// The unrelated types that are cast to each other. Sorted.
    pub puns: Vec<(TypeId, TypeId)>,
    /// The types that a pointer to characters or numbers may point to when it is read from memory.
    pub bytes: FxHashSet<TypeId>,
    pub variables: FxHashMap<(UnitId, VariableId), Pointee>,
}

struct Search<'a> {
    spots: &'a Spots<'a>,
    layouts: &'a Layouts,
    /// What reaches each point from other functions.
    foreign: IndexVec<PointId, Sources>,
    carvings: Carvings,
    /// The variables whose declared type can be relied on.
    variables: Vec<((UnitId, VariableId), PointId, TypeId)>,
    found: Conversions,
}

pub fn find(spots: &Spots) -> Conversions {
    let foreign = sources::foreign(spots);
    let (carvings, variables, found) = Default::default();
    let mut search = Search { spots, layouts: &spots.typing.layouts, foreign, carvings, variables, found };
    spots.program.numbered_units().for_each(|(id, unit)| search.read_unit(id, unit));
    search.read_initialisers();
    search.carve_unions();
    search.found.puns.sort_unstable();
    search.found.puns.dedup();
    let is_carved = search.carvings.spread(spots);
    let pointee = |point: PointId, ty| Pointee { ty, is_plain: is_carved[point] || search.layouts.is_scalar(ty) };
    let variables = search.variables.into_iter().map(|(variable, point, ty)| (variable, pointee(point, ty))).collect();
    Conversions { variables, ..search.found }
}

impl Search<'_> {
    fn read_unit(&mut self, id: UnitId, unit: &Unit) {
        let (spots, body) = (self.spots, &unit.body);
        let mut is_unsure = index_vec![false; body.values.len()];
        for value in body.values.indices() {
            for &ty in &spots.of(id, value).declared {
                is_unsure[value] |= !self.convert(spots.id(id, value), ty);
            }
        }
        let loaded =
            body.effects.iter().filter_map(|it| if let Effect::Load { to, .. } = it.1 { Some(to) } else { None });
        // A copy of memory keeps its types.
        let pieces: FxHashSet<Value> = loaded.filter(|&value| body.values[value].kind == VertexKind::Store).collect();
        for (_, effect) in &body.effects {
            if let Effect::Store { address, span, from, .. } = *effect
                && unit.may_hold_pointer(from)
                && !pieces.contains(&from)
            {
                self.store(spots.id(id, address), span, spots.id(id, from));
            }
        }
        let is_callback = spots.program.is_address_taken[body.function];
        let passed = body.calls.iter_enumerated().filter(|it| it.1.indirect_callee().is_some());
        let returned = body.results.iter().copied().filter(|_| is_callback);
        for value in
            passed.flat_map(|(call, _)| unit.arguments(call)).chain(returned).filter(|&it| unit.may_hold_pointer(it))
        {
            let point = spots.id(id, value);
            self.carvings.erased.push(point);
            if spots.points[point].spots.iter().any(|spot| self.layouts.is_scalar(spot.ty)) {
                self.keep_as_bytes(point);
            }
        }
        // A variable is as unsure as any value that it holds.
        let copies = body.moves.iter().filter(|edge| edge.transfer == Transfer::COPY);
        copies.for_each(|edge| is_unsure[edge.to] |= is_unsure[edge.from]);
        for observed in &unit.observed {
            if let Observed::Variable(variable, value) = *observed
                && let Some(ty) = self.sole_type(spots.id(id, value)).filter(|_| !is_unsure[value])
            {
                self.variables.push(((id, variable), spots.id(id, value), ty));
            }
        }
    }

    /// A `void *` that only ever copies pointers of one type has that type.
    fn sole_type(&self, id: PointId) -> Option<TypeId> {
        let point = &self.spots.points[id];
        let outermost = |spot: &Spot| spot.outermost(self.layouts).filter(|&ty| ty != ANY);
        let is_known = !point.is_cast && self.foreign[id].is_empty();
        let is_sole = |ty: &TypeId| is_known && point.spots.iter().all(|spot| outermost(spot) == Some(*ty));
        point.declared.first().copied().or_else(|| outermost(point.spots.first()?).filter(is_sole))
    }

    fn store(&mut self, address: PointId, span: Span, value: PointId) {
        let (layouts, address) = (self.layouts, &self.spots.points[address]);
        let cells = address.spots.iter().filter_map(|spot| spot.cells(layouts, span));
        let mut is_typed = false;
        for ty in cells.filter_map(|cells| if let [only] = cells { pointee(only) } else { None }) {
            is_typed = true;
            if layouts.is_scalar(ty) {
                self.keep_as_bytes(value);
            } else {
                self.convert(value, ty);
                self.carvings.stored.push((value, ty));
            }
        }
        self.carvings.erased.extend((!is_typed || address.is_lost).then_some(value));
    }

    fn keep_as_bytes(&mut self, value: PointId) {
        let sources = self.spots.types_at(value).chain(self.foreign[value].iter().copied());
        self.found.bytes.extend(sources.filter(|&ty| ty != ANY));
    }

    /// Notes that a pointer is taken for one to `wanted`. Returns whether its type alone then tells what it may equal.
    fn convert(&mut self, value: PointId, wanted: TypeId) -> bool {
        let (spots, layouts, foreign) = (self.spots, self.layouts, self.foreign[value].clone());
        if layouts.is_scalar(wanted) {
            let is_scalar = |ty| layouts.is_scalar(ty) || ty != ANY && layouts.fits(ty, 0, wanted);
            return spots.types_at(value).chain(foreign).all(is_scalar);
        }
        let is_loose =
            |spot: &Spot| spot.outermost(layouts) == Some(ANY) && layouts.positions(spot.ty, wanted).is_empty();
        self.carvings.points.extend(spots.points[value].spots.iter().any(is_loose).then_some(value));
        // A `void *` that is given several types is cast back to each, perhaps before it is tested for which it is.
        let is_kept = |&ty: &TypeId| ty == ANY || self.are_related(ty, wanted);
        let is_cast_back = spots.points[value].is_erased && foreign.iter().any(is_kept);
        let is_sure = !is_cast_back || foreign.iter().all(is_kept);
        for ty in spots.types_at(value).chain(foreign.into_iter().filter(|_| !is_cast_back)) {
            if layouts.is_scalar(ty) { self.carvings.points.push(value) } else { self.cast(ty, wanted) }
        }
        is_sure
    }

    fn are_related(&self, first: TypeId, second: TypeId) -> bool {
        first == second || self.layouts.fits(first, 0, second) || self.layouts.fits(second, 0, first)
    }

    fn cast(&mut self, from: TypeId, to: TypeId) {
        let layouts = self.layouts;
        match [from, to].map(|ty| layouts.is_scalar(ty)) {
            _ if from == to || [from, to].iter().any(|ty| [ANY, Types::FUNCTION].contains(ty)) => {}
            [true, true] => {}
            [true, false] => self.carvings.types.push(to),
            [false, true] => _ = self.found.bytes.insert(from),
            _ if self.are_related(from, to) => {}
            _ => self.found.puns.push((from, to)),
        }
    }

    fn read_initialisers(&mut self) {
        let (Spots { program, typing, .. }, layouts) = (self.spots, self.layouts);
        for (id, global) in program.globals.iter_enumerated() {
            for pointer in &global.initial_pointers {
                let cells = typing.initial_cells(id, pointer.at);
                let target =
                    typing.at_address(program, pointer.target).map(|ty| layouts.pointee(ty)).filter(|&ty| ty != ANY);
                let spot =
                    target.map(|ty| Spot::start_of(ty).moved(layouts, &distance(Transfer::Shift(pointer.offset))));
                if let (Some(from), [cell]) = (spot.and_then(|it| it.outermost(layouts)), cells) {
                    pointee(cell).into_iter().for_each(|to| self.cast(from, to));
                }
            }
        }
    }

    /// The members of a union are at one address, as records over the same bytes are.
    fn carve_unions(&mut self) {
        let layouts = self.layouts;
        let is_union =
            |spot: &Spot| matches!(spot.landing(layouts), Landing::At(at) if layouts.has_union_at(spot.ty, at));
        let members = self.spots.points.iter_enumerated().filter(|(_, point)| point.spots.iter().any(is_union));
        self.carvings.points.extend(members.map(|(id, _)| id));
    }
}
