//! A position in a declared type, and what lies there.

use crate::program::body::Transfer;
use crate::program::declarations::Indexing;
use crate::program::offset::{Span, gcd};
use crate::typed::reading::{TypeId, Types};
use crate::typed_pointers::layout::{Cell, Landing, Layouts, Step, VTABLE, Way};

/// Among the types that a pointer may point to: any type at all.
pub const ANY: TypeId = Types::UNKNOWN;

/// So far from the start of a `ty`, and any multiple of the stride further. Only in a record does that count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spot {
    pub ty: TypeId,
    bytes: i32,
    stride: i32,
    indexes: Indexes,
}

/// Which indexes of nested arrays are not constant. A bit stands for elements of so many words, the last for all larger.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Indexes(u64);

impl Indexes {
    pub const ALL: Indexes = Indexes(u64::MAX);

    fn of(layouts: &Layouts, element: u32) -> Indexes {
        match element {
            0 => Indexes(0),
            _ if element.is_multiple_of(layouts.types.word) => Indexes(1 << (element / layouts.types.word).min(63)),
            _ => Indexes::ALL,
        }
    }

    /// For arrays whose elements have these sizes, outermost first, in one of `size` bytes: whether each index varies.
    pub fn vary(self, layouts: &Layouts, size: u32, elements: &[u32]) -> Vec<bool> {
        let bits = |element| Indexes::of(layouts, element).0;
        let inner = self.0 & (bits(size) - 1);
        let is_foreign = elements.iter().fold(inner, |rest, &element| rest & !bits(element)) != 0;
        elements.iter().map(|&element| is_foreign || self.0 & bits(element) != 0).collect()
    }
}

/// How far a pointer is moved, where nothing more is known of that.
pub fn distance(transfer: Transfer) -> Indexing {
    let (bytes, stride) =
        if let Transfer::Shift(offset) = transfer { offset.range().start_and_stride() } else { (0, 1) };
    Indexing { bytes, strides: [stride].into_iter().collect() }
}

/// The type that a cell's pointer is known to point to.
pub fn pointee(cell: &Cell) -> Option<TypeId> {
    Some(cell.pointee).filter(|ty| ![Types::UNKNOWN, VTABLE].contains(ty))
}

impl Spot {
    pub fn start_of(ty: TypeId) -> Spot {
        Spot { ty, bytes: 0, stride: 0, indexes: Indexes(0) }
    }

    pub fn anywhere(self) -> Spot {
        Spot { bytes: 0, stride: 1, indexes: Indexes::ALL, ..self }
    }

    /// The same place in any element of the arrays around it.
    pub fn in_any_element(self) -> Spot {
        Spot { indexes: Indexes::ALL, ..self }
    }

    pub fn moved(self, layouts: &Layouts, by: &Indexing) -> Spot {
        by.strides.iter().fold(self.shifted(layouts, by.bytes, 0), |spot, &stride| spot.shifted(layouts, 0, stride))
    }

    pub fn shifted(self, layouts: &Layouts, by: i32, stride: i32) -> Spot {
        let Some(bytes) = self.bytes.checked_add(by).filter(|_| self != self.anywhere()) else {
            return self.anywhere();
        };
        let indexes = Indexes(self.indexes.0 | Indexes::of(layouts, stride.unsigned_abs()).0);
        match layouts.types.record(self.ty) {
            None => self,
            // As in `table[index - 1]`.
            Some(_) if by < 0 && self.stride != 0 && by % self.stride == 0 => {
                self.in_any_element().shifted(layouts, 0, stride)
            }
            Some(_) => Spot { bytes, stride: gcd(self.stride.into(), stride.into()) as i32, indexes, ..self },
        }
    }

    /// Where whole objects are stepped over, a constant may reach into any of them.
    fn offset(self, layouts: &Layouts) -> i32 {
        let size = layouts.of(self.ty).size.max(1);
        if self.stride != 0 && self.stride % size == 0 { self.bytes.rem_euclid(size) } else { self.bytes }
    }

    /// Its offset with all variable indexes at zero, and which those are.
    pub fn element(self, layouts: &Layouts) -> Option<(u32, Indexes)> {
        matches!(self.landing(layouts), Landing::At(_)).then(|| (self.offset(layouts) as u32, self.indexes))
    }

    pub fn landing(self, layouts: &Layouts) -> Landing {
        let (layout, bytes, stride) = (layouts.of(self.ty), self.offset(layouts), self.stride);
        let at = layout.normalized(bytes);
        // The strides of nested arrays have been joined into one. Only one of a byte may lead from one pointer to any other.
        let is_indexed = layout.arrays_around(at).count() > 1
            && (stride > 1 || layouts.scalar_at(self.ty, at).is_some() && bytes > 0);
        let outer_array = |offset| layout.arrays_around(offset).next();
        match (bytes, stride) {
            (0, 0) => Landing::At(0),
            _ if bytes < 0 => Landing::Before,
            _ if !layout.holds(bytes) => Landing::Past(bytes),
            // An index that starts from one may have had its first step taken off here, and be for the next member.
            _ if is_indexed
                && outer_array(bytes).is_some_and(|it| it.1 == stride && it.0 + stride <= bytes)
                && outer_array(bytes) != outer_array(bytes.saturating_add(stride)) =>
            {
                Landing::Anywhere
            }
            _ if is_indexed => Landing::At(at),
            _ => layout.landings(0, Step { bytes, stride, way: Way::Field(0) })[0],
        }
    }

    /// The outermost type that starts here, or [`ANY`] if that is not known. `None` outside the type.
    pub fn outermost(self, layouts: &Layouts) -> Option<TypeId> {
        match self.landing(layouts) {
            Landing::At(0) => Some(self.ty),
            Landing::At(offset) => Some(layouts.of(self.ty).parts_at(offset).next().unwrap_or(Types::BYTE)),
            Landing::Anywhere => Some(ANY),
            Landing::Before | Landing::Past(_) => None,
        }
    }

    /// The pointers that an access here touches. `None` if it lies outside the type.
    pub fn cells(self, layouts: &Layouts, span: Span) -> Option<&[Cell]> {
        let (layout, size) = (layouts.of(self.ty), span.breadth().1);
        let bytes = match self.shifted(layouts, span.start(), span.stride()).landing(layouts) {
            _ if span == Span::ALL => 0..i32::MAX,
            // A copy of unknown length stays in the member that it starts at.
            Landing::At(start) if span == Span::ONWARD => {
                start..start.saturating_add(layout.parts_at(start).next().map_or(1, |part| layouts.of(part).size))
            }
            Landing::At(start) => {
                let end = start.saturating_add(size);
                // Bytes that run on into the next element touch all of one.
                let spilt = layout.arrays_around(start).filter(|&(first, element)| first > 0 && end - first > element);
                spilt.map(|it| it.0).min().unwrap_or(start)..end
            }
            Landing::Anywhere => 0..i32::MAX,
            Landing::Before | Landing::Past(_) => return None,
        };
        Some(&layout.cells[layout.cells_in(bytes, layouts.word())])
    }
}
