//! Lists the parts, arrays and pointers of a type.

use super::{Cell, Layout, Layouts, VTABLE, is_union};
use crate::typed::reading::{OPEN, Record, Shape, TYPE_DEPTH, TypeId, Types};
use crate::typed_pointers::limits::{MAX_OPAQUE_WORDS, MAX_PARTS};
use std::ops::Range;

pub struct Flattening<'a> {
    layouts: &'a Layouts,
    layout: Layout,
}

impl Flattening<'_> {
    pub fn of(layouts: &Layouts, ty: TypeId) -> Layout {
        let size = layouts.types[ty].size.min(1 << 29) as i32;
        let mut this = Flattening { layouts, layout: Layout { size, ..Layout::default() } };
        this.add(ty, 0..i32::MAX, None, 0);
        let mut layout = this.layout;
        // One member of a union may lie in the array of another.
        let (mut parts, mut cells) = (std::mem::take(&mut layout.parts), std::mem::take(&mut layout.cells));
        parts.iter_mut().for_each(|part| part.0 = layout.normalized(part.0));
        cells.iter_mut().for_each(|cell| cell.offset = layout.normalized(cell.offset));
        parts.sort_by_key(|part| part.0);
        cells.sort_by_key(|cell| cell.offset);
        cells.dedup_by(|next, kept| {
            if next.offset == kept.offset && (next.pointee != kept.pointee || kept.is_mixed) {
                (kept.is_mixed, kept.has_erased) = (true, kept.has_erased || next.has_erased);
                (kept.pointee, kept.has_text) = (Types::UNKNOWN, kept.has_text || next.has_text);
            }
            next.offset == kept.offset
        });
        let mut layout = Layout { parts, ..layout };
        for cell in &mut cells {
            let is_word = |part: TypeId| layouts.is_scalar(part) && layouts.types[part].size >= layouts.types.word;
            cell.has_number = layout.parts_at(cell.offset).any(is_word);
        }
        layout.cells = cells;
        layout
    }

    /// `room` reaches to whatever comes next.
    fn add(&mut self, ty: TypeId, room: Range<i32>, field: Option<(TypeId, u32)>, depth: usize) {
        let (types, at) = (&self.layouts.types, room.start);
        let end = at.saturating_add(types[ty].size.try_into().unwrap_or(i32::MAX));
        match &types[ty].shape {
            _ if depth == TYPE_DEPTH || self.layout.parts.len() > MAX_PARTS => self.add_opaque(at..end, field),
            &Shape::Array(element) => {
                // A last member may be allocated longer than it is declared.
                let end = if room.end == i32::MAX { room.end } else { end.min(room.end) };
                self.layout.is_open |= types[ty].size == OPEN;
                let size = types[element].size.min(1 << 29) as i32;
                if size == 0 {
                    self.add_opaque(at..end.min(self.layout.size), field);
                } else if at < end {
                    self.layout.arrays.push((at..end, size));
                    self.add(element, at..at.saturating_add(size), field, depth + 1);
                }
            }
            Shape::Record(record) => {
                self.layout.parts.push((at, ty));
                self.add_members(ty, record, room, depth);
            }
            &Shape::Pointer(pointee) => {
                self.layout.parts.push((at, ty));
                let (has_erased, pointee) = (pointee == Types::UNKNOWN, self.layouts.pointee(pointee));
                self.layout.cells.push(Cell {
                    has_text: self.layouts.is_scalar(pointee),
                    has_erased,
                    ..Cell::new(at, pointee, field)
                });
            }
            Shape::Unknown => self.add_opaque(at..end, field),
            _ => self.layout.parts.push((at, ty)),
        }
    }

    fn add_members(&mut self, ty: TypeId, record: &Record, room: Range<i32>, depth: usize) {
        let (types, at) = (&self.layouts.types, room.start);
        let place = |offset: u32| at.saturating_add(offset.min(1 << 29) as i32);
        let mut covered = 0;
        for (index, member) in record.members.iter().enumerate() {
            let next = record.members[index..].iter().find(|next| next.offset > member.offset);
            self.add_opaque(place(covered)..place(member.offset), Some((ty, covered)));
            let end = match next {
                Some(next) => place(next.offset),
                None if is_union(record) && types[member.ty].size < types[ty].size => place(types[ty].size),
                None => room.end,
            };
            self.add(member.ty, place(member.offset)..end, Some((ty, member.offset)), depth + 1);
            covered = covered.max(member.offset.saturating_add(types[member.ty].size));
            self.layout.has_vtable |= member.name.starts_with("_vptr");
            let has_length = next.is_some_and(|it| self.layouts.is_scalar(it.ty) && types[it.ty].size == types.word);
            if let Some(cell) = self.layout.cells.last_mut().filter(|it| it.offset == place(member.offset)) {
                cell.is_buffer |= has_length && cell.pointee == Types::UNKNOWN;
                if member.name.starts_with("_vptr") {
                    cell.pointee = VTABLE;
                }
            }
        }
        self.add_opaque(place(covered)..place(types[ty].size).min(room.end), Some((ty, covered)));
    }

    fn add_opaque(&mut self, bytes: Range<i32>, field: Option<(TypeId, u32)>) {
        let word = self.layouts.word();
        let start = bytes.start.saturating_add(word - 1) / word * word;
        let words = ((bytes.end - start) / word).min(MAX_OPAQUE_WORDS);
        if words > 0 {
            self.layout.opaque.push(start..bytes.end);
            let cell = |index| Cell::new(start + index * word, Types::UNKNOWN, field);
            self.layout.cells.extend((0..words).map(cell));
        }
    }
}
