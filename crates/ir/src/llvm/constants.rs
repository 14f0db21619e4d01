//! Finds the addresses inside a constant.

use super::addressing;
use super::handles::{Layout, Opcode, Val};
use super::limits::{MAX_DEPTH, MAX_SEPARATE_ELEMENTS, UNMAPPED};
use crate::program::offset::{Offset, Range, Sign, Span};
use crate::program::{InitialPointer, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Symbols<'m> {
    pub known: FxHashMap<Val<'m>, Symbol>,
    /// Stands for all memory at numeric addresses.
    pub absolute: Symbol,
    /// By the bound of a section: what the section holds.
    pub linker_sets: FxHashMap<Symbol, Vec<Symbol>>,
}

impl<'m> Symbols<'m> {
    pub fn addresses_in(&self, layout: Layout<'m>, constant: Val<'m>) -> Vec<InitialPointer> {
        let mut found = Vec::new();
        // Most are strings or zeros.
        if constant.operand_count() == 0 && !constant.is_global_value() {
            return found;
        }
        let mut seen = FxHashSet::default();
        // The size of a scalar is fixed at its outermost expression; until then it is 0.
        let mut pending = vec![(constant, Range::ZERO, 0, Offset::ZERO, 0)];
        while let Some((value, at, size, offset, depth)) = pending.pop() {
            if value.operand_count() > 0 && !self.known.contains_key(&value) && !seen.insert((value, at, offset)) {
                continue;
            }
            if value.is_constant_struct() || value.is_constant_array() || value.is_constant_vector() {
                let is_long = !value.ty().is_struct() && value.operand_count() > MAX_SEPARATE_ELEMENTS;
                for (index, member) in value.operands().enumerate().filter(|(_, member)| member.is_user()) {
                    let start = match layout.offset(value.ty(), if is_long { 1 } else { index as u64 }) {
                        Some(stride) if is_long => {
                            at.plus(Range::indexed(stride, Some(value.ty().length()), Sign::Unsigned))
                        }
                        Some(start) if depth < MAX_DEPTH => at.plus(Range::exact(start as i64)),
                        _ => Range::ONWARD,
                    };
                    if member.as_integer().is_none() {
                        pending.push((member, start, 0, Offset::ZERO, depth + 1));
                    }
                }
                continue;
            }
            let size = if size == 0 { layout.stored_size(value.ty()).unwrap_or(1).max(1) } else { size };
            let mut report =
                |target, offset| found.push(InitialPointer { at: Span::bytes(0, size).moved(at), target, offset });
            let mut follow = |operand: Option<Val<'m>>, offset| {
                let offset = if depth < MAX_DEPTH * 2 { offset } else { Offset::ANY };
                pending.extend(operand.map(|operand| (operand, at, size, offset, depth + 1)));
            };
            if let Some(&symbol) = self.known.get(&value) {
                match self.linker_sets.get(&symbol) {
                    Some(members) => members.iter().for_each(|&member| report(member, Offset::ANY)),
                    None => report(symbol, offset),
                }
                continue;
            }
            let number = |index| value.operand(index).and_then(Val::as_integer);
            match value.opcode() {
                Some(Opcode::LLVMGetElementPtr) => {
                    follow(value.operand(0), addressing::step(layout, value).shifted(offset))
                }
                Some(Opcode::LLVMIntToPtr) if number(0).is_some_and(|n| !(-UNMAPPED..UNMAPPED).contains(&n)) => {
                    report(self.absolute, Offset::ANY);
                }
                // An entry of a relative table is its target minus the table.
                Some(Opcode::LLVMSub) if number(1).is_none() => follow(value.operand(0), offset),
                Some(Opcode::LLVMAdd | Opcode::LLVMSub | Opcode::LLVMXor | Opcode::LLVMMul) => {
                    value.operands().for_each(|operand| follow(Some(operand), Offset::ANY));
                }
                None if value.is_ifunc() => candidates(value).for_each(|function| follow(Some(function), offset)),
                None if value.is_block_address() => {}
                // Casts, aliases and wrappers such as `dso_local_equivalent`.
                _ => value.operands().for_each(|operand| follow(Some(operand), offset)),
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }
}

/// The functions that the resolver of an ifunc mentions without calling them.
fn candidates(ifunc: Val) -> impl Iterator<Item = Val> {
    let instructions = ifunc.operand(0).into_iter().flat_map(Val::blocks).flat_map(|block| block.instructions());
    instructions.filter(|it| !it.is_call()).flat_map(Val::operands).filter(|it| it.is_constant())
}
