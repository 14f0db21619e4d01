//! A graph with its summary edges and its index: what queries are put to.

use crate::csr::NONE;
use crate::index::Index;
use crate::matrix::{Meeting, Meetings};
use crate::paths::{Aids, Pathfinder};
use crate::storage::Stored;
use crate::summaries::Summaries;
use crate::view::{Copies, View};
use crate::{Error, Graph, Matrix, Method, Options, Step, Vertex, tabulation};
use rayon::prelude::*;
use std::io::{self, Write};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// Limits the memory that their results take before they are packed.
const SEARCHES_AT_ONCE: usize = 512;

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Stats {
    pub method: Method,
    /// Whether `Auto` chose labels, and they fit.
    pub has_labels: bool,
    pub vertices: usize,
    pub edges: usize,
    pub summary_edges: usize,
    /// All that a yes-or-no query reads.
    pub index_bytes: usize,
    /// Both times are zero for an index that was read back.
    pub summary_time: Duration,
    /// All that comes after the summary edges.
    pub build_time: Duration,
}

/// Answers whether, and how, one vertex reaches another along a valid path. Every vertex reaches itself.
///
/// Work is spread over the current rayon pool, and results do not depend on its size. A query panics if it names a
/// vertex that the graph does not have.
pub struct Reachability {
    graph: Graph,
    summaries: Summaries,
    /// Tabulation needs them only for paths.
    copies: OnceLock<Copies>,
    method: Method,
    index: Option<Index>,
    aids: Aids,
    summary_time: Duration,
    build_time: Duration,
}

impl Reachability {
    /// Builds with the default options, but for the memory budget if one is given.
    pub fn build(graph: Graph, method: Method, memory_budget: Option<u64>) -> Result<Reachability, Error> {
        let default = Options::default();
        Reachability::build_with(
            graph,
            method,
            &Options { memory_budget: memory_budget.unwrap_or(default.memory_budget), ..default },
        )
    }

    pub fn build_with(graph: Graph, method: Method, options: &Options) -> Result<Reachability, Error> {
        let began = Instant::now();
        let summaries = Summaries::of(&graph)?;
        let summary_time = began.elapsed();
        let copies = OnceLock::new();
        let build = || Index::build(view(&graph, &summaries, &copies), method, options);
        let index = (method != Method::Tabulation).then(build).transpose()?;
        let build_time = began.elapsed() - summary_time;
        Ok(Reachability { graph, summaries, copies, method, index, aids: Aids::default(), summary_time, build_time })
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// Where the summary edges from a vertex lead.
    pub fn summary_edges(&self, from: Vertex) -> impl Iterator<Item = Vertex> {
        self.summaries.targets[from.0].iter().map(|&to| Vertex(to))
    }

    pub fn stats(&self) -> Stats {
        Stats {
            method: self.method,
            has_labels: self.index.as_ref().is_some_and(Index::has_labels),
            vertices: self.graph.vertex_count(),
            edges: self.graph.edge_count(),
            summary_edges: self.summaries.ages.len(),
            index_bytes: self
                .index
                .as_ref()
                .map_or_else(|| self.graph.bytes() + self.summaries.targets.bytes(), Index::bytes),
            summary_time: self.summary_time,
            build_time: self.build_time,
        }
    }

    #[inline]
    pub fn reaches(&self, from: Vertex, to: Vertex) -> bool {
        match &self.index {
            Some(index) => index.reaches(from.0, to.0),
            None => tabulation::search(&self.graph, &self.summaries, from.0, |vertex| vertex == to.0),
        }
    }

    /// The answer for each pair, on this thread. Labels give them sooner than they do one by one.
    pub fn reaches_each(&self, pairs: &[(Vertex, Vertex)]) -> Vec<bool> {
        match &self.index {
            Some(index) => index.reaches_each(pairs),
            None => pairs.iter().map(|&(from, to)| self.reaches(from, to)).collect(),
        }
    }

    /// All pairs at once. With labels, Grail or tabulation, a pair that is not connected costs nothing.
    pub fn reaches_many(&self, sources: &[Vertex], targets: &[Vertex]) -> Matrix {
        let [sources, targets] =
            [sources, targets].map(|list| list.iter().map(|vertex| vertex.0).collect::<Vec<u32>>());
        if let Some(index) = &self.index {
            return index.reaches_many(&sources, &targets);
        }
        let mut is_target = vec![false; self.graph.vertex_count()];
        targets.iter().for_each(|&target| is_target[target as usize] = true);
        let search = |&source: &u32| {
            let mut reached = Vec::new();
            self.visit_reachable(source, |vertex| {
                if is_target[vertex as usize] {
                    reached.push(vertex);
                }
            });
            reached
        };
        let mut meetings = Meetings::default();
        for (first, batch) in (0..).step_by(SEARCHES_AT_ONCE).zip(sources.chunks(SEARCHES_AT_ONCE)) {
            for (source, reached) in (first..).zip(batch.par_iter().map(search).collect::<Vec<_>>()) {
                reached.into_iter().for_each(|vertex| meetings.add_source(Meeting::Vertex(vertex), source));
            }
        }
        meetings.matrix(&targets, |target| std::iter::once(Meeting::Vertex(target)))
    }

    /// All that `source` reaches, sorted.
    pub fn reachable_from(&self, source: Vertex) -> Vec<Vertex> {
        let mut reached = Vec::new();
        self.visit_reachable(source.0, |vertex| reached.push(Vertex(vertex)));
        reached.sort_unstable();
        reached.dedup();
        reached
    }

    fn visit_reachable(&self, source: u32, mut visit: impl FnMut(u32)) {
        tabulation::search(&self.graph, &self.summaries, source, |vertex| {
            visit(vertex);
            false
        });
    }

    /// A short valid path of real edges. Only past two million steps is a call left as a single epsilon step.
    pub fn path(&self, from: Vertex, to: Vertex) -> Option<Vec<Step>> {
        let may_reach = self.index.as_ref().is_none_or(|index| index.may_reach(from.0, to.0));
        may_reach.then(|| self.pathfinder().shortest_path(from.0, to.0)).flatten()
    }

    /// A path to each target. This is far quicker than asking one by one, though the paths may be longer.
    pub fn paths(&self, source: Vertex, targets: &[Vertex]) -> Vec<Option<Vec<Step>>> {
        let is_reached: Vec<bool> = match &self.index {
            Some(index) => targets.iter().map(|target| index.reaches(source.0, target.0)).collect(),
            None => {
                let reached = self.reachable_from(source);
                targets.iter().map(|target| reached.binary_search(target).is_ok()).collect()
            }
        };
        let reached: Vec<u32> = targets
            .iter()
            .zip(&is_reached)
            .filter(|(_, is_reached)| **is_reached)
            .map(|(target, _)| target.0)
            .collect();
        let mut paths = self.pathfinder().paths(source.0, &reached).into_iter();
        is_reached.into_iter().map(|is_reached| if is_reached { paths.next() } else { None }).collect()
    }

    fn pathfinder(&self) -> Pathfinder<'_> {
        Pathfinder {
            view: view(&self.graph, &self.summaries, &self.copies),
            index: self.index.as_ref(),
            landmark: self.index.as_ref().map_or(NONE, |index| index.landmark),
            aids: &self.aids,
            expansions: Default::default(),
        }
    }

    /// Stores everything, in a form that only this same build on this kind of machine can read back.
    pub fn write_to(&self, mut out: &mut (impl Write + ?Sized)) -> io::Result<()> {
        self.method.name().as_bytes().to_vec().write(&mut out)?;
        self.graph.write(&mut out)?;
        self.summaries.write(&mut out)?;
        let Some(index) = &self.index else { return Ok(()) };
        view(&self.graph, &self.summaries, &self.copies).copies.write(&mut out)?;
        index.write(&mut out)
    }

    /// Reads what [`write_to`](Self::write_to) stored. Truncation is an error; to rule out other damage, keep a checksum.
    pub fn read_from(bytes: &mut &[u8]) -> Result<Reachability, Error> {
        let method: Method = String::from_utf8_lossy(&Vec::<u8>::read(bytes)?).parse().map_err(|_| Error::Damaged)?;
        let (graph, summaries) = (Stored::read(bytes)?, Stored::read(bytes)?);
        let (copies, index) = match method {
            Method::Tabulation => (OnceLock::new(), None),
            _ => (Copies::read(bytes)?.into(), Some(Index::read(bytes)?)),
        };
        let (summary_time, build_time) = (Duration::ZERO, Duration::ZERO);
        Ok(Reachability { graph, summaries, copies, method, index, aids: Aids::default(), summary_time, build_time })
    }
}

fn view<'a>(graph: &'a Graph, summaries: &'a Summaries, copies: &'a OnceLock<Copies>) -> View<'a> {
    View { graph, summaries, copies: copies.get_or_init(|| Copies::new(graph, summaries)) }
}
