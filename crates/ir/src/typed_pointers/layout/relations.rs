//! Where one type can stand for another.

use super::{Layouts, is_union};
use crate::typed::reading::{Author, Shape, TypeId, Types};
use std::ops::Range;

impl Layouts {
    /// Whether a `wanted` starts `offset` bytes into a `ty`.
    pub fn fits(&self, ty: TypeId, offset: i32, wanted: TypeId) -> bool {
        let layout = self.of(ty);
        let is_last = |range: &&Range<i32>| range.end == layout.size;
        let may_be_hidden = match self.types.record(wanted) {
            Some(record) if record.author == Author::Program => {
                record.is_base && layout.opaque.iter().filter(is_last).any(|range| range.contains(&offset))
            }
            _ => layout.opaque.iter().any(|range| {
                let has_room = is_last(&range) || range.end.abs_diff(offset) >= self.types[wanted].size;
                range.contains(&offset) && has_room
            }),
        };
        may_be_hidden || layout.parts_at(offset).any(|part| self.serves_as(part, wanted))
    }

    /// Whether a `void *` to this offset may come back as a pointer to such scalars. A record that merely begins with one
    /// does not, but one that begins with an array of them is often passed for that.
    pub fn is_passed_as(&self, ty: TypeId, offset: i32, wanted: TypeId) -> bool {
        let layout = self.of(ty);
        let is_array = |part: TypeId| {
            let first = self.types.record(part).and_then(|record| record.members.first());
            first.is_some_and(
                |it| matches!(self.types[it.ty].shape, Shape::Array(of) if self.is_scalar(self.types.element(of))),
            )
        };
        self.fits(ty, offset, wanted)
            && layout.parts_at(offset).next().is_none_or(|it| self.is_scalar(it) || is_array(it))
    }

    /// The offsets at which a `ty` has a `wanted` that a pointer to anywhere in it is likely to mean: a record, or an
    /// element of an array of just that type.
    pub fn likely_positions(&self, ty: TypeId, wanted: TypeId) -> Vec<i32> {
        let layout = self.of(ty);
        if self.types.record(wanted).is_some() {
            return self.positions(ty, wanted);
        }
        let is_element = |offset| ty == wanted || layout.arrays_around(offset).count() > 1;
        layout.parts().filter(|it| is_element(it.0) && self.serves_as(it.1, wanted)).map(|it| it.0).collect()
    }

    /// The offsets at which a `ty` has a structure of this size.
    pub fn positions_by_size(&self, ty: TypeId, size: u32) -> Vec<i32> {
        self.of(ty).parts().filter(|it| self.is_record_of(it.1, size)).map(|it| it.0).collect()
    }

    /// The offsets at which a `ty` has a `wanted`.
    pub fn positions(&self, ty: TypeId, wanted: TypeId) -> Vec<i32> {
        let layout = self.of(ty);
        let mut found: Vec<i32> = layout.parts().filter(|it| self.serves_as(it.1, wanted)).map(|it| it.0).collect();
        // Virtual bases come last.
        if layout.has_vtable && self.types.record(wanted).is_some_and(|record| record.is_base) {
            let tail = layout.opaque.iter().filter(|range| range.end == layout.size);
            found.extend(
                tail.flat_map(|range| &layout.cells[layout.cells_in(range.clone(), self.word())]).map(|it| it.offset),
            );
        }
        found.dedup();
        found
    }

    /// Whether a `larger` begins with a `smaller`.
    pub fn extends(&self, larger: TypeId, smaller: TypeId) -> bool {
        self.of(larger).parts_at(0).any(|part| part == smaller || self.begins_like(part, smaller))
    }

    fn serves_as(&self, have: TypeId, wanted: TypeId) -> bool {
        match (&self.types[have].shape, &self.types[wanted].shape) {
            _ if have == wanted => true,
            (&Shape::Pointer(first), &Shape::Pointer(second)) => {
                let [first, second] = [first, second].map(|it| self.pointee(it));
                let is_record = |ty| self.types.record(ty).is_some();
                first == second
                    || [first, second].contains(&Types::UNKNOWN)
                    || is_record(first)
                        && is_record(second)
                        && (self.extends(first, second) || self.extends(second, first))
                    || self.is_scalar(first) && self.is_scalar(second)
            }
            (Shape::Number | Shape::Character, Shape::Number | Shape::Character) => {
                self.types[have].size == self.types[wanted].size
            }
            (Shape::Record(_), Shape::Record(union)) if is_union(union) => {
                union.members.iter().any(|member| member.ty == have) || self.begins_like(have, wanted)
            }
            _ => self.begins_like(have, wanted),
        }
    }

    /// Whether one record repeats all members of another, by name, as C programs do in place of inheritance.
    fn begins_like(&self, longer: TypeId, shorter: TypeId) -> bool {
        let (Some(first), Some(second)) = (self.types.record(longer), self.types.record(shorter)) else { return false };
        // C++ says what it inherits, and the instances of a template all have the same names.
        let is_class = second.name.contains('<') || second.members.iter().any(|it| it.name.starts_with("_vptr"));
        !is_class
            && second.members.iter().any(|member| !member.name.is_empty())
            && (1..=first.members.len()).contains(&second.members.len())
            && first.members.iter().zip(&second.members).all(|(a, b)| {
                let [first, second] = [a.ty, b.ty].map(|ty| self.types.element(ty));
                let is_alike =
                    first == second || !a.name.is_empty() && self.types[first].size == self.types[second].size;
                a.offset == b.offset && a.name == b.name && is_alike
            })
    }
}
