//! The memory that the address of a function can lie in, with all objects of one record taken for one.

use super::inference::Point;
use super::spot::{Indexes, Spot};
use super::spots::PointId;
use crate::program::GlobalId;
use crate::program::offset::Span;
use crate::source_map::FunctionId;
use crate::typed::reading::{Shape, TYPE_DEPTH, TypeId, Types};
use crate::typed_pointers::layout::{Cell, Layouts};
use crate::typed_pointers::limits::MAX_TABLE_ENTRIES;
use smallvec::SmallVec;

/// Where a pointer can be, other than in a register.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Holder<'a> {
    /// By its offset and name, so that a record which repeats another's members shares them. An array has one for
    /// each entry, by the offset of that.
    Field(u32, &'a str, u32),
    /// A variable that is a pointer, or an array of them.
    Global(GlobalId),
    Stack(PointId),
    /// Memory of no known type, which may be any of those.
    Stray,
    /// The arguments of all calls through pointers.
    Handed,
    /// These two hold nothing but their own address.
    Function(FunctionId),
    Address(GlobalId),
}

pub type Holders<'a> = SmallVec<[Holder<'a>; 2]>;

/// What an access touches, as far as its own function tells.
#[derive(Default)]
pub struct Touched<'a> {
    pub fields: Holders<'a>,
    /// It goes through a pointer to a function pointer, which may be to any holder of one.
    pub is_bare: bool,
    pub is_unknown: bool,
}

/// Whether it is a function, or a pointer that leads to one.
pub fn leads_to_code(layouts: &Layouts, ty: TypeId) -> bool {
    let inner = |&ty: &TypeId| matches!(layouts.types[ty].shape, Shape::Pointer(_)).then(|| layouts.held_by(ty));
    std::iter::successors(Some(ty), inner).take(TYPE_DEPTH).any(|it| it == Types::FUNCTION)
}

pub fn touched<'a>(layouts: &'a Layouts, address: &Point, span: Span) -> Touched<'a> {
    let (mut found, mut is_placed) = (Touched { is_unknown: address.is_lost, ..Touched::default() }, false);
    for &spot in &address.spots {
        match layouts.types[spot.ty].shape {
            Shape::Record(_) => {
                let Some(cells) = spot.cells(layouts, span) else { continue };
                let is_word = span.is_exact() && span.breadth().1 == layouts.word();
                let element =
                    spot.shifted(layouts, span.start(), 0).element(layouts).filter(|_| is_word && cells.len() == 1);
                found.fields.extend(cells.iter().flat_map(|cell| entries(layouts, spot.ty, cell, element)));
                found.is_unknown |= cells.iter().any(|cell| layouts.of(spot.ty).is_opaque_at(cell.offset));
            }
            Shape::Pointer(_) if leads_to_code(layouts, spot.ty) => found.is_bare = true,
            Shape::Pointer(_) if layouts.held_by(spot.ty) != Types::UNKNOWN => {}
            _ => found.is_unknown = true,
        }
        is_placed = true;
    }
    found.is_unknown |= !is_placed;
    found
}

/// The fields that start at a spot in a record.
pub fn fields_at(layouts: &Layouts, spot: Spot) -> Holders<'_> {
    let cells = spot.cells(layouts, Span::bytes(0, layouts.word() as u64)).unwrap_or_default();
    cells.iter().flat_map(|cell| fields(layouts, spot.ty, cell)).collect()
}

/// One for each member of a union and each entry of an array, and none for a pointer to data.
pub fn fields<'a>(layouts: &'a Layouts, record: TypeId, cell: &Cell) -> Holders<'a> {
    entries(layouts, record, cell, None)
}

/// Likewise, but of an array only the entries that an `element` may be.
fn entries<'a>(layouts: &'a Layouts, record: TypeId, cell: &Cell, element: Option<(u32, Indexes)>) -> Holders<'a> {
    let (types, mut found) = (&layouts.types, Holders::new());
    if cell.pointee != Types::UNKNOWN && !leads_to_code(layouts, cell.pointee) {
        return found;
    }
    let (offset, indexes) = element.unwrap_or((cell.offset as u32, Indexes::ALL));
    let mut pending = vec![(record, offset, 0)];
    while let Some((ty, offset, depth)) = pending.pop() {
        let Some(record) = types.record(ty).filter(|_| depth < TYPE_DEPTH) else { continue };
        // A last member may be allocated longer than it is declared.
        let last = record.members.last().filter(|it| it.offset <= offset && offset - it.offset >= types[it.ty].size);
        for member in types.members_at(record, offset).chain(last) {
            let (inner, offset) = (types.element(member.ty), offset - member.offset);
            if matches!(types[inner].shape, Shape::Pointer(_)) {
                let positions = positions(layouts, member.ty, offset, indexes).into_iter();
                found.extend(positions.map(|position| Holder::Field(member.offset, &member.name, position)));
            } else {
                pending.extend(offset.checked_rem(types[inner].size).map(|offset| (inner, offset, depth + 1)));
            }
        }
    }
    found
}

/// The offsets in an array of pointers that differ from `offset` only in the indexes that vary.
fn positions(layouts: &Layouts, table: TypeId, offset: u32, indexes: Indexes) -> Vec<u32> {
    let types = &layouts.types;
    let inner = |&ty: &TypeId| if let Shape::Array(of) = types[ty].shape { Some(of) } else { None };
    let sizes: Vec<u32> = std::iter::successors(Some(table), inner).take(TYPE_DEPTH).map(|ty| types[ty].size).collect();
    if sizes[0] / types.word > MAX_TABLE_ENTRIES || sizes.iter().any(|&size| size == 0 || size % types.word != 0) {
        return vec![0];
    }
    let indexes = if offset < sizes[0] { indexes } else { Indexes::ALL };
    let levels = sizes.windows(2).zip(indexes.vary(layouts, sizes[0], &sizes[1..]));
    levels.fold(vec![0], |outer, (level, varies)| {
        let (own, step) = (offset % level[0] / level[1] * level[1], level[1] as usize);
        let choices = (0..level[0]).step_by(step).filter(|&choice| varies || choice == own);
        choices.flat_map(|choice| outer.iter().map(move |start| start + choice)).collect()
    })
}
