//! Finds the integers that may carry a pointer through memory.

use super::ids::NodeId;
use super::layout::Step;
use super::system::{Access, Direction, Mode, Numbers, Slot, System, Visibility};
use crate::ids::{IndexVec, Reach};
use crate::lists::Lists;
use rustc_hash::FxHashSet;

impl Slot {
    fn number(self) -> usize {
        if let Slot::Argument(position) = self { position + 1 } else { 0 }
    }
}

impl System {
    /// Only an integer that was a pointer a moment ago goes into the cell of numbers, and only one that is about to be a
    /// pointer comes out of it. The same goes for a union of a number and a pointer. Returns which nodes may be the one,
    /// and which the other.
    pub fn connect_numbers(&mut self) -> [IndexVec<NodeId, bool>; 2] {
        let Numbers { from_pointers, to_pointers, stored, loaded, packed, sent, received } =
            std::mem::take(&mut self.numbers);
        let (count, slots) = (self.nodes.len(), sent.iter().chain(&received).map(|it| it.0.number() + 1).max());
        let hub = |slot: Slot| NodeId::new(count + slot.number());
        let edges = (self.moves.iter().map(|edge| (edge.from, edge.to)))
            .chain(sent.iter().map(|&(slot, node)| (node, hub(slot))))
            .chain(received.iter().map(|&(slot, node)| (hub(slot), node)));
        let leaving = Lists::grouped(count + slots.unwrap_or(0), edges.clone());
        let entering = Lists::grouped(leaving.len(), edges.map(|(from, to)| (to, from)));
        let mut reached = [leaving.reached_from(from_pointers), entering.reached_from(to_pointers)];
        reached.iter_mut().for_each(|it| it.truncate(count));

        let ([was_pointer, becomes_pointer], packed) = (&reached, FxHashSet::from_iter(packed));
        self.accesses.retain(|&Access { value, shape, .. }| {
            let is_pointer = if shape.direction == Direction::Read { becomes_pointer } else { was_pointer };
            shape.mode != Mode::Number || is_pointer[value] || packed.contains(&value)
        });
        let stores = stored.into_iter().filter(|&node| was_pointer[node]).map(|node| (node, System::NUMBERS));
        let loads = loaded.into_iter().filter(|&node| becomes_pointer[node]).map(|node| (System::NUMBERS, node));
        stores.chain(loads).for_each(|(from, to)| self.add_move(from, to, Step::NONE, Visibility::Drawn));
        reached
    }
}
