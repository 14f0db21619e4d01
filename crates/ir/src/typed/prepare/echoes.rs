//! Drops the stores that put back what was there: `list->items = realloc(list->items, size)`, `*cursor = skip(*cursor)`,
//! and those that only move characters about in their string.
//!
//! Each would make old data look newly written, and send it back to every caller.

use super::calls::Plans;
use crate::typed::code::{Call, Callee, Index, Op, Operand, Origin, Width};
use crate::typed::draft::FunctionDraft;
use crate::typed::ids::ValueId;
use crate::typed::limits::EXPRESSION_DEPTH;
use crate::typed::links;
use crate::typed::types::{OPEN, Types};
use index_vec::{IndexVec, index_vec};
use rayon::prelude::*;
use smallvec::SmallVec;

/// How many calls deep an echo is seen.
const ROUNDS: usize = 4;
/// A longer function does more than hand a pointer back.
const MOST_BLOCKS: usize = 40;

/// What a function's result points to.
#[derive(Clone, Copy, PartialEq)]
enum Echo {
    Nothing,
    Parameter(usize),
    Other,
}

struct Pointers<'a> {
    draft: &'a FunctionDraft,
    /// With the position of each operation in the function.
    definitions: IndexVec<ValueId, SmallVec<[(Op, usize); 1]>>,
    is_written: IndexVec<ValueId, bool>,
    /// What allocators return.
    blanks: Vec<ValueId>,
}

pub fn remove(drafts: &mut [FunctionDraft], plans: &Plans) {
    let returns_pointer = |draft: &FunctionDraft| {
        draft.function.result.is_some_and(|it| draft.function.values[it].is_pointer)
            && (1..=MOST_BLOCKS).contains(&draft.blocks.len())
    };
    let pointers: Vec<_> = drafts.par_iter().map(|it| returns_pointer(it).then(|| Pointers::new(it, plans))).collect();
    let mut echoes = vec![Echo::Other; drafts.len()];
    for _ in 0..ROUNDS {
        echoes = pointers.par_iter().map(|it| it.as_ref().map_or(Echo::Other, |it| it.echo(&echoes))).collect();
    }
    drop(pointers);
    drafts.par_iter_mut().for_each(|draft| {
        let idle = idle_stores(draft, plans, &echoes);
        let mut positions = 0..;
        for block in draft.blocks.iter_mut().filter(|_| !idle.is_empty()) {
            block.ops.retain(|_| positions.next().is_some_and(|at| idle.binary_search(&at).is_err()));
        }
    });
}

fn idle_stores(draft: &FunctionDraft, plans: &Plans, echoes: &[Echo]) -> Vec<usize> {
    let pointers = std::cell::LazyCell::new(|| Pointers::new(draft, plans));
    let ops: Vec<Op> = draft.ops().copied().collect();
    let is_idle = |position: usize| {
        let Op::Store { at, from, width: Width::Scalar(_) } = ops[position] else { return None };
        let stored = from.base.filter(|&it| draft.function.values[it].is_pointer)?;
        let &[root] = &pointers.sources(stored, echoes)?.1[..] else { return None };
        let &[(Op::Load { at: read, .. }, since)] = &pointers.definitions[root][..] else { return None };
        let intervenes = |op: &Op| match *op {
            Op::Store { at: other, .. } => other.offset == at.offset && pointers.is_same(other.plain(), at.plain()),
            Op::Copy { to: other, .. } | Op::Erase { at: other, .. } => other.base == at.base,
            Op::Call(call) => draft.function.calls[call].arguments.iter().any(|it| it.base == at.base),
            _ => false,
        };
        let is_back = from.offset == 0 || draft.function.values[stored].pointee == Types::BYTE;
        (is_back && pointers.is_same(read, at) && !ops.get(since..position)?.iter().any(intervenes)).then_some(position)
    };
    let stays_in_string = |position: usize| {
        let (to, from) = match ops[position] {
            // A terminator at the start counts as erasing the string, so what takes its place brings the string back.
            Op::Store { at, .. } if at.index == Index::Bytes(0) => return None,
            Op::Store { at, from, width: Width::Scalar(1) } => (at, pointers.address_of(from.base?)?),
            Op::Copy { to, from, length: OPEN } => (to, from),
            _ => return None,
        };
        let is_plain = |it: Operand| {
            it.extent == OPEN && it.base.is_some_and(|base| draft.function.values[base].pointee == Types::BYTE)
        };
        let root = |it: Operand| match pointers.sources(it.base.filter(|_| is_plain(it))?, echoes)?.1[..] {
            [root] if !draft.function.values[root].is_storage() => Some(Operand::of(root)),
            _ => None,
        };
        let (to, from) = (root(to)?, root(from)?);
        pointers.is_same(to, from).then_some(position)
    };
    (0..ops.len()).filter_map(|position| is_idle(position).or_else(|| stays_in_string(position))).collect()
}

type Values = SmallVec<[ValueId; 4]>;

impl<'a> Pointers<'a> {
    fn new(draft: &'a FunctionDraft, plans: &Plans) -> Pointers<'a> {
        let count = draft.function.values.len();
        let (mut definitions, mut is_written) = (index_vec![SmallVec::new(); count], index_vec![false; count]);
        let (mut blanks, mut is_allocating) = (Vec::new(), false);
        for (position, &op) in draft.ops().enumerate() {
            let mut defined = op.defined();
            match op {
                Op::Store { at, from, .. } | Op::Copy { to: at, from, .. } if from.base.is_some() => {
                    at.base.into_iter().for_each(|base| is_written[base] = true)
                }
                Op::Call(call) if draft.function.calls[call].is_entered() => {
                    defined = draft.function.calls[call].result
                }
                Op::Call(call) => {
                    is_allocating = draft.function.calls[call].targets.iter().any(|&it| plans.allocates(it))
                }
                Op::Returned(_) => is_allocating = false,
                Op::Move { from, .. } if is_allocating => blanks.extend(from.base),
                _ => {}
            }
            defined.into_iter().for_each(|value| definitions[value].push((op, position)));
        }
        Pointers { draft, definitions, is_written, blanks }
    }

    /// The values that a pointer is copied from, and those among them that come from elsewhere. `None` if too many.
    fn sources(&self, pointer: ValueId, echoes: &[Echo]) -> Option<(Values, Values)> {
        let function = &self.draft.function;
        let (mut all, mut roots, mut next): (Values, _, _) = (smallvec::smallvec![pointer], Values::new(), 0);
        while let Some(&value) = all.get(next) {
            let mut is_root = !matches!(function.values[value].origin, Origin::Temporary | Origin::Merge)
                || self.definitions[value].is_empty() && !self.blanks.contains(&value);
            for &(op, _) in &self.definitions[value] {
                let from = match op {
                    Op::Move { from, .. } => Some(from),
                    Op::Call(call) => match (function.calls[call].callee, &function.calls[call].arguments) {
                        (Callee::Direct(callee), arguments) => match echoes[callee.0 as usize] {
                            Echo::Nothing => continue,
                            Echo::Parameter(position) => arguments.get(position).copied(),
                            Echo::Other => None,
                        },
                        _ => None,
                    },
                    _ => None,
                };
                is_root |= from.is_none_or(|from| from.offset != 0 && from.extent != OPEN);
                all.extend(from.and_then(|from| from.base).filter(|base| !all.contains(base)));
            }
            if is_root {
                roots.push(value);
            }
            next += 1;
            if all.len() > 2 * EXPRESSION_DEPTH {
                return None;
            }
        }
        Some((all, roots))
    }

    fn echo(&self, echoes: &[Echo]) -> Echo {
        let function = &self.draft.function;
        let Some((all, roots)) = function.result.and_then(|result| self.sources(result, echoes)) else {
            return Echo::Other;
        };
        let may_fill = |call: &Call| {
            let passes_on = matches!(call.callee, Callee::Direct(it) if echoes[it.0 as usize] != Echo::Other);
            let is_given = call.arguments.iter().any(|it| it.base.is_some_and(|base| all.contains(&base)));
            is_given && call.is_entered() && !passes_on
        };
        if all.iter().any(|&value| self.is_written[value]) || function.calls.iter().any(may_fill) {
            return Echo::Other;
        }
        match roots[..] {
            [] => Echo::Nothing,
            [root] => function.parameters.iter().position(|&it| it == root).map_or(Echo::Other, Echo::Parameter),
            _ => Echo::Other,
        }
    }

    /// Where a character was read from.
    fn address_of(&self, mut character: ValueId) -> Option<Operand> {
        for _ in 0..EXPRESSION_DEPTH {
            // A variable that is set on one branch only merges with nothing.
            let mut definitions =
                self.definitions[character].iter().filter(|(op, _)| op.operands().iter().any(|it| it.base.is_some()));
            character = match (definitions.next()?.0, definitions.next()) {
                (Op::Load { at, width: Width::Scalar(1), .. }, None) => return Some(at),
                (Op::Move { from, .. }, None) => from.base?,
                (Op::Compute { from, how, .. }, None) if how.changes_width() => from.base?,
                _ => return None,
            };
        }
        None
    }

    /// Whether two operands are one value, or are read from one place.
    fn is_same(&self, first: Operand, second: Operand) -> bool {
        links::is_same(first, second, |value| match self.definitions[value][..] {
            [(op, _)] => Some(op),
            _ => None,
        })
    }
}
