//! What `--dump` shows: one stage of the analysis, in the names of the source.

use std::io::{self, Write};

use clap::ValueEnum;
use flare_core::{Graph, Label, Vertex};
use flare_ir::{FunctionId, VertexKind};

use crate::{Analysis, Facts};

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub(crate) enum Stage {
    /// The operations that the typed graph is grown over
    TypedCode,
    /// The typed graph's edges
    TypedGraph,
    /// The same for Graphviz
    TypedDot,
    /// The conservative graph's edges
    Graph,
    /// The same for Graphviz
    Dot,
}

#[derive(Clone, Debug, clap::Args)]
pub(crate) struct Dump {
    /// Print this stage of the analysis in place of the results
    #[arg(long, value_enum, value_name = "STAGE", help_heading = "Looking inside")]
    pub dump: Option<Stage>,
    /// Only these functions of the dump; * is a wildcard
    #[arg(long, value_name = "NAME", requires = "dump", help_heading = "Looking inside")]
    dump_function: Option<String>,
}

impl Dump {
    pub fn write<F: Facts>(&self, stage: Stage, analysis: &Analysis<F>, out: &mut dyn Write) -> io::Result<()> {
        let chosen = self.dump_function.as_deref().map(|name| analysis.names.find(name));
        if let (Some(name), Some([])) = (&self.dump_function, chosen.as_deref()) {
            return Err(io::Error::other(format!("the program has no function `{name}`")));
        }
        let is_wanted = |id: FunctionId| chosen.as_ref().is_none_or(|all| all.iter().any(|it| it.function == id));
        let (map, is_drawn) = (analysis.facts.source_map(), matches!(stage, Stage::Dot | Stage::TypedDot));
        if matches!(stage, Stage::Graph | Stage::Dot) {
            let location = |vertex| analysis.facts.describe(vertex).location;
            let is_there =
                |vertex| chosen.is_none() || location(vertex).is_some_and(|it| is_wanted(map.location(it).function));
            let label = |vertex: Vertex| {
                let place = location(vertex).map(|it| format!(" at {}", analysis.names.place(it))).unwrap_or_default();
                let kind = analysis.facts.describe(vertex).kind;
                format!("{} {kind:?}{}", vertex.0, if kind == VertexKind::Plumbing { "" } else { &place })
            };
            let line = |site| analysis.facts.call_location(site).map_or(0, |it| map.location(it).line);
            return write_edges(analysis.reachability.graph(), is_drawn, &is_there, &label, &line, out);
        }
        let typed = analysis.typed().ok_or_else(|| io::Error::other("this analysis has no typed stages"))?;
        if stage == Stage::TypedCode {
            return out.write_all(typed.code.dump(map, is_wanted).as_bytes());
        }
        let is_there = |vertex| typed.facts.function_of(vertex).map_or(chosen.is_none(), is_wanted);
        let label = |vertex| typed.facts.label(&typed.code, map, vertex);
        let line = |site| map.location(typed.facts.passage(&typed.code, site).location).line;
        write_edges(typed.reachability.graph(), is_drawn, &is_there, &label, &line, out)
    }
}

/// The edges that have an end where `is_there` says. `line` gives that of a call.
fn write_edges(
    graph: &Graph,
    is_drawn: bool,
    is_there: &dyn Fn(Vertex) -> bool,
    label: &dyn Fn(Vertex) -> String,
    line: &dyn Fn(u32) -> u32,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut is_declared = vec![!is_drawn; graph.vertex_count()];
    if is_drawn {
        writeln!(out, "digraph flare {{\n  node [shape=box];")?;
    }
    for from in (0..graph.vertex_count() as u32).map(Vertex) {
        let edges: Vec<_> = graph.successors(from).filter(|&(to, _)| is_there(from) || is_there(to)).collect();
        if !is_drawn && !edges.is_empty() {
            writeln!(out, "{}", label(from))?;
        }
        for (to, kind) in edges {
            let kind = match kind {
                Label::Call(site) => format!("call at line {}", line(site)),
                Label::Return(site) => format!("return to line {}", line(site)),
                Label::Epsilon => String::new(),
            };
            for end in [from, to].into_iter().filter(|end| !std::mem::replace(&mut is_declared[end.0 as usize], true)) {
                writeln!(out, "  {} [label={:?}];", end.0, label(end))?;
            }
            match (is_drawn, kind.is_empty()) {
                (true, _) => writeln!(out, "  {} -> {} [label={kind:?}];", from.0, to.0)?,
                (false, true) => writeln!(out, "  -> {}", label(to))?,
                (false, false) => writeln!(out, "  -> {} ({kind})", label(to))?,
            }
        }
    }
    if is_drawn { writeln!(out, "}}") } else { Ok(()) }
}
