//! The typed exploded super-graph, which says how likely a flow is and by which way it goes.
//!
//! It assumes what programmers assume, that an object is used as its declared type, and so it is not sound: the
//! conservative graph decides whether a flow is listed. A [`Draft`] of the program is prepared into [`Code`], once.
//! [`Code::grow`] then explores the facts that a [`Question`]'s sources can reach.
//!
//! This module serves Flare's analyzers and is no stable interface.

mod cases;
mod code;
mod data;
mod draft;
mod dump;
mod facts;
mod grow;
mod ids;
mod limits;
mod links;
mod naming;
mod node;
mod path;
mod prepare;
mod question;
mod types;
mod wrappers;

pub use code::{Code, source_position};
pub use draft::Draft;
pub use facts::{Moment, Passage, TypedFacts};
pub use limits::{FAR_WEIGHT, GUESS_WEIGHT, ONWARD_WEIGHT, SHOWN_WEIGHT};
pub use question::{Dangers, Gate, Hub, Positions, Probe, ProbePlace, Question, Seed, Source, Storage};
pub use wrappers::{Handover, Handovers, Leg};

/// What the reader of bitcode builds a draft from.
pub(crate) mod reading {
    pub use super::code::{Call, Callee, Erased, Global, Index, Op, Operand, Origin, Use, Value, Width};
    pub use super::data::{Arithmetic, Ceiling, Guard, is_exact};
    pub use super::draft::{BlockDraft, Branch, Condition, Draft, FunctionDraft, Merge, Relation, Sign};
    pub use super::ids::{BlockId, GlobalId, NameId, TypeId, ValueId};
    pub use super::limits::{NO_BOUND, TYPE_DEPTH};
    pub use super::prepare::classify_records;
    pub use super::types::{Author, Member, OPEN, Record, Shape, Type, Types};
}
