//! Spells an access path as the source would: `cmd->args.v[]`.

use super::code::{Code, Function, Op, Operand, Origin, Width};
use super::ids::{PathId, TypeId, ValueId};
use super::limits::EXPRESSION_DEPTH;
use super::node::{Fact, HubKey};
use super::path::{Cell, Path, cells};
use super::types::{Author, Member, OPEN, Shape, Tracking};
use index_vec::IndexVec;

pub struct Naming<'a> {
    pub code: &'a Code,
    pub paths: &'a IndexVec<PathId, Path>,
}

/// An expression, and whether it is the object itself or a pointer to it.
#[derive(Clone)]
enum Spelling {
    Object(String),
    Pointer(String),
}

impl Naming<'_> {
    /// `None` for a temporary that nothing names.
    pub fn holder(&self, fact: Fact) -> Option<String> {
        Some(self.along(self.value(self.code.function(fact.function), fact.value, 0)?, fact.path))
    }

    pub fn hub(&self, key: HubKey) -> String {
        match key {
            HubKey::Global(global, path, _) => {
                self.along(Spelling::Object(self.code.names[self.code.globals[global].name].to_string()), path)
            }
            HubKey::Field(path, _) => {
                let owner = cells(self.paths, path).next().map(|cell| self.code.types.describe(cell.anchor));
                self.along(Spelling::Object(format!("(any {})", owner.unwrap_or_default())), path)
            }
        }
    }

    fn along(&self, mut spelling: Spelling, path: PathId) -> String {
        for cell in cells(self.paths, path) {
            let is_last = !matches!(self.paths[cell.then], Path::Memory(_));
            match self.inside(spelling.clone(), cell, is_last) {
                Some(place) => spelling = Spelling::Pointer(place),
                None => break,
            }
        }
        let (Spelling::Object(text) | Spelling::Pointer(text)) = spelling;
        text
    }

    /// `None` where the path goes into the insides of a library's type.
    fn inside(&self, spelling: Spelling, cell: Cell, is_last: bool) -> Option<String> {
        let types = &self.code.types;
        let (mut text, mut arrow) = match spelling {
            Spelling::Object(text) => (text, "."),
            Spelling::Pointer(text) => (text, "->"),
        };
        // The characters of a string go by the name of its pointer.
        if types.record(cell.anchor).is_none()
            && arrow == "->"
            && !(is_last && (cell.size == OPEN || types.is_text(cell.anchor)))
        {
            text.push_str("[]");
        }
        let (mut ty, mut offset): (TypeId, u32) = (cell.anchor, cell.place().try_into().ok()?);
        for _ in 0..2 * EXPRESSION_DEPTH {
            match &types[ty].shape {
                Shape::Array(element) if !types.is_text(ty) => {
                    text.push_str("[]");
                    (ty, offset) = (*element, offset.checked_rem(types[*element].size)?);
                }
                Shape::Record(record) if record.tracking != Tracking::Container => {
                    let holds = |ty: TypeId| types[ty].size >= cell.size || cell.size == OPEN && types.is_text(ty);
                    let members = types.members_at(record, offset).filter(|member| holds(member.ty));
                    let misfit = |member: &&Member| self.misfit(member.ty, offset - member.offset, cell.then);
                    let Some(member) = members.min_by_key(misfit) else { break };
                    let is_private = record.author == Author::Library && !matches!(&*member.name, "first" | "second");
                    if !member.name.is_empty() && !is_private {
                        text.push_str(std::mem::replace(&mut arrow, "."));
                        text.push_str(
                            member
                                .name
                                .strip_prefix("__")
                                .filter(|it| it.parse::<u8>().is_ok())
                                .unwrap_or(&member.name),
                        );
                    }
                    (ty, offset) = (member.ty, offset - member.offset);
                }
                _ => break,
            }
        }
        Some(text)
    }

    /// Chooses among the members of a union: the pointer that leads where the path goes on is best.
    fn misfit(&self, member: TypeId, offset: u32, then: PathId) -> u8 {
        let Path::Memory(next) = self.paths[then] else { return 0 };
        let types = &self.code.types;
        let pointee = types.pointee_at(member, offset.cast_signed());
        let is_same = pointee == next.anchor || types.record(next.anchor).is_none() && types.is_text(pointee);
        if types.is_known(pointee) { u8::from(!is_same) } else { 2 }
    }

    fn value(&self, function: &Function, id: ValueId, depth: usize) -> Option<Spelling> {
        let value = function.values[id];
        if let Some(name) = value.name.map(|name| self.code.names[name].to_string()) {
            let is_array = value.capacity != OPEN && value.capacity >= 2 * self.code.types[value.pointee].size.max(1);
            let is_object = value.is_storage() && !(is_array && self.code.types.is_known(value.pointee));
            return Some(if is_object { Spelling::Object(name) } else { Spelling::Pointer(name) });
        }
        let (&[op], true) = (function.definitions(id), depth < EXPRESSION_DEPTH && value.origin == Origin::Temporary)
        else {
            return None;
        };
        match function.ops[op] {
            Op::Load { at: at @ Operand { base: Some(base), .. }, width: Width::Scalar(size), .. } => {
                let anchor = function.values[base].pointee;
                let cell = Cell { offset: at.offset, anchor, ..Cell::new(size, PathId::new(0)) };
                Some(Spelling::Pointer(self.inside(self.value(function, base, depth + 1)?, cell, false)?))
            }
            Op::Move { from: Operand { base: Some(base), offset: 0, .. }, .. } => self.value(function, base, depth + 1),
            _ => None,
        }
    }
}
