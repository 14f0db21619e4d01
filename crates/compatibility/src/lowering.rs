use flare_core::{Graph, Vertex};
use flare_ir::{
    AliasFacts, Argument, Call, CallSite, Check, FlowFacts, FunctionId, FunctionInfo, Input, LoadError, Location,
    LocationId, ModelError, Models, OnStage, Options, Origin, OriginKind, Pointer, PointerId, Program, SourceFile,
    SourceMap, Statistics, VertexInfo, VertexKind, alias_graph, flow_graph, llvm_version,
};

pub fn lower(on_stage: OnStage) -> anyhow::Result<((Graph, FlowFacts), (Graph, AliasFacts))> {
    let load =
        || -> Result<Program, LoadError> { Program::load(vec![Input { name: llvm_version(), bytes: vec![0u8] }]) };
    let _: &SourceMap = load()?.source_map();
    let mut models = Models::builtin();
    if let Err(ModelError { line: 0usize, message: _ }) = models.add("") {}
    let options = Options { sanitizers: vec![FunctionId(0u32)], max_memory: Some(0u64) };
    Ok((flow_graph(load()?, &models, &options, on_stage)?, alias_graph(load()?, &models, &options, on_stage)?))
}

pub fn source_map(location: LocationId, function: FunctionId) -> (FunctionInfo, Location) {
    let (text, location) = (String::new, Some(location));
    let map = SourceMap {
        functions: vec![FunctionInfo { symbol: text(), source_name: Some(text()), location, is_defined: true }],
        files: vec![SourceFile { name: text(), directory: text() }],
        locations: vec![Location { function, file: Some(0u32), line: 0u32, column: 0u32 }],
    };
    (map.function(function).clone(), *map.location(LocationId(0u32)))
}

pub fn flow_facts(mut facts: FlowFacts, vertex: Vertex, location: LocationId) -> Option<LocationId> {
    let (one, many) = (Some(vertex), || vec![vertex]);
    facts.calls = vec![CallSite {
        location,
        callees: vec![FunctionId(0)],
        is_indirect: true,
        arguments: vec![Argument { read: one, written: one, gates: many() }],
        result: one,
        result_value: one,
        inputs: many(),
        has_inputs: true,
        gates: many(),
    }];
    (facts.parameters, facts.parameter_values) = (vec![vec![many()]], vec![vec![many()]]);
    facts.source_map = SourceMap::default();
    facts.statistics = Statistics {
        counts: vec![(String::new(), 0u64)],
        mean_indirect_targets: 0f64,
        unmodelled: vec![(FunctionId(0), 0u32)],
        degraded: true,
    };
    let VertexInfo { kind: _, location } = facts.describe(vertex);
    location.or(facts.call_location(0u32))
}

pub fn alias_facts(mut facts: AliasFacts, vertex: Vertex, location: LocationId) -> bool {
    let (name, pointer, function) = (|| Some(String::new()), PointerId(0u32), FunctionId(0));
    facts.pointers = vec![Pointer {
        name: name(),
        function: Some(function),
        location: Some(location),
        backward: vertex,
        forward: vertex,
    }];
    facts.checks = vec![Check { marker: String::new(), location, pointers: [pointer; 2] }];
    facts.calls = vec![Call { location, callees: vec![function], is_indirect: true }];
    facts.origins = vec![Origin { kind: OriginKind::Stack, name: name(), location: Some(location), vertex }];
    let _: (&SourceMap, &Statistics) = (&facts.source_map, &facts.statistics);
    let _: (VertexInfo, Option<LocationId>) = (facts.describe(vertex), facts.call_location(0u32));
    facts.may_coincide(pointer, pointer)
}

pub fn kinds() -> ([VertexKind; 10], [OriginKind; 5], [LoadError; 5]) {
    use VertexKind::*;
    let text = String::new;
    let errors = [
        LoadError::Empty { name: text() },
        LoadError::Unreadable { name: text(), reason: text() },
        LoadError::TooNew { name: text(), producer: text(), reader: text() },
        LoadError::Duplicate { symbol: text(), first: text(), second: text() },
        LoadError::Link { name: text(), reason: text() },
    ];
    (
        [Plumbing, Parameter, Assign, Compute, Load, Store, Return, Library, Unknown, Shared],
        [OriginKind::Stack, OriginKind::Heap, OriginKind::Global, OriginKind::Function, OriginKind::External],
        errors,
    )
}
