//! What lies where in a type, with each array folded into its first element.

mod flattening;
mod relations;
mod step;

pub use step::{Step, Way};

use super::limits::MAX_OPAQUE_WORDS;
use crate::ids::IndexVec;
use crate::typed::reading::{Record, Shape, TypeId, Types};
use flattening::Flattening;
use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};
use std::ops::Range;
use std::sync::OnceLock;

/// What an object's pointer to its virtual table points to.
pub const VTABLE: TypeId = Types::ANY_WORD;

/// A word that may hold a pointer.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub offset: i32,
    /// What all pointers that lie there are declared to point to.
    pub pointee: TypeId,
    /// An integer that can hold a pointer lies there too.
    pub has_number: bool,
    /// One of the pointers there is to characters or numbers.
    pub has_text: bool,
    /// The innermost record around it, and its offset there.
    pub field: Option<(TypeId, u32)>,
    /// It is a `void *` with a length after it.
    pub is_buffer: bool,
    /// Pointers of several types lie there.
    is_mixed: bool,
    /// One of the pointers there is a `void *`.
    has_erased: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub size: i32,
    /// All but the arrays, sorted by offset.
    parts: Vec<(i32, TypeId)>,
    /// Each with the size of an element. Outer ones come first.
    arrays: Vec<(Range<i32>, i32)>,
    /// Where debug information describes nothing: a virtual base, or a class of a library's.
    opaque: Vec<Range<i32>>,
    /// Sorted by offset.
    pub cells: Vec<Cell>,
    pub has_vtable: bool,
    /// It ends in a flexible array.
    pub is_open: bool,
}

/// Where a step may lead in an object.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Landing {
    At(i32),
    Anywhere,
    /// In front of the object, which may be part of a larger one.
    Before,
    /// At this offset, past its end.
    Past(i32),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "Types", into = "Types")]
pub struct Layouts {
    pub types: Types,
    known: IndexVec<TypeId, OnceLock<Box<Layout>>>,
}

impl Cell {
    pub fn new(offset: i32, pointee: TypeId, field: Option<(TypeId, u32)>) -> Cell {
        Cell {
            offset,
            pointee,
            has_number: false,
            has_text: false,
            field,
            is_buffer: false,
            is_mixed: false,
            has_erased: true,
        }
    }

    /// Whether pointers of several types lie there, and no `void *`.
    pub fn is_union(&self) -> bool {
        self.is_mixed && !self.has_erased
    }

    /// The same, outside any record.
    pub fn bare(&self) -> Cell {
        Cell { field: None, ..*self }
    }
}

impl Layout {
    pub fn normalized(&self, offset: i32) -> i32 {
        let fold = |at: i32, (range, element): &(Range<i32>, i32)| {
            if range.contains(&at) { range.start + (at - range.start) % element } else { at }
        };
        let at = self.arrays.iter().fold(offset, fold);
        let last = |range: &Range<i32>| range.start.saturating_add(MAX_OPAQUE_WORDS * 4 - 8);
        self.opaque.iter().find(|range| range.contains(&at)).map_or(at, |range| at.min(last(range)))
    }

    pub fn holds(&self, offset: i32) -> bool {
        (0..self.size).contains(&offset) || self.arrays.iter().any(|(range, _)| range.contains(&offset))
    }

    pub fn parts_at(&self, offset: i32) -> impl Iterator<Item = TypeId> + Clone {
        let from = self.parts.partition_point(|part| part.0 < offset);
        self.parts[from..].iter().take_while(move |part| part.0 == offset).map(|part| part.1)
    }

    pub fn parts(&self) -> impl Iterator<Item = (i32, TypeId)> {
        self.parts.iter().copied()
    }

    pub fn has_text_array(&self) -> bool {
        self.arrays.iter().any(|&(_, element)| element == 1)
    }

    pub fn is_opaque_at(&self, offset: i32) -> bool {
        self.opaque.iter().any(|range| range.contains(&offset))
    }

    /// The numbers of the cells that overlap these bytes.
    pub fn cells_in(&self, bytes: Range<i32>, word: i32) -> Range<usize> {
        let first = self.cells.partition_point(|cell| cell.offset + word <= bytes.start);
        first..self.cells.partition_point(|cell| cell.offset < bytes.end).max(first)
    }

    pub fn cell_at(&self, offset: i32) -> Option<&Cell> {
        Some(&self.cells[self.cells.binary_search_by_key(&offset, |cell| cell.offset).ok()?])
    }

    /// Each array that has the offset, with its start and the size of an element. The object is an element too.
    pub fn arrays_around(&self, offset: i32) -> impl Iterator<Item = (i32, i32)> {
        let inner = self.arrays.iter().filter(move |(range, _)| range.contains(&offset));
        inner.map(|(range, element)| (range.start, *element)).chain([(0, self.size.max(1))])
    }

    /// `from` stands for the same place in every element of the arrays around it.
    pub fn landings(&self, from: i32, step: Step) -> SmallVec<[Landing; 2]> {
        let Some(to) = from.checked_add(step.bytes) else { return smallvec![Landing::Anywhere] };
        if step.stride != 0 {
            // Bytes that are counted from the start of a record may reach any of it.
            let is_blind = step.stride == 1 && to == 0;
            let stays = |at: i32| self.arrays_around(at).any(|(_, element)| step.stride % element == 0);
            // Indexing a pointer to one member, as if it were an array of one.
            let is_lone = step.way == Way::Element && step.stride > 1 && step.bytes == 0;
            if is_blind || !(is_lone || stays(from) || self.holds(to) && stays(self.normalized(to))) {
                return smallvec![Landing::Anywhere];
            }
        }
        let mut found: SmallVec<[Landing; 2]> = SmallVec::new();
        let is_whole = step.bytes % self.size.max(1) == 0;
        match step.way {
            _ if self.holds(to) => found.push(Landing::At(self.normalized(to))),
            Way::Element if is_whole => {}
            _ if to < 0 => found.push(Landing::Before),
            _ => found.push(Landing::Past(to)),
        }
        if !matches!(step.way, Way::Field(_)) && step.bytes != 0 {
            for (start, element) in self.arrays_around(from) {
                let wrapped = start + (i64::from(to) - i64::from(start)).rem_euclid(element.into()) as i32;
                let landing = Landing::At(self.normalized(wrapped));
                if (step.way == Way::Either || step.bytes % element == 0) && !found.contains(&landing) {
                    found.push(landing);
                }
            }
        }
        found
    }
}

impl From<Types> for Layouts {
    fn from(types: Types) -> Layouts {
        Layouts { known: types.all.iter().map(|_| OnceLock::new()).collect(), types }
    }
}

impl From<Layouts> for Types {
    fn from(layouts: Layouts) -> Types {
        layouts.types
    }
}

impl Layouts {
    pub fn word(&self) -> i32 {
        self.types.word as i32
    }

    pub fn of(&self, ty: TypeId) -> &Layout {
        self.known[ty].get_or_init(|| Box::new(Flattening::of(self, ty)))
    }

    /// What a pointer to `ty` is held to. One to an empty or undescribed record may point to anything.
    pub fn pointee(&self, ty: TypeId) -> TypeId {
        let ty = self.types.element(ty);
        match &self.types[ty].shape {
            Shape::Record(record) if record.members.is_empty() || self.types[ty].size == 0 => Types::UNKNOWN,
            Shape::Unknown | Shape::Array(_) => Types::UNKNOWN,
            _ => ty,
        }
    }

    /// What a variable of this type points to. An array counts as a pointer to itself.
    pub fn held_by(&self, variable: TypeId) -> TypeId {
        match self.types[variable].shape {
            Shape::Pointer(inner) | Shape::Array(inner) => self.pointee(inner),
            _ => Types::UNKNOWN,
        }
    }

    pub fn is_scalar(&self, ty: TypeId) -> bool {
        matches!(self.types[ty].shape, Shape::Character | Shape::Number)
    }

    pub fn is_pointer_free(&self, ty: TypeId) -> bool {
        self.of(ty).cells.is_empty()
    }

    pub fn scalar_at(&self, ty: TypeId, offset: i32) -> Option<TypeId> {
        self.of(ty).parts_at(offset).find(|&part| self.is_scalar(part))
    }

    /// Where a step leads from a place in a declared type, if that is one place. It may lie outside the type.
    pub fn follow(&self, ty: TypeId, from: i32, step: Step) -> Option<i32> {
        let layout = self.of(ty);
        match layout.landings(from, step)[..] {
            [Landing::At(to)] => Some(to),
            [Landing::At(to), ..] if step.way == Way::Either || step.stride != 0 => Some(to),
            [.., Landing::At(to)] if step.way == Way::Element && layout.holds(from) => Some(to),
            _ if step.stride == 0 => from.checked_add(step.bytes),
            _ => None,
        }
    }

    pub fn has_union_at(&self, ty: TypeId, offset: i32) -> bool {
        self.of(ty).parts_at(offset).any(|part| self.types.record(part).is_some_and(is_union))
    }

    /// The one structure of this size among the members of a union at `offset`.
    pub fn chosen_member(&self, ty: TypeId, offset: i32, size: u32) -> Option<TypeId> {
        let mut parts = self.of(ty).parts_at(offset);
        let is_a_union = |part: TypeId| self.types.record(part).is_some_and(is_union);
        parts.find(|&part| is_a_union(part))?;
        let mut members = parts.filter(|&part| self.is_record_of(part, size) && !is_a_union(part));
        members.next().filter(|&first| members.all(|it| it == first))
    }

    /// Whether a structure of this size, as LLVM has it, can be the one at `offset`.
    pub fn has_record_of(&self, ty: TypeId, offset: i32, size: u32) -> bool {
        size == 0 || self.of(ty).parts_at(offset).any(|part| self.is_record_of(part, size))
    }

    /// LLVM's structure for a base class lacks the padding at its end.
    pub fn is_record_of(&self, ty: TypeId, size: u32) -> bool {
        self.types.record(ty).is_some() && (size..size.saturating_add(self.types.word)).contains(&self.types[ty].size)
    }
}

fn is_union(record: &Record) -> bool {
    record.members.len() > 1 && record.members.iter().all(|member| member.offset == 0 && !member.name.is_empty())
}
