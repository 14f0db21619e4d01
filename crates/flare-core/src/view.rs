//! The paper's indexing graph, as a view of the graph and its summary edges: no edge is copied.
//!
//! In the first copy a path may return, in the second it may call, and it may cross from the first to the second. Plain
//! reachability from `u` in the first copy to `v` in the second is then valid reachability. The two copies of a vertex
//! differ only if it lies between an input and an output of its function, so all others are one node.

use crate::csr::Csr;
use crate::storage::stored;
use crate::summaries::Summaries;
use crate::{Graph, Label};

/// Node `v` is the first copy of vertex `v`. The second copies that differ are numbered after those.
#[derive(Clone, Debug)]
pub struct Copies {
    /// By vertex.
    pub second: Vec<u32>,
    /// By second copy: its vertex.
    doubled: Vec<u32>,
}

stored!(Copies { second, doubled });

impl Copies {
    pub fn new(graph: &Graph, summaries: &Summaries) -> Copies {
        let (mut called, mut returning) = (Vec::new(), Vec::new());
        for from in graph.targets.indices() {
            for (to, label) in graph.edges_of(from) {
                match label {
                    Label::Epsilon => {}
                    Label::Call(_) => called.push(to),
                    Label::Return(_) => returning.push(from),
                }
            }
        }
        let mut is_entered = vec![false; graph.vertex_count()];
        let mut inner_edges = Vec::new();
        while let Some(from) = called.pop() {
            if !graph.is_free(from) && !std::mem::replace(&mut is_entered[from as usize], true) {
                for to in graph.epsilon_targets(from).chain(summaries.targets[from].iter().copied()) {
                    called.push(to);
                    inner_edges.push((to, from));
                }
            }
        }
        let predecessors = Csr::grouped(graph.vertex_count(), inner_edges.iter().copied());
        let mut is_between = vec![false; graph.vertex_count()];
        while let Some(vertex) = returning.pop() {
            if is_entered[vertex as usize] && !std::mem::replace(&mut is_between[vertex as usize], true) {
                returning.extend(&predecessors[vertex]);
            }
        }
        let doubled: Vec<u32> = graph.targets.indices().filter(|&vertex| is_between[vertex as usize]).collect();
        let mut second: Vec<u32> = graph.targets.indices().collect();
        doubled.iter().zip(second.len() as u32..).for_each(|(&vertex, node)| second[vertex as usize] = node);
        Copies { second, doubled }
    }

    /// The nodes that are second copies of these vertices, and differ from the first.
    pub fn seconds_of(&self, vertices: std::ops::Range<u32>) -> std::ops::Range<u32> {
        let node = |vertex| (self.second.len() + self.doubled.partition_point(|&it| it < vertex)) as u32;
        node(vertices.start)..node(vertices.end)
    }
}

/// How an edge of the view comes about.
#[derive(Clone, Copy, PartialEq)]
pub enum Via {
    Edge(Label),
    /// By its position among all summary edges.
    Summary(u32),
    /// From the first copy to the second.
    Crossing,
}

#[derive(Clone, Copy)]
pub struct View<'a> {
    pub graph: &'a Graph,
    pub summaries: &'a Summaries,
    pub copies: &'a Copies,
}

impl View<'_> {
    pub fn node_count(self) -> usize {
        self.copies.second.len() + self.copies.doubled.len()
    }

    pub fn vertex(self, node: u32) -> u32 {
        (node as usize).checked_sub(self.copies.second.len()).map_or(node, |at| self.copies.doubled[at])
    }

    /// At most this many edges leave a node, besides the one to its second copy.
    pub fn degree(self, node: u32) -> usize {
        let vertex = self.vertex(node);
        self.graph.targets.range(vertex).len() + self.summaries.targets.range(vertex).len()
    }

    /// By node.
    pub fn predecessors(self) -> Csr {
        self.successors_of(0..self.node_count()).reversed()
    }

    /// A list for each of the nodes.
    pub fn successors_of(self, nodes: std::ops::Range<usize>) -> Csr {
        let mut edges = Csr::default();
        edges.starts.reserve(nodes.len());
        for node in nodes {
            self.for_each_edge(node as u32, |to, _| edges.items.push(to));
            edges.close();
        }
        edges
    }

    /// The first edge from one node to another. There must be one.
    pub fn via(self, node: u32, next: u32) -> Via {
        let (from, to) = (self.vertex(node), self.vertex(next));
        let alongside = if node == from { to } else { self.copies.second[to as usize] };
        // The vertices with the most edges have only these.
        if next == alongside && self.graph.has_edge(from, to, Label::Epsilon) {
            return Via::Edge(Label::Epsilon);
        }
        let mut first = None;
        self.for_each_edge(node, |found, via| first = first.or((found == next).then_some(via)));
        first.expect("a search found the one from the other")
    }

    #[inline]
    pub fn for_each_edge(self, node: u32, mut visit: impl FnMut(u32, Via)) {
        let vertex = self.vertex(node);
        let second = |vertex: u32| self.copies.second[vertex as usize];
        let (may_return, may_call) = (node == vertex, node == second(vertex));
        let alongside = |to: u32| if may_return { to } else { second(to) };
        if !may_call {
            visit(second(vertex), Via::Crossing);
        }
        for (to, label) in self.graph.edges_of(vertex) {
            match label {
                Label::Epsilon => visit(alongside(to), Via::Edge(label)),
                Label::Call(_) if may_call => visit(second(to), Via::Edge(label)),
                Label::Return(_) if may_return => visit(to, Via::Edge(label)),
                Label::Call(_) => {}
                Label::Return(_) => break,
            }
        }
        for at in self.summaries.targets.range(vertex) {
            visit(alongside(self.summaries.targets.items[at]), Via::Summary(at as u32));
        }
    }
}
