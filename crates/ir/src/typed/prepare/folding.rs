//! Leaves one register for each object that a function points into, and finds the type of each.

use crate::typed::code::{Callee, Index, Op, Operand, Origin, Value, Width};
use crate::typed::draft::FunctionDraft;
use crate::typed::ids::{BlockId, TypeId, ValueId};
use crate::typed::types::{OPEN, Shape, Types};
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

/// What each removed register stands for.
struct Aliases(IndexVec<ValueId, Option<Operand>>);

impl Aliases {
    fn resolve(&self, operand: &mut Operand) {
        if let Index::Variable(index) = operand.index {
            operand.index = self.0[index].map_or(operand.index, |it| it.base.map_or(Index::Unknown, Index::Variable));
        }
        if let Some(alias) = operand.base.and_then(|base| self.0[base]) {
            *operand = alias.then(*operand);
        }
    }

    fn apply_to(self, draft: &mut FunctionDraft) {
        draft.for_each_operand(|operand| self.resolve(operand));
        for condition in draft.choices.values_mut() {
            *condition = self.0[*condition].and_then(|alias| alias.base).unwrap_or(*condition);
        }
    }
}

/// `results` has what each function's result points to.
pub fn fold(draft: &mut FunctionDraft, types: &Types, results: &[TypeId]) {
    fold_copies(draft, types);
    fold_offsets(draft, types, results);
    let values = draft.function.values.clone();
    draft.for_each_operand(|operand| {
        if let Some(base) = operand.base.filter(|&base| values[base].is_pointer) {
            *operand = normalized(types, values[base], *operand);
        }
    });
}

/// In terms of the first element, and with the extent that the type gives it.
pub fn normalized(types: &Types, base: Value, operand: Operand) -> Operand {
    let (pointee, stride) = (base.pointee, i32::try_from(types[base.pointee].size).unwrap_or(0));
    let is_array = base.is_storage() && stride > 0 && base.capacity != OPEN && base.capacity / 2 >= stride as u32;
    let offset = types.normalized(pointee, if is_array { operand.offset.rem_euclid(stride) } else { operand.offset });
    let skipped = operand.offset.wrapping_sub(offset);
    let mut operand = Operand { offset, ..operand };
    if skipped != 0 {
        operand = operand.then(Operand { index: Index::Bytes(skipped), ..operand.plain() });
    }
    if operand.extent == OPEN && offset > 0 {
        let part = types.part_at(pointee, offset, OPEN).filter(|&part| types.record(part).is_none_or(|it| !it.is_base));
        operand.extent = part.map_or(OPEN, |part| types[part].size);
    }
    operand
}

/// A variable lends its name and type to the value that it is given. A cast of one variable to another stays.
fn fold_copies(draft: &mut FunctionDraft, types: &Types) {
    let mut aliases = Aliases(index_vec![None; draft.function.values.len()]);
    let FunctionDraft { function, blocks, hints, .. } = draft;
    for block in blocks {
        block.ops.retain_mut(|(op, _)| {
            let Op::Move { to, from } = op else { return true };
            aliases.resolve(from);
            let target = function.values[*to];
            if target.origin != Origin::Temporary || from.plain() != *from {
                return true;
            }
            if let Some(base) = from.base {
                let source = &mut function.values[base];
                let is_free = source.name.is_none() && matches!(source.origin, Origin::Temporary | Origin::Merge)
                    || source.name.is_none() && source.origin == Origin::Parameter;
                if is_free && types.is_known(target.pointee) {
                    source.pointee = target.pointee;
                } else if types.is_other_view(source.pointee, 0, target.pointee) {
                    return true;
                }
                if is_free {
                    source.name = target.name;
                }
                if let Some(&hint) = hints.get(to) {
                    hints.entry(base).or_insert(hint);
                }
            }
            aliases.0[*to] = Some(*from);
            false
        });
    }
    aliases.apply_to(draft);
}

fn fold_offsets(draft: &mut FunctionDraft, types: &Types, results: &[TypeId]) {
    let mut aliases = Aliases(index_vec![None; draft.function.values.len()]);
    // `argv[1]` is one string however often it is read, until a call or a store may have changed the array.
    let mut elements = FxHashMap::<ValueId, Vec<(Operand, BlockId, ValueId)>>::default();
    for (id, value) in draft.function.values.iter_mut_enumerated() {
        if value.origin != Origin::Temporary && !types.is_known(value.pointee) {
            value.pointee = draft.hints.get(&id).copied().unwrap_or(value.pointee);
        }
    }
    for block in draft.blocks.indices() {
        let mut ops = std::mem::take(&mut draft.blocks[block].ops);
        ops.retain_mut(|(op, _)| {
            op.operands_mut().for_each(|operand| aliases.resolve(operand));
            let pointee =
                |operand: Operand| operand.base.map_or(Types::UNKNOWN, |it| draft.function.values[it].pointee);
            let (to, inferred) = match *op {
                Op::Move { to, from } => {
                    let (target, offset) = (draft.function.values[to], types.normalized(pointee(from), from.offset));
                    let wanted = if types.is_known(target.pointee) { target.pointee } else { hint(draft, types, to) };
                    if target.origin == Origin::Temporary && !types.is_other_view(pointee(from), offset, wanted) {
                        aliases.0[to] = Some(from);
                        return false;
                    }
                    (
                        to,
                        if offset == 0 && from.extent == OPEN && target.origin == Origin::Merge {
                            pointee(from)
                        } else {
                            Types::UNKNOWN
                        },
                    )
                }
                Op::Load { to, at, width: Width::Scalar(_) } => {
                    let array = at
                        .base
                        .filter(|&it| at.index != Index::None && draft.function.values[it].origin == Origin::Parameter);
                    if let Some(array) = array.filter(|_| draft.function.values[to].is_pointer) {
                        let loaded = elements.entry(array).or_default();
                        let is_same = |it: &&(Operand, BlockId, ValueId)| it.0 == at && draft.dominates(it.1, block);
                        if let Some(earlier) =
                            loaded.iter().rev().take(8).find(is_same).filter(|_| at.index != Index::Unknown)
                        {
                            aliases.0[to] = Some(Operand::of(earlier.2));
                            return false;
                        }
                        loaded.push((at, block, to));
                    }
                    (to, types.pointee_at(pointee(at), types.normalized(pointee(at), at.offset)))
                }
                Op::Call(call) => {
                    let call = &mut draft.function.calls[call];
                    call.operands_mut().for_each(|operand| aliases.resolve(operand));
                    call.arguments.iter().filter_map(|it| it.base).for_each(|base| drop(elements.remove(&base)));
                    match (call.result, call.callee) {
                        (Some(result), Callee::Direct(callee)) => (result, results[callee.0 as usize]),
                        (Some(result), _) => (result, Types::UNKNOWN),
                        _ => return true,
                    }
                }
                Op::Store { at, .. } | Op::Copy { to: at, .. } => {
                    at.base.map(|base| elements.remove(&base));
                    return true;
                }
                _ => return true,
            };
            let is_result = Some(to) == draft.function.result;
            let (value, hint) = (&mut draft.function.values[to], draft.hints.get(&to).copied());
            if value.is_pointer && !types.is_known(value.pointee) && !is_result {
                value.pointee = if types.is_known(inferred) { inferred } else { hint.unwrap_or(value.pointee) };
            }
            true
        });
        draft.blocks[block].ops = ops;
    }
    aliases.apply_to(draft);
    for call in &mut draft.function.calls {
        if let Callee::Indirect(pointer) = call.callee
            && let Some(Origin::Function(function)) = pointer.base.map(|base| draft.function.values[base].origin)
        {
            (call.callee, call.targets) = (Callee::Direct(function), [function].into());
        }
    }
}

fn hint(draft: &FunctionDraft, types: &Types, value: ValueId) -> TypeId {
    let is_record = |ty: &TypeId| matches!(types[*ty].shape, Shape::Record(_));
    draft.hints.get(&value).copied().filter(is_record).unwrap_or(Types::UNKNOWN)
}

/// Removes what no call, no result and no memory depends on, and writes to variables that are never read.
pub fn remove_dead(draft: &mut FunctionDraft) {
    let function = &draft.function;
    let mut needs: IndexVec<ValueId, Vec<ValueId>> = index_vec![Vec::new(); function.values.len()];
    let mut pending: Vec<ValueId> = function.result.into_iter().collect();
    let owner = |op: &Op| match *op {
        Op::Store { at, .. } | Op::Copy { to: at, .. } | Op::Erase { at, .. } => {
            at.base.filter(|&base| function.values[base].origin == Origin::Stack)
        }
        _ => op.defined(),
    };
    for op in draft.ops() {
        let inputs = op.operands().into_iter().filter_map(|operand| operand.base);
        match (owner(op), *op) {
            (Some(owner), _) => needs[owner].extend(inputs),
            (None, Op::Call(call)) => {
                let call = &function.calls[call];
                let pointer = if let Callee::Indirect(pointer) = call.callee { pointer.base } else { None };
                pending.extend(call.arguments.iter().filter_map(|it| it.base).chain(call.variadic).chain(pointer));
            }
            (None, _) => pending.extend(inputs),
        }
    }
    let mut is_needed = index_vec![false; function.values.len()];
    while let Some(value) = pending.pop() {
        if !std::mem::replace(&mut is_needed[value], true) {
            pending.append(&mut needs[value]);
        }
    }
    let is_empty = |op: &Op| matches!(op, Op::Move { from, .. } | Op::Compute { from, .. } if from.base.is_none());
    let is_result = |op: &Op| op.defined().is_some_and(|value| function.values[value].origin == Origin::Merge);
    for block in &mut draft.blocks {
        block.ops.retain(|(op, _)| owner(op).is_none_or(|owner| is_needed[owner]) && (!is_empty(op) || is_result(op)));
    }
}
