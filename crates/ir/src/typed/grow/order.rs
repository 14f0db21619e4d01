//! Which statements of a function come after a write with nothing erasing it between, and which come before it.

use crate::typed::code::Function;
use crate::typed::ids::{BlockId, OpId};
use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;
use std::cell::OnceCell;

/// Positions that a fact does not get past.
pub type Barriers = SmallVec<[OpId; 4]>;

pub struct Order<'a> {
    function: &'a Function,
    /// `None` if the write comes after the whole function.
    start: Option<OpId>,
    /// Every use of the value is reached from `start`.
    is_everywhere: bool,
    erasures: Barriers,
    /// Where the value comes to point to another object, or a pointer in it does.
    renewals: Barriers,
    /// By block: whether the data is there at its start, and whether the write can follow its end.
    entered: OnceCell<IndexVec<BlockId, bool>>,
    left: OnceCell<IndexVec<BlockId, bool>>,
}

impl<'a> Order<'a> {
    /// `birth` is where the value is defined.
    pub fn new(
        function: &'a Function,
        birth: OpId,
        start: Option<OpId>,
        mut erasures: Barriers,
        mut renewals: Barriers,
    ) -> Order<'a> {
        let is_everywhere = start == Some(birth) && erasures.is_empty();
        for barriers in [&mut erasures, &mut renewals] {
            barriers.push(birth);
            barriers.sort_unstable();
        }
        Order { function, start, is_everywhere, erasures, renewals, entered: OnceCell::new(), left: OnceCell::new() }
    }

    /// Whether the data is there when an operation runs.
    pub fn is_live(&self, op: OpId) -> bool {
        self.is_everywhere || self.start == Some(op) || self.erasures.binary_search(&op).is_err() && self.arrives(op)
    }

    /// Whether the data gets as far as a position, even if no further.
    pub fn arrives(&self, position: OpId) -> bool {
        let Some(start) = self.start else { return false };
        let block = self.function.block_of(position);
        let first = self.function.blocks[block].start;
        (first..=position).contains(&start) && is_clear(&self.erasures, start + 1, position)
            || is_clear(&self.erasures, first, position)
                && self.entered.get_or_init(|| self.search_forward(start))[block]
    }

    /// Whether the write can come after a position, to the same object.
    pub fn follows(&self, position: OpId) -> bool {
        let Some(start) = self.start else { return true };
        let block = self.function.block_of(position);
        let end = self.end(block);
        (position..end).contains(&start) && is_clear(&self.renewals, position + 1, start)
            || is_clear(&self.renewals, position + 1, end)
                && self.left.get_or_init(|| self.search_backward(start))[block]
    }

    fn end(&self, block: BlockId) -> OpId {
        self.function.blocks.get(block + 1).map_or(self.function.ops.next_idx(), |next| next.start)
    }

    fn search_forward(&self, start: OpId) -> IndexVec<BlockId, bool> {
        let first = self.function.block_of(start);
        let leaves = is_clear(&self.erasures, start + 1, self.end(first));
        self.search(leaves.then_some(first), &self.erasures, |block| &self.function.blocks[block].successors)
    }

    fn search_backward(&self, start: OpId) -> IndexVec<BlockId, bool> {
        let first = self.function.block_of(start);
        let leaves = is_clear(&self.renewals, self.function.blocks[first].start, start);
        self.search(leaves.then_some(first), &self.renewals, |block| self.function.predecessors(block))
    }

    fn search(
        &self,
        first: Option<BlockId>,
        barriers: &[OpId],
        next: impl Fn(BlockId) -> &'a [BlockId],
    ) -> IndexVec<BlockId, bool> {
        let mut is_reached = index_vec![false; self.function.blocks.len()];
        let mut pending: Vec<_> = first.into_iter().collect();
        while let Some(block) = pending.pop() {
            for &block in next(block) {
                let is_new = !std::mem::replace(&mut is_reached[block], true);
                if is_new && is_clear(barriers, self.function.blocks[block].start, self.end(block)) {
                    pending.push(block);
                }
            }
        }
        is_reached
    }
}

/// Whether no barrier lies from `from` up to, but not including, `to`.
fn is_clear(barriers: &[OpId], from: OpId, to: OpId) -> bool {
    barriers.get(barriers.partition_point(|&barrier| barrier < from)).is_none_or(|&barrier| barrier >= to)
}
