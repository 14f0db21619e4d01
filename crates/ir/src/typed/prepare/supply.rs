//! What a call passes for something that its target tests.

use super::conditions::{Constant, Reading, reading};
use crate::source_map::FunctionId;
use crate::typed::cases::{Given, Member};
use crate::typed::code::{Call, Code, Erased, Function, Index, Op, Operand, Origin, Width};
use crate::typed::data::is_exact;
use crate::typed::ids::{OpId, ValueId};
use crate::typed::limits::CASE_DEPTH;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy)]
pub enum Supply {
    Constant(Constant),
    /// What the caller was given itself.
    Onward(Reading),
}

pub struct Suppliers<'a> {
    code: &'a Code,
    /// The members that some function sets in a local record.
    options: FxHashSet<Member>,
    /// Whether a function may write to an offset from a parameter.
    changes: FxHashMap<(FunctionId, ValueId, i32), bool>,
}

pub fn reading_in(code: &Code, function: &Function, operand: Operand) -> Option<Reading> {
    let definition = |value| match function.definitions(value) {
        &[op] if function.values[value].origin != Origin::Merge => Some(function.ops[op]),
        _ => None,
    };
    reading(function, &code.types, operand, &definition)
}

impl<'a> Suppliers<'a> {
    pub fn new(code: &'a Code) -> Suppliers<'a> {
        let mut options = FxHashSet::default();
        // Another name for the record could change it unseen, which a small program must not risk.
        for (_, function) in code.bodies().filter(|_| !code.is_small) {
            for op in &function.ops {
                if let Op::Store { at: Operand { base: Some(base), offset, index: Index::None, .. }, .. } = *op
                    && function.values[base].origin == Origin::Stack
                {
                    options.insert(Member { record: function.values[base].pointee, offset });
                }
            }
        }
        Suppliers { code, options, changes: FxHashMap::default() }
    }

    /// Whether it is still what the caller made it, wherever the function looks.
    pub fn is_steady(&mut self, function: FunctionId, given: Given) -> bool {
        let Given::Member(parameter, member) = given else { return true };
        self.options.contains(&member) && !self.may_change(function, parameter, member.offset, 0)
    }

    pub fn supply(&mut self, caller: FunctionId, call: &Call, target: FunctionId, given: Given) -> Option<Supply> {
        let (code, function) = (self.code, self.code.function(caller));
        let (_, argument) = call.bindings(code.function(target)).find(|it| it.0 == given.parameter())?;
        let supply = match given {
            Given::Value(_) => self.value(function, argument),
            Given::Text(_) => self.text(function, argument).or_else(|| self.last_added(function, call, argument)),
            Given::Member(_, member) => self.member(caller, call, argument, member),
        }?;
        match supply {
            Supply::Onward(reading) if !self.is_steady(caller, reading.given) => None,
            _ => Some(supply),
        }
    }

    fn value(&self, function: &Function, operand: Operand) -> Option<Supply> {
        let constant = match operand.base.map(|base| function.values[base].origin) {
            None => Constant::Number(operand.as_number().filter(|&it| is_exact(it))?),
            Some(Origin::Function(function)) => Constant::Function(function),
            Some(Origin::Stack | Origin::Global(_) | Origin::Literal(_)) => Constant::NonZero,
            Some(Origin::Merge) => {
                let &[first, second] = function.definitions(operand.base?) else { return None };
                let number = |op: OpId| match function.ops[op] {
                    Op::Move { from, .. } => from.as_number().filter(|&it| is_exact(it)),
                    _ => None,
                };
                Constant::Either(number(first)?, number(second)?)
            }
            Some(_) => return reading_in(self.code, function, operand).map(Supply::Onward),
        };
        Some(Supply::Constant(constant))
    }

    fn text(&self, function: &Function, operand: Operand) -> Option<Supply> {
        let value = function.values[operand.base.filter(|_| operand.offset == 0 && operand.is_first_element())?];
        match value.origin {
            Origin::Literal(text) => Some(Supply::Constant(Constant::Text(text))),
            Origin::Parameter if self.code.types.is_text(value.pointee) => {
                Some(Supply::Onward(Reading { given: Given::Text(operand.base?), is_converted: false }))
            }
            _ => None,
        }
    }

    /// The tail of a buffer is the string parameter that the call before was given along with it.
    fn last_added(&self, function: &Function, call: &Call, buffer: Operand) -> Option<Supply> {
        let base = buffer.base.filter(|&it| self.code.types.record(function.values[it].pointee).is_some())?;
        let before = function.uses(base).iter().rev().find(|&&op| op < call.start).filter(|_| !self.code.is_small)?;
        let Op::Call(earlier) = function.ops[*before] else { return None };
        let mut texts = function.calls[earlier].arguments.iter().filter_map(|&it| self.text(function, it));
        texts.next().filter(|it| matches!(it, Supply::Onward(_)) && precedes(function, *before, call.start))
    }

    fn member(&mut self, caller: FunctionId, call: &Call, object: Operand, member: Member) -> Option<Supply> {
        let function = self.code.function(caller);
        let base = object.base.filter(|_| object.offset == 0 && object.index == Index::None)?;
        let mut earlier = function.uses(base).iter().rev().filter(|&&op| op < call.start);
        let Some(&last) = earlier.find(|&&op| self.writes(function, op, base, member.offset, 0)) else {
            let Given::Value(parameter) = reading_in(self.code, function, object)?.given else { return None };
            return Some(Supply::Onward(Reading { given: Given::Member(parameter, member), is_converted: false }));
        };
        // A later write may come round again in a loop.
        let is_store = |&op: &OpId| matches!(function.ops[op], Op::Store { at, .. } if at.base == Some(base) && at.offset == member.offset);
        let is_reset = || function.block_of(last) == function.block_of(call.start);
        let is_last = is_reset() || !function.uses(base).iter().any(|op| *op > call.start && is_store(op));
        match function.ops[last] {
            Op::Store { at, from, .. } if at.index == Index::None && function.values[base].pointee == member.record => {
                self.value(function, from).filter(|_| is_last && precedes(function, last, call.start))
            }
            _ => None,
        }
    }

    fn may_change(&mut self, id: FunctionId, parameter: ValueId, offset: i32, depth: usize) -> bool {
        if let Some(&known) = self.changes.get(&(id, parameter, offset)) {
            return known;
        }
        self.changes.insert((id, parameter, offset), false);
        let function = self.code.function(id);
        let changes = function.uses(parameter).iter().any(|&op| self.writes(function, op, parameter, offset, depth));
        self.changes.insert((id, parameter, offset), changes);
        changes
    }

    fn writes(&mut self, function: &Function, op: OpId, object: ValueId, offset: i32, depth: usize) -> bool {
        let code = self.code;
        let reaches = |at: Operand, size: u32| {
            at.base == Some(object)
                && u32::try_from(offset.wrapping_sub(at.offset)).is_ok_and(|by| by < size.min(at.extent))
        };
        match function.ops[op] {
            _ if depth > 2 * CASE_DEPTH => true,
            Op::Store { at, width: Width::Scalar(size), .. } => reaches(at, size),
            Op::Copy { to, length, .. } => reaches(to, length),
            Op::Store { at, .. } | Op::Erase { at, through: None, what: Erased::Bytes(_) } => {
                reaches(at, at.extent) && function.call_around(op).is_some()
            }
            Op::Move { to, from } if to != object && to > object && reaches(from, from.extent) => {
                let inner = offset.wrapping_sub(from.offset);
                function.uses(to).iter().any(|&op| self.writes(function, op, to, inner, depth + CASE_DEPTH))
            }
            Op::Call(call) if function.calls[call].is_entered() => function.calls[call].targets.iter().any(|&target| {
                let mut given =
                    function.calls[call].bindings(code.function(target)).filter(|it| reaches(it.1, it.1.extent));
                !code.function(target).blocks.is_empty()
                    && given.any(|(parameter, at)| self.may_change(target, parameter, offset - at.offset, depth + 1))
            }),
            _ => false,
        }
    }
}

/// Whether every way to `later` passes `earlier`.
fn precedes(function: &Function, earlier: OpId, later: OpId) -> bool {
    function.dominates(function.block_of(earlier), function.block_of(later))
}
