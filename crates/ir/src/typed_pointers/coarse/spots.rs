//! Numbers the values of all units, with where each points.

use super::inference::{Inference, Point};
use crate::ids::{Idx, IndexVec, ids};
use crate::prepare::{Prepared, Unit};
use crate::program::UnitId;
use crate::program::body::Value;
use crate::typed::reading::TypeId;
use crate::typed_pointers::typing::Typing;
use rayon::prelude::*;

ids! {
    /// The values of all units, one unit after the other.
    PointId "point{}";
}

pub struct Spots<'a> {
    pub program: &'a Prepared,
    pub typing: &'a Typing,
    pub points: IndexVec<PointId, Point>,
    first: IndexVec<UnitId, PointId>,
}

impl<'a> Spots<'a> {
    pub fn find(program: &'a Prepared, typing: &'a Typing) -> Spots<'a> {
        let infer = |unit: &Option<Unit>| {
            unit.as_ref().map(|unit| Inference::of(program, typing, unit).raw).unwrap_or_default()
        };
        let (mut points, mut first) = (IndexVec::new(), IndexVec::new());
        for found in program.units.raw.par_iter().map(infer).collect::<Vec<_>>() {
            first.push(points.next_idx());
            points.extend(found);
        }
        Spots { program, typing, points, first }
    }

    pub fn id(&self, unit: UnitId, value: Value) -> PointId {
        self.first[unit] + value.index()
    }

    pub fn of(&self, unit: UnitId, value: Value) -> &Point {
        &self.points[self.id(unit, value)]
    }

    pub fn types_at(&self, point: PointId) -> impl Iterator<Item = TypeId> {
        self.points[point].spots.iter().filter_map(|spot| spot.outermost(&self.typing.layouts))
    }

    /// From each argument of a call by name to its parameter, and from each result back.
    pub fn crossings(&self, id: UnitId) -> impl Iterator<Item = (PointId, PointId, Crossing)> {
        let unit = self.program.unit(id);
        let calls = unit.body.calls.iter_enumerated().filter_map(|(index, call)| {
            let callee = call.direct_callee()?;
            Some((index, call, callee, &self.program.units[callee].as_ref()?.body))
        });
        calls.flat_map(move |(index, call, callee, body)| {
            let passed = unit.arguments(index).zip(&body.parameters).filter(|it| unit.may_hold_pointer(it.0));
            let inward = passed.map(move |(from, &to)| (self.id(id, from), self.id(callee, to), Crossing::Inward));
            let returned = body.results.iter().zip(&call.results).filter(|it| unit.may_hold_pointer(*it.1));
            inward.chain(returned.map(move |(&from, &to)| (self.id(callee, from), self.id(id, to), Crossing::Outward)))
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Crossing {
    Inward,
    Outward,
}
