//! The code of one function, reduced to what moves data.
//!
//! A [`Value`] is a scalar register. [`Move`]s between values hold wherever they stand, so a phi is simply several
//! moves to one value. Only [`Effect`]s, which touch memory or call, have a place in the control-flow graph.

use super::ids::{BlockId, CallId, GlobalId, UnitId, VariableId};
use crate::ids::{IndexVec, index_vec, use_as_id};
use crate::program::offset::{Offset, Span};
use crate::source_map::{FunctionId, LocationId};
use crate::vertex::{OriginKind, VertexKind};
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(pub u32);

use_as_id!(Value);

/// The scalars that make up one argument or result.
pub type Values = SmallVec<[Value; 2]>;

impl Value {
    /// A constant that is neither input nor address.
    pub const NONE: Value = Value(u32::MAX);

    pub fn is_some(self) -> bool {
        self != Value::NONE
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    Pointer,
    /// Not a pointer, but wide enough to hold one.
    Word,
    Narrow,
}

/// The types of a function or a call, with aggregates flattened.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Signature {
    pub parameters: Vec<Class>,
    pub results: Vec<Class>,
    pub is_variadic: bool,
}

/// Something with a fixed address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Symbol {
    Global(GlobalId),
    Function(FunctionId),
}

/// A pointer that is a member of a structure, known by hashes of where the structure has pointers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    pub structure: u64,
    /// Of only the pointers up to this one.
    pub prefix: u64,
    pub is_first: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct ValueInfo {
    pub class: Class,
    pub kind: VertexKind,
    pub location: LocationId,
}

/// What a move does to a pointer. Data always passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transfer {
    Shift(Offset),
    /// Arithmetic that may leave the pointer anywhere in its object.
    Mix,
    /// Arithmetic that is seldom applied to pointers; resolved to `Mix` or `Data` from its surroundings.
    Scramble,
    /// An operand of the difference of two pointers; resolved likewise.
    Distance,
    /// An argument or result of a recursive call, which may have moved any number of times.
    Repeat,
    /// No pointer passes.
    Data,
}

impl Transfer {
    pub const COPY: Transfer = Transfer::Shift(Offset::ZERO);
}

#[derive(Clone, Copy, Debug)]
pub struct Move {
    pub from: Value,
    pub to: Value,
    pub transfer: Transfer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Length {
    Bytes(u64),
    /// Some number of elements of this size.
    Elements(u64),
    Unknown(Value),
}

/// What a load may yield.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Payload {
    Pointers,
    /// No pointer, or none that is ever used as one.
    Data,
}

/// What a store does to the bytes' earlier contents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Update {
    Overwrite,
    /// They may remain.
    Add,
}

impl Update {
    /// Only a write of known bytes can overwrite them.
    pub fn at(span: Span) -> Update {
        if span.is_exact() { Update::Overwrite } else { Update::Add }
    }
}

#[derive(Clone, Debug)]
pub enum Effect {
    /// `size` is known for most stack objects. `is_scalar` marks one that could live in a register.
    Allocate {
        to: Value,
        kind: OriginKind,
        size: Option<u64>,
        is_scalar: bool,
    },
    Load {
        to: Value,
        address: Value,
        span: Span,
        payload: Payload,
    },
    Store {
        address: Value,
        span: Span,
        from: Value,
        update: Update,
    },
    /// Lowered to loads and stores. `cuts` are the field boundaries, where a type tells them.
    Copy {
        to: Value,
        from: Value,
        length: Length,
        cuts: Box<[u32]>,
        location: LocationId,
    },
    Call(CallId),
    /// Control may leave the function here, by an exception or a long jump.
    Unwind,
    Return,
}

impl Effect {
    fn location_mut(&mut self) -> Option<&mut LocationId> {
        if let Effect::Copy { location, .. } = self { Some(location) } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    Direct(UnitId),
    Indirect(Value),
    /// Inline assembly, or an intrinsic with no rule of its own.
    Opaque,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    Once,
    /// Any number of times, as a library calls back.
    Repeatedly,
    /// At any later time, or on another thread.
    Later,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub callee: Callee,
    /// One entry for each argument in the bitcode, until calls are lowered; then one for each scalar parameter.
    pub arguments: Vec<Values>,
    pub results: Values,
    pub location: LocationId,
    /// `None` for a callback from a library, whose types are unknown.
    pub signature: Option<Signature>,
    pub timing: Timing,
    /// How many of the arguments are not variadic.
    pub fixed: u32,
    pub has_sret: bool,
    /// The size of the result that the first argument points to, where that is known.
    pub result_bytes: Option<u64>,
    /// It goes through a pointer in the source, whose target is known in this copy of the function.
    pub was_indirect: bool,
    /// The constant integers among the arguments, by position.
    pub constants: SmallVec<[(u32, u64); 2]>,
    /// What an intrinsic does that stands as a call only so that it can be matched by name.
    pub expansion: Option<Box<Effect>>,
}

impl Call {
    pub fn new(callee: Callee, arguments: Vec<Values>, results: Values, location: LocationId) -> Call {
        Call {
            callee,
            fixed: arguments.len() as u32,
            arguments,
            results,
            location,
            signature: None,
            timing: Timing::Once,
            has_sret: false,
            result_bytes: None,
            was_indirect: false,
            constants: SmallVec::new(),
            expansion: None,
        }
    }

    /// The unit that it calls by name.
    pub fn direct_callee(&self) -> Option<UnitId> {
        if let Callee::Direct(unit) = self.callee { Some(unit) } else { None }
    }

    /// The pointer that it calls through.
    pub fn indirect_callee(&self) -> Option<Value> {
        if let Callee::Indirect(value) = self.callee { Some(value) } else { None }
    }

    pub fn constant(&self, position: usize) -> Option<u64> {
        self.constants.iter().find(|&&(at, _)| at as usize == position).map(|&(_, value)| value)
    }
}

/// A variable of the source program.
#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub location: LocationId,
    /// The address of the memory that it lives in, if any.
    pub slot: Value,
    /// Whether that memory holds one pointer.
    pub slot_holds_pointer: bool,
    /// The pointers that it is known to hold in registers. An array counts as a pointer to itself.
    pub held: SmallVec<[(Value, Transfer); 1]>,
}

#[derive(Clone, Debug)]
pub struct Body {
    pub function: FunctionId,
    pub location: LocationId,
    pub values: IndexVec<Value, ValueInfo>,
    /// A variadic function has one more, which points to the variadic arguments.
    pub parameters: Vec<Value>,
    /// For each parameter of the source program, its scalars.
    pub source_parameters: Vec<Values>,
    pub results: Vec<Value>,
    pub moves: Vec<Move>,
    /// The values that choose among others, some of which may be constants and so have no move.
    pub merges: Vec<Value>,
    pub addresses: Vec<(Value, Symbol)>,
    /// The values that are the address of a field.
    pub fields: Vec<(Value, Field)>,
    /// Each with its block, in the order of the blocks.
    pub effects: Vec<(BlockId, Effect)>,
    /// The successors of each block.
    pub blocks: IndexVec<BlockId, SmallVec<[BlockId; 2]>>,
    pub calls: IndexVec<CallId, Call>,
    pub variables: IndexVec<VariableId, Variable>,
    /// It calls `setjmp` or the like, so its effects may happen in any order.
    pub is_reentered: bool,
    /// It has a landing pad.
    pub catches: bool,
    /// Where `push` adds effects.
    pub current_block: BlockId,
}

impl Body {
    /// A body of one empty block.
    pub fn new(function: FunctionId, location: LocationId) -> Body {
        Body {
            function,
            location,
            values: IndexVec::new(),
            parameters: Vec::new(),
            source_parameters: Vec::new(),
            results: Vec::new(),
            moves: Vec::new(),
            merges: Vec::new(),
            addresses: Vec::new(),
            fields: Vec::new(),
            effects: Vec::new(),
            blocks: index_vec![SmallVec::new()],
            calls: IndexVec::new(),
            variables: IndexVec::new(),
            is_reentered: false,
            catches: false,
            current_block: BlockId::ENTRY,
        }
    }

    pub fn value(&mut self, class: Class, kind: VertexKind, location: LocationId) -> Value {
        self.values.push(ValueInfo { class, kind, location })
    }

    pub fn temporary(&mut self, class: Class) -> Value {
        self.value(class, VertexKind::Plumbing, self.location)
    }

    pub fn class(&self, value: Value) -> Class {
        self.values.get(value).map_or(Class::Narrow, |info| info.class)
    }

    /// Whether some block leads to itself or to an earlier one. Every loop has such an edge.
    pub fn jumps_back(&self) -> bool {
        self.blocks.iter_enumerated().any(|(block, successors)| successors.iter().any(|&to| to <= block))
    }

    /// The values that are the address of a new object.
    pub fn allocations(&self) -> impl Iterator<Item = Value> {
        self.effects
            .iter()
            .filter_map(|(_, effect)| if let Effect::Allocate { to, .. } = *effect { Some(to) } else { None })
    }

    pub fn add_move(&mut self, from: Value, to: Value, transfer: Transfer) {
        if from.is_some() && to.is_some() {
            self.moves.push(Move { from, to, transfer });
        }
    }

    pub fn shifted(&mut self, from: Value, step: Offset) -> Value {
        if step == Offset::ZERO || !from.is_some() {
            return from;
        }
        let to = self.temporary(self.class(from));
        self.add_move(from, to, Transfer::Shift(step));
        to
    }

    pub fn address_of(&mut self, symbol: Symbol) -> Value {
        let value = self.temporary(Class::Pointer);
        self.addresses.push((value, symbol));
        value
    }

    pub fn push(&mut self, effect: Effect) {
        self.effects.push((self.current_block, effect));
    }

    pub fn allocate(&mut self, kind: OriginKind, size: Option<u64>, location: LocationId) -> Value {
        let to = self.value(Class::Pointer, VertexKind::Plumbing, location);
        self.push(Effect::Allocate { to, kind, size, is_scalar: false });
        to
    }

    pub fn load(&mut self, to: Value, address: Value, span: Span, payload: Payload) {
        if address.is_some() && to.is_some() {
            self.push(Effect::Load { to, address, span, payload });
        }
    }

    pub fn store(&mut self, address: Value, span: Span, from: Value, update: Update) {
        if address.is_some() && (from.is_some() || update == Update::Overwrite) {
            self.push(Effect::Store { address, span, from, update });
        }
    }

    pub fn call(&mut self, call: Call) {
        let id = self.calls.push(call);
        self.push(Effect::Call(id));
    }

    /// All the locations in it, to be numbered anew.
    pub fn locations_mut(&mut self) -> impl Iterator<Item = &mut LocationId> {
        let in_calls = self.calls.iter_mut().flat_map(|Call { location, expansion, .. }| {
            expansion.as_mut().and_then(|effect| effect.location_mut()).into_iter().chain([location])
        });
        (self.values.iter_mut().map(|info| &mut info.location))
            .chain(self.effects.iter_mut().filter_map(|(_, effect)| effect.location_mut()))
            .chain(self.variables.iter_mut().map(|variable| &mut variable.location))
            .chain(in_calls)
            .chain([&mut self.location])
    }

    /// Replaces each effect by whatever `lower` pushes in its place.
    pub fn rewrite_effects(&mut self, mut lower: impl FnMut(&mut Body, Effect)) {
        for (block, effect) in std::mem::take(&mut self.effects) {
            self.current_block = block;
            lower(self, effect);
        }
    }
}
