//! The program as the typed graph sees it: registers with declared types, and operations in their order.

use super::cases::Cases;
use super::data::{Arithmetic, Guard};
use super::ids::{BlockId, CallId, GlobalId, NameId, OpId, TypeId, ValueId};
use super::limits::{MIDDLING_PROGRAM, TINY_PROGRAM};
use super::types::{OPEN, Types};
use crate::lists::Lists;
use crate::source_map::{FunctionId, LocationId};
use index_vec::IndexVec;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use std::sync::OnceLock;

/// A program that is ready for growing a typed graph from any sources.
#[derive(Serialize, Deserialize)]
pub struct Code {
    pub(super) types: Types,
    pub(super) names: IndexVec<NameId, Box<str>>,
    pub(super) globals: IndexVec<GlobalId, Global>,
    /// Parallel to the source map's functions. One that is not followed into has no blocks.
    pub(super) functions: Vec<Function>,
    /// By function.
    pub(super) cases: Vec<Cases>,
    pub(super) instructions: u64,
    pub(super) is_small: bool,
    /// Outside libraries.
    pub(super) own_instructions: u64,
    /// Whether threads, signals, exceptions or long jumps can run statements out of their order.
    pub(super) is_unordered: bool,
    pub(super) guesses_classes: bool,
    /// Where a `va_list` has its pointer to the arguments; `None` where it is itself that pointer.
    pub(super) va_list: Option<i32>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Global {
    pub symbol: String,
    pub name: NameId,
    pub ty: TypeId,
    pub is_constant: bool,
    /// A function's static buffer or a library's hidden state, which in a large program is local to each call.
    pub is_scratch: bool,
    /// It only holds the initial value of a local variable.
    pub is_template: bool,
    /// The addresses in its initial value, by offset.
    pub initial: Vec<(i32, Origin, i32)>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Function {
    pub values: IndexVec<ValueId, Value>,
    /// As the bitcode passes them.
    pub parameters: Vec<ValueId>,
    /// Points to the variadic arguments.
    pub variadic: Option<ValueId>,
    /// Every return statement moves its value here.
    pub result: Option<ValueId>,
    pub has_sret: bool,
    /// For each parameter but a hidden result, its position in the source. Empty if they are the same.
    pub positions: Vec<u8>,
    pub is_library: bool,
    /// In reverse postorder. The first is the entry, and each ends in `Jump` or `Exit`.
    pub blocks: IndexVec<BlockId, Block>,
    pub ops: IndexVec<OpId, Op>,
    pub locations: IndexVec<OpId, LocationId>,
    pub calls: IndexVec<CallId, Call>,
    /// By parameter, as bits: it may be returned or kept; something may be kept behind it; it sizes an allocation.
    pub keeps: u64,
    pub fills: u64,
    pub allocates: u64,
    /// It allocates, and may add to the size first, as for a terminator.
    pub may_enlarge: bool,
    pub returns: Returns,
    /// It only looks at what it is given.
    pub is_test: bool,
    /// It calls a function that has neither body nor model.
    pub has_doubts: bool,
    #[serde(skip)]
    pub links: OnceLock<Links>,
}

/// What else may point to a function's result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Returns {
    #[default]
    Anything,
    /// Nothing does.
    Fresh,
    /// Nothing does, and it holds no pointer.
    Blank,
}

/// A function's cross-references.
#[derive(Clone, Debug)]
pub struct Links {
    pub uses: Lists<OpId>,
    pub definitions: Lists<OpId>,
    pub predecessors: Lists<BlockId>,
    pub exits: Vec<OpId>,
    pub blocks: IndexVec<OpId, BlockId>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Block {
    pub start: OpId,
    pub successors: SmallVec<[BlockId; 2]>,
    pub dominator: BlockId,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Value {
    pub origin: Origin,
    pub is_pointer: bool,
    /// What it points to; of an array, one element. An aggregate in a register counts as a pointer to itself.
    pub pointee: TypeId,
    /// The bytes of a stack or global variable, else `OPEN`.
    pub capacity: u32,
    /// The variable that it is, or for a stack or global variable, that it points to.
    pub name: Option<NameId>,
    pub defined_at: OpId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Origin {
    Temporary,
    /// A choice among several values.
    Merge,
    Parameter,
    Stack,
    Global(GlobalId),
    Function(FunctionId),
    /// A string literal.
    Literal(NameId),
}

/// A value, moved by some bytes if it is a pointer. Without a base it is a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Operand {
    pub base: Option<ValueId>,
    /// To the same place in the first element of any array. For a constant, the number.
    pub offset: i32,
    /// The bytes of the member or array that it points to, from there on.
    pub extent: u32,
    pub index: Index,
    pub guard: Guard,
}

/// What is added to an operand's offset to select an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Index {
    None,
    Bytes(i32),
    Variable(ValueId),
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Width {
    /// One scalar of this size.
    Scalar(u32),
    /// The data in a string or buffer of at most this size, but no pointer.
    Text(u32),
    /// The data in an object, and behind all its pointers.
    Deep,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Erased {
    Bytes(u32),
    /// The string or container that starts there.
    Text,
    /// What was added to the string there after this length of it was read.
    Tail(ValueId),
    /// A comparison has just held the number of this size there.
    Checked(u32, Guard),
}

/// A use of a number that is no call, but can be a sink.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Use {
    /// Into an array of this many elements, or `OPEN`.
    Index(u32),
    StackSize,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Op {
    Move {
        to: ValueId,
        from: Operand,
    },
    Compute {
        to: ValueId,
        from: Operand,
        how: Arithmetic,
    },
    Load {
        to: ValueId,
        at: Operand,
        width: Width,
    },
    Store {
        at: Operand,
        from: Operand,
        width: Width,
    },
    Copy {
        to: Operand,
        from: Operand,
        length: u32,
    },
    /// What was there is gone. With `through`, it lay behind the pointer at that offset of the base.
    Erase {
        at: Operand,
        through: Option<i32>,
        what: Erased,
    },
    /// A library call's result may point into the object, so that a write through it lands there.
    Borrow {
        to: ValueId,
        from: Operand,
    },
    Use {
        value: Operand,
        role: Use,
    },
    Call(CallId),
    /// The last of the operations that stand for a call.
    Returned(CallId),
    Jump,
    Exit,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Call {
    pub callee: Callee,
    pub targets: SmallVec<[FunctionId; 1]>,
    pub arguments: Vec<Operand>,
    /// How many of the arguments are not variadic.
    pub fixed: u32,
    /// The buffer with the others.
    pub variadic: Option<ValueId>,
    pub result: Option<ValueId>,
    pub has_sret: bool,
    /// As for a function, where the call itself shows it.
    pub positions: Vec<u8>,
    pub treatment: Treatment,
    pub is_doubtful: bool,
    /// Where a library model takes in outside data.
    pub input: Option<ValueId>,
    pub outcomes: Outcomes,
    /// Its `Call` and `Returned` operations.
    pub start: OpId,
    pub end: OpId,
}

/// The blocks that are entered only if a call's result is as they say.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Outcomes {
    pub zero: Option<BlockId>,
    pub non_zero: Option<BlockId>,
    pub bounded: Option<BlockId>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Callee {
    Direct(FunctionId),
    Indirect(Operand),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Treatment {
    /// Data goes into the body of each target.
    Entered,
    /// Likewise, but a library makes the call: it is no site of the source program.
    Callback,
    /// The operations after it stand for it. Only the listed arguments lead to data behind further pointers.
    Modelled { deep: u32 },
    /// Likewise, by the general rule for a standard library's interface or an unknown function.
    Summarised,
}

impl Code {
    pub(super) fn function(&self, id: FunctionId) -> &Function {
        &self.functions[id.0 as usize]
    }

    pub(super) fn bodies(&self) -> impl Iterator<Item = (FunctionId, &Function)> + Clone {
        (0..).map(FunctionId).zip(&self.functions).filter(|(_, function)| !function.blocks.is_empty())
    }

    /// Which argument of the source a word is, of those that a call shows.
    pub(super) fn position(&self, call: &Call, callee: FunctionId, passed: usize) -> u32 {
        let declared = &self.function(callee).positions;
        source_position(if declared.is_empty() { &call.positions } else { declared }, passed)
    }

    /// Whether the program is small enough for every kind of data to be followed everywhere.
    pub fn is_small(&self) -> bool {
        self.is_small
    }

    /// Whether it is so small that a conservative path through shared memory may well be true.
    pub fn is_tiny(&self) -> bool {
        self.own_instructions <= TINY_PROGRAM
    }

    /// Whether text is followed beyond the weight of hubs that is usually shown.
    pub fn follows_text_far(&self) -> bool {
        self.own_instructions <= MIDDLING_PROGRAM
    }

    /// Whether most doubtful calls are virtual. A call through a table can reach each of its targets, but a virtual one
    /// reaches only those of its object's class, so there a guess is more often wrong.
    pub fn guesses_classes(&self) -> bool {
        self.guesses_classes
    }
}

/// Which argument of the source a word is, given the `positions` of the first words.
pub fn source_position(positions: &[u8], passed: usize) -> u32 {
    match (positions.get(passed), positions.last()) {
        (Some(&position), _) => position.into(),
        (None, Some(&last)) => u32::from(last) + 1 + (passed - positions.len()) as u32,
        (None, None) => passed as u32,
    }
}

impl Global {
    pub fn new(symbol: String, name: NameId) -> Global {
        Global {
            symbol,
            name,
            ty: Types::UNKNOWN,
            is_constant: false,
            is_scratch: false,
            is_template: false,
            initial: Vec::new(),
        }
    }

    pub fn address(&self, id: GlobalId, types: &Types) -> Value {
        let capacity = Some(types[self.ty].size).filter(|&size| size > 0).unwrap_or(OPEN);
        Value { pointee: types.element(self.ty), capacity, name: Some(self.name), ..Value::pointer(Origin::Global(id)) }
    }

    /// The size of one element, if it is an array.
    pub fn stride(&self, types: &Types) -> i32 {
        i32::try_from(types[types.element(self.ty)].size).ok().filter(|&size| size > 0).unwrap_or(i32::MAX)
    }
}

impl Origin {
    pub fn function(self) -> Option<FunctionId> {
        if let Origin::Function(function) = self { Some(function) } else { None }
    }
}

impl Function {
    pub fn dominates(&self, above: BlockId, mut block: BlockId) -> bool {
        while block > above {
            block = self.blocks[block].dominator;
        }
        block == above
    }

    /// The function whose address an operand is.
    pub fn function_in(&self, operand: Operand) -> Option<FunctionId> {
        self.values[operand.base?].origin.function()
    }
}

impl Value {
    pub fn number(origin: Origin) -> Value {
        let defined_at = OpId::new(0);
        Value { origin, is_pointer: false, pointee: Types::UNKNOWN, capacity: OPEN, name: None, defined_at }
    }

    pub fn pointer(origin: Origin) -> Value {
        Value { is_pointer: true, ..Value::number(origin) }
    }

    /// Whether it is the address of a variable.
    pub fn is_storage(&self) -> bool {
        matches!(self.origin, Origin::Stack | Origin::Global(_))
    }
}

impl Operand {
    /// A constant that is no small number.
    pub const NOTHING: Operand = Operand::number(i32::MIN);

    pub const fn number(value: i32) -> Operand {
        let guard = Guard::NONE;
        Operand { base: None, offset: value, extent: OPEN, index: Index::None, guard }
    }

    pub fn of(value: ValueId) -> Operand {
        Operand { base: Some(value), ..Operand::number(0) }
    }

    pub fn as_number(self) -> Option<i32> {
        (self.base.is_none() && self.offset != i32::MIN).then_some(self.offset)
    }

    pub fn moved(self, bytes: i32) -> Operand {
        self.then(Operand { offset: bytes, ..self.plain() })
    }

    /// Some element of the array that it points into.
    pub fn anywhere(self) -> Operand {
        Operand { index: Index::Unknown, ..self }
    }

    pub fn plain(self) -> Operand {
        self.base.map_or(self, Operand::of)
    }

    /// Whether it is the very start of what its offset selects.
    pub fn is_first_element(self) -> bool {
        matches!(self.index, Index::None | Index::Bytes(0))
    }

    /// `step`, whose base stands for this operand, in terms of this one's base.
    pub fn then(self, step: Operand) -> Operand {
        if self.base.is_none() {
            return if step.plain() == step { self } else { Operand::NOTHING };
        }
        let left = u32::try_from(step.offset).ok().filter(|&by| by < self.extent && self.extent != OPEN);
        Operand {
            base: self.base,
            offset: self.offset.wrapping_add(step.offset),
            extent: if step.extent == OPEN { left.map_or(OPEN, |by| self.extent - by) } else { step.extent },
            index: match (self.index, step.index) {
                (only, Index::None) | (Index::None | Index::Bytes(0), only) | (only, Index::Bytes(0)) => only,
                (Index::Bytes(first), Index::Bytes(second)) => Index::Bytes(first.wrapping_add(second)),
                _ => Index::Unknown,
            },
            guard: self.guard.and(step.guard),
        }
    }
}

impl Op {
    pub fn defined(&self) -> Option<ValueId> {
        match *self {
            Op::Move { to, .. } | Op::Compute { to, .. } | Op::Load { to, .. } | Op::Borrow { to, .. } => Some(to),
            _ => None,
        }
    }

    /// What the operation overwrites: where, behind which pointer, and what.
    pub fn erasure(&self) -> Option<(Operand, Option<i32>, Erased)> {
        match *self {
            Op::Erase { at, through, what } => Some((at, through, what)),
            Op::Store { at, width: Width::Scalar(size), .. } | Op::Copy { to: at, length: size, .. } => {
                (at.index == Index::None && size != OPEN).then_some((at, None, Erased::Bytes(size)))
            }
            _ => None,
        }
    }

    /// Those of a call are in its [`Call`].
    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Operand> {
        let pair = match self {
            Op::Move { from, .. } | Op::Compute { from, .. } | Op::Borrow { from, .. } => [Some(from), None],
            Op::Load { at, .. } | Op::Erase { at, .. } | Op::Use { value: at, .. } => [Some(at), None],
            Op::Store { at, from, .. } | Op::Copy { to: at, from, .. } => [Some(at), Some(from)],
            Op::Call(_) | Op::Returned(_) | Op::Jump | Op::Exit => [None, None],
        };
        pair.into_iter().flatten()
    }

    pub fn operands(mut self) -> SmallVec<[Operand; 2]> {
        self.operands_mut().map(|operand| *operand).collect()
    }
}

impl Call {
    pub fn new(callee: Callee, arguments: Vec<Operand>, result: Option<ValueId>) -> Call {
        Call {
            callee,
            targets: if let Callee::Direct(function) = callee { [function].into() } else { SmallVec::new() },
            fixed: arguments.len() as u32,
            arguments,
            variadic: None,
            result,
            has_sret: false,
            positions: Vec::new(),
            treatment: Treatment::Entered,
            is_doubtful: false,
            input: None,
            outcomes: Outcomes::default(),
            start: OpId::new(0),
            end: OpId::new(0),
        }
    }

    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Operand> {
        let pointer = if let Callee::Indirect(pointer) = &mut self.callee { Some(pointer) } else { None };
        self.arguments.iter_mut().chain(pointer)
    }

    pub fn is_entered(&self) -> bool {
        matches!(self.treatment, Treatment::Entered | Treatment::Callback)
    }

    /// The arguments that the source program shows.
    pub fn visible_arguments(&self) -> &[Operand] {
        self.arguments.get(usize::from(self.has_sret)..).unwrap_or_default()
    }

    /// Each parameter of `target` with what it is given.
    pub fn bindings<'a>(&'a self, target: &'a Function) -> impl Iterator<Item = (ValueId, Operand)> + 'a {
        let rest = target.variadic.zip(self.variadic.map(Operand::of));
        target.parameters.iter().copied().zip(self.arguments.iter().copied()).chain(rest)
    }
}
