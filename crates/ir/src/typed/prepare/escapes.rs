//! What each function may do with its parameters: keep them, keep something behind them, or allocate by them.

use super::libc;
use crate::lists::Lists;
use crate::typed::code::{Code, Function, Op, Operand, Origin, Returns, Width};
use crate::typed::data::Arithmetic;
use crate::typed::ids::ValueId;
use crate::typed::types::Types;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

/// The parameters that have a bit.
const PARAMETERS: usize = 16;
/// How many wrappers deep an allocator is seen.
const ALLOCATOR_DEPTH: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum Property {
    Keeps,
    Fills,
    Allocates,
}

pub fn summarise(code: &mut Code) {
    for property in [Property::Keeps, Property::Fills, Property::Allocates] {
        let number = |function: usize, position: usize| (function * PARAMETERS + position) as u32;
        let examine = |(id, function): (usize, &Function)| {
            let (mut sure, mut passed) = (Vec::new(), Vec::new());
            for (position, &parameter) in function.parameters.iter().enumerate().take(PARAMETERS) {
                let mut pass =
                    |callee, at: usize| passed.push((number(callee, at.min(PARAMETERS - 1)), number(id, position)));
                if !function.blocks.is_empty() && has(function, parameter, property, &mut pass) {
                    sure.push(number(id, position));
                }
            }
            if property == Property::Allocates && function.allocates != 0 {
                sure.extend((0..PARAMETERS).map(|position| number(id, position)));
            }
            (sure, passed)
        };
        let (sure, passed): (Vec<_>, Vec<_>) = code.functions.par_iter().enumerate().map(examine).unzip();
        let callers = Lists::grouped(code.functions.len() * PARAMETERS, passed.iter().flatten().copied());
        let holds = callers.reachable(sure.into_iter().flatten());
        for (function, holds) in code.functions.iter_mut().zip(holds.chunks(PARAMETERS)) {
            let bits = holds.iter().rev().fold(0, |bits, &holds| bits << 1 | u64::from(holds));
            match property {
                Property::Keeps => function.keeps = bits,
                Property::Fills => function.fills = bits,
                Property::Allocates => function.allocates = bits,
            }
        }
    }
    let enlarges = |op: &Op| {
        matches!(op, Op::Compute { how: Arithmetic::Offset(1..) | Arithmetic::Scale(_) | Arithmetic::Combine, .. })
    };
    for allocator in code.functions.iter_mut().filter(|function| function.allocates != 0) {
        allocator.may_enlarge = allocator.ops.iter().any(enlarges);
    }
    find_fresh_results(code);
}

/// A test reads and compares. It changes nothing, but on a way that ends the program.
pub fn find_tests(code: &mut Code, names: &[&str]) {
    for _ in 0..ALLOCATOR_DEPTH {
        let only_looks = |(function, name): (&Function, &&str)| {
            let is_local = |at: Operand| at.base.is_none_or(|base| function.values[base].origin == Origin::Stack);
            let is_harmless = |(id, op): (_, &Op)| match *op {
                Op::Store { at, .. } | Op::Copy { to: at, .. } if is_local(at) => true,
                Op::Call(call) if function.calls[call].targets.iter().all(|&it| code.function(it).is_test) => true,
                Op::Store { .. } | Op::Copy { .. } | Op::Call(_) => {
                    let block = function.block_of(id);
                    function.blocks[block].successors.is_empty()
                        && function.exits().iter().all(|&it| function.block_of(it) != block)
                }
                _ => true,
            };
            if function.blocks.is_empty() {
                libc::only_looks(name)
            } else {
                function.ops.iter_enumerated().all(is_harmless)
            }
        };
        let found: Vec<_> = code.functions.par_iter().zip(names).map(only_looks).collect();
        code.functions.iter_mut().zip(found).for_each(|(function, is_test)| function.is_test = is_test);
    }
}

fn find_fresh_results(code: &mut Code) {
    for _ in 0..ALLOCATOR_DEPTH {
        let found: Vec<_> = code.functions.par_iter().map(|function| freshness(code, function)).collect();
        code.functions.iter_mut().zip(found).for_each(|(function, returns)| function.returns = returns);
    }
}

fn freshness(code: &Code, function: &Function) -> Returns {
    let result = function.result.filter(|&result| !function.blocks.is_empty() && function.values[result].is_pointer);
    let (mut pending, mut seen, mut returns) = (Vec::from_iter(result), FxHashSet::default(), Returns::Blank);
    while let Some(value) = pending.pop().filter(|_| returns != Returns::Anything) {
        if !seen.insert(value) {
            continue;
        }
        if !matches!(function.values[value].origin, Origin::Temporary | Origin::Merge | Origin::Literal(_)) {
            return Returns::Anything;
        }
        for &op in function.definitions(value) {
            match function.ops[op] {
                Op::Move { from, .. } => pending.extend(from.base),
                Op::Call(call) => {
                    returns =
                        function.calls[call].targets.iter().fold(returns, |all, &it| all.min(code.function(it).returns))
                }
                Op::Compute { .. } => {}
                _ => return Returns::Anything,
            }
        }
        for &op in function.uses(value) {
            let is_pointer = |operand: Operand| operand.base.is_some_and(|base| function.values[base].is_pointer);
            match function.ops[op] {
                Op::Store { from, .. } if from.base == Some(value) => return Returns::Anything,
                Op::Store { from, .. } if is_pointer(from) => returns = returns.min(Returns::Fresh),
                Op::Copy { .. } => returns = returns.min(Returns::Fresh),
                Op::Call(call) if function.calls[call].is_entered() => {
                    let call = &function.calls[call];
                    let given =
                        call.arguments.iter().take(PARAMETERS).enumerate().filter(|(_, it)| it.base == Some(value));
                    let given = given.fold(0, |bits, (at, _)| bits | 1 << at);
                    if call.targets.iter().any(|&target| code.function(target).keeps & given != 0) {
                        return Returns::Anything;
                    }
                    returns = returns.min(Returns::Fresh);
                }
                _ => {}
            }
        }
    }
    if result.is_some() { returns } else { Returns::Anything }
}

/// Whether the function itself does it. `pass` is told of each callee and position that the question depends on.
fn has(function: &Function, parameter: ValueId, property: Property, pass: &mut impl FnMut(usize, usize)) -> bool {
    if function.values[parameter].is_pointer == (property == Property::Allocates) {
        return false;
    }
    let (mut pending, mut seen) = (vec![parameter], FxHashSet::default());
    while let Some(value) = pending.pop() {
        if !seen.insert(value) {
            continue;
        }
        if property == Property::Keeps && Some(value) == function.result {
            return true;
        }
        let is_pointer = |value: Option<ValueId>| {
            value.is_some_and(|it| {
                function.values[it].is_pointer
                    && !matches!(function.values[it].origin, Origin::Literal(_) | Origin::Function(_))
            })
        };
        for &op in function.uses(value) {
            match (function.ops[op], property) {
                (Op::Move { to, .. }, _) | (Op::Compute { to, .. }, Property::Allocates) => pending.push(to),
                (Op::Load { to, width: Width::Scalar(_), .. }, Property::Fills) if is_pointer(Some(to)) => {
                    pending.push(to)
                }
                (Op::Store { at, from, .. }, Property::Keeps)
                    if from.base == Some(value)
                        && at.base.is_some_and(|base| function.values[base].pointee != Types::ANY_WORD) =>
                {
                    return true;
                }
                (Op::Store { at, from, .. }, Property::Fills) if at.base == Some(value) && is_pointer(from.base) => {
                    return true;
                }
                // A capacity is often stored, and read back for the allocation.
                (Op::Store { at, .. }, Property::Allocates) => {
                    let reads = at.base.into_iter().flat_map(|base| function.uses(base)).map(|&op| function.ops[op]);
                    pending.extend(reads.filter_map(|op| match op {
                        Op::Load { to, at: read, .. } if read.offset == at.offset => Some(to),
                        _ => None,
                    }));
                }
                (Op::Call(call), _) => {
                    let call = &function.calls[call];
                    for (at, _) in call.arguments.iter().enumerate().filter(|(_, it)| it.base == Some(value)) {
                        call.targets.iter().for_each(|target| pass(target.0 as usize, at));
                    }
                    if property == Property::Allocates {
                        pending.extend(call.result.filter(|&result| !function.values[result].is_pointer));
                    }
                }
                _ => {}
            }
        }
    }
    false
}
