//! Lowers LLVM bitcode to the program-valid graphs that Flare indexes.
//!
//! [`Program::load`] reads and links the inputs. [`flow_graph`] then builds the exploded super-graph for information
//! flow, and [`alias_graph`] the value-flow graph for aliasing, each with the facts that tie its vertices to the source.
//! This crate serves Flare's analyzers and changes with them.

mod alias;
mod body;
mod bottom_up;
mod budget;
mod cfg;
mod flow;
mod graph;
mod lists;
mod llvm;
mod models;
mod offset;
mod pointers;
mod prepare;
mod program;
mod source_map;
mod ssa;
mod statistics;
pub mod typed;
mod vertex;

pub use alias::{AliasFacts, Call, Check, Origin, Pointer, PointerId, alias_graph};
pub use flow::{Argument, CallSite, FlowFacts, flow_graph};
pub use llvm::{Input, LoadError, llvm_version};
pub use models::{ModelError, Models, standard_name};
pub use program::Program;
pub use source_map::{FunctionId, FunctionInfo, Location, LocationId, SourceFile, SourceMap};
pub use statistics::Statistics;
pub use vertex::{OriginKind, VertexInfo, VertexKind};

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Calls of these functions get gates, by which a flow can be cut there.
    pub sanitizers: Vec<FunctionId>,
    /// In bytes. Precision is given up, soundly, to stay below it.
    pub max_memory: Option<u64>,
}

/// Is told the name of each stage as it starts.
pub type OnStage<'a> = &'a (dyn Fn(&'static str) + Sync);

/// The stages that both graphs go through. `alongside` runs while the graph is built.
fn lower<T: Send>(
    mut program: Program,
    models: &Models,
    purpose: prepare::Purpose,
    options: &Options,
    on_stage: OnStage,
    alongside: impl FnOnce(&pointers::Analysis) -> T + Send,
) -> (pointers::Analysis, graph::Assembly, Statistics, T) {
    on_stage("prepare");
    let plan = budget::Plan::within(options.max_memory, &program, purpose);
    let remains = program.remains.take();
    let analyze = || pointers::analyze(prepare::prepare(program, models, purpose, &options.sanitizers), plan, on_stage);
    let ((), analysis) = rayon::join(|| drop(remains), analyze);
    on_stage("graph");
    let (assembly, other) = rayon::join(|| graph::Assembly::new(&analysis), || alongside(&analysis));
    let statistics = Statistics::gather(&analysis, &assembly, plan.is_degraded);
    (analysis, assembly, statistics, other)
}
