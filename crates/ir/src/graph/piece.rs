//! The part of the graph that belongs to one unit, and the ports by which its callers connect to it.

use super::hubs::HubUse;
use crate::lists::Lists;
use crate::pointers::Analysis;
use crate::pointers::frame::Pointer;
use crate::program::Symbol;
use crate::vertex::VertexInfo;

/// An edge between a vertex of the caller and a port of the callee.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct CallEdge {
    pub vertex: u32,
    pub call: u32,
    pub callee: u32,
    pub port: u32,
    pub is_return: bool,
}

/// An argument or result that passes through a hub.
#[derive(Clone, Copy)]
pub struct Dispatch {
    pub vertex: u32,
    pub call: u32,
    pub position: u32,
    pub is_return: bool,
    /// The hub leads to the entries of the targets, not to the targets themselves.
    pub through_entry: bool,
}

/// Where each kind of port starts among a unit's ports. Parameters come first.
pub struct PortLayout {
    pub results: u32,
    pub reads: u32,
    pub writes: u32,
}

impl PortLayout {
    pub fn of(analysis: &Analysis, unit: u32) -> PortLayout {
        let body = &analysis.program.unit(unit).body;
        let results = body.parameters.len() as u32;
        let reads = results + body.results.len() as u32;
        PortLayout { results, reads, writes: reads + analysis.of(unit).summary.reads.len() as u32 }
    }

    /// The port of a parameter or result, if the unit has that many.
    pub fn scalar(&self, position: u32, is_return: bool) -> Option<u32> {
        let (start, end) = if is_return { (self.results, self.reads) } else { (0, self.results) };
        Some(start + position).filter(|&port| port < end)
    }
}

/// Vertices are numbered from 0. `NOTHING` stands for one that was dropped because nothing can pass through it.
pub struct Piece {
    pub vertices: Vec<VertexInfo>,
    pub edges: Vec<(u32, u32)>,
    pub ports: Vec<u32>,
    /// By write port: whether a call always overwrites it.
    pub overwrites: Vec<bool>,
    /// By write port: the pointers that it stores, if the order of its code rules out some of the summary's.
    pub stored: Option<Lists<Pointer>>,
    /// Whether it or a callee calls a sanitizer, whose gate overwrites the data in an argument but not the pointers.
    pub has_gates: bool,
    pub calls: Vec<CallEdge>,
    pub dispatches: Vec<Dispatch>,
    pub hubs: Vec<HubUse>,
    /// The vertices that hold the address of a symbol.
    pub addresses: Vec<(u32, Symbol)>,
    /// By value.
    pub vertex_of: Vec<u32>,
}

/// Gives the pieces of the callees whose summaries a unit applies, but perhaps not of those in a cycle with it.
pub type Callees<'a> = &'a dyn Fn(u32) -> Option<&'a Piece>;
