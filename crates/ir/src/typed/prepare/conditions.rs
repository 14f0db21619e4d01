//! Finds the branches of a function that its caller decides.

use crate::source_map::FunctionId;
use crate::typed::cases::{Given, Member};
use crate::typed::code::{Call, Callee, Function, Index, Op, Operand, Origin, Width};
use crate::typed::data::{Arithmetic, is_exact};
use crate::typed::draft::{Branch, Condition, FunctionDraft, Relation};
use crate::typed::ids::{BlockId, NameId, ValueId};
use crate::typed::limits::EXPRESSION_DEPTH;
use crate::typed::types::Types;
use index_vec::{IndexVec, index_vec};

/// What a caller may be seen to pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Constant {
    Number(i32),
    /// One of two numbers.
    Either(i32, i32),
    NonZero,
    Function(FunctionId),
    Text(NameId),
}

/// A block is entered only if something that the caller decides passes a test.
#[derive(Clone)]
pub struct Requirement {
    pub block: BlockId,
    pub reading: Reading,
    pub test: Test,
}

/// A value in terms of what the caller gave.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Reading {
    pub given: Given,
    /// Its width has changed on the way.
    pub is_converted: bool,
}

#[derive(Clone)]
pub enum Test {
    OneOf(Vec<i32>),
    NoneOf(Vec<i32>),
    AnyBit(i32),
    NoBit(i32),
    /// A function compares it with a literal, and returns zero or not.
    Compared {
        by: FunctionId,
        literal: NameId,
        length: Option<i32>,
        is_zero: bool,
    },
}

impl Constant {
    /// What is still known after any change of width.
    pub fn converted(self) -> Option<Constant> {
        match self {
            Constant::Number(-128..0) => Some(Constant::NonZero),
            Constant::Number(0..128) | Constant::Either(0..128, 0..128) | Constant::NonZero => Some(self),
            _ => None,
        }
    }
}

impl Reading {
    pub fn of(self, constant: Constant) -> Option<Constant> {
        if self.is_converted { constant.converted() } else { Some(constant) }
    }
}

impl Test {
    /// `names` has the literals, and `functions` the name of each function.
    pub fn fails(&self, constant: Constant, names: &IndexVec<NameId, Box<str>>, functions: &[&str]) -> bool {
        match (self, constant) {
            (_, Constant::Either(..)) => false,
            (Test::OneOf(numbers), Constant::Number(number)) => !numbers.contains(&number),
            (Test::OneOf(numbers), _) => numbers == &[0],
            (Test::NoneOf(numbers), Constant::Number(number)) => numbers.contains(&number),
            (Test::AnyBit(mask), Constant::Number(number)) => number & mask == 0,
            (Test::NoBit(mask), Constant::Number(number)) => number & mask != 0,
            (&Test::Compared { by, literal, length, is_zero }, Constant::Text(text)) => {
                let (by, wanted, text) = (functions[by.0 as usize], &*names[literal], &*names[text]);
                // A function that orders strings returns zero for a match, and any other returns true.
                if is_zero != by.contains("cmp") {
                    return by == "strcmp" && text == wanted && !text.contains('%');
                }
                let kept = length.map_or(Some(wanted.len()), |length| usize::try_from(length).ok());
                let wanted = kept.and_then(|kept| wanted.get(..kept.min(wanted.len()))).unwrap_or_default();
                !text.starts_with('%') && !text.to_lowercase().contains(&wanted.to_lowercase())
            }
            _ => false,
        }
    }
}

/// Looks through copies and changes of width. `definition` gives the operation that alone defines a value.
pub fn reading(
    function: &Function,
    types: &Types,
    mut operand: Operand,
    definition: &impl Fn(ValueId) -> Option<Op>,
) -> Option<Reading> {
    let (mut is_converted, mut member) = (false, None);
    for _ in 0..EXPRESSION_DEPTH {
        let value = operand.base.filter(|_| operand.offset == 0 && operand.index == Index::None)?;
        if function.values[value].origin == Origin::Parameter {
            let given = member.map_or(Given::Value(value), |member| Given::Member(value, member));
            return Some(Reading { given, is_converted });
        }
        operand = match definition(value)? {
            Op::Move { from, .. } => from,
            Op::Compute { from, how, .. } if how.changes_width() => {
                is_converted = true;
                from
            }
            Op::Load { at, width: Width::Scalar(_), .. } if member.is_none() && at.index == Index::None => {
                let record = Some(function.values[at.base?].pointee).filter(|&it| types.record(it).is_some())?;
                member = Some(Member { record, offset: at.offset });
                at.plain()
            }
            _ => return None,
        };
    }
    None
}

struct Branches<'a> {
    draft: &'a FunctionDraft,
    types: &'a Types,
    definitions: IndexVec<ValueId, Option<Op>>,
    found: Vec<Requirement>,
}

pub fn find(draft: &FunctionDraft, types: &Types) -> Vec<Requirement> {
    if draft.function.parameters.is_empty() || draft.blocks.len() < 2 {
        return Vec::new();
    }
    let mut branches = Branches { draft, types, definitions: sole_definitions(draft), found: Vec::new() };
    for block in &draft.blocks {
        for (way, &successor) in block.successors.iter().enumerate() {
            let labels = |is_here| block.labels.iter().filter(move |it| (it.1 == way) == is_here).map(|it| it.0);
            match block.branch {
                Branch::If(condition) => branches.assume(successor, condition, way == 0, 0),
                Branch::Switch(_) if block.labels.is_empty() => {}
                Branch::Switch(value) if way == 0 => {
                    branches.add(successor, value, Test::NoneOf(labels(false).collect()))
                }
                Branch::Switch(value) => branches.add(successor, value, Test::OneOf(labels(true).collect())),
                Branch::Always => {}
            }
        }
    }
    branches.found
}

/// For each value that one operation defines, that operation.
pub fn sole_definitions(draft: &FunctionDraft) -> IndexVec<ValueId, Option<Op>> {
    let mut definitions = index_vec![None; draft.function.values.len()];
    let mut several = Vec::new();
    for &op in draft.ops() {
        let entered = if let Op::Call(call) = op { Some(&draft.function.calls[call]) } else { None };
        let Some(value) = op.defined().or(entered.filter(|call| call.is_entered()).and_then(|call| call.result)) else {
            continue;
        };
        if definitions[value].replace(op).is_some() || draft.function.values[value].origin == Origin::Merge {
            several.push(value);
        }
    }
    several.into_iter().for_each(|value| definitions[value] = None);
    definitions
}

impl Branches<'_> {
    fn add(&mut self, block: BlockId, value: Operand, test: Test) {
        if let Some(reading) = reading(&self.draft.function, self.types, value, &|it| self.definitions[it]) {
            self.found.push(Requirement { block, reading, test });
        }
    }

    /// `block` is entered only if a value is other than zero, or only if it is not.
    fn assume(&mut self, block: BlockId, value: Operand, truth: bool, depth: usize) {
        let Some(id) = value.base.filter(|_| depth < EXPRESSION_DEPTH) else { return };
        if let Some(&(tested, mask)) = self.draft.bit_tests.get(&id) {
            return self.add(block, tested, if truth { Test::AnyBit(mask) } else { Test::NoBit(mask) });
        }
        match (self.draft.conditions.get(&id).copied(), truth, self.definitions[id]) {
            (Some(Condition::Not(inner)), ..) => self.assume(block, inner, !truth, depth + 1),
            (Some(Condition::Both(first, second)), true, _) | (Some(Condition::Either(first, second)), false, _) => {
                self.assume(block, first, truth, depth + 1);
                self.assume(block, second, truth, depth + 1);
            }
            (Some(Condition::Compare(left, relation @ (Relation::Equal | Relation::Unequal), right)), ..) => {
                match (right.as_number().filter(|&it| is_exact(it)), (relation == Relation::Equal) == truth) {
                    (Some(0), is_equal) => self.assume(block, left, !is_equal, depth + 1),
                    (Some(number), true) => self.add(block, left, Test::OneOf(vec![number])),
                    (Some(number), false) => self.add(block, left, Test::NoneOf(vec![number])),
                    (None, _) => {}
                }
            }
            (Some(_), ..) => {}
            (None, _, Some(Op::Compute { from, how: Arithmetic::Widen(_) | Arithmetic::WidenSigned(_), .. })) => {
                self.assume(block, from, truth, depth + 1)
            }
            (None, _, Some(Op::Call(call))) => {
                self.found.extend(self.comparison(block, &self.draft.function.calls[call], !truth))
            }
            (None, true, _) => self.add(block, value, Test::NoneOf(vec![0])),
            (None, false, _) => self.add(block, value, Test::OneOf(vec![0])),
        }
    }

    fn comparison(&self, block: BlockId, call: &Call, is_zero: bool) -> Option<Requirement> {
        let (function, Callee::Direct(by)) = (&self.draft.function, call.callee) else { return None };
        let literal = |operand: &Operand| match function.values[operand.base?].origin {
            Origin::Literal(text) if operand.offset == 0 && operand.is_first_element() => Some(text),
            _ => None,
        };
        let (first, second) = (call.arguments.first()?, call.arguments.get(1)?);
        let (text, literal) = literal(second).map(|it| (first, it)).or(literal(first).map(|it| (second, it)))?;
        let is_number = |it: &&Operand| it.base.is_none_or(|base| !function.values[base].is_pointer);
        let length = call.arguments.get(2).filter(is_number).map(|length| length.as_number().unwrap_or(0));
        let whole = reading(function, self.types, text.plain(), &|it| self.definitions[it])?.given;
        // The whole of a parameter, or the tail of a buffer.
        let is_known =
            matches!((whole, text.index), (Given::Value(_), Index::None) | (Given::Member(..), Index::Variable(_)));
        let reading = Reading { given: Given::Text(whole.parameter()), is_converted: false };
        let test = Test::Compared { by, literal, length, is_zero };
        (is_known && text.offset == 0 && !function.values[call.result?].is_pointer).then_some(Requirement {
            block,
            reading,
            test,
        })
    }
}
