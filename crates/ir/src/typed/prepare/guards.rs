//! Notes on each use of a number what the comparisons before it have established.

use crate::typed::code::{Erased, Op, Operand, Origin, Width};
use crate::typed::data::{Arithmetic, Ceiling, Guard};
use crate::typed::draft::{Branch, Condition, FunctionDraft, Relation, Sign};
use crate::typed::ids::{BlockId, CallId, ValueId};
use crate::typed::limits::EXPRESSION_DEPTH;
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// What a branch says about one value.
#[derive(Clone, Copy)]
enum Knowledge {
    Guarded(Guard),
    IsZero(bool),
}

struct Values<'a> {
    draft: &'a FunctionDraft,
    definitions: IndexVec<ValueId, SmallVec<[Op; 1]>>,
    /// The first value that is the same number or pointer: before a change of width, or read from the same place.
    same: IndexVec<ValueId, ValueId>,
    /// By result.
    calls: FxHashMap<ValueId, CallId>,
}

pub fn apply(draft: &mut FunctionDraft) {
    let values = Values::new(draft);
    let mut guards = FxHashMap::<ValueId, Vec<(BlockId, Guard)>>::default();
    let mut decisions = Vec::new();
    for block in &draft.blocks {
        for (way, &successor) in block.successors.iter().enumerate() {
            let mut learn = |value: ValueId, knowledge| {
                decisions.extend(values.calls.get(&value).map(|&call| (call, successor, knowledge)));
                if let Knowledge::Guarded(guard) = knowledge {
                    guards.entry(value).or_default().push((successor, guard));
                }
            };
            match block.branch {
                Branch::If(condition) => values.assume(condition, way == 0, 0, &mut learn),
                Branch::Switch(value) if way > 0 => values.bound(value, Guard::HELD, 0, &mut learn),
                _ => {}
            }
        }
    }
    let guard_in = |value: ValueId, block: BlockId| {
        let holding = guards.get(&values.same[value]).into_iter().flatten().filter(|it| draft.dominates(it.0, block));
        holding.fold(Guard::default(), |all, &(_, guard)| all.and(guard))
    };

    let mut blocks: Vec<_> = draft.blocks.iter().map(|block| block.ops.clone()).collect();
    let mut arguments = Vec::new();
    for (ops, block) in blocks.iter_mut().zip(draft.blocks.indices()) {
        let mut chosen = None;
        for (op, _) in ops.iter_mut() {
            let choice = op.defined().and_then(|to| Some((*draft.choices.get(&to)?, chosen.replace(to) != Some(to))));
            for operand in op.operands_mut() {
                let Some(base) = operand.base else { continue };
                operand.guard = operand.guard.and(guard_in(base, block));
                if let Some((condition, is_first)) = choice {
                    values.assume(Operand::of(condition), is_first, 0, &mut |value, knowledge| match knowledge {
                        Knowledge::Guarded(guard) if value == values.same[base] => {
                            operand.guard = operand.guard.and(guard)
                        }
                        _ => {}
                    });
                }
            }
            if let Op::Call(call) = *op {
                let passed = draft.function.calls[call].arguments.iter().enumerate();
                arguments.extend(passed.filter_map(|(at, it)| Some((call, at, guard_in(it.base?, block)))));
            }
        }
    }
    let mut checked: Vec<_> = guards.iter().flat_map(|(&value, at)| at.iter().map(move |it| (it.0, value))).collect();
    checked.sort_unstable();
    checked.dedup();
    for (block, value) in checked {
        let guard = guard_in(value, block);
        let location = draft.blocks.iter().flat_map(|block| &block.ops).map(|&(_, location)| location).next();
        if let ([Op::Load { at, width: Width::Scalar(size), .. }], Some(location)) =
            (&values.definitions[value][..], location)
            && guard.ceiling != Ceiling::None
            && !draft.function.values[value].is_pointer
        {
            let erase = Op::Erase { at: *at, through: None, what: Erased::Checked(*size, guard) };
            blocks[block.index()].insert(0, (erase, location));
        }
    }

    draft.blocks.iter_mut().zip(blocks).for_each(|(block, ops)| block.ops = ops);
    arguments.into_iter().for_each(|(call, at, guard)| draft.function.calls[call].arguments[at].guard = guard);
    for (call, block, knowledge) in decisions {
        let outcomes = &mut draft.function.calls[call].outcomes;
        match knowledge {
            Knowledge::IsZero(true) => outcomes.zero.get_or_insert(block),
            Knowledge::IsZero(false) => outcomes.non_zero.get_or_insert(block),
            Knowledge::Guarded(Guard { ceiling: Ceiling::None | Ceiling::Constant(0), .. }) => continue,
            Knowledge::Guarded(_) => outcomes.bounded.get_or_insert(block),
        };
    }
}

impl<'a> Values<'a> {
    fn new(draft: &'a FunctionDraft) -> Values<'a> {
        let count = draft.function.values.len();
        let mut definitions: IndexVec<ValueId, SmallVec<[Op; 1]>> = index_vec![SmallVec::new(); count];
        let mut same: IndexVec<ValueId, ValueId> = draft.function.values.indices().collect();
        let mut loaded = FxHashMap::<ValueId, FxHashMap<(i32, _), ValueId>>::default();
        for op in draft.ops() {
            op.defined().into_iter().for_each(|value| definitions[value].push(*op));
            match *op {
                Op::Compute { to, from: Operand { base: Some(from), .. }, how } if keeps_value(how) => {
                    same[to] = same[from]
                }
                Op::Load { to, at: at @ Operand { base: Some(base), .. }, width: Width::Scalar(_) } => {
                    same[to] = *loaded.entry(same[base]).or_default().entry((at.offset, at.index)).or_insert(to);
                }
                Op::Store { at: Operand { base: Some(base), offset, index, .. }, .. } => {
                    loaded.entry(same[base]).or_default().remove(&(offset, index));
                }
                Op::Copy { to: Operand { base: Some(base), .. }, .. } => drop(loaded.remove(&same[base])),
                Op::Call(call) => {
                    let passed = draft.function.calls[call].arguments.iter().filter_map(|argument| argument.base);
                    passed
                        .filter(|&base| draft.function.values[base].is_storage())
                        .for_each(|it| drop(loaded.remove(&it)));
                }
                _ => {}
            }
        }
        let calls = draft.function.calls.iter_enumerated().filter_map(|(id, call)| Some((call.result?, id))).collect();
        Values { draft, definitions, same, calls }
    }

    fn assume(&self, condition: Operand, truth: bool, depth: usize, learn: &mut impl FnMut(ValueId, Knowledge)) {
        let Some(value) = condition.base.map(|base| self.same[base]).filter(|_| depth < EXPRESSION_DEPTH) else {
            return;
        };
        match (self.draft.conditions.get(&value), truth) {
            (None, _) => learn(value, Knowledge::IsZero(!truth)),
            (Some(&Condition::Not(inner)), _) => self.assume(inner, !truth, depth + 1, learn),
            (Some(&Condition::Both(first, second)), true) | (Some(&Condition::Either(first, second)), false) => {
                self.assume(first, truth, depth + 1, learn);
                self.assume(second, truth, depth + 1, learn);
            }
            (Some(&Condition::Compare(left, relation, right)), true) => {
                self.relate(left, relation, right, depth, learn)
            }
            (Some(&Condition::Compare(left, relation, right)), false) => match relation {
                Relation::Equal => self.relate(left, Relation::Unequal, right, depth, learn),
                Relation::Unequal => self.relate(left, Relation::Equal, right, depth, learn),
                Relation::Less(sign) => self.relate(right, Relation::AtMost(sign), left, depth, learn),
                Relation::AtMost(sign) => self.relate(right, Relation::Less(sign), left, depth, learn),
            },
            _ => {}
        }
    }

    fn relate(
        &self,
        left: Operand,
        relation: Relation,
        right: Operand,
        depth: usize,
        learn: &mut impl FnMut(ValueId, Knowledge),
    ) {
        let (sign, gap) = match (relation, right.as_number()) {
            (Relation::Less(sign), _) => (sign, 1),
            (Relation::AtMost(sign), _) => (sign, 0),
            (_, number) => {
                if number == Some(0) {
                    self.assume(left, relation == Relation::Unequal, depth + 1, learn);
                    left.base.into_iter().for_each(|it| {
                        learn(self.same[it], Knowledge::Guarded(Guard { has_floor: true, ..Guard::NONE }))
                    });
                }
                if relation == Relation::Equal && number.is_some() {
                    self.bound(left, Guard { ceiling: Ceiling::of(number), ..Guard::HELD }, 0, learn);
                }
                return;
            }
        };
        if right.base.zip(left.base).is_some_and(|(limit, bounded)| self.is_limit(limit, self.same[bounded]))
            || right.as_number().is_some()
        {
            let ceiling = Ceiling::of(right.as_number().map(|limit| limit.saturating_sub(gap)));
            self.bound(
                left,
                Guard { ceiling, is_non_negative: sign == Sign::Unsigned && ceiling != Ceiling::None, ..Guard::NONE },
                0,
                learn,
            );
        }
        if let Some(value) = right.base {
            learn(self.same[value], Knowledge::Guarded(Guard { has_floor: true, ..Guard::NONE }));
        }
        if sign == Sign::Signed {
            if let Some(value) = right.base.filter(|_| left.as_number().is_none_or(|floor| floor >= -gap)) {
                learn(self.same[value], Knowledge::Guarded(Guard { is_non_negative: true, ..Guard::default() }));
            }
            // A negative result means failure, and any other counts as zero.
            match (left.base, right.base, left.as_number().or(right.as_number()), gap) {
                (Some(value), None, Some(0), 1) => learn(self.same[value], Knowledge::IsZero(false)),
                (None, Some(value), Some(0), 0) | (None, Some(value), Some(-1), 1) => {
                    learn(self.same[value], Knowledge::IsZero(true))
                }
                _ => {}
            }
        }
    }

    /// A bound on a sum or a product holds for its parts too.
    fn bound(&self, value: Operand, guard: Guard, depth: usize, learn: &mut impl FnMut(ValueId, Knowledge)) {
        let Some(value) = value.base.filter(|_| depth < EXPRESSION_DEPTH) else { return };
        learn(self.same[value], Knowledge::Guarded(guard));
        for definition in &self.definitions[value] {
            let Op::Compute { from, how, .. } = *definition else { continue };
            let is_widened = matches!(how, Arithmetic::Widen(_));
            if keeps_value(how) || matches!(how, Arithmetic::Offset(_) | Arithmetic::Combine | Arithmetic::Scale(_)) {
                self.bound(
                    from,
                    Guard { is_non_negative: guard.is_non_negative || is_widened, ..guard },
                    depth + 1,
                    learn,
                );
            }
        }
    }

    /// A loop's counter limits nothing, and neither does what is left before a sum wraps around.
    fn is_limit(&self, value: ValueId, bounded: ValueId) -> bool {
        let value = self.same[value];
        let counts = |op: &Op| {
            let Op::Move { from: Operand { base: Some(next), .. }, .. } = *op else { return false };
            let adds =
                |op: &Op| matches!(op, Op::Compute { from, .. } if from.base.map(|it| self.same[it]) == Some(value));
            self.definitions[self.same[next]].iter().any(adds)
        };
        let is_counter =
            self.draft.function.values[value].origin == Origin::Merge && self.definitions[value].iter().any(counts);
        // What a read returns is at most what it was asked for: comparing the two finds a short read, and bounds nothing.
        let is_count = self.calls.get(&value).is_some_and(|&call| {
            self.draft.function.calls[call]
                .arguments
                .iter()
                .any(|it| it.base.is_some_and(|it| self.same[it] == bounded))
        });
        !is_counter && !is_count && !self.draft.huge.contains(&value)
    }
}

fn keeps_value(how: Arithmetic) -> bool {
    matches!(how, Arithmetic::Widen(_) | Arithmetic::WidenSigned(_) | Arithmetic::Narrow(4..))
}
