//! Turns into plain nodes the stack slots that only library calls had the address of.
//!
//! An allocator that gets its block from `posix_memalign` is then seen to return it.

use super::lowering::Lowering;
use crate::program::offset::Span;
use crate::typed::reading::Types;
use crate::typed_pointers::ids::NodeId;
use crate::typed_pointers::layout::Step;
use crate::typed_pointers::roots::Roots;
use crate::typed_pointers::system::{Direction, Mode, Visibility};
use crate::vertex::OriginKind;
use rustc_hash::FxHashMap;

impl Lowering<'_, '_> {
    pub fn promote_slots(&mut self) {
        let word = self.builder.layouts.types.word.into();
        let words = self.pending.iter().filter(|it| it.kind == OriginKind::Stack && it.size == Some(word));
        let mut slots: FxHashMap<NodeId, Option<NodeId>> = words.map(|it| (it.node, None)).collect();
        if slots.is_empty() {
            return;
        }
        let passed = self.builder.system.links.raw[self.first_link..].iter().flat_map(|link| &link.arguments).flatten();
        let copied = self.copies.iter().flat_map(|copy| [copy.from, copy.to]);
        let stored = self.accesses.iter().map(|access| access.value);
        let is_whole = |span: Span| span.start() == 0 && span.is_exact() && span.breadth().1 as u64 == word;
        let split = self
            .accesses
            .iter()
            .filter(|it| !is_whole(it.shape.span) || !matches!(it.shape.mode, Mode::Pointer | Mode::Address))
            .map(|it| it.address);
        let moved = self.moves().iter().map(|edge| edge.from);
        passed.copied().chain(copied).chain(stored).chain(split).chain(moved).for_each(|node| _ = slots.remove(&node));

        let promoted: Vec<_> = self.accesses.extract_if(.., |it| slots.contains_key(&it.address)).collect();
        for access in promoted {
            let held =
                *slots.entry(access.address).or_default().get_or_insert_with(|| self.add_plumbing(Types::UNKNOWN));
            let (from, to) = access.shape.direction.edge(held, access.value);
            self.builder.system.add_move(from, to, Step::NONE, Visibility::Drawn);
            if access.shape.direction == Direction::Read
                && !self.accesses.iter().any(|it| it.value == to && it.shape.direction == Direction::Read)
            {
                self.node_mut(to).roots.remove(Roots::ANYWHERE);
                self.sources.retain(|&source| source != to);
            }
        }
    }
}
