use std::time::Duration;

use flare_core::{Error, Graph, GraphBuilder, Label, Matrix, Method, Options, Reachability, Stats, Step, Vertex};

pub fn graphs() -> anyhow::Result<Graph> {
    let mut builder = GraphBuilder::new();
    let vertex: Vertex = builder.add_vertices(0u32, 2u32);
    builder.add_edge(vertex, Vertex(1u32), Label::Call(0u32));
    builder.mark_context_free(vertex);
    let graph: Graph = builder.build()?;
    let _: [usize; 3] = [graph.vertex_count(), graph.edge_count(), graph.alpha()];
    let _: (u32, bool) = (graph.function_of(vertex), graph.is_context_free(vertex));
    for (Vertex(_), Label::Epsilon | Label::Call(_) | Label::Return(_)) in graph.successors(vertex).clone() {}
    graph.without(&[vertex]).write_text(&mut Vec::new())?;
    Ok(Graph::from_text("")?)
}

pub fn indexes(graph: &Graph, from: Vertex, to: Vertex) -> anyhow::Result<Reachability> {
    let methods = [Method::Auto, Method::Grail, Method::PathTree, Method::Dual, Method::Tabulation, Method::Closure];
    let _: (&'static str, String, Method) = (methods[0].name(), Method::ALL[0].to_string(), "grail".parse()?);
    let Options { memory_budget, grail_dimensions, backbone_locality, .. } = Options::default();
    let _: (u64, u32, u32) = (memory_budget, grail_dimensions, backbone_locality);
    Reachability::build_with(graph.without(&[]), Method::Auto, &Options::default())?;
    let index = Reachability::build(graph.without(&[]), Method::Auto, Some(1u64))?;
    let Stats { method, vertices, edges, summary_edges, index_bytes, summary_time, build_time, .. } = index.stats();
    let _: (Method, [usize; 4], [Duration; 2]) =
        (method, [vertices, edges, summary_edges, index_bytes], [summary_time, build_time]);
    let matrix: Matrix = index.reaches_many(&[from], &[to]);
    let _: (&Graph, bool, bool) = (index.graph(), index.reaches(from, to), matrix.get(0usize, 0usize));
    let _: (Vec<Vertex>, Vec<Option<Vec<Step>>>) = (index.reachable_from(from), index.paths(from, &[to]));
    for Step { vertex: Vertex(_), label: _ } in index.path(from, to).into_iter().flatten() {}
    index.write_to(&mut Vec::new())?;
    Ok(Reachability::read_from(&mut &[0u8][..])?)
}

pub fn errors() -> [Error; 6] {
    [
        Error::NoSuchVertex { vertex: 0u32, count: 0usize },
        Error::TooLarge { what: "", limit: 0usize },
        Error::Syntax { line: 0usize, reason: String::new() },
        Error::NoSuchMethod(String::new()),
        Error::OverBudget { method: Method::Auto, needed: 0u64, budget: 0u64 },
        Error::Damaged,
    ]
}
