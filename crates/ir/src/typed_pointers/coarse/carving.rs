//! Follows the records that are laid over characters or numbers. Once one is put in memory, any of its type may be one.

use super::spots::{Crossing, PointId, Spots};
use crate::ids::{IndexVec, Reach, index_vec};
use crate::lists::Lists;
use crate::program::body::Transfer;
use crate::typed::reading::TypeId;

#[derive(Default)]
pub struct Carvings {
    /// Where a pointer to characters or numbers is cast to something else.
    pub points: Vec<PointId>,
    pub types: Vec<TypeId>,
    /// The pointers that are stored in typed memory, each with the type that it is read as.
    pub stored: Vec<(PointId, TypeId)>,
    /// Those that are stored as `void *`, or pass through a call by pointer.
    pub erased: Vec<PointId>,
}

impl Carvings {
    /// Whether each point may point into characters or numbers, whatever it is declared as.
    pub fn spread(self, spots: &Spots) -> IndexVec<PointId, bool> {
        let (layouts, count) = (&spots.typing.layouts, spots.points.len());
        let is_typed = |point: PointId| spots.points[point].declared.iter().any(|&ty| !layouts.is_scalar(ty));
        let (mut derivations, mut erasures) = (Vec::new(), Vec::new());
        for (id, unit) in spots.program.numbered_units() {
            let moves = unit.body.moves.iter().filter(|edge| unit.may_hold_pointer(edge.from));
            for edge in moves {
                let (from, to) = (spots.id(id, edge.from), spots.id(id, edge.to));
                derivations.push((from, to));
                erasures.extend((edge.transfer == Transfer::COPY && !is_typed(to)).then_some((to, from)));
            }
            for (from, to, crossing) in spots.crossings(id) {
                // What one caller passes as `void *` does not come back to the others.
                derivations.extend((crossing == Crossing::Inward || is_typed(from)).then_some((from, to)));
                erasures.extend((crossing == Crossing::Inward && !is_typed(to)).then_some((to, from)));
            }
        }
        let is_erased = Lists::grouped(count, erasures.into_iter()).reached_from(self.erased);
        let derivations = Lists::grouped(count, derivations.into_iter());
        let stored = Lists::grouped(count, self.stored.into_iter());
        let typed = spots.points.iter_enumerated().flat_map(|(id, it)| it.spots.iter().map(move |spot| (spot.ty, id)));
        let of_type = Lists::grouped(layouts.types.all.len(), typed.filter(|it| !layouts.is_scalar(it.0)));

        let (mut is_carved, mut is_plain) = (index_vec![false; count], index_vec![false; of_type.len()]);
        let (mut points, mut types) = (self.points, self.types);
        loop {
            if let Some(point) = points.pop() {
                if !std::mem::replace(&mut is_carved[point], true) {
                    points.extend(&derivations[point]);
                    types.extend(&stored[point]);
                    let records = spots.types_at(point).filter(|_| is_erased[point]);
                    types.extend(records.flat_map(|ty| {
                        layouts.of(ty).parts_at(0).filter(move |&it| it == ty || layouts.types.record(it).is_some())
                    }));
                }
            } else if let Some(ty) = types.pop() {
                if !std::mem::replace(&mut is_plain[ty], true) {
                    points.extend(&of_type[ty]);
                }
            } else {
                return is_carved;
            }
        }
    }
}
