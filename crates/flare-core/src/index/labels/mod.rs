//! Two-hop labels: one node reaches another when the hubs that it reaches and the hubs that reach the other meet.
//!
//! The graph is contracted to a core. A label's hubs in the core connect distant nodes, and its *local* hubs, among the
//! removed nodes, connect near ones.

mod batches;
mod blocks;
mod building;
mod packed;
mod side;

use crate::csr::bits;
use crate::matrix::Meeting;
use crate::reduction::VIA_LANDMARK;
use crate::storage::stored;
use blocks::{LANES, Width};
use side::Side;

/// Local parts are short.
const LOCAL_LANES: usize = 4;

pub struct Labels {
    outgoing: Side,
    incoming: Side,
    core_width: u32,
    local_width: u32,
    /// How many low bits of a head are its filter.
    filter_bits: u32,
}

stored!(Labels { outgoing, incoming, core_width, local_width, filter_bits });

/// A vertex, with its head as a source or as a target.
#[derive(Clone, Copy)]
pub struct End {
    pub vertex: u32,
    pub head: u32,
}

impl Labels {
    #[inline]
    pub fn reaches(&self, from: End, to: End) -> bool {
        let cores = [from, to].map(|end| self.core_of(end.head));
        let (shares_common_hub, may_share_other) = self.compare_headers(cores);
        shares_common_hub
            || (may_share_other && self.cores_meet(cores))
            || (self.may_be_near(from.head & to.head) && self.local_parts_meet(from.vertex, to.vertex))
    }

    #[inline(always)]
    fn core_of(&self, head: u32) -> u32 {
        (head & !VIA_LANDMARK) >> self.filter_bits
    }

    /// Given the bits that two heads have in common.
    #[inline(always)]
    fn may_be_near(&self, common: u32) -> bool {
        common & ((1 << self.filter_bits) - 1) != 0
    }

    /// Whether the masks meet, and whether the filters do.
    #[inline(always)]
    fn compare_headers(&self, [from, to]: [u32; 2]) -> (bool, bool) {
        let (from, to) = (self.outgoing.cores.header(from), self.incoming.cores.header(to));
        (from.0 & to.0 != 0, from.1 & to.1 != 0)
    }

    #[inline(always)]
    fn cores_meet(&self, [from, to]: [u32; 2]) -> bool {
        Width(self.core_width).meet::<LANES>(self.outgoing.cores.blocks(from), self.incoming.cores.blocks(to))
    }

    #[inline(always)]
    fn local_parts_meet(&self, from: u32, to: u32) -> bool {
        Width(self.local_width).meet::<LOCAL_LANES>(self.outgoing.local_blocks(from), self.incoming.local_blocks(to))
    }

    pub fn hubs_from(&self, source: End) -> impl Iterator<Item = Meeting> {
        self.hubs(&self.outgoing, source)
    }

    pub fn hubs_to(&self, target: End) -> impl Iterator<Item = Meeting> {
        self.hubs(&self.incoming, target)
    }

    fn hubs(&self, side: &Side, end: End) -> impl Iterator<Item = Meeting> {
        let core = self.core_of(end.head);
        (bits(side.cores.mask(core)).map(Meeting::CommonHub))
            .chain(Width(self.core_width).hubs(side.cores.blocks(core).all()).map(Meeting::CoreHub))
            .chain(Width(self.local_width).hubs(side.local_blocks(end.vertex).all()).map(Meeting::Node))
    }
}
