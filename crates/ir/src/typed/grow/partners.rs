//! A callback and its `void *` travel as a pair: as two arguments, or as two members of one record. A path through
//! such a pointer names its partner, so that one callback's data never reaches another.

use super::transfer::Transfer;
use crate::source_map::FunctionId;
use crate::typed::code::{Call, Callee, Function, Index, Op, Operand};
use crate::typed::ids::{TypeId, ValueId};
use crate::typed::node::Fact;
use crate::typed::path::{Cell, Path};
use crate::typed::types::Types;

/// The partner of a pointer that is for no callback.
pub const NOBODY: FunctionId = FunctionId(u32::MAX);

/// The function that is stored beside a pointer.
pub enum Companion {
    Function(FunctionId),
    /// It is in an entry of a table, which has none though others do.
    None,
    Unknown,
}

/// The one function whose address a direct call passes.
pub fn callback_of(function: &Function, call: &Call) -> Option<FunctionId> {
    let mut passed = call.arguments.iter().filter_map(|&argument| function.function_in(argument));
    passed.next().filter(|_| passed.next().is_none() && matches!(call.callee, Callee::Direct(_)))
}

fn has_callback(types: &Types, owner: TypeId) -> bool {
    types.record(owner).is_some_and(|it| it.members.iter().any(|it| types.pointee_at(it.ty, 0) == Types::FUNCTION))
}

impl Transfer<'_> {
    pub fn companion(&self, function: &Function, member: Operand) -> Companion {
        let (types, Some(record)) = (&self.code.types, member.base) else { return Companion::Unknown };
        let owner = function.values[record].pointee;
        if types.is_known(types.pointee_at(owner, member.offset)) || !has_callback(types, owner) {
            return Companion::Unknown;
        }
        let entry = |index: Index| if index == Index::None { Index::Bytes(0) } else { index };
        let mut beside = function.uses(record).iter().filter_map(|&op| match function.ops[op] {
            Op::Store { at, from, .. } if at.base == member.base && entry(at.index) == entry(member.index) => from
                .base
                .filter(|_| types.pointee_at(owner, at.offset) == Types::FUNCTION)
                .map(|_| function.function_in(from)),
            _ => None,
        });
        let is_table =
            function.values[record].is_storage() && function.values[record].capacity / 2 >= types[owner].size;
        match (beside.next(), beside.next()) {
            (Some(Some(callback)), None) => Companion::Function(callback),
            (None, _) if is_table && matches!(entry(member.index), Index::Bytes(_)) => Companion::None,
            _ => Companion::Unknown,
        }
    }

    /// The only target of a call that a fact may go to.
    pub fn partner_at(&self, fact: Fact, call: &Call) -> Option<FunctionId> {
        let (cell, function) = (self.paths.cell(fact.path)?, self.code.function(fact.function));
        let Callee::Indirect(Operand { base: Some(pointer), .. }) = call.callee else { return None };
        let is_member = |&op: &_| matches!(function.ops[op], Op::Load { at, .. } if at.base == Some(fact.value));
        let of_member = self.paths.cell(cell.then).and_then(|inner| inner.partner);
        of_member
            .filter(|_| function.definitions(pointer).iter().any(is_member))
            .or(cell.partner.filter(|it| call.targets.contains(it)))
    }

    /// Whether a member's pointer is for a callback, and is being read for anything but calling that.
    pub fn is_for_another(&self, fact: Fact, pointer: Cell, loaded: ValueId) -> bool {
        let function = self.code.function(fact.function);
        let calls_back = |&op: &_| matches!(function.ops[op], Op::Call(call) if matches!(function.calls[call].callee, Callee::Indirect(_)));
        let is_paired = has_callback(&self.code.types, function.values[fact.value].pointee);
        pointer.partner.is_some_and(|partner| partner != NOBODY && partner != fact.function)
            && is_paired
            && !function.uses(loaded).iter().any(|op| {
                calls_back(op) || matches!(function.ops[*op], Op::Store { from, .. } if from.base == Some(loaded))
            })
    }

    /// Inside the callback, the pointer is like any other.
    pub fn with_partner_met(&mut self, path: Path) -> Path {
        let Path::Memory(cell) = path else { return path };
        let inner = self.paths.cell(cell.then).filter(|_| cell.partner.is_none());
        let then = inner.map_or(cell.then, |inner| self.paths.id(Path::Memory(Cell { partner: None, ..inner })));
        Path::Memory(Cell { then, partner: None, ..cell })
    }

    /// What a callback wrote through its pointer is only for whoever gave it that pointer.
    pub fn returned_with_partner(&mut self, exit: Fact, cell: Cell, caller: &Function, call: &Call) -> Option<Cell> {
        let (types, is_chosen) = (&self.code.types, call.targets.len() > 1);
        let is_untyped = |ty| !types.is_known(ty);
        match (cell.partner, callback_of(caller, call), self.paths.cell(cell.then)) {
            (Some(partner), Some(passed), _) => (partner == passed).then_some(Cell { partner: None, ..cell }),
            (None, ..) if is_chosen && is_untyped(self.code.function(exit.function).values[exit.value].pointee) => {
                Some(Cell { partner: Some(exit.function), ..cell })
            }
            (None, _, Some(inner))
                if is_chosen
                    && inner.partner.is_none()
                    && types.record(cell.anchor).is_some()
                    && is_untyped(types.pointee_at(cell.anchor, cell.place())) =>
            {
                Some(Cell { then: self.paths.id(Path::Memory(Cell { partner: Some(exit.function), ..inner })), ..cell })
            }
            _ => Some(cell),
        }
    }
}
