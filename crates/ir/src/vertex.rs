//! What the vertices of a graph stand for.

use crate::source_map::LocationId;
use flare_core::Vertex;
use serde::{Deserialize, Serialize};

/// What happens to the data at a vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum VertexKind {
    /// A merge, port or temporary: never worth a step in a path.
    Plumbing,
    Parameter,
    Assign,
    Compute,
    Load,
    Store,
    Return,
    /// A library call moved it, according to its model.
    Library,
    /// A function with no model may have moved it: an approximation.
    Unknown,
    /// Widely shared memory, where a path forgets its calling context: an approximation.
    Shared,
}

/// Where memory comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum OriginKind {
    Stack,
    Heap,
    Global,
    Function,
    External,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VertexInfo {
    pub kind: VertexKind,
    /// For shared memory, where it was allocated, if that is known.
    pub location: Option<LocationId>,
}

const NO_LOCATION: u32 = u32::MAX;

/// The description of every vertex and call label, in columns to keep it small.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Legend {
    kinds: Vec<VertexKind>,
    locations: Vec<u32>,
    call_locations: Vec<Option<LocationId>>,
}

impl Legend {
    pub fn vertex_count(&self) -> u32 {
        self.kinds.len() as u32
    }

    pub fn add_vertex(&mut self, info: VertexInfo) -> Vertex {
        self.kinds.push(info.kind);
        self.locations.push(info.location.map_or(NO_LOCATION, |location| location.0));
        Vertex(self.vertex_count() - 1)
    }

    /// Returns the label of the first of them.
    pub fn add_calls(&mut self, locations: impl Iterator<Item = Option<LocationId>>) -> u32 {
        let first = self.call_locations.len() as u32;
        self.call_locations.extend(locations);
        first
    }

    pub fn describe(&self, vertex: Vertex) -> VertexInfo {
        let at = vertex.0 as usize;
        VertexInfo {
            kind: self.kinds.get(at).copied().unwrap_or(VertexKind::Plumbing),
            location: self.locations.get(at).filter(|&&id| id != NO_LOCATION).map(|&id| LocationId(id)),
        }
    }

    pub fn call_location(&self, site: u32) -> Option<LocationId> {
        self.call_locations.get(site as usize).copied().flatten()
    }
}
