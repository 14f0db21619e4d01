//! What `--dump` shows: one stage of the analysis, in the names of the source.

use std::io::{self, Write};

use clap::ValueEnum;
use flare_core::{Label, Reachability, Vertex};
use flare_ir::dump::{Dumper, Purpose};
use flare_ir::{FunctionId, VertexInfo};
use rustc_hash::FxHashMap;

use super::dot::Drawing;
use crate::{Analysis, Facts};

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub(crate) enum Stage {
    /// Each function's moves, loads, stores and calls, as read from the bitcode
    Program,
    /// The same with library models and probes in place
    Prepared,
    /// What each value points to, the functions' summaries, and shared memory
    Memory,
    /// The call graph
    Calls,
    /// The same for Graphviz
    CallsDot,
    /// The conservative graph's edges
    Graph,
    /// The same for Graphviz
    Dot,
    /// The summary edges that the index adds to it
    Summaries,
    /// The same for Graphviz
    SummariesDot,
    /// The operations that the typed graph is grown over
    TypedCode,
    /// The typed graph's edges
    TypedGraph,
    /// The same for Graphviz
    TypedDot,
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
        let (map, names) = (analysis.facts.source_map(), &analysis.names);
        let name_of = |id: FunctionId| names.function(id).plain.clone();
        let mut edges = Edges::new(stage, out);
        if matches!(stage, Stage::TypedCode | Stage::TypedGraph | Stage::TypedDot) {
            let typed = analysis.typed().ok_or_else(|| io::Error::other("this analysis has no typed stages"))?;
            if stage == Stage::TypedCode {
                return edges.out.write_all(typed.code.dump(map, is_wanted).as_bytes());
            }
            let is_there = |vertex| typed.facts.function_of(vertex).map_or(chosen.is_none(), is_wanted);
            let label = |vertex| typed.facts.label(&typed.code, map, vertex);
            let line = |site| map.location(typed.facts.passage(&typed.code, site).location).line;
            edges.add_graph(&typed.reachability, &is_there, &label, &line)?;
            return edges.finish();
        }
        let is_graph = matches!(stage, Stage::Graph | Stage::Dot | Stage::Summaries | Stage::SummariesDot);
        if let Some(facts) = analysis.facts.assuming_types().filter(|_| is_graph) {
            let location = |vertex| facts.describe(vertex).location;
            let is_shown =
                |vertex| location(vertex).map_or(chosen.is_none(), |it| is_wanted(map.location(it).function));
            let name = |vertex| {
                let place = location(vertex).map(|it| format!(" at {}", names.place(it))).unwrap_or_default();
                format!("{}{place}", facts.holder(vertex).unwrap_or("value"))
            };
            add_whole_graph(&mut edges, analysis, &name, &is_shown)?;
            return edges.finish();
        }
        let (program, models, options) = analysis.reload().map_err(io::Error::other)?;
        let (models, options, is_wanted, name_of) = (&models, &options, &is_wanted, &name_of);
        let dumper = Dumper { program, models, options, purpose: F::PURPOSE, is_wanted, name_of };
        match stage {
            Stage::Program => dumper.program(edges.out)?,
            Stage::Prepared => dumper.prepared(edges.out)?,
            Stage::Memory => dumper.memory(edges.out)?,
            Stage::Calls | Stage::CallsDot => {
                for (caller, location, callee) in dumper.calls() {
                    let line = format!("line {}", map.location(location).line);
                    edges.add(caller.0, callee.0, &line, &|id| name_of(FunctionId(id)))?;
                }
            }
            _ => {
                let vertices = dumper.vertex_names();
                let is_shown = |vertex| match vertices.get(vertex) {
                    Some((function, _)) => is_wanted(function) && !vertices.is_boilerplate(vertex),
                    None => chosen.is_none(),
                };
                let name = |vertex| match (vertices.get(vertex), analysis.facts.describe(vertex)) {
                    (Some((_, name)), _) => name.to_owned(),
                    (None, VertexInfo { location: Some(location), .. }) => format!("hub of {}", names.place(location)),
                    (None, _) => "hub".to_owned(),
                };
                add_whole_graph(&mut edges, analysis, &name, &is_shown)?;
            }
        }
        edges.finish()
    }
}

fn add_whole_graph<F: Facts>(
    edges: &mut Edges,
    analysis: &Analysis<F>,
    name: &dyn Fn(Vertex) -> String,
    is_shown: &dyn Fn(Vertex) -> bool,
) -> io::Result<()> {
    // The second half of the alias graph is a reversed copy of the first.
    let count = analysis.reachability.graph().vertex_count() as u32 / if F::PURPOSE == Purpose::Alias { 2 } else { 1 };
    let original = |vertex: Vertex| Vertex(vertex.0 % count);
    let label = |vertex: Vertex| {
        format!("{} {}{}", vertex.0, if vertex.0 < count { "" } else { "reversed " }, name(original(vertex)))
    };
    let line = |site| analysis.facts.call_location(site).map_or(0, |it| analysis.names.location(it).line);
    edges.add_graph(&analysis.reachability, &|vertex| is_shown(original(vertex)), &label, &line)
}

/// Writes the edges of a stage, which come grouped by where they start, as text or for Graphviz.
struct Edges<'a> {
    stage: Stage,
    out: &'a mut dyn Write,
    drawing: Option<Drawing>,
    boxes: FxHashMap<u32, usize>,
    last_start: Option<u32>,
}

impl<'a> Edges<'a> {
    fn new(stage: Stage, out: &'a mut dyn Write) -> Edges<'a> {
        let is_drawn = matches!(stage, Stage::CallsDot | Stage::Dot | Stage::SummariesDot | Stage::TypedDot);
        Edges { stage, out, drawing: is_drawn.then(Drawing::default), boxes: FxHashMap::default(), last_start: None }
    }

    fn add(&mut self, from: u32, to: u32, remark: &str, label: &dyn Fn(u32) -> String) -> io::Result<()> {
        if let Some(drawing) = &mut self.drawing {
            let [from, to] =
                [from, to].map(|end| *self.boxes.entry(end).or_insert_with(|| drawing.add_box(&[&label(end)], "")));
            drawing.add_arrow(from, to, remark, "");
            return Ok(());
        }
        if self.last_start.replace(from) != Some(from) {
            writeln!(self.out, "{}", label(from))?;
        }
        if remark.is_empty() {
            writeln!(self.out, "  -> {}", label(to))
        } else {
            writeln!(self.out, "  -> {} ({remark})", label(to))
        }
    }

    /// The edges that have an end where `is_there` says. `line` gives that of a call.
    fn add_graph(
        &mut self,
        index: &Reachability,
        is_there: &dyn Fn(Vertex) -> bool,
        label: &dyn Fn(Vertex) -> String,
        line: &dyn Fn(u32) -> u32,
    ) -> io::Result<()> {
        for from in (0..index.graph().vertex_count() as u32).map(Vertex) {
            let edges: Vec<_> = match self.stage {
                Stage::Summaries | Stage::SummariesDot => {
                    index.summary_edges(from).map(|to| (to, Label::Epsilon)).collect()
                }
                _ => index.graph().successors(from).collect(),
            };
            for (to, kind) in edges.into_iter().filter(|&(to, _)| is_there(from) || is_there(to)) {
                let remark = match kind {
                    Label::Call(site) => format!("call at line {}", line(site)),
                    Label::Return(site) => format!("return to line {}", line(site)),
                    Label::Epsilon => String::new(),
                };
                self.add(from.0, to.0, &remark, &|vertex| label(Vertex(vertex)))?;
            }
        }
        Ok(())
    }

    fn finish(self) -> io::Result<()> {
        self.drawing.map_or(Ok(()), |drawing| drawing.write(self.out))
    }
}
