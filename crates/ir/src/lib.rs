//! Lowers LLVM bitcode to the program-valid graphs that Flare indexes.
//!
//! [`Program::load`] reads and links the inputs. [`flow_graph`] then builds the exploded super-graph for information
//! flow, and [`alias_graph`] the value-flow graph for aliasing, each with the facts that tie its vertices to the source.
//! This crate serves Flare's analyzers and changes with them.

#[doc(hidden)]
pub mod dump;
mod graph;
mod ids;
mod llvm;
mod lowering;
mod memory;
mod models;
mod pointers;
mod prepare;
mod program;
mod source_map;
pub mod typed;
mod typed_pointers;
mod vertex;
mod words;

use flare_core::lists;

pub use llvm::{Input, LoadError, PendingDraft, llvm_version};
pub use lowering::alias::{AliasFacts, Call, Check, FieldError, Origin, Pointer, PointerId, alias_graph};
pub use lowering::flow::{Argument, CallSite, FlowFacts, flow_graph};
pub use lowering::statistics::Statistics;
pub use models::{ModelError, Models, standard_name};
pub use program::Program;
pub use source_map::{FunctionId, FunctionInfo, Location, LocationId, SourceFile, SourceMap};
pub use vertex::{OriginKind, VertexInfo, VertexKind};
#[doc(hidden)]
pub use words::is_in;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Calls of these functions get gates, by which a flow can be cut there.
    pub sanitizers: Vec<FunctionId>,
    /// In bytes. Precision is given up, soundly, to stay below it.
    pub max_memory: Option<u64>,
}

/// Is told the name of each stage as it starts.
pub type OnStage<'a> = &'a (dyn Fn(&'static str) + Sync);
