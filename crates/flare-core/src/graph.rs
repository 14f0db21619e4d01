//! The program-valid graph.

use crate::Error;
use crate::csr::Csr;
use crate::storage::stored;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

/// Both copies of every vertex must be numbered below the flag bit of a `u32`.
pub(crate) const MAX_VERTICES: usize = 1 << 29;
pub(crate) const MAX_EDGES: usize = 1 << 30;
pub(crate) const MAX_SITE: u32 = (1 << 31) - 2;
const FIRST_RETURN: u32 = 1 << 31;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Vertex(pub u32);

/// The number is the call site.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Label {
    Epsilon,
    Call(u32),
    Return(u32),
}

impl Label {
    fn encode(self) -> u32 {
        match self {
            Label::Epsilon => 0,
            Label::Call(site) => site.min(MAX_SITE) + 1,
            Label::Return(site) => site.min(MAX_SITE) + FIRST_RETURN,
        }
    }

    #[inline]
    pub(crate) fn decode(code: u32) -> Label {
        match code {
            0 => Label::Epsilon,
            1..FIRST_RETURN => Label::Call(code - 1),
            _ => Label::Return(code - FIRST_RETURN),
        }
    }
}

#[derive(Default)]
pub struct GraphBuilder {
    pub(crate) functions: Vec<u32>,
    context_free: Vec<u32>,
    edges: Vec<[u32; 3]>,
    error: Option<Error>,
}

impl GraphBuilder {
    pub fn new() -> GraphBuilder {
        GraphBuilder::default()
    }

    /// Adds `count` consecutive vertices and returns the first. The function is only a note: answers do not depend on it.
    pub fn add_vertices(&mut self, function: u32, count: u32) -> Vertex {
        let first = self.functions.len();
        if first + count as usize > MAX_VERTICES {
            self.error = Some(Error::TooLarge { what: "vertices", limit: MAX_VERTICES });
        } else {
            self.functions.resize(first + count as usize, function);
        }
        Vertex(first as u32)
    }

    pub fn add_edge(&mut self, from: Vertex, to: Vertex, label: Label) {
        if matches!(label, Label::Call(site) | Label::Return(site) if site > MAX_SITE) {
            self.error = Some(Error::TooLarge { what: "call sites", limit: MAX_SITE as usize });
        }
        self.edges.push([from.0, to.0, label.encode()]);
    }

    /// A path that passes through this vertex forgets its calls, and may then return anywhere. It suits a global.
    pub fn mark_context_free(&mut self, vertex: Vertex) {
        self.context_free.push(vertex.0);
    }

    pub fn build(self) -> Result<Graph, Error> {
        let GraphBuilder { functions, context_free, edges, error } = self;
        let count = functions.len();
        let highest = edges.iter().map(|edge| edge[0].max(edge[1])).chain(context_free.iter().copied()).max();
        let missing =
            highest.filter(|&vertex| vertex as usize >= count).map(|vertex| Error::NoSuchVertex { vertex, count });
        let crowded = (edges.len() > MAX_EDGES).then_some(Error::TooLarge { what: "edges", limit: MAX_EDGES });
        if let Some(error) = error.or(missing).or(crowded) {
            return Err(error);
        }
        let mut is_context_free = vec![0; count];
        context_free.iter().for_each(|&vertex| is_context_free[vertex as usize] = 1);
        let column = |at: usize| Csr::grouped(count, edges.iter().map(move |edge| (edge[0], edge[at])));
        let (targets, labels) = rayon::join(|| column(1), || column(2).items);
        drop(edges);
        let mut graph = Graph { functions, is_context_free, targets, labels };
        sort_edges(&graph.targets.starts, &mut graph.targets.items, &mut graph.labels);
        Ok(graph)
    }
}

/// Sorts the edges of each vertex by label, then target. `starts` has one more entry than there are vertices.
fn sort_edges(starts: &[u32], targets: &mut [u32], labels: &mut [u32]) {
    const VERTICES_PER_TASK: usize = 1 << 14;
    let place = |vertex: usize| (starts[vertex] - starts[0]) as usize;
    if starts.len() > VERTICES_PER_TASK {
        let middle = starts.len() / 2;
        let (targets, labels) = (targets.split_at_mut(place(middle)), labels.split_at_mut(place(middle)));
        rayon::join(
            || sort_edges(&starts[..=middle], targets.0, labels.0),
            || sort_edges(&starts[middle..], targets.1, labels.1),
        );
        return;
    }
    let mut own = Vec::new();
    for range in (1..starts.len()).map(|next| place(next - 1)..place(next)).filter(|range| range.len() > 1) {
        own.extend(range.clone().map(|at| (labels[at], targets[at])));
        own.sort_unstable();
        range.zip(own.drain(..)).for_each(|(at, edge)| (labels[at], targets[at]) = edge);
    }
}

#[derive(Clone, Debug)]
pub struct Graph {
    functions: Vec<u32>,
    is_context_free: Vec<u8>,
    /// A vertex's edges are sorted by label: epsilon first, and returns last, so that a search that has called can stop there.
    pub(crate) targets: Csr,
    pub(crate) labels: Vec<u32>,
}

stored!(Graph { functions, is_context_free, targets, labels });

impl Graph {
    fn push_edge(&mut self, to: u32, label: u32) {
        self.targets.items.push(to);
        self.labels.push(label);
    }

    pub fn vertex_count(&self) -> usize {
        self.functions.len()
    }

    pub fn edge_count(&self) -> usize {
        self.labels.len()
    }

    pub fn function_of(&self, vertex: Vertex) -> u32 {
        self.functions[vertex.0 as usize]
    }

    pub fn is_context_free(&self, vertex: Vertex) -> bool {
        self.is_free(vertex.0)
    }

    pub fn successors(&self, vertex: Vertex) -> impl Iterator<Item = (Vertex, Label)> + Clone {
        self.edges_of(vertex.0).map(|(to, label)| (Vertex(to), label))
    }

    pub(crate) fn is_free(&self, vertex: u32) -> bool {
        self.is_context_free[vertex as usize] != 0
    }

    #[inline]
    pub(crate) fn edges_of(&self, vertex: u32) -> impl Iterator<Item = (u32, Label)> + Clone {
        let labels = &self.labels[self.targets.range(vertex)];
        self.targets[vertex].iter().zip(labels).map(|(&to, &label)| (to, Label::decode(label)))
    }

    pub(crate) fn has_edge(&self, from: u32, to: u32, label: Label) -> bool {
        let (labels, code) = (&self.labels[self.targets.range(from)], label.encode());
        let labelled = labels.partition_point(|&it| it < code)..labels.partition_point(|&it| it <= code);
        self.targets[from][labelled].binary_search(&to).is_ok()
    }

    pub(crate) fn epsilon_targets(&self, vertex: u32) -> impl Iterator<Item = u32> + Clone {
        self.edges_of(vertex).take_while(|edge| edge.1 == Label::Epsilon).map(|edge| edge.0)
    }

    /// The paper's α: the most inputs and outputs that one function has. Context-free vertices belong to none.
    pub fn alpha(&self) -> usize {
        let mut is_port = vec![false; self.vertex_count()];
        for from in self.targets.indices() {
            for (to, label) in self.edges_of(from) {
                match label {
                    Label::Epsilon => {}
                    Label::Call(_) => is_port[to as usize] = true,
                    Label::Return(_) => is_port[from as usize] = true,
                }
            }
        }
        let mut ports: FxHashMap<u32, usize> = FxHashMap::default();
        for vertex in self.targets.indices().filter(|&it| is_port[it as usize] && !self.is_free(it)) {
            *ports.entry(self.functions[vertex as usize]).or_default() += 1;
        }
        ports.into_values().max().unwrap_or(0)
    }

    /// The same graph, except that no edge starts or ends at the vertices in `cut`.
    pub fn without(&self, cut: &[Vertex]) -> Graph {
        self.without_returns(cut, &[])
    }

    /// Like [`without`](Self::without), and nothing returns to these call sites either.
    pub fn without_returns(&self, cut: &[Vertex], sites: &[u32]) -> Graph {
        let mut is_cut = vec![false; self.vertex_count()];
        cut.iter().for_each(|vertex| is_cut[vertex.0 as usize] = true);
        let closed: FxHashSet<u32> = sites.iter().map(|&site| Label::Return(site).encode()).collect();
        let mut graph = Graph {
            functions: self.functions.clone(),
            is_context_free: self.is_context_free.clone(),
            targets: Csr::default(),
            labels: Vec::with_capacity(self.edge_count()),
        };
        graph.targets.starts.reserve(self.vertex_count());
        graph.targets.items.reserve(self.edge_count());
        for from in self.targets.indices() {
            for at in self.targets.range(from).take_while(|_| !is_cut[from as usize]) {
                let (to, label) = (self.targets.items[at], self.labels[at]);
                if !is_cut[to as usize] && (label < FIRST_RETURN || !closed.contains(&label)) {
                    graph.push_edge(to, label);
                }
            }
            graph.targets.close();
        }
        graph
    }
}
