//! Finds the type of each allocation, from the first typed nodes that it reaches in its function.

use super::lowering::{Lowering, Pending, UnionAccess};
use crate::lists::Lists;
use crate::program::body::Value;
use crate::typed::reading::{OPEN, TypeId, Types};
use crate::typed_pointers::ids::NodeId;
use crate::typed_pointers::layout::Step;
use crate::typed_pointers::objects::{Objects, SiteKind};
use crate::typed_pointers::system::{Allocation, Direction, Move, Pool, Visibility};
use crate::vertex::OriginKind;
use rustc_hash::FxHashSet;

/// The types that a node is handed on as, other than by a move.
pub type Exits = Lists<TypeId>;

impl Lowering<'_, '_> {
    /// Puts a new allocation in place of what the unit returns.
    pub fn allocate_piece(&mut self) {
        let [Some(result)] = self.builder.system.interfaces[self.id].results[..] else { return };
        let (block, piece) = (self.add_plumbing(Types::UNKNOWN), self.add_plumbing(Types::UNKNOWN));
        let roots = self.next_allocation();
        self.add_source(piece, roots);
        let system = &mut self.builder.system;
        system.moves[self.first_move..].iter_mut().filter(|edge| edge.to == result).for_each(|edge| edge.to = block);
        system.add_move(piece, result, Step::NONE, Visibility::Drawn);
        system.pools.push(Pool { block, piece });
        self.passages.push((block, result));
        self.pending.push(Pending { is_pooled: true, ..Pending::new(piece, OriginKind::Heap) });
    }

    pub fn type_allocations(&mut self) {
        if self.pending.is_empty() {
            return;
        }
        let outputs = self.outputs().map(|(_, node)| (node, Types::UNKNOWN));
        let (leaving, exits) = (self.moves_by(|edge| edge.from), self.exits(outputs.collect()));
        for allocation in std::mem::take(&mut self.pending) {
            let Pending { node, kind, is_pooled, .. } = allocation;
            let ty = self.declared_type(&allocation).unwrap_or_else(|| self.used_type(&allocation, &leaving, &exits));
            let size = (kind == OriginKind::Heap).then(|| self.requested_size(&allocation, &leaving)).flatten();
            // It has no room for a pointer.
            let is_tiny = size.is_some_and(|size| size < self.builder.layouts.types.word);
            let ty = if is_tiny && ty == Types::UNKNOWN { Types::BYTE } else { ty };
            // A multiple of its own size may as well be an array.
            let is_larger = |&it: &TypeId| {
                let (layouts, own) = (self.builder.layouts, self.builder.layouts.types[ty].size);
                let may_be_array = !layouts.is_pointer_free(ty) && layouts.types[it].size.is_multiple_of(own);
                ty == Types::UNKNOWN || layouts.extends(it, ty) && !may_be_array
            };
            let ty = size.and_then(|size| self.only_record_of(size)).filter(is_larger).unwrap_or(ty);
            let ty = if ty == Types::UNKNOWN && self.is_read_back_as_text(node, &leaving, &exits) {
                Types::BYTE
            } else {
                ty
            };
            let layouts = self.builder.layouts;
            let site_kind = if kind == OriginKind::Heap { SiteKind::Heap } else { SiteKind::Declared };
            let pointee = layouts.pointee(ty);
            let place = match pointee {
                _ if layouts.is_scalar(pointee) => Objects::PLAIN,
                _ => self.builder.objects.allocate(site_kind, pointee),
            };
            self.node_mut(node).ty = pointee;
            if place != Objects::PLAIN {
                let objects = &mut self.builder.objects;
                let site = objects.site_of(place);
                // A smaller constant was not a size.
                objects.sites[site].size = size.filter(|&size| size >= layouts.types[pointee].size);
                objects.sites[site].is_pooled = is_pooled;
            }
            self.builder.pooled.extend(is_pooled.then_some(node));
            let holder = self.node(node).holder;
            self.builder.system.seeds.push((node, place));
            self.builder.system.allocations.push(Allocation { node, place, kind, holder, ty, is_wrapped: false });
            let is_array = size.is_none() && !layouts.is_pointer_free(pointee) && !layouts.of(pointee).is_open;
            self.clonable.extend((kind == OriginKind::Heap && (pointee == Types::UNKNOWN || is_array)).then_some(node));
        }
    }

    /// For stores and arguments, and for `others`.
    pub fn exits(&self, mut others: Vec<(NodeId, TypeId)>) -> Exits {
        let system = &self.builder.system;
        let stores = self.accesses.iter().filter(|access| access.shape.direction == Direction::Write);
        others.extend(stores.map(|access| (access.value, Types::UNKNOWN)));
        for link in &system.links.raw[self.first_link..] {
            let parameters = link.targets.first().map_or(&[][..], |&target| &system.interfaces[target].parameters);
            let ty = |index| parameters.get(index).copied().flatten().map_or(Types::UNKNOWN, |it| self.node(it).ty);
            others.extend(link.arguments.iter().enumerate().filter_map(|(index, &it)| Some((it?, ty(index)))));
        }
        Lists::grouped(self.local_count(), others.iter().filter_map(|&(node, ty)| Some((self.local(node)?, ty))))
    }

    /// The constant that the call which made it was given. One byte is what a wrapper asks for in place of none.
    fn requested_size(&self, allocation: &Pending, leaving: &Lists<Move>) -> Option<u32> {
        let next =
            |&node: &NodeId| leaving[self.local(node)?].first().filter(|edge| edge.step.is_none()).map(|edge| edge.to);
        let is_own = |node: &NodeId, value: Value| self.defined.get(value) == Some(&Some(*node));
        let pieces = self.declared.piece_sizes.iter().filter(|_| allocation.is_pooled);
        let size = |node: NodeId| {
            self.declared.sizes.iter().chain(pieces.clone()).find(|it| is_own(&node, *it.0)).map(|it| *it.1)
        };
        // A model's result is two moves from its allocation.
        std::iter::successors(Some(allocation.node), next).take(3).find_map(size).filter(|&size| size > 1)
    }

    /// Nothing tells which member of a union is written, but the function may read it again.
    fn is_read_back_as_text(&self, node: NodeId, leaving: &Lists<Move>, exits: &Exits) -> bool {
        let is_stored = |store: &&UnionAccess| {
            store.direction == Direction::Write && self.copies_of(node, leaving).contains(&store.value)
        };
        let mut stores = self.union_accesses.iter().filter(is_stored);
        let (Some(store), None) = (stores.next(), stores.next()) else { return false };
        let loads = self.union_accesses.iter().filter(|it| it.direction == Direction::Read && it.cell == store.cell);
        let uses: Vec<TypeId> = loads
            .flat_map(|load| self.uses_of(load.value, leaving, exits))
            .filter(|&ty| ty != Types::UNKNOWN)
            .collect();
        !uses.is_empty() && uses.iter().all(|&ty| self.builder.layouts.is_scalar(ty))
    }

    /// The nodes that one reaches unmoved, as far as the first that has a type.
    fn copies_of(&self, start: NodeId, leaving: &Lists<Move>) -> Vec<NodeId> {
        let (mut pending, mut seen, mut found) = (vec![start], FxHashSet::default(), Vec::new());
        while let Some(node) = pending.pop().inspect(|&node| found.push(node)) {
            if let Some(local) = self.local(node).filter(|_| !self.node(node).is_typed() && seen.insert(node)) {
                pending.extend(leaving[local].iter().filter(|edge| edge.step.is_none()).map(|edge| edge.to));
            }
        }
        found
    }

    fn uses_of(&self, start: NodeId, leaving: &Lists<Move>, exits: &Exits) -> Vec<TypeId> {
        let uses = |node: NodeId| match (self.node(node).ty, self.local(node)) {
            (Types::UNKNOWN, local) => local.map_or(Vec::new(), |local| exits[local].to_vec()),
            (ty, _) => vec![ty],
        };
        self.copies_of(start, leaving).into_iter().flat_map(uses).collect()
    }

    /// The one record of this size that the function names, if no other could be meant.
    fn only_record_of(&self, size: u32) -> Option<TypeId> {
        let layouts = self.builder.layouts;
        let own =
            self.declared.variables.iter().map(|&ty| layouts.held_by(ty)).chain(self.declared.slots.values().copied());
        let mut records = own.filter(|&ty| layouts.types.record(ty).is_some() && layouts.types[ty].size == size);
        records.next().filter(|&first| size > layouts.types.word && records.all(|ty| ty == first))
    }

    /// An optimiser may have split the variable, or merged its slot with another.
    fn declared_type(&self, allocation: &Pending) -> Option<TypeId> {
        let size = |ty: TypeId| self.builder.layouts.types[ty].size;
        allocation.declared.filter(|&ty| size(ty) == OPEN || allocation.size.is_none_or(|it| it == size(ty).into()))
    }

    fn used_type(&self, allocation: &Pending, leaving: &Lists<Move>, exits: &Exits) -> TypeId {
        let layouts = self.builder.layouts;
        let uses = self.uses_of(allocation.node, leaving, exits);
        let size = |ty: TypeId| layouts.types[ty].size;
        let is_whole = |ty: TypeId| allocation.kind == OriginKind::Heap || allocation.size == Some(size(ty).into());
        let shaped = uses.iter().copied().filter(|&ty| size(ty) > 0 && !layouts.is_scalar(ty) && is_whole(ty));
        let largest = shaped.max_by_key(|&ty| (size(ty), layouts.of(ty).parts_at(0).count()));
        let scalar = || uses.first().copied().filter(|_| uses.iter().all(|&ty| layouts.is_scalar(ty)));
        largest.or_else(scalar).unwrap_or(Types::UNKNOWN)
    }
}
