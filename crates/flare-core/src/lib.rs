//! Context-sensitive reachability on program-valid graphs, by tabulation.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::io::{self, Write};
use std::time::{Duration, Instant};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
pub struct Vertex(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Label {
    Epsilon,
    Call(u32),
    Return(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    pub vertex: Vertex,
    pub label: Label,
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(&'static str);

#[derive(Default)]
pub struct GraphBuilder {
    functions: Vec<u32>,
    is_free: Vec<bool>,
    edges: Vec<(Vertex, Vertex, Label)>,
}

impl GraphBuilder {
    pub fn new() -> Self {
        Self::default()
    }
    pub fn add_vertices(&mut self, function: u32, count: u32) -> Vertex {
        let first = self.functions.len();
        self.functions.resize(first + count as usize, function);
        self.is_free.resize(first + count as usize, false);
        Vertex(first as u32)
    }
    pub fn add_edge(&mut self, from: Vertex, to: Vertex, label: Label) {
        self.edges.push((from, to, label));
    }
    pub fn mark_context_free(&mut self, vertex: Vertex) {
        self.is_free[vertex.0 as usize] = true;
    }
    pub fn build(mut self) -> Result<Graph, Error> {
        self.edges.par_sort_unstable();
        self.edges.dedup();
        let mut starts = vec![0; self.functions.len() + 1];
        self.edges.iter().for_each(|edge| starts[edge.0.0 as usize + 1] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        Ok(Graph { parts: self, starts })
    }
}

pub struct Graph {
    parts: GraphBuilder,
    starts: Vec<u32>,
}

impl Graph {
    pub fn vertex_count(&self) -> usize {
        self.parts.functions.len()
    }
    pub fn edge_count(&self) -> usize {
        self.parts.edges.len()
    }
    pub fn is_context_free(&self, vertex: Vertex) -> bool {
        self.parts.is_free[vertex.0 as usize]
    }
    pub fn successors(&self, vertex: Vertex) -> impl Iterator<Item = (Vertex, Label)> {
        self.parts.edges[self.starts[vertex.0 as usize] as usize..self.starts[vertex.0 as usize + 1] as usize]
            .iter()
            .map(|edge| (edge.1, edge.2))
    }
    pub fn without(&self, cut: &[Vertex]) -> Graph {
        let mut is_cut = vec![false; self.vertex_count()];
        cut.iter().for_each(|vertex| is_cut[vertex.0 as usize] = true);
        let edges = self
            .parts
            .edges
            .iter()
            .filter(|edge| !is_cut[edge.0.0 as usize] && !is_cut[edge.1.0 as usize])
            .copied()
            .collect();
        GraphBuilder { functions: self.parts.functions.clone(), is_free: self.parts.is_free.clone(), edges }
            .build()
            .expect("a subgraph is valid")
    }
    pub fn write_text(&self, out: &mut (impl Write + ?Sized)) -> io::Result<()> {
        writeln!(out, "graph_for_greach\n{}", self.vertex_count())?;
        for (vertex, function) in (0..).zip(&self.parts.functions) {
            write!(out, "{vertex}:")?;
            for (to, label) in self.successors(Vertex(vertex)) {
                match label {
                    Label::Epsilon => write!(out, " {}", to.0)?,
                    Label::Call(site) => write!(out, " {}.{}", to.0, site + 1)?,
                    Label::Return(site) => write!(out, " {}.-{}", to.0, site + 1)?,
                }
            }
            writeln!(out, " #{function}{}", if self.is_context_free(Vertex(vertex)) { " context-free" } else { "" })?;
        }
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Method {
    Auto,
    Tabulation,
}

impl Method {
    pub const ALL: [Method; 2] = [Method::Auto, Method::Tabulation];
    pub fn name(self) -> &'static str {
        if self == Method::Auto { "auto" } else { "tabulation" }
    }
}

impl std::fmt::Display for Method {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(self.name())
    }
}

impl std::str::FromStr for Method {
    type Err = Error;
    fn from_str(name: &str) -> Result<Method, Error> {
        Method::ALL.into_iter().find(|it| it.name() == name).ok_or(Error("no such method"))
    }
}

#[derive(Clone, Copy)]
pub struct Stats {
    pub method: Method,
    pub vertices: usize,
    pub edges: usize,
    pub summary_edges: usize,
    pub index_bytes: usize,
    pub summary_time: Duration,
    pub build_time: Duration,
}

pub struct Matrix(Vec<Vec<bool>>);

impl Matrix {
    pub fn get(&self, row: usize, column: usize) -> bool {
        self.0[row][column]
    }
}

/// How a vertex was reached: by an edge, or through a call with this entry and exit.
#[derive(Clone, Copy)]
enum Via {
    Start,
    Edge(Label),
    Summary(u32, Vertex, Vertex),
}

type Tree = FxHashMap<(Vertex, bool), ((Vertex, bool), Via)>;

pub struct Reachability {
    graph: Graph,
    summaries: Vec<Vec<(Vertex, Via)>>,
    same_level: FxHashMap<(Vertex, Vertex), (Vertex, Via)>,
    stats: Stats,
}

impl Reachability {
    pub fn build(graph: Graph, method: Method, _budget: Option<u64>) -> Result<Reachability, Error> {
        let began = Instant::now();
        let count = graph.vertex_count();
        let mut callers: Vec<Vec<(u32, Vertex)>> = vec![Vec::new(); count];
        for &(from, to, label) in &graph.parts.edges {
            if let Label::Call(site) = label {
                callers[to.0 as usize].push((site, from));
            }
        }
        callers.iter_mut().for_each(|list| list.sort_unstable());
        let mut summaries: Vec<Vec<(Vertex, Via)>> = vec![Vec::new(); count];
        let mut entries_of: Vec<Vec<Vertex>> = vec![Vec::new(); count];
        let mut same_level = FxHashMap::default();
        let mut pending: VecDeque<_> = (0..count as u32)
            .map(Vertex)
            .filter(|it| !callers[it.0 as usize].is_empty())
            .map(|it| (it, it, it, Via::Start))
            .collect();
        while let Some((entry, vertex, before, via)) = pending.pop_front() {
            if graph.is_context_free(vertex) || same_level.contains_key(&(entry, vertex)) {
                continue;
            }
            same_level.insert((entry, vertex), (before, via));
            entries_of[vertex.0 as usize].push(entry);
            pending.extend(summaries[vertex.0 as usize].iter().map(|&(to, via)| (entry, to, vertex, via)));
            for (to, label) in graph.successors(vertex) {
                match label {
                    Label::Epsilon => pending.push_back((entry, to, vertex, Via::Edge(label))),
                    Label::Call(_) => {}
                    Label::Return(site) => {
                        let list = &callers[entry.0 as usize];
                        for &(_, from) in
                            list[list.partition_point(|it| it.0 < site)..].iter().take_while(|it| it.0 == site)
                        {
                            let via = Via::Summary(site, entry, vertex);
                            summaries[from.0 as usize].push((to, via));
                            pending.extend(entries_of[from.0 as usize].iter().map(|&outer| (outer, to, from, via)));
                        }
                    }
                }
            }
        }
        let summary_edges = summaries.iter().map(Vec::len).sum();
        let stats = Stats {
            method,
            vertices: count,
            edges: graph.edge_count(),
            summary_edges,
            index_bytes: 0,
            summary_time: began.elapsed(),
            build_time: Duration::ZERO,
        };
        Ok(Reachability { graph, summaries, same_level, stats })
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }
    pub fn stats(&self) -> Stats {
        self.stats
    }

    fn search(&self, source: Vertex, goal: Option<Vertex>) -> Tree {
        let mut tree = Tree::default();
        tree.insert((source, false), ((source, false), Via::Start));
        let mut pending = VecDeque::from([(source, false)]);
        while let Some(state @ (vertex, has_called)) = pending.pop_front().filter(|it| Some(it.0) != goal) {
            let has_called = has_called && !self.graph.is_context_free(vertex);
            let edges = self
                .graph
                .successors(vertex)
                .filter(|it| !(has_called && matches!(it.1, Label::Return(_))))
                .map(|(to, label)| (to, Via::Edge(label)));
            for (to, via) in edges.chain(self.summaries[vertex.0 as usize].iter().copied()) {
                let next = (to, has_called || matches!(via, Via::Edge(Label::Call(_))));
                tree.entry(next).or_insert_with(|| {
                    pending.push_back(next);
                    (state, via)
                });
            }
        }
        tree
    }

    fn end(tree: &Tree, vertex: Vertex) -> Option<(Vertex, bool)> {
        [(vertex, false), (vertex, true)].into_iter().find(|it| tree.contains_key(it))
    }
    pub fn reaches(&self, from: Vertex, to: Vertex) -> bool {
        Self::end(&self.search(from, Some(to)), to).is_some()
    }
    pub fn reaches_many(&self, sources: &[Vertex], targets: &[Vertex]) -> Matrix {
        Matrix(
            sources
                .par_iter()
                .map(|&source| {
                    let tree = self.search(source, None);
                    targets.iter().map(|&it| Self::end(&tree, it).is_some()).collect()
                })
                .collect(),
        )
    }
    pub fn reachable_from(&self, source: Vertex) -> Vec<Vertex> {
        let mut reached: Vec<_> = self.search(source, None).keys().map(|it| it.0).collect();
        reached.sort_unstable();
        reached.dedup();
        reached
    }
    pub fn path(&self, from: Vertex, to: Vertex) -> Option<Vec<Step>> {
        self.trace(&self.search(from, Some(to)), to)
    }
    pub fn paths(&self, source: Vertex, targets: &[Vertex]) -> Vec<Option<Vec<Step>>> {
        let tree = self.search(source, None);
        targets.iter().map(|&target| self.trace(&tree, target)).collect()
    }

    fn trace(&self, tree: &Tree, target: Vertex) -> Option<Vec<Step>> {
        let mut state = Self::end(tree, target)?;
        let mut pending = Vec::new();
        loop {
            let (before, via) = tree[&state];
            pending.push((state.0, via));
            if matches!(via, Via::Start) {
                break;
            }
            state = before;
        }
        let mut steps = Vec::new();
        while let Some((vertex, via)) = pending.pop() {
            match via {
                Via::Start => steps.push(Step { vertex, label: Label::Epsilon }),
                Via::Edge(label) => steps.push(Step { vertex, label }),
                Via::Summary(site, entry, mut inner) => {
                    pending.push((vertex, Via::Edge(Label::Return(site))));
                    while inner != entry {
                        let (before, via) = self.same_level[&(entry, inner)];
                        pending.push((std::mem::replace(&mut inner, before), via));
                    }
                    pending.push((entry, Via::Edge(Label::Call(site))));
                }
            }
        }
        Some(steps)
    }

    pub fn write_to(&self, _out: &mut (impl Write + ?Sized)) -> io::Result<()> {
        Err(io::Error::other("tabulation has no index to store"))
    }
    pub fn read_from(_bytes: &mut &[u8]) -> Result<Reachability, Error> {
        Err(Error("tabulation has no index to load"))
    }
}
