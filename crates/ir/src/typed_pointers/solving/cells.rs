//! The nodes that stand for memory.

use crate::ids::IndexVec;
use crate::lists::Lists;
use crate::program::offset::Span;
use crate::typed::reading::TypeId;
use crate::typed_pointers::ids::{NodeId, SiteId, ViewId};
use crate::typed_pointers::layout::Way;
use crate::typed_pointers::system::Direction;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Window {
    pub span: Span,
    pub way: Way,
    pub direction: Direction,
}

impl Window {
    /// Whether what is written through one may be read through the other.
    pub fn faces(self, other: Window) -> bool {
        self.direction != other.direction && self.span.overlaps(other.span)
    }
}

#[derive(Default)]
pub struct Memory {
    pub cells: FxHashMap<(ViewId, i32), NodeId>,
    pub windows: FxHashMap<SiteId, Vec<(Window, NodeId)>>,
    pub window_ids: FxHashMap<(SiteId, Window), NodeId>,
    /// What each field holds while it is being copied in bulk.
    pub carriers: FxHashMap<(TypeId, u32), NodeId>,
    /// The views of a site, by each record that they begin with.
    pub beginning_with: FxHashMap<(SiteId, TypeId), Vec<ViewId>>,
    /// For a cell or window: the one node that it is accessed through, if there is only one.
    pub addresses: FxHashMap<NodeId, Option<NodeId>>,
    /// For each record that is found from one of its scalars, a node with all the objects of that type.
    pub recovered: Vec<(TypeId, NodeId)>,
    /// The nodes that have all the origins of a site.
    pub outlets: Lists<NodeId, SiteId>,
    /// The cells that may be written other than by copying whole records of one type.
    pub assigned: FxHashSet<NodeId>,
    pub outside: Option<NodeId>,
    pub unreached: Option<NodeId>,
    /// Whether a node may be an integer that was made from a pointer, or that is made into one.
    pub was_pointer: IndexVec<NodeId, bool>,
    pub becomes_pointer: IndexVec<NodeId, bool>,
    /// The views that start further on in the untyped memory of a site.
    pub insets: FxHashMap<SiteId, Vec<(ViewId, i32)>>,
}
