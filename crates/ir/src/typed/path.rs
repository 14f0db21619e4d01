//! Access paths: where, from a value, outside data lies. Each is held to the declared type of its value.

use super::code::Operand;
use super::data::Kind;
use super::ids::{PathId, TypeId};
use super::limits::{TYPE_DEPTH, UNION_CHOICES, UNTYPED_OFFSET};
use super::types::{Author, Member, OPEN, Shape, Tracking, Types};
use crate::source_map::FunctionId;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Path {
    /// Right here.
    Data(Kind),
    /// Here, and behind every pointer that is here.
    Deep(Kind),
    /// This is a pointer to memory that has it.
    Memory(Cell),
}

/// Some bytes near a pointer, and the path on from them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Cell {
    pub offset: i32,
    pub size: u32,
    /// The type of the object, which the path keeps while it passes through `void *`, and where in it the pointer points.
    pub anchor: TypeId,
    pub position: i32,
    pub then: PathId,
    /// The callback that this `void *` travels with.
    pub partner: Option<FunctionId>,
}

/// Which way a path comes to a value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Arrival {
    /// The value is given a pointer that may well be to something else.
    Passed,
    /// The program has visibly written there.
    Written,
}

pub struct Paths<'a> {
    types: &'a Types,
    is_small: bool,
    /// C++ and Rust keep objects of any type behind pointers to bytes.
    has_raw_bytes: bool,
    pub all: IndexVec<PathId, Path>,
    ids: FxHashMap<Path, PathId>,
    /// With whether it is a pun.
    fitted: FxHashMap<(Cell, TypeId, Arrival), (Option<Cell>, bool)>,
    /// Whether a path has been fitted against its type since this was last cleared.
    pub has_punned: bool,
}

impl Cell {
    pub fn new(size: u32, then: PathId) -> Cell {
        Cell { offset: 0, size, anchor: Types::UNKNOWN, position: 0, then, partner: None }
    }

    pub fn end(self) -> i64 {
        if self.size == OPEN { i64::MAX } else { i64::from(self.offset) + i64::from(self.size) }
    }

    pub fn overlaps(self, offset: i32, size: u32) -> bool {
        self.end() > offset.into() && (size == OPEN || i64::from(self.offset) < i64::from(offset) + i64::from(size))
    }

    /// Its offset in its anchor.
    pub fn place(self) -> i32 {
        self.position.wrapping_add(self.offset)
    }

    /// The part of it within the first `size` bytes from the pointer.
    fn clipped(self, size: u32) -> Cell {
        let (offset, end) = (self.offset.max(0), if size == OPEN { self.end() } else { self.end().min(size.into()) });
        Cell {
            offset,
            size: u32::try_from(end - i64::from(offset)).ok().filter(|_| end != i64::MAX).unwrap_or(OPEN),
            ..self
        }
    }

    fn unanchored(self) -> Cell {
        Cell { anchor: Types::UNKNOWN, position: 0, ..self }
    }
}

impl std::ops::Index<PathId> for Paths<'_> {
    type Output = Path;

    fn index(&self, id: PathId) -> &Path {
        &self.all[id]
    }
}

pub fn cells(all: &IndexVec<PathId, Path>, path: PathId) -> impl Iterator<Item = Cell> {
    let cell = |path: PathId| if let Path::Memory(cell) = all[path] { Some(cell) } else { None };
    std::iter::successors(cell(path), move |before| cell(before.then))
}

pub fn kind(all: &IndexVec<PathId, Path>, mut path: PathId) -> Kind {
    loop {
        match all[path] {
            Path::Data(kind) | Path::Deep(kind) => return kind,
            Path::Memory(cell) => path = cell.then,
        }
    }
}

impl<'a> Paths<'a> {
    pub fn new(types: &'a Types, is_small: bool) -> Paths<'a> {
        let is_generic = |id| types.record(id).is_some_and(|it| it.author == Author::Library && it.involves_program);
        let has_raw_bytes = is_small || types.all.indices().any(is_generic);
        Paths {
            types,
            is_small,
            has_raw_bytes,
            all: IndexVec::new(),
            ids: FxHashMap::default(),
            fitted: FxHashMap::default(),
            has_punned: false,
        }
    }

    pub fn id(&mut self, path: Path) -> PathId {
        *self.ids.entry(path).or_insert_with(|| self.all.push(path))
    }

    pub fn cell(&self, path: PathId) -> Option<Cell> {
        if let Path::Memory(cell) = self[path] { Some(cell) } else { None }
    }

    pub fn kind(&self, path: PathId) -> Kind {
        kind(&self.all, path)
    }

    pub fn holds_pointer(&self, cell: Cell) -> bool {
        self.cell(cell.then).is_some()
    }

    /// Whether text lies all over a record that has pointers. In a large program that comes from a wrong cast.
    pub fn is_smear(&self, cell: Cell) -> bool {
        let record = self.types.record(cell.anchor).filter(|_| !self.is_small);
        record.is_some_and(|record| record.has_pointers && record.author == Author::Program && !record.is_system)
            && self[cell.then] == Path::Data(Kind::Text)
            && cell.place() <= 0
            && cell.size >= self.types[cell.anchor].size
    }

    /// All that a pointer leads to.
    pub fn everything(&mut self, kind: Kind) -> Cell {
        Cell::new(OPEN, self.id(Path::Deep(kind)))
    }

    /// The same place, with another kind of data in it.
    pub fn with_kind(&mut self, path: PathId, kind: Kind) -> PathId {
        let changed = match self[path] {
            Path::Data(_) => Path::Data(kind),
            Path::Deep(_) => Path::Deep(kind),
            Path::Memory(cell) => Path::Memory(Cell { then: self.with_kind(cell.then, kind), ..cell }),
        };
        self.id(changed)
    }

    /// An operand's offset, in the terms of a cell of its base.
    pub fn offset_of(&self, cell: Cell, operand: Operand) -> i32 {
        if operand.offset == 0 {
            return 0;
        }
        self.types.normalized(cell.anchor, cell.position.wrapping_add(operand.offset)).wrapping_sub(cell.position)
    }

    /// A cell of an operand's base, as seen from the operand. `None` if it cannot be reached from there.
    pub fn narrowed(&self, cell: Cell, operand: Operand) -> Option<Cell> {
        let by = self.offset_of(cell, operand);
        if by == 0 && operand.extent == OPEN {
            return Some(cell);
        }
        let is_anchored = self.types.record(cell.anchor).is_some();
        let position = if is_anchored { cell.position.wrapping_add(by) } else { 0 };
        let moved = Cell { offset: cell.offset.wrapping_sub(by), position, ..cell };
        let part = is_anchored.then(|| self.types.part_at(cell.anchor, position, operand.extent)).flatten();
        let is_base = part.is_some_and(|part| self.types.record(part).is_some_and(|record| record.is_base));
        let extent = operand.extent.min(part.filter(|_| by > 0).map_or(OPEN, |part| self.types[part].size));
        if !moved.overlaps(0, extent) {
            let is_unknown = !is_anchored && operand.extent == OPEN && self.holds_pointer(cell);
            return (is_base || is_unknown && moved.offset.abs() < UNTYPED_OFFSET).then_some(moved);
        }
        // A union's array of characters does not hold the pointer that is its other member.
        let is_declared = || self.types.is_known(self.types.pointee_at(cell.anchor, cell.place()));
        if !self.is_small && self.holds_pointer(cell) && part.is_some_and(|it| self.types.is_text(it)) && is_declared()
        {
            return None;
        }
        let inside = if self.holds_pointer(cell) { moved } else { moved.clipped(extent) };
        Some(match part.map(|part| self.types.element(part)) {
            Some(part) if by >= 0 && !self.types.is_text(part) => Cell { anchor: part, position: 0, ..inside },
            Some(_) if by >= 0 => inside.unanchored(),
            _ => inside,
        })
    }

    /// A cell of an operand, as seen from its base.
    pub fn widened(&self, mut cell: Cell, operand: Operand) -> Cell {
        if operand.offset == 0 && operand.extent == OPEN {
            return cell;
        }
        if self.types.record(cell.anchor).is_none() {
            cell = cell.unanchored();
            if !self.holds_pointer(cell) && cell.overlaps(0, operand.extent) {
                cell = cell.clipped(operand.extent);
            }
        }
        let position = if cell.anchor == Types::UNKNOWN { 0 } else { cell.position.wrapping_sub(operand.offset) };
        Cell { offset: cell.offset.wrapping_add(operand.offset), position, ..cell }
    }

    /// The part of a cell that a copy of `length` bytes takes along. The copy need not be of the same type.
    pub fn copied(&self, cell: Cell, from: Operand, length: u32, into: TypeId) -> Option<Cell> {
        let extent = if length == OPEN { from.extent } else { length };
        let by = self.offset_of(cell, from);
        let moved = Cell { offset: cell.offset.wrapping_sub(by), position: cell.position.wrapping_add(by), ..cell };
        let moved = Some(moved).filter(|moved| moved.overlaps(0, extent))?;
        let moved = if self.holds_pointer(cell) { moved } else { moved.clipped(extent) };
        let keeps_type =
            (!self.types.is_known(into) || into == Types::BYTE) && self.types.record(cell.anchor).is_some();
        Some(Cell { partner: None, ..if keeps_type { moved } else { moved.unanchored() } })
    }

    /// The cell as a pointer to `ty` has it. `None` if no such object can have data there.
    pub fn fit(&mut self, cell: Cell, ty: TypeId, arrival: Arrival) -> Option<Cell> {
        if cell.anchor == ty
            && cell.position == 0
            && cell.partner.is_none()
            && self.types.record(ty).is_some()
            && arrival == Arrival::Passed
        {
            return Some(cell);
        }
        let (fitted, is_pun) = self.fitted.get(&(cell, ty, arrival)).copied().unwrap_or_else(|| {
            // A small program may pun: the offsets still tell.
            let fitted = match self.fit_afresh(cell, ty, arrival) {
                None if self.is_small => (self.fit_to_anything(cell, Types::UNKNOWN), true),
                fitted => (fitted, false),
            };
            self.fitted.insert((cell, ty, arrival), fitted);
            fitted
        });
        self.has_punned |= is_pun;
        fitted
    }

    fn fit_afresh(&mut self, cell: Cell, ty: TypeId, arrival: Arrival) -> Option<Cell> {
        let types = self.types;
        let is_structured = types.tracking(cell.anchor).is_some_and(|tracking| tracking != Tracking::Container);
        match types[ty].shape {
            Shape::Unknown => return self.fit_to_anything(cell, ty),
            Shape::Function => return None,
            Shape::Character if types[ty].size > 1 && !self.is_small && self.holds_pointer(cell) => return None,
            Shape::Character if self.has_raw_bytes && (is_structured || self.holds_pointer(cell)) => return Some(cell),
            Shape::Character if self.holds_pointer(cell) => return None,
            Shape::Character => {
                let kind = self.kind(cell.then);
                let kind = if kind.is_text() { Kind::Text } else { kind };
                let is_wanted = kind == Kind::Text
                    || self.is_small
                    || self.has_raw_bytes && matches!(self[cell.then], Path::Deep(_));
                // Nested containers, such as a vector of strings, lie behind pointers to bytes too.
                let stays_deep = self.has_raw_bytes && matches!(self[cell.then], Path::Deep(_));
                let then = self.id(if stays_deep { Path::Deep(kind) } else { Path::Data(kind) });
                return is_wanted.then(|| Cell::new(OPEN, then));
            }
            _ => {}
        }
        let cell = Cell { partner: None, ..cell };
        let is_outside =
            cell.offset < 0 || cell.offset as u32 >= types[ty].size && types.part_at(ty, cell.offset, OPEN).is_none();
        if is_structured && types.tracking(ty) != Some(Tracking::Container) {
            if types.contains(cell.anchor, cell.position, ty) {
                if is_outside && !cell.overlaps(0, types[ty].size) {
                    return types.record(ty).is_some_and(|record| record.is_base).then_some(cell);
                }
            } else if !types.contains(ty, cell.position.wrapping_neg(), cell.anchor) {
                let is_library =
                    [ty, cell.anchor].iter().any(|&it| types.record(it).is_some_and(|it| it.author != Author::Program));
                if !is_library {
                    return None;
                }
            }
        } else if let Some(record) = types.record(ty) {
            let is_string = (cell.size == OPEN || cell.anchor != Types::UNKNOWN && types.is_text(cell.anchor))
                && self[cell.then] == Path::Data(Kind::Text);
            if is_string && arrival == Arrival::Passed && record.has_pointers && record.author == Author::Program {
                return None;
            }
            let is_scalar = cell.anchor == Types::UNKNOWN || matches!(types[cell.anchor].shape, Shape::Number);
            let is_number = matches!(self[cell.then], Path::Data(kind) if !kind.is_text()) && cell.size <= types.word;
            let fits = || types.part_at(ty, cell.offset, cell.size).is_some_and(|part| types[part].size == cell.size);
            if is_scalar && is_number && !self.is_small && record.has_pointers && !fits() {
                return None;
            }
            if is_outside && cell.size != OPEN && !cell.overlaps(0, types[ty].size) {
                return record.is_base.then_some(cell);
            }
        }
        let cell = if cell.offset < 0 && types.record(ty).is_some() { cell.clipped(OPEN) } else { cell };
        let offset = types.normalized(ty, cell.offset).try_into().ok()?;
        let (offset, size, then) = self.settle(ty, offset, cell.size, cell.then, 0)?;
        Some(Cell { offset: offset as i32, size, anchor: ty, position: 0, then, partner: None })
    }

    fn fit_to_anything(&mut self, cell: Cell, ty: TypeId) -> Option<Cell> {
        let stride = self.types[ty].size;
        if self.types.record(cell.anchor).is_some() {
            return Some(cell)
                .filter(|cell| cell.position.abs() < UNTYPED_OFFSET.max(self.types[cell.anchor].size as i32));
        }
        let offset = if cell.size == OPEN { 0 } else { self.types.normalized(ty, cell.offset) };
        let anchor = if stride > 0 && cell.size != OPEN { ty } else { cell.anchor };
        Some(Cell { offset, anchor, position: 0, ..cell }).filter(|_| offset.abs() < UNTYPED_OFFSET)
    }

    /// Where some bytes lie in a type, widened to whole strings and containers, and what they can hold there.
    fn settle(&mut self, ty: TypeId, offset: u32, size: u32, then: PathId, depth: usize) -> Option<(u32, u32, PathId)> {
        let (types, path) = (self.types, self[then]);
        let (whole, kind) = (types[ty].size, self.kind(then));
        match (&types[ty].shape, path) {
            _ if depth == TYPE_DEPTH => None,
            (Shape::Record(record), _) if record.tracking == Tracking::Container => {
                Some((0, whole, self.id(Path::Deep(if kind.is_text() { Kind::Text } else { kind }))))
            }
            (Shape::Record(record), _) => {
                let left = |start: u32, ty: TypeId| types[ty].size.saturating_sub(offset - start);
                let holders = || types.members_at(record, offset);
                // A string that starts a struct is its first member, unless that is only a signature.
                let is_string = |member: &Member| {
                    let is_text = types.is_text(member.ty) && types[member.ty].size > 2 * types.word;
                    let is_nested = offset > member.offset && types.record(member.ty).is_some();
                    size == OPEN && path == Path::Data(Kind::Text) && (is_text || is_nested)
                };
                let spans = !matches!(path, Path::Memory(_))
                    && holders().all(|it| size > left(it.offset, it.ty) && !is_string(it));
                if spans && offset < whole {
                    let is_open = record.members.last().is_some_and(|last| types[last.ty].size == OPEN);
                    return Some((offset, if is_open { size } else { size.min(whole - offset) }, then));
                }
                // Among many alternatives, one that points to an undefined record is not meant to hold just anything.
                let is_choosy = holders().nth(UNION_CHOICES).is_some();
                let is_opaque = |member: &Member| matches!(types[member.ty].shape, Shape::Pointer(to) if to != Types::UNKNOWN && !types.is_known(to));
                let mut as_number = None;
                for member in holders().filter(|it| !(is_choosy && is_opaque(it))) {
                    let Some((at, size, then)) = self.settle(member.ty, offset - member.offset, size, then, depth + 1)
                    else {
                        continue;
                    };
                    // An array that is open at the end of a member stops at the next one.
                    let is_last = member.offset.saturating_add(types[member.ty].size) >= whole;
                    let room = types[member.ty].size.saturating_sub(at).max(1);
                    let found = Some((member.offset + at, if size == OPEN && !is_last { room } else { size }, then));
                    // Text could be read as numbers too, but a member for text is the one that is meant.
                    if !kind.is_text() || self.kind(then).is_text() {
                        return found;
                    }
                    as_number = as_number.or(found);
                }
                as_number
            }
            (&Shape::Array(element), _) => {
                let (at, part, then) =
                    self.settle(element, offset.checked_rem(types[element].size).unwrap_or(0), size, then, depth + 1)?;
                let is_plain = matches!(types[types.element(element)].shape, Shape::Character);
                Some(if is_plain { (0, whole, then) } else { (at, part, then) })
            }
            (Shape::Character | Shape::Number, Path::Memory(_)) => {
                (self.is_small || self.has_raw_bytes && whole == 1).then_some((offset, size, then))
            }
            (Shape::Character, _) if kind.is_text() => Some((0, whole, self.id(Path::Data(Kind::Text)))),
            (Shape::Character, _) => {
                (self.is_small || matches!(kind, Kind::Limited(_))).then(|| (0, whole, self.id(Path::Data(kind))))
            }
            (Shape::Number, _) => {
                let kind = match (kind, whole) {
                    (Kind::Text, _) => Kind::Number.narrowed(whole.min(8) as u8),
                    (Kind::Character, _) if depth > 0 && !self.is_small => return None,
                    _ => kind,
                };
                (self.is_small || kind.matters_in_memory()).then(|| (0, whole, self.id(Path::Data(kind))))
            }
            (&Shape::Pointer(pointee), Path::Memory(_) | Path::Deep(_)) => {
                let inner = self.cell(then).unwrap_or_else(|| self.everything(kind));
                // A number that no type describes would fit any of a union's pointers.
                let is_loose =
                    !kind.is_text() && types.record(inner.anchor).is_none() && matches!(path, Path::Memory(_));
                if is_loose && !self.is_small && types.record(pointee).is_some_and(|it| it.author == Author::Program) {
                    return None;
                }
                let inner = self.fit(inner, types.element(pointee), Arrival::Passed)?;
                (!self.is_smear(inner)).then(|| (0, whole, self.id(Path::Memory(inner))))
            }
            (Shape::Pointer(_) | Shape::Function, _) => None,
            (Shape::Unknown, _) => Some((offset, if whole == 0 { size } else { size.min(whole) }, then)),
        }
    }
}
