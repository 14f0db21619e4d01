//! Finds where a string is cut to nothing, and where a call is sure to overwrite what it is given.

use super::conditions::sole_definitions;
use super::writer::Context;
use crate::typed::code::{Callee, Erased, Index, Op, Operand, Origin, Width};
use crate::typed::draft::{Branch, Condition, FunctionDraft, Relation};
use crate::typed::ids::{BlockId, ValueId};
use crate::typed::types::{OPEN, Shape, Types};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// How many calls deep an erasure is seen.
const ROUNDS: usize = 3;
/// The most that are kept of one function.
const MOST_ERASURES: usize = 12;

/// Something that every call of a function erases.
#[derive(Clone, Copy, PartialEq)]
struct Erasure {
    parameter: usize,
    through: Option<i32>,
    offset: i32,
    what: Erased,
    /// It happens only if this parameter is zero: it is the length that the string is cut to.
    length: Option<usize>,
    /// The member in which the object keeps that length.
    counter: Option<i32>,
}

/// For each pointer that is read from one known place, that place.
type Origins = FxHashMap<ValueId, Operand>;

pub fn add(drafts: &mut [FunctionDraft], context: &Context) {
    let types = context.types;
    let origins: Vec<Origins> = drafts.par_iter().map(origins).collect();
    let mut summaries: Vec<Vec<Erasure>> = vec![Vec::new(); drafts.len()];
    for _ in 0..ROUNDS {
        let summarise = |(draft, origins)| Function { draft, origins, types, summaries: &summaries }.summary();
        summaries = drafts.par_iter().zip(&origins).map(summarise).collect();
    }
    drafts.par_iter_mut().zip(&origins).for_each(|(draft, origins)| {
        let mut definitions = None;
        for block in draft.blocks.indices() {
            let function = Function { draft, origins, types, summaries: &summaries };
            let mut ops = Vec::with_capacity(draft.blocks[block].ops.len());
            for &(op, location) in &draft.blocks[block].ops {
                ops.push((op, location));
                function.for_each_implied(op, |at, through, what, length| {
                    if length.is_none() {
                        ops.push((Op::Erase { at, through, what }, location));
                    }
                });
                if !context.is_small {
                    let mut definition = |value| definitions.get_or_insert_with(|| sole_definitions(draft))[value];
                    ops.extend(function.cut_back(op, &mut definition).map(|erase| (erase, location)));
                }
            }
            draft.blocks[block].ops = ops;
        }
    });
}

/// A pointer that is used after something else may have been put in its place is left out.
fn origins(draft: &FunctionDraft) -> Origins {
    let (mut origins, mut replaced) = (Origins::default(), FxHashSet::default());
    let mut current = FxHashMap::<ValueId, Vec<(i32, ValueId)>>::default();
    for op in draft.ops() {
        let call = if let Op::Call(call) = *op { Some(&draft.function.calls[call]) } else { None };
        let arguments = call.into_iter().flat_map(|call| call.arguments.iter().copied());
        for used in op.operands().into_iter().chain(arguments.clone()).filter_map(|operand| operand.base) {
            if replaced.contains(&used) {
                origins.remove(&used);
            }
        }
        let mut replace = |at: Operand, is_whole: bool| {
            let loaded = at.base.and_then(|base| current.get_mut(&base));
            loaded.into_iter().for_each(|loaded| {
                loaded.retain(|&(offset, value)| !(is_whole || offset == at.offset) || !replaced.insert(value))
            });
        };
        match *op {
            Op::Store { at, .. } => replace(at, false),
            Op::Copy { to, .. } => replace(to, true),
            Op::Call(_) if call.is_some_and(|call| call.is_entered()) => {
                arguments.for_each(|argument| replace(argument, true))
            }
            Op::Load { to, at: at @ Operand { base: Some(base), index: Index::None, .. }, width: Width::Scalar(_) }
                if draft.function.values[to].is_pointer =>
            {
                origins.insert(to, at);
                current.entry(base).or_default().push((at.offset, to));
            }
            _ => {}
        }
    }
    origins
}

struct Function<'a> {
    draft: &'a FunctionDraft,
    origins: &'a Origins,
    types: &'a Types,
    summaries: &'a [Vec<Erasure>],
}

impl Function<'_> {
    /// What an operation erases besides what it says. The last argument is a length that must be zero for that.
    fn for_each_implied(&self, op: Op, mut visit: impl FnMut(Operand, Option<i32>, Erased, Option<ValueId>)) {
        let mut lifted = |at: Operand, through: Option<i32>, what, length, is_new: bool| {
            if is_new {
                visit(at, through, what, length);
            }
            if let Some(origin) = at.base.filter(|_| through.is_none()).and_then(|base| self.origins.get(&base)) {
                visit(Operand { base: origin.base, ..at }, Some(origin.offset), what, length);
            }
        };
        match op {
            Op::Erase { at, through: None, what } if at.is_first_element() => lifted(at, None, what, None, false),
            Op::Store { at, from, width: Width::Scalar(_) }
                if from.as_number() == Some(0) && self.starts_string(at) =>
            {
                let length = if let Index::Variable(length) = at.index { Some(length) } else { None };
                if length.is_some() || at.is_first_element() {
                    lifted(Operand { index: Index::None, ..at }, None, Erased::Text, length, true);
                }
            }
            Op::Call(call) => {
                let call = &self.draft.function.calls[call];
                let Callee::Direct(callee) = call.callee else { return };
                for erasure in self.summaries[callee.0 as usize].iter().filter(|_| call.is_entered()) {
                    let Some(&object) = call.arguments.get(erasure.parameter) else { continue };
                    let length = erasure.length.and_then(|position| call.arguments.get(position));
                    if object.base.is_none()
                        || object.index != Index::None && erasure.what != Erased::Text
                        || !object.is_first_element()
                    {
                        continue;
                    }
                    if length.is_none_or(|length| length.base.is_some() || length.as_number() == Some(0)) {
                        let at = match erasure.through {
                            Some(_) => Operand { offset: erasure.offset, ..object.plain() },
                            None => object.moved(erasure.offset),
                        };
                        let through = erasure.through.map(|offset| offset.wrapping_add(object.offset));
                        lifted(at, through, erasure.what, length.and_then(|length| length.base), true);
                    }
                }
            }
            _ => {}
        }
    }

    /// What a call erases by giving a buffer a length that it had before.
    fn cut_back(&self, op: Op, definition: &mut impl FnMut(ValueId) -> Option<Op>) -> Option<Op> {
        let Op::Call(call) = op else { return None };
        let call = &self.draft.function.calls[call];
        let Callee::Direct(callee) = call.callee else { return None };
        let erasure = self.summaries[callee.0 as usize].iter().find(|it| it.counter.is_some())?;
        let (object, mut length) = (call.arguments.get(erasure.parameter)?, call.arguments.get(erasure.length?)?.base?);
        loop {
            match definition(length)? {
                Op::Compute { from, how, .. } if how.changes_width() => {
                    length = from.base.filter(|&earlier| earlier < length)?
                }
                Op::Load { at, .. }
                    if at.base == object.base && at.offset == object.offset.wrapping_add(erasure.counter?) =>
                {
                    break;
                }
                _ => return None,
            }
        }
        let (at, through) = match erasure.through {
            Some(pointer) => {
                (Operand { offset: erasure.offset, ..object.plain() }, Some(pointer.wrapping_add(object.offset)))
            }
            None => (object.moved(erasure.offset), None),
        };
        (object.index == Index::None).then_some(Op::Erase { at, through, what: Erased::Tail(length) })
    }

    /// A pointer that walks, or that a search returned, is in the middle of a string.
    fn starts_string(&self, at: Operand) -> bool {
        let Some((base, value)) = at.base.map(|base| (base, self.draft.function.values[base])) else { return false };
        let place = at.offset.try_into().ok().and_then(|offset| self.types.nesting(value.pointee, offset).last());
        let is_named =
            at.index != Index::None && (value.origin == Origin::Parameter || self.origins.contains_key(&base));
        place.is_some_and(|(ty, _)| matches!(self.types[ty].shape, Shape::Character))
            && (value.is_storage()
                || is_named
                || self.origins.contains_key(&base) && self.origins[&base].extent != OPEN
                || at.extent != OPEN)
    }

    fn summary(&self) -> Vec<Erasure> {
        let (draft, mut erasures) = (self.draft, Vec::new());
        let position = |value: ValueId| draft.function.parameters.iter().position(|&parameter| parameter == value);
        let exits =
            draft.blocks.iter_enumerated().filter(|(_, it)| it.ops.iter().any(|(op, _)| matches!(op, Op::Exit)));
        let exits: Vec<_> = exits.map(|(id, _)| id).collect();
        let is_sure = |block: BlockId| !exits.is_empty() && exits.iter().all(|&exit| draft.dominates(block, exit));
        for (id, block) in draft.blocks.iter_enumerated() {
            let (mut sure, mut guarded) = (None, None);
            let mut note = |at: Operand, through, what, length: Option<ValueId>| {
                let Some(parameter) = at.base.and_then(position) else { return };
                let keeps_length = move |op: &Op| match *op {
                    Op::Store { at: member, from, .. } if member.base == at.base && from.base == length => {
                        Some(member.offset)
                    }
                    _ => None,
                };
                let (given, length) = (length.and_then(position), length.map(position));
                let counter = given.and_then(|_| draft.ops().find_map(keeps_length));
                let erasure = Erasure { parameter, through, offset: at.offset, what, length: given, counter };
                let empties = matches!(what, Erased::Text | Erased::Bytes(OPEN));
                if length != Some(None)
                    && erasures.len() < MOST_ERASURES
                    && !erasures.contains(&erasure)
                    && (*sure.get_or_insert_with(|| is_sure(id))
                        || empties && guarded.get_or_insert_with(|| self.emptiness_test(id)).is_some_and(is_sure))
                {
                    erasures.push(erasure);
                }
            };
            for &(op, _) in &block.ops {
                // A scalar that the caller points to may be the first of an array.
                let is_member = |at: Operand| {
                    at.base.is_some_and(|it| self.types.record(draft.function.values[it].pointee).is_some())
                };
                match op.erasure() {
                    Some((at, through, what @ Erased::Bytes(size)))
                        if size == OPEN || is_member(at) && self.holds_data(op) =>
                    {
                        note(at, through, what, None)
                    }
                    Some((at, through, Erased::Text)) => note(at, through, Erased::Text, None),
                    _ => {}
                }
                self.for_each_implied(op, |at, through, what, length| {
                    if !matches!(what, Erased::Checked(..)) {
                        note(at, through, what, length);
                    }
                });
            }
        }
        erasures
    }

    /// Stores of numbers are too many to keep.
    fn holds_data(&self, op: Op) -> bool {
        let Op::Store { at, .. } = op else { return true };
        at.base.is_some_and(|base| {
            self.types.is_known(self.types.pointee_at(self.draft.function.values[base].pointee, at.offset))
        })
    }

    /// The block that leads to this one unless a pointer is null or a sentinel, in which case there is nothing to erase.
    fn emptiness_test(&self, block: BlockId) -> Option<BlockId> {
        let before =
            self.draft.blocks[block].dominator.filter(|&it| self.draft.blocks[it].successors.contains(&block))?;
        let Branch::If(Operand { base: Some(condition), .. }) = self.draft.blocks[before].branch else { return None };
        let &Condition::Compare(left, relation, right) = self.draft.conditions.get(&condition)? else { return None };
        let is_empty = right.as_number() == Some(0)
            || right.base.is_some_and(|it| matches!(self.draft.function.values[it].origin, Origin::Global(_)));
        let is_unequal = (relation == Relation::Unequal) == (self.draft.blocks[before].successors[0] == block);
        let is_pointer = left.base.is_some_and(|it| self.draft.function.values[it].is_pointer);
        let frees = self.draft.blocks[block]
            .ops
            .iter()
            .any(|(op, _)| matches!(op, Op::Erase { what: Erased::Bytes(OPEN), .. }));
        (matches!(relation, Relation::Equal | Relation::Unequal) && is_empty && is_unequal && (is_pointer || frees))
            .then_some(before)
    }
}
