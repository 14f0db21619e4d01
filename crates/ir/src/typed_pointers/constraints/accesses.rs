//! Puts each load, store and copy in its final form: relative to the pointer that it starts from, and left to the callers
//! if that is a parameter.

use super::lowering::{Callers, Inferred, Lowering, MemoryCopy, UnionAccess};
use crate::lists::Lists;
use crate::program::offset::{Range, Span};
use crate::typed::reading::Types;
use crate::typed_pointers::ids::NodeId;
use crate::typed_pointers::layout::{Step, Way};
use crate::typed_pointers::limits::{MAX_COPIED_WORDS, MAX_ELEMENT_WORDS};
use crate::typed_pointers::roots::Roots;
use crate::typed_pointers::system::{Access, Direction, Holder, Mode, Move, Node, Role, Shape, System};
use crate::vertex::VertexKind;

impl Lowering<'_, '_> {
    pub fn place_accesses(&mut self) {
        std::mem::take(&mut self.copies).iter().for_each(|copy| self.expand(copy));
        let mut entering = vec![None; self.local_count()];
        let grouped: Lists<Move> = self.moves_by(|edge| edge.to);
        for (only, moves) in entering.iter_mut().zip(grouped.iter()) {
            *only = if let [only] = moves { Some(*only) } else { None };
        }
        self.sources.iter().for_each(|node| entering[node.index() - self.first_node.index()] = None);

        let mut accesses = std::mem::take(&mut self.accesses);
        accesses.retain(|access| !self.stores_count(access, &entering) && !self.is_of_numbers(access));
        accesses.iter_mut().for_each(|access| self.fold(access, &entering));
        let is_in_union = |it: &&Access| {
            it.shape.mode == Mode::Pointer
                && self.cell_of(self.inferred(it.address), it).is_some_and(|cell| cell.is_union())
        };
        let in_union = |it: &Access| UnionAccess {
            cell: (it.address, it.shape.span.start()),
            direction: it.shape.direction,
            value: it.value,
        };
        self.union_accesses = accesses.iter().filter(is_in_union).map(in_union).collect();
        if self.callers != Callers::Any {
            self.open_ports(&mut accesses);
        }
        self.builder.system.accesses.extend(&accesses);
        self.accesses = accesses;
    }

    fn is_declared_scalar(&self, address: NodeId) -> bool {
        matches!(self.inferred(address), Inferred::Inside(ty, _) if self.builder.layouts.is_scalar(ty))
    }

    /// A `void *` field that is cast to an integer and stored holds a count, whatever other instances of it hold.
    fn stores_count(&self, access: &Access, entering: &[Option<Move>]) -> bool {
        let earlier = |&node: &NodeId| Some(entering[self.local(node)? as usize]?.from);
        let is_erased =
            |node: &Node| node.kind == VertexKind::Load && !node.is_typed() && matches!(node.holder, Holder::Field(..));
        (access.shape.mode, access.shape.direction) == (Mode::Address, Direction::Write)
            && self.is_declared_scalar(access.address)
            && std::iter::successors(Some(access.value), earlier)
                .take(entering.len())
                .any(|node| is_erased(self.node(node)))
    }

    /// Most accesses of integers need no places: all numbers are one cell.
    fn is_of_numbers(&mut self, access: &Access) -> bool {
        let (Access { address, value, shape }, layouts) = (*access, self.builder.layouts);
        let Inferred::Inside(ty, offset) = self.inferred(address) else { return false };
        match shape.mode {
            Mode::Bytes => !layouts.is_scalar(ty) || self.node(address).role == Role::Field,
            Mode::Number if shape.span.start() == 0 && layouts.of(ty).cell_at(offset).is_none() => {
                match shape.direction {
                    Direction::Read => self.numbers.push(value),
                    Direction::Write => self.builder.system.numbers.stored.push(value),
                }
                true
            }
            // A model may say that any argument is given a pointer, but this one has no room for one.
            Mode::Address if shape.direction == Direction::Write && layouts.is_scalar(ty) => {
                matches!(self.node(value).kind, VertexKind::Library | VertexKind::Unknown)
            }
            _ => false,
        }
    }

    fn expand(&mut self, copy: &MemoryCopy) {
        let (word, MemoryCopy { from, to, span, location, .. }) = (self.builder.layouts.word(), *copy);
        let [from_way, to_way] = [from, to].map(|end| {
            if let Role::Structure(size @ 1..) = self.node(end).role { Way::Field(size) } else { Way::Either }
        });
        let pair = |value, span, mode| {
            let shape = |way, direction| Shape { span, way, mode, direction };
            [(from, shape(from_way, Direction::Read)), (to, shape(to_way, Direction::Write))]
                .map(|(address, shape)| Access { address, value, shape })
        };
        let is_shapeless = |end: NodeId| self.is_declared_scalar(end) || self.node(end).role == Role::Structure(0);
        let element = match [from, to].map(|end| self.inferred(end)) {
            [Inferred::Inside(first, 0), Inferred::Inside(second, 0)]
                if first == second && !span.is_exact() && copy.is_indexed =>
            {
                Some(self.builder.layouts.of(first))
            }
            _ => None,
        };
        // Arrays are folded, so a copy of whole elements is a copy of one.
        let span = element
            .filter(|it| !it.is_open && !it.cells.is_empty() && it.size <= MAX_ELEMENT_WORDS * word)
            .map_or(span, |it| Span::bytes(0, it.size as u64));
        let words = span.breadth().1 / word;
        let is_short = span.is_exact() && words <= MAX_COPIED_WORDS;
        let is_in_buffer = |end: NodeId, is_by_bytes: bool| match self.inferred(end) {
            Inferred::Inside(ty, at) => {
                self.is_declared_scalar(end) || self.builder.layouts.of(ty).arrays_around(at).any(|it| it.1 == 1)
            }
            _ => is_by_bytes,
        };
        // A record that is queued in a buffer meets no cells there, so it is carried as in a long copy too.
        let is_queued = words > 0 && is_in_buffer(from, copy.is_by_bytes[0]) != is_in_buffer(to, copy.is_by_bytes[1]);
        if is_shapeless(from) && is_shapeless(to) {
            return self.accesses.extend(pair(System::COPIED, span, Mode::Bytes));
        }
        if is_short {
            for index in 0..words {
                let piece = Span::bytes((span.start() + index * word) as u64, word as u64);
                let lacks_pointer = |access: &Access| {
                    let address = self.inferred(access.address);
                    let has_it =
                        |ty, offset: i32| self.builder.layouts.of(ty).holds(offset.saturating_add(piece.start()));
                    matches!(address, Inferred::Inside(ty, at) if self.builder.layouts.types.record(ty).is_some() && has_it(ty, at))
                        && self.cell_of(address, access).is_none()
                };
                let trial = pair(System::COPIED, piece, Mode::Piece);
                if !trial.iter().any(lacks_pointer) {
                    let cell = self.cell_of(self.inferred(from), &trial[0]);
                    let typed = cell.or_else(|| {
                        self.cell_of(self.inferred(to), &trial[1]).filter(|_| self.is_declared_scalar(from))
                    });
                    let value =
                        self.add_node(typed.map_or(Types::UNKNOWN, |it| it.pointee), VertexKind::Store, location);
                    self.node_mut(value).holder = cell.map_or(Holder::Nothing, Holder::of);
                    self.add_source(value, Roots::ANYWHERE);
                    self.accesses.extend(pair(value, piece, Mode::Piece));
                }
            }
        }
        if !is_short || is_queued {
            let [value, _] = [(); 2].map(|()| self.add_node(Types::UNKNOWN, VertexKind::Store, location));
            self.accesses.extend(pair(value, if span.is_exact() { span } else { Span::ONWARD }, Mode::Bulk));
        }
    }

    /// Takes the steps to a field into the access, so that the field's address needs no places.
    fn fold(&self, access: &mut Access, entering: &[Option<Move>]) {
        let (layouts, span) = (self.builder.layouts, access.shape.span);
        // A chain is no longer than there are nodes, but unreachable code may hold a cycle.
        for _ in 0..entering.len() {
            let Some(edge) = self.local(access.address).and_then(|local| entering[local as usize]) else { break };
            let inside = Step { bytes: access.shape.span.start(), stride: 0, way: access.shape.way };
            let ty = self.node(edge.to).ty;
            let converts = match self.inferred(edge.from) {
                _ if ty == Types::UNKNOWN && self.node(edge.to).filters() => true,
                _ if ty == Types::UNKNOWN || edge.step.is_none() && ty == self.node(edge.from).ty => false,
                Inferred::Inside(outer, offset) if !layouts.is_scalar(ty) => {
                    !layouts.follow(outer, offset, edge.step).is_some_and(|at| layouts.fits(outer, at, ty))
                }
                _ => true,
            };
            let way = match (edge.step.way, inside.way) {
                _ if edge.step.is_none() => inside.way,
                _ if edge.step.stride != 0 || edge.step.bytes < 0 || span.start() < 0 => break,
                (way, _) if inside.is_none() => way,
                (way @ Way::Field(_), Way::Field(_)) => way,
                (Way::Field(_), Way::Either) => Way::Either,
                (Way::Either, _) => Way::Either,
                _ => break,
            };
            if converts {
                break;
            }
            access.address = edge.from;
            access.shape.span = access.shape.span.moved(Range::exact(edge.step.bytes.into()));
            access.shape.way = way;
        }
        // The size matters only for memory without a type, and would keep equal ports apart.
        if let (Way::Field(_), true) = (access.shape.way, self.node(access.address).is_typed()) {
            access.shape.way = Way::Field(0);
        }
    }
}
