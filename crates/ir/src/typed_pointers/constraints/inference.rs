//! Carries declared types to the values that no variable holds: addresses of fields, and what is loaded from them.

use super::lowering::{Inferred, Lowering};
use crate::lists::Lists;
use crate::program::offset::Span;
use crate::typed::reading::{TypeId, Types};
use crate::typed_pointers::ids::NodeId;
use crate::typed_pointers::layout::{Cell, Step, Way};
use crate::typed_pointers::system::{Access, Direction, Holder, Mode, Role, Visibility};
use crate::vertex::VertexKind;
use rustc_hash::FxHashMap;

impl Lowering<'_, '_> {
    pub fn infer_types(&mut self) {
        let loads =
            || self.accesses.iter().filter(|it| it.shape.direction == Direction::Read && it.shape.mode != Mode::Bytes);
        let readers = Lists::grouped(self.local_count(), loads().filter_map(|it| Some((self.local(it.address)?, *it))));
        let (leaving, mut inferred) = (self.moves_by(|edge| edge.from), vec![Inferred::Nothing; self.local_count()]);
        let slot = |node: NodeId| node.index() - self.first_node.index();
        self.sources.iter().for_each(|&node| inferred[slot(node)] = Inferred::Unknown);
        loads().for_each(|load| inferred[slot(load.value)] = Inferred::Nothing);
        for allocation in &self.pending {
            let ty = allocation.declared.map_or(Types::UNKNOWN, |ty| self.builder.layouts.pointee(ty));
            inferred[slot(allocation.node)] = inside(ty);
        }
        let mut pending: Vec<(NodeId, Inferred)> = Vec::new();
        let nodes = (self.first_node.index()..self.builder.system.nodes.len()).map(NodeId::new);
        for node in nodes.clone().rev() {
            let known = std::mem::replace(&mut inferred[slot(node)], Inferred::Nothing);
            pending.push((node, if self.node(node).is_typed() { inside(self.node(node).ty) } else { known }));
        }
        let foreign = self.moves().iter().filter(|edge| self.local(edge.from).is_none());
        pending.extend(foreign.map(|edge| (edge.to, self.moved(self.inferred(edge.from), edge.step))));
        let foreign = loads().filter(|load| self.local(load.address).is_none());
        pending.extend(foreign.map(|load| (load.value, self.read(self.inferred(load.address), load))));

        while let Some((node, arriving)) = pending.pop() {
            let merged = match (inferred[slot(node)], arriving) {
                _ if self.node(node).is_typed() => inside(self.node(node).ty),
                (only, Inferred::Nothing) | (Inferred::Nothing, only) => only,
                (known, _) if known == arriving => known,
                _ => Inferred::Unknown,
            };
            if std::mem::replace(&mut inferred[slot(node)], merged) != merged {
                let local = slot(node) as u32;
                pending.extend(leaving[local].iter().map(|edge| (edge.to, self.moved(merged, edge.step))));
                pending.extend(readers[local].iter().map(|load| (load.value, self.read(merged, load))));
            }
        }
        self.inferred = inferred;
        self.type_fields();
        (0..self.accesses.len()).for_each(|index| self.type_access(index));
        self.bypass_byte_casts();
        if !self.declared.is_optimised {
            self.guard_unnamed_casts();
        }
    }

    /// A growing array is sized in bytes, and then kept as `void *` for elements of any type. What is kept is what the
    /// allocator returned.
    fn bypass_byte_casts(&mut self) {
        if self.erased.is_empty() {
            return;
        }
        let entering = self.moves_by(|edge| edge.to);
        let only_source = |node: NodeId| match entering[self.local(node)?] {
            [only] if only.step.is_none() => Some(only.from),
            _ => None,
        };
        let is_result = |node: NodeId| {
            self.builder.system.links.raw[self.first_link..].iter().any(|it| it.results.contains(&Some(node)))
        };
        let bypass = |&store: &NodeId| {
            let cast = only_source(store).filter(|&it| self.builder.layouts.is_scalar(self.node(it).ty))?;
            let source = only_source(cast).filter(|&it| !self.node(it).is_typed())?;
            (is_result(source)
                || self.node(source).kind != VertexKind::Load
                    && self.node(source).kind != VertexKind::Parameter
                    && self.inferred(source) == Inferred::Unknown)
                .then_some((store, source))
        };
        let bypasses: FxHashMap<NodeId, NodeId> = self.erased.iter().filter_map(bypass).collect();
        for edge in &mut self.builder.system.moves[self.first_move..] {
            edge.from = bypasses.get(&edge.to).copied().unwrap_or(edge.from);
        }
    }

    /// A `void *` may point to many things, but a cast says which are meant, even if no variable has its type.
    fn guard_unnamed_casts(&mut self) {
        let mut guards = FxHashMap::default();
        let mut guard = |this: &mut Self, from: NodeId, role: Role| {
            *guards.entry((from, role)).or_insert_with(|| {
                let node = this.add_plumbing(Types::UNKNOWN);
                this.node_mut(node).role = role;
                this.builder.system.add_move(from, node, Step::NONE, Visibility::Drawn);
                node
            })
        };
        let mut is_selected = vec![false; self.local_count()];
        for index in 0..self.moves().len() {
            let edge = self.moves()[index];
            let (Way::Field(size), Visibility::Drawn) = (edge.step.way, edge.visibility) else { continue };
            let was_selected = self.local(edge.from).is_some_and(|from| is_selected[from as usize]);
            let is_declared = matches!(self.inferred(edge.from), Inferred::Inside(ty, at) if self.builder.layouts.has_record_of(ty, at, size));
            is_selected[edge.to.index() - self.first_node.index()] = true;
            if !is_declared && !was_selected && !self.is_allocation(edge.from) {
                self.builder.system.moves[self.first_move + index].from = guard(self, edge.from, Role::Structure(size));
            }
        }
        let strides: FxHashMap<NodeId, i32> =
            self.moves().iter().filter(|it| it.step.stride > 1).map(|it| (it.to, it.step.stride)).collect();
        let mut copies = std::mem::take(&mut self.copies);
        for pieces in copies.chunk_by_mut(|a, b| (a.from, a.to, a.location) == (b.from, b.to, b.location)) {
            let (ends, span) = ([pieces[0].from, pieces[0].to], pieces[pieces.len() - 1].span);
            let (layouts, least) = (self.builder.layouts, span.end().unsigned_abs());
            let size_at = |end: NodeId| match self.inferred(end) {
                Inferred::Inside(ty, at) => {
                    let records = layouts.of(ty).parts_at(at).filter(|&part| layouts.types.record(part).is_some());
                    records.map(|part| layouts.types[part].size).filter(|&size| size >= least).min()
                }
                _ => strides
                    .get(&end)
                    .map(|it| it.unsigned_abs())
                    .filter(|&size| size >= least && size > layouts.types.word),
            };
            if span.is_exact() {
                let size = ends.into_iter().find_map(size_at).unwrap_or(0);
                let [from, to] = ends.map(|end| match self.inferred(end) {
                    Inferred::Unknown if !self.is_allocation(end) => guard(self, end, Role::Structure(size)),
                    _ => end,
                });
                pieces.iter_mut().for_each(|piece| (piece.from, piece.to) = (from, to));
            }
        }
        self.copies = copies;
        for index in 0..self.accesses.len() {
            let Access { address, shape, .. } = self.accesses[index];
            let is_word =
                shape.mode == Mode::Pointer && shape.span == Span::bytes(0, self.builder.layouts.word() as u64);
            let is_unselected =
                self.local(address).is_some_and(|local| is_selected.get(local as usize) == Some(&false));
            if is_word
                && is_unselected
                && !self.is_allocation(address)
                && self.inferred(address) == Inferred::Unknown
                && shape.way == Way::Element
            {
                self.accesses[index].address = guard(self, address, Role::Indirection);
            }
        }
    }

    pub fn is_allocation(&self, node: NodeId) -> bool {
        self.local(node).is_none() || self.pending.iter().any(|allocation| allocation.node == node)
    }

    fn moved(&self, from: Inferred, step: Step) -> Inferred {
        let (Inferred::Inside(ty, offset), layouts) = (from, self.builder.layouts) else { return from };
        match step.way {
            _ if step.is_none() => from,
            Way::Field(size) if !layouts.has_record_of(ty, offset, size) => Inferred::Unknown,
            _ if layouts.is_scalar(ty) => from,
            Way::Field(size) if layouts.chosen_member(ty, offset, size).is_some() => {
                layouts.chosen_member(ty, offset, size).map_or(from, |member| self.moved(inside(member), step))
            }
            // In optimised code, this may be a field of a class that is derived from it.
            Way::Either if step.stride == 0 && !layouts.of(ty).holds(offset.saturating_add(step.bytes)) => {
                Inferred::Unknown
            }
            way => match layouts.follow(ty, offset, step).filter(|&to| layouts.of(ty).holds(to)) {
                Some(to) if way != Way::Element => self.selected(ty, to, step),
                Some(to) => Inferred::Inside(ty, to),
                None => Inferred::Unknown,
            },
        }
    }

    /// The address of a scalar member is a pointer to that scalar, unless a structure starts there too.
    fn selected(&self, ty: TypeId, offset: i32, Step { bytes, way, .. }: Step) -> Inferred {
        let (layouts, mut parts) = (self.builder.layouts, self.builder.layouts.of(ty).parts_at(offset));
        // A first member starts where its structure does, and those around that.
        if let (Way::Field(size), 0) = (way, bytes) {
            parts.find(|&part| layouts.is_record_of(part, size));
        }
        match (parts.next(), parts.next()) {
            (Some(only), None) if layouts.is_scalar(only) && way != Way::Either => Inferred::Inside(only, 0),
            _ => Inferred::Inside(ty, offset),
        }
    }

    /// The cell that an access of one word is declared to touch.
    pub fn cell_of(&self, address: Inferred, access: &Access) -> Option<Cell> {
        let (layouts, span) = (self.builder.layouts, access.shape.span);
        let step = Step { bytes: span.start(), stride: 0, way: access.shape.way };
        let is_word = span.is_exact() && span.breadth().1 == layouts.word();
        let Inferred::Inside(ty, offset) = self.moved(address, step) else { return None };
        layouts.of(ty).cell_at(offset).copied().filter(|_| is_word)
    }

    fn read(&self, address: Inferred, load: &Access) -> Inferred {
        match address {
            Inferred::Nothing => address,
            _ => inside(match self.cell_of(address, load) {
                // Of a union's pointers, only one to bytes is moved by bytes.
                Some(cell)
                    if cell.has_text
                        && cell.pointee == Types::UNKNOWN
                        && self.node(load.value).role == Role::Buffer =>
                {
                    Types::BYTE
                }
                Some(cell) => pointee(cell, load),
                None => Types::UNKNOWN,
            }),
        }
    }

    fn type_fields(&mut self) {
        for index in 0..self.moves().len() {
            let edge = self.moves()[index];
            if let (Way::Field(_), Inferred::Inside(ty, _)) = (edge.step.way, self.inferred(edge.to))
                && edge.visibility == Visibility::Drawn
                && self.builder.layouts.is_scalar(ty)
            {
                (self.node_mut(edge.to).ty, self.node_mut(edge.to).role) = (ty, Role::Field);
            }
        }
    }

    fn type_access(&mut self, index: usize) {
        let access = self.accesses[index];
        let Some(cell) = self.cell_of(self.inferred(access.address), &access) else { return };
        let holder = Holder::of(cell);
        if access.shape.direction == Direction::Read {
            let ty = if let Inferred::Inside(ty, 0) = self.inferred(access.value) { ty } else { Types::UNKNOWN };
            let node = self.node_mut(access.value);
            node.ty = ty;
            node.role = if cell.is_buffer { Role::Buffer } else { node.role };
            node.holder = if node.holder == Holder::Nothing { holder } else { node.holder };
        } else if ![Types::UNKNOWN, self.node(access.value).ty].contains(&pointee(cell, &access)) {
            let converted = self.add_plumbing(cell.pointee);
            self.builder.system.add_move(access.value, converted, Step::NONE, Visibility::Drawn);
            self.accesses[index].value = converted;
            // A word that is stored where a pointer is declared is one.
            self.builder.system.numbers.packed.extend((access.shape.mode == Mode::Number).then_some(converted));
        } else if cell.pointee == Types::UNKNOWN && !cell.has_text && !self.node(access.value).is_typed() {
            self.erased.push(access.value);
        }
    }
}

pub fn pointee(cell: Cell, access: &Access) -> TypeId {
    if cell.has_number && matches!(access.shape.mode, Mode::Address | Mode::Number) {
        Types::UNKNOWN
    } else {
        cell.pointee
    }
}

fn inside(ty: TypeId) -> Inferred {
    if ty == Types::UNKNOWN { Inferred::Unknown } else { Inferred::Inside(ty, 0) }
}
