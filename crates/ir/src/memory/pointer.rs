//! Pointers to the objects of a unit, of a summary or of shared memory.

use super::ids::ObjectId;
use crate::program::offset::Offset;
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Pointer<O = ObjectId> {
    pub object: O,
    pub offset: Offset,
}

impl<O> Pointer<O> {
    pub fn to(object: O) -> Self {
        Pointer { object, offset: Offset::ZERO }
    }

    pub fn shifted(self, step: Offset) -> Self {
        Pointer { offset: self.offset.shifted(step), ..self }
    }
}

/// Sorted by object, with one offset for each.
pub type PointerSet<O = ObjectId> = SmallVec<[Pointer<O>; 1]>;

/// Whether the set has this very pointer, and no wider one.
pub fn contains<O: Copy + Ord>(set: &[Pointer<O>], pointer: Pointer<O>) -> bool {
    set.binary_search_by_key(&pointer.object, |known| known.object).is_ok_and(|at| set[at].offset == pointer.offset)
}

/// Adds `pointer`. Returns what the set now says of its object, if that is news.
pub fn insert<O: Copy + Ord>(set: &mut PointerSet<O>, pointer: Pointer<O>) -> Option<Pointer<O>> {
    // New objects have the highest numbers, and sets are copied in order.
    let is_last = set.last().is_none_or(|last| last.object < pointer.object);
    match if is_last { Err(set.len()) } else { set.binary_search_by_key(&pointer.object, |known| known.object) } {
        Ok(at) => {
            let offset = set[at].offset.widen(pointer.offset);
            (std::mem::replace(&mut set[at].offset, offset) != offset).then_some(set[at])
        }
        Err(at) => {
            // A set of two seldom stays that small.
            set.reserve(if set.len() == 1 { 3 } else { 0 });
            set.insert(at, pointer);
            Some(pointer)
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    Read,
    Write,
}
