//! Where each pointer of a unit is declared to point: by a variable that holds it, or by what it is made from.

use super::spot::{Spot, distance, pointee};
use crate::ids::{IndexVec, Reach, index_vec};
use crate::lists::Lists;
use crate::prepare::{Observed, Prepared, Unit};
use crate::program::body::{Effect, Transfer, Value};
use crate::program::declarations::Declared;
use crate::program::offset::Span;
use crate::typed::reading::{Shape, TypeId, Types};
use crate::typed_pointers::layout::{Landing, Layouts};
use crate::typed_pointers::limits::MAX_SPOTS_PER_TYPE;
use crate::typed_pointers::typing::Typing;
use crate::vertex::OriginKind;
use smallvec::SmallVec;
use std::cmp::Reverse;

#[derive(Clone, Default)]
pub struct Point {
    /// What the variables and signatures that have it say it points to.
    pub declared: SmallVec<[TypeId; 2]>,
    /// Those, and what it is made from.
    pub spots: SmallVec<[Spot; 1]>,
    /// It has no declared type, and may be made from a pointer that has none.
    pub is_lost: bool,
    /// It may be made from a pointer that has no type, whatever it is declared as.
    pub is_cast: bool,
    /// It is declared as `void *` too.
    pub is_erased: bool,
}

#[derive(Clone, Copy)]
enum Derivation {
    Move(Value, Transfer),
    Load(Value, Span),
}

pub struct Inference<'a> {
    layouts: &'a Layouts,
    declared: Option<&'a Declared>,
    points: IndexVec<Value, Point>,
    pending: Vec<(Value, Spot)>,
    /// The pointers that come from where no type is known.
    untyped: Vec<Value>,
}

impl Inference<'_> {
    pub fn of(program: &Prepared, typing: &Typing, unit: &Unit) -> IndexVec<Value, Point> {
        let (body, points) = (&unit.body, index_vec![Point::default(); unit.body.values.len()]);
        let mut this = Inference {
            layouts: &typing.layouts,
            declared: typing.of(program, unit),
            points,
            pending: Vec::new(),
            untyped: Vec::new(),
        };
        this.read_declarations(program, typing, unit);
        let moves = body.moves.iter().filter(|edge| unit.may_hold_pointer(edge.from));
        let loads = body.effects.iter().filter_map(|(_, effect)| match *effect {
            Effect::Load { to, address, span, .. } => Some((address, Derivation::Load(to, span))),
            _ => None,
        });
        let derivations = moves.map(|edge| (edge.from, Derivation::Move(edge.to, edge.transfer))).chain(loads);
        let derived = Lists::grouped(body.values.len(), derivations.clone());
        this.spread(&derived);
        body.values.indices().for_each(|value| this.add_declared(value, &derived));
        this.mark_lost(derivations);
        this.points
    }

    fn read_declarations(&mut self, program: &Prepared, typing: &Typing, unit: &Unit) {
        let (body, layouts, declared) = (&unit.body, self.layouts, self.declared);
        for &(value, symbol) in &body.addresses {
            self.give(value, typing.at_address(program, symbol));
        }
        for (_, effect) in &body.effects {
            if let Effect::Allocate { to, kind, .. } = *effect {
                self.give(to, declared.and_then(|it| it.slots.get(&to).copied()).filter(|_| kind == OriginKind::Stack));
            }
        }
        for call in &body.calls {
            let callee = call.direct_callee().and_then(|it| typing.of(program, program.units[it].as_ref()?));
            let result = callee.and_then(|it| it.result).filter(|_| call.results.len() == 1);
            call.results.iter().filter(|it| it.is_some()).for_each(|&value| self.give(value, result));
        }
        let promised = |value: &Value| Some(layouts.pointee(*declared?.parameters.get(value)?));
        self.untyped.extend(body.parameters.iter().filter(|it| promised(it).is_none_or(|ty| ty == Types::UNKNOWN)));
        let Some(declared) = declared else { return };
        for &value in &body.parameters {
            promised(&value).into_iter().for_each(|ty| self.declare(value, ty));
        }
        if let (&[value], Some(ty)) = (&body.results[..], declared.result) {
            self.declare(value, layouts.pointee(ty));
        }
        let mut variables = index_vec![None; body.values.len()];
        for observed in &unit.observed {
            if let Observed::Variable(variable, value) = *observed
                && let Some(&ty) = declared.variables.get(variable)
            {
                variables[value] = Some(layouts.held_by(ty));
                self.declare(value, layouts.held_by(ty));
            }
        }
        for edge in body.moves.iter().filter(|edge| edge.transfer == Transfer::COPY) {
            variables[edge.to].into_iter().for_each(|ty| self.declare(edge.from, ty));
        }
    }

    /// The value is the address of an object of this type.
    fn give(&mut self, value: Value, ty: Option<TypeId>) {
        match ty.map_or(Types::UNKNOWN, |ty| self.layouts.pointee(ty)) {
            Types::UNKNOWN => self.untyped.push(value),
            ty => self.pending.push((value, Spot::start_of(ty))),
        }
    }

    fn declare(&mut self, value: Value, ty: TypeId) {
        if ty == Types::UNKNOWN {
            self.points[value].is_erased = true;
        } else if !self.points[value].declared.contains(&ty) {
            self.points[value].declared.push(ty);
        }
    }

    /// In optimised code the address of a member also serves to reach the others, so its type holds only for itself.
    fn add_declared(&mut self, value: Value, derivations: &Lists<Derivation, Value>) {
        let (layouts, mut declared) = (self.layouts, self.points[value].declared.clone());
        declared.sort_by_key(|&ty| (layouts.types.record(ty).is_none(), Reverse(layouts.types[ty].size)));
        for ty in declared {
            let is_member = |spot: &Spot| match spot.landing(layouts) {
                Landing::At(at) if layouts.types.record(spot.ty).is_some() && spot.ty != ty => {
                    layouts.of(spot.ty).parts_at(at).any(|part| part == ty) && !layouts.has_union_at(spot.ty, at)
                }
                _ => false,
            };
            if !self.points[value].spots.iter().any(is_member) {
                self.pending.push((value, Spot::start_of(ty)));
                self.spread(derivations);
            }
        }
    }

    fn spread(&mut self, derivations: &Lists<Derivation, Value>) {
        let layouts = self.layouts;
        while let Some((value, spot)) = self.pending.pop() {
            let Point { declared, spots, .. } = &mut self.points[value];
            let alike = || spots.iter().filter(|it| it.ty == spot.ty);
            // A pointer that walks an array comes round to the same place, or says itself that it is at the next record.
            let spot = match alike().find(|it| it.landing(layouts) == spot.landing(layouts)) {
                _ if spots.contains(&spot) || spot != Spot::start_of(spot.ty) && declared.contains(&spot.ty) => {
                    continue;
                }
                Some(same) if alike().count() >= MAX_SPOTS_PER_TYPE / 2 => same.in_any_element(),
                _ if alike().count() >= MAX_SPOTS_PER_TYPE => spot.anywhere(),
                _ => spot,
            };
            if spots.contains(&spot) {
                continue;
            }
            spots.push(spot);
            for &derivation in &derivations[value] {
                match derivation {
                    Derivation::Move(to, transfer) => {
                        let indexing = self
                            .declared
                            .and_then(|it| it.indexings.get(&to))
                            .filter(|_| matches!(transfer, Transfer::Shift(_)));
                        self.pending.push((to, spot.moved(layouts, indexing.unwrap_or(&distance(transfer)))));
                    }
                    Derivation::Load(to, span) => {
                        let found = self.loaded(spot, span).flatten();
                        self.pending.extend(found.map(|ty| (to, Spot::start_of(ty))));
                    }
                }
            }
        }
    }

    /// What a pointer that is loaded here points to. `None` if the load lies outside the type.
    fn loaded(&self, spot: Spot, span: Span) -> Option<Option<TypeId>> {
        match (&self.layouts.types[spot.ty].shape, spot.cells(self.layouts, span)?) {
            (Shape::Record(_) | Shape::Pointer(_), [only]) => Some(pointee(only)),
            _ => Some(None),
        }
    }

    fn mark_lost(&mut self, derivations: impl Iterator<Item = (Value, Derivation)>) {
        let (mut moves, mut loads, mut untyped) = (Vec::new(), Vec::new(), std::mem::take(&mut self.untyped));
        for (from, derivation) in derivations {
            match derivation {
                Derivation::Move(to, _) => moves.push((from, to)),
                Derivation::Load(to, span) => {
                    let found: Vec<_> =
                        self.points[from].spots.iter().filter_map(|&spot| self.loaded(spot, span)).collect();
                    untyped.extend((found.is_empty() || found.contains(&None)).then_some(to));
                    loads.push((from, to));
                }
            }
        }
        let (count, is_undeclared) = (self.points.len(), |value: Value| self.points[value].declared.is_empty());
        let edges = moves.iter().chain(&loads).copied().filter(|edge| is_undeclared(edge.1));
        let is_lost =
            Lists::grouped(count, edges).reached_from(untyped.iter().copied().filter(|&it| is_undeclared(it)));
        untyped.extend(loads.into_iter().filter(|load| is_lost[load.0]).map(|load| load.1));
        let is_cast = Lists::grouped(count, moves.into_iter()).reached_from(untyped);
        for (value, point) in self.points.iter_mut_enumerated() {
            (point.is_lost, point.is_cast) = (is_lost[value], is_cast[value]);
        }
    }
}
