//! What a typed graph is grown from, and the places in it where a flow can start, end or be cut.

use super::code::Use;
use crate::source_map::{FunctionId, LocationId};
use flare_core::Vertex;
use serde::{Deserialize, Serialize};

/// Calls need not be named as sinks: every argument that outside data reaches gets a [`Probe`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Question {
    pub sources: Vec<Source>,
    /// The sinks that are no calls.
    pub watched: Vec<Storage>,
    /// The functions whose calls get gates: sanitizers and validators. Sorted.
    pub defences: Vec<FunctionId>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Source {
    /// Where the model says that data arrives; without one, the result.
    Call(FunctionId),
    Result(FunctionId),
    Arguments(FunctionId, Positions),
    Parameters(FunctionId, Positions),
    Storage(Storage),
}

/// As the source program counts them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Positions {
    pub first: u32,
    pub last: u32,
}

/// Names may hold `*`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Storage {
    Global(String),
    Field { record: String, member: String },
}

/// A place where a source brings data in.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Seed {
    /// Its position among the question's sources.
    pub source: u32,
    pub location: LocationId,
    /// Of the argument or parameter.
    pub position: Option<u32>,
    /// The call may go elsewhere.
    pub is_guess: bool,
    pub vertex: Vertex,
}

/// A place that outside data reaches, and that can be a sink.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Probe {
    pub place: ProbePlace,
    pub location: LocationId,
    pub dangers: Dangers,
    pub is_guess: bool,
    pub vertex: Vertex,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum ProbePlace {
    /// One of the `count` words that the call passes.
    Argument {
        callee: FunctionId,
        passed: u32,
        count: u32,
    },
    Returned(FunctionId),
    /// Its position among the question's watched places.
    Watched(u32),
    Index,
    StackSize,
}

impl From<Use> for ProbePlace {
    fn from(role: Use) -> ProbePlace {
        if role == Use::StackSize { ProbePlace::StackSize } else { ProbePlace::Index }
    }
}

bitflags::bitflags! {
    /// The harm that the data at a probe can do. Data that was overwritten on the way does none.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
    pub struct Dangers: u8 {
        /// It arrives at all.
        const ANY = 1;
        const TEXT = 1 << 1;
        const ALLOCATION = 1 << 2;
        const COPY = 1 << 3;
        const OVERFLOW = 1 << 4;
        const INDEX = 1 << 5;
    }
}

/// A vertex without which some flows are cut.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Gate {
    /// A function with no body and no model, or a guessed target.
    Doubt,
    /// All that a call of the function returns or writes.
    Output(FunctionId),
    /// What the argument at this position leads to, after the call.
    Cleaned(FunctionId, u32),
    /// The argument, on the branch where the result is zero, or where it is not.
    Tested { by: FunctionId, position: u32, is_zero: bool },
}

/// Memory in which a path forgets its calls: a global, or one field of all objects of a type. The graph has no edge from
/// `entrance` to `exit`, so that a search can count the hubs that it passes.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Hub {
    pub entrance: Vertex,
    pub exit: Vertex,
    pub weight: u8,
}

impl Positions {
    pub fn contains(self, position: u32) -> bool {
        (self.first..=self.last).contains(&position)
    }
}
