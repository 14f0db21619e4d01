//! Gives nodes to a unit's values, and reads its moves, loads and stores.

use super::lowering::{Callers, Lowering, MemoryCopy, Pending};
use super::symbols::{step_in_global, step_of};
use crate::ids::{IndexVec, index_vec};
use crate::program::body::{Class, Effect, Move, Transfer, Value};
use crate::program::offset::Span;
use crate::typed::reading::{Shape as TypeShape, TypeId, Types};
use crate::typed_pointers::ids::NodeId;
use crate::typed_pointers::layout::{Step, Way};
use crate::typed_pointers::roots::Roots;
use crate::typed_pointers::system::{Access, Direction, Holder, Mode, Role, Shape, Slot, System, Visibility, Watched};
use crate::vertex::{OriginKind, VertexKind};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

impl Lowering<'_, '_> {
    pub fn read_body(&mut self) {
        let body = &self.unit.body;
        for &(value, symbol) in &body.addresses {
            let node = Some(self.builder.symbols.node(symbol));
            (self.defined[value], self.used[value]) = (node, node);
        }
        self.read_variables();
        self.read_signature();
        self.mark_guesses();
        self.read_allocations();
        let moves: Vec<&Move> = body.moves.iter().filter(|edge| self.evidence.passes(body, edge)).collect();
        // A constant address is one value for the whole function, so no variable can speak for it.
        for edge in moves
            .iter()
            .filter(|edge| self.defined[edge.from].is_some_and(|node| node < self.first_node))
            .collect::<Vec<_>>()
        {
            self.used[edge.to] = self.used[edge.to].or(self.define(edge.to));
        }
        let mut is_read = index_vec![false; body.values.len()];
        for edge in moves {
            is_read[edge.from] = true;
            self.read_move(edge);
        }
        let passed = body.calls.indices().flat_map(|call| self.unit.arguments(call));
        let stored =
            body.effects.iter().filter_map(|it| if let Effect::Store { from, .. } = it.1 { Some(from) } else { None });
        passed
            .chain(stored)
            .chain(body.results.iter().copied())
            .filter(|it| it.is_some())
            .for_each(|it| is_read[it] = true);
        self.read_memory(&is_read);
        self.builder.system.interfaces[self.id].first_link = self.first_link;
        body.calls.indices().for_each(|call| self.read_call(call));
    }

    fn carries(&self, value: Value) -> bool {
        self.unit.may_hold_pointer(value)
    }

    pub fn define(&mut self, value: Value) -> Option<NodeId> {
        if self.carries(value) && self.defined[value].is_none() {
            let info = self.unit.body.values[value];
            self.defined[value] = Some(self.add_node(Types::UNKNOWN, info.kind, info.location));
        }
        *self.defined.get(value)?
    }

    /// In unoptimised code, a value that variables of only one type hold is used as that type.
    pub fn use_of(&mut self, value: Value) -> Option<NodeId> {
        let defined = self.define(value)?;
        if self.used[value].is_none() {
            let holders = self.holders.get(&value).map_or(&[][..], |it| it);
            let first = holders.first().copied();
            // What is returned as `void *` may have been cast only to look at some of its cases.
            let is_returned_untyped = self.declared.result == Some(Types::UNKNOWN) && self.evidence.is_to_result[value];
            let is_guessed = holders.iter().any(|it| self.guesses.contains(&it.0));
            let is_free = self.declared.is_optimised || is_returned_untyped || is_guessed;
            let only = first.filter(|first| !is_free && holders.iter().all(|it| it.1 == first.1));
            self.node_mut(defined).holder = first.map_or(Holder::Nothing, |it| Holder::Variable(it.0));
            self.used[value] = Some(only.map_or(defined, |(_, ty)| self.cast(value, defined, ty)));
        }
        self.used[value]
    }

    fn cast(&mut self, value: Value, from: NodeId, ty: TypeId) -> NodeId {
        if ty == Types::UNKNOWN || ty == self.node(from).ty {
            return from;
        }
        self.casts.get(&(value, ty)).copied().unwrap_or_else(|| {
            let to = self.add_plumbing(ty);
            self.builder.system.add_move(from, to, Step::NONE, Visibility::Drawn);
            self.casts.insert((value, ty), to);
            to
        })
    }

    /// A value as each of the variables that hold it and that `suits` picks; or, failing that, as it is.
    fn uses_as(&mut self, value: Value, suits: impl Fn(TypeId) -> bool) -> SmallVec<[NodeId; 1]> {
        let Some(node) = self.use_of(value) else { return SmallVec::new() };
        let holders = self.holders.get(&value).filter(|_| !self.declared.is_optimised && self.local(node).is_some());
        let mut types: SmallVec<[TypeId; 2]> =
            holders.into_iter().flatten().map(|it| it.1).filter(|&ty| suits(ty)).collect();
        types.dedup();
        if types.is_empty() {
            smallvec![node]
        } else {
            types.into_iter().map(|ty| self.cast(value, node, ty)).collect()
        }
    }

    fn read_signature(&mut self) {
        let (body, layouts) = (&self.unit.body, self.builder.layouts);
        for (position, &value) in body.parameters.iter().enumerate() {
            let node = self.define(value);
            self.builder.system.interfaces[self.id].parameters.push(node);
            let Some(node) = node else { continue };
            self.add_source(node, Roots::parameter(position));
            self.node_mut(node).ty =
                self.declared.parameters.get(&value).map_or(Types::UNKNOWN, |&ty| layouts.pointee(ty));
            let has_length = body.parameters.get(position + 1).is_some_and(|&next| body.class(next) != Class::Pointer);
            if has_length && self.callers != Callers::Known && body.class(value) == Class::Pointer {
                self.node_mut(node).role = Role::Buffer;
            }
            if self.callers != Callers::Known && body.class(value) != Class::Pointer {
                self.builder.system.numbers.received.push((Slot::Argument(position), node));
            }
        }
        for &value in &body.results {
            let node = self.define(value);
            if self.callers != Callers::Known && body.class(value) != Class::Pointer {
                self.builder.system.numbers.sent.extend(node.map(|node| (Slot::Result, node)));
            }
            self.builder.system.interfaces[self.id].results.push(node);
            if let (Some(node), Some(ty), 1) = (node, self.declared.result, body.results.len()) {
                self.node_mut(node).ty = layouts.pointee(ty);
            }
        }
    }

    fn read_allocations(&mut self) {
        let body = &self.unit.body;
        let variables: FxHashMap<Value, _> = body.variables.iter_enumerated().map(|(id, it)| (it.slot, id)).collect();
        for (_, effect) in &body.effects {
            let Effect::Allocate { to, kind, size, .. } = *effect else { continue };
            let Some(node) = self.define(to) else { continue };
            self.used[to] = Some(node);
            let roots = self.next_allocation();
            self.add_source(node, roots);
            let declared = self.declared.slots.get(&to).copied().filter(|_| kind == OriginKind::Stack);
            self.pending.push(Pending { size, declared, ..Pending::new(node, kind) });
            if let Some(&variable) = variables.get(&to) {
                self.node_mut(node).holder = Holder::Variable(variable);
                self.node_mut(node).location = Some(body.variables[variable].location);
                if declared.is_some_and(|ty| self.builder.layouts.types.record(ty).is_some()) {
                    self.builder.system.watched.push((self.id, Watched::Record(variable, node)));
                }
            }
        }
    }

    fn read_move(&mut self, edge: &Move) {
        let way = match self.declared.selections.get(&edge.to) {
            Some(&size) => Way::Field(size),
            None => self.unselected_way(),
        };
        let step = if let Transfer::Shift(offset) = edge.transfer { step_of(offset, way) } else { Step::ANY };
        // A tag in the low bits, or a counter that is kept in a `void *`.
        let is_tag = self.unit.body.class(edge.to) != Class::Pointer
            && self.unit.body.values[edge.to].kind == VertexKind::Compute
            && step.stride == 0
            && step.bytes.unsigned_abs() < 4;
        let step = if is_tag { Step::NONE } else { step };
        let layouts = self.builder.layouts;
        let sources = self.uses_as(edge.from, |ty| matches!(way, Way::Field(size) if layouts.is_record_of(ty, size)));
        let Some(to) = self.define(edge.to) else { return };
        if self.declared.scalar_arrays.contains(&edge.to) {
            (self.node_mut(to).ty, self.node_mut(to).role) = (Types::BYTE, Role::Field);
        }
        if self.declared.retreats.contains(&edge.to) && step.stride == 1 {
            self.builder.system.retreats.insert(to);
        }
        let body = &self.unit.body;
        if body.class(edge.from) == Class::Pointer && body.class(edge.to) != Class::Pointer {
            self.builder.system.numbers.from_pointers.push(to);
        } else if body.class(edge.from) != Class::Pointer && body.class(edge.to) == Class::Pointer {
            self.builder.system.numbers.to_pointers.extend(&sources);
        }
        for from in sources {
            let step = match edge.transfer {
                Transfer::Shift(by) if self.local(from).is_none() && !is_tag => {
                    step_in_global(layouts, self.node(from).ty, by, way)
                }
                _ => step,
            };
            self.builder.system.add_move(from, to, step, Visibility::Drawn);
            if step.stride == 1 && matches!(self.node(from).kind, VertexKind::Load | VertexKind::Parameter) {
                self.node_mut(from).role = Role::Buffer;
            }
        }
    }

    fn unselected_way(&self) -> Way {
        if self.declared.is_optimised { Way::Either } else { Way::Element }
    }

    fn read_memory(&mut self, is_read: &IndexVec<Value, bool>) {
        let body = &self.unit.body;
        let mut pieces = FxHashMap::default();
        for (_, effect) in &body.effects {
            match *effect {
                Effect::Load { to, address, .. } if body.values[to].kind == VertexKind::Store => {
                    pieces.insert(to, address);
                }
                Effect::Load { to, address, span, .. } => {
                    // Only a model loads into anything but a register of its own.
                    let is_modelled = body.values[to].kind != VertexKind::Load;
                    let mode = self.mode(to, span, is_modelled || self.evidence.is_to_pointer[to]);
                    if is_read[to] || matches!(mode, Some(Mode::Pointer | Mode::Address | Mode::Bytes)) {
                        self.read_access(address, span, mode, Direction::Read, to);
                    }
                }
                Effect::Store { address, span, from, .. } if self.carries(from) => match pieces.get(&from) {
                    Some(&source) => {
                        let (location, ends) =
                            (body.values[from].location, [source, address].map(|it| self.use_of(it)));
                        if let [Some(from), Some(to)] = ends {
                            let is_indexed = self.evidence.is_indexed[source] || self.evidence.is_indexed[address];
                            let is_by_bytes = [source, address].map(|it| self.evidence.is_by_bytes[it]);
                            self.copies.push(MemoryCopy { from, to, span, location, is_indexed, is_by_bytes });
                        }
                    }
                    // Those are the numbers among variadic arguments.
                    None if span == Span::ONWARD
                        && body.values[from].kind == VertexKind::Plumbing
                        && !self.evidence.is_from_pointer[from] => {}
                    None => {
                        let mode = self.mode(from, span, self.evidence.is_from_pointer[from]);
                        self.read_access(address, span, mode, Direction::Write, from);
                    }
                },
                _ => {}
            }
        }
    }

    fn mode(&self, value: Value, span: Span, is_evident: bool) -> Option<Mode> {
        let (size, word) = (span.breadth().1, self.builder.layouts.word());
        match self.unit.body.class(value) {
            Class::Narrow => (size == 1).then_some(Mode::Bytes),
            _ if size < word => None,
            Class::Pointer => Some(Mode::Pointer),
            _ if is_evident || size > word => Some(Mode::Address),
            _ if self.declared.is_optimised => Some(Mode::Piece),
            _ => Some(Mode::Number),
        }
    }

    fn read_access(&mut self, address: Value, span: Span, mode: Option<Mode>, direction: Direction, value: Value) {
        let (Some(mode), register) = (mode, value) else { return };
        let node = match (mode, direction) {
            (Mode::Bytes, _) => Some(System::COPIED),
            (_, Direction::Read) => self.loaded(value),
            (_, Direction::Write) => self.use_of(value),
        };
        let Some(value) = node else { return };
        // An integer from a temporary may have been put there as a pointer.
        let slot = self.defined.get(address).copied().flatten();
        let puts_pointer = |it: &Access| Some(it.address) == slot && it.shape.mode == Mode::Address;
        if (mode, direction) == (Mode::Number, Direction::Read)
            && self.pending.iter().any(|allocation| Some(allocation.node) == slot)
            && self.accesses.iter().any(puts_pointer)
        {
            self.builder.system.numbers.from_pointers.push(value);
        }
        if mode == Mode::Number && self.may_be_packed(address, direction, register) {
            self.builder.system.numbers.packed.push(value);
        }
        let way = if span.start() == 0 { Way::Element } else { Way::Either };
        let types = &self.builder.layouts.types;
        for address in self.uses_as(address, |ty| matches!(types[ty].shape, TypeShape::Pointer(_))) {
            self.accesses.push(Access { address, value, shape: Shape { span, way, mode, direction } });
        }
    }

    /// A small record is returned in integers that are loaded from a stack slot, and received in ones that are stored there.
    /// A model moves words of any kind.
    fn may_be_packed(&self, address: Value, direction: Direction, value: Value) -> bool {
        let is_at_call =
            if direction == Direction::Read { &self.evidence.is_to_result } else { &self.evidence.is_received };
        let is_modelled = matches!(self.unit.body.values[value].kind, VertexKind::Library | VertexKind::Unknown);
        is_modelled || self.evidence.is_in_slot[address] && is_at_call[value]
    }

    /// The node for one load, which may take the type of what it reads.
    fn loaded(&mut self, value: Value) -> Option<NodeId> {
        let (info, mut node) = (self.unit.body.values[value], self.define(value)?);
        if info.kind != VertexKind::Load {
            let own = self.add_plumbing(Types::UNKNOWN);
            self.builder.system.add_move(own, std::mem::replace(&mut node, own), Step::NONE, Visibility::Drawn);
        }
        self.add_source(node, Roots::ANYWHERE);
        Some(node)
    }
}
