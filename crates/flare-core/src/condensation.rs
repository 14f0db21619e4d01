//! Makes one node of each strongly connected component of the indexing graph.
//!
//! A search for components runs on one thread. But no edge of an alias graph leads from the first half of its vertices to
//! the second, so there each half has a search of its own.

use crate::components::{self, Component};
use crate::csr::{Csr, NONE};
use crate::prefetch::prefetch;
use crate::view::View;
use rayon::prelude::*;
use std::ops::Range;

/// How many nodes' edges one task lists.
const RUN: usize = 1 << 13;

/// The components in reverse topological order.
pub struct Condensation {
    pub component_of: Vec<u32>,
    pub dag: Csr,
    pub is_cycle: Vec<bool>,
    /// The size of the largest component, and its member with the most edges.
    pub largest: (usize, u32),
}

/// The view's edges. A search jumps about, so they are quicker to list beforehand, in order.
struct Edges(Vec<Csr>);

/// The nodes of some vertices. Its own numbers for them go through the first copies, then the second.
struct Part {
    first: Range<u32>,
    second: Range<u32>,
}

pub fn condense(view: View) -> Condensation {
    let (edges, count) = (Edges::of(view), view.graph.vertex_count() as u32);
    let (half, targets) = (count / 2, &view.graph.targets);
    if targets.items[..targets.starts[half as usize] as usize].iter().any(|&to| to >= half) {
        return Part::of(view, 0..count).condense(view, &edges).0;
    }
    let [lower, upper] = [0..half, half..count].map(|vertices| Part::of(view, vertices));
    let ((mut all, _), (above, downward)) =
        rayon::join(|| lower.condense(view, &edges), || upper.condense(view, &edges));
    drop(edges);

    let (first, mut downward, mut below) = (all.dag.len() as u32, downward.into_iter().peekable(), Vec::new());
    for (component, successors) in (0..).zip(above.dag.iter()) {
        let targets = std::iter::from_fn(|| downward.next_if(|&(from, _)| from == component));
        below.extend(targets.filter_map(|(_, to)| Some(all.component_of[lower.number(to)? as usize])));
        below.sort_unstable();
        below.dedup();
        all.dag.push(successors.iter().map(|to| first + to).chain(below.drain(..)));
    }
    let (of_first, of_second) = above.component_of.split_at(upper.first.len());
    all.component_of.splice(half as usize..half as usize, of_first.iter().map(|it| first + it));
    all.component_of.extend(of_second.iter().map(|it| first + it));
    all.is_cycle.extend(above.is_cycle);
    Condensation { largest: if above.largest.0 > all.largest.0 { above.largest } else { all.largest }, ..all }
}

impl Edges {
    fn of(view: View) -> Edges {
        let list = |run: usize| view.successors_of(run * RUN..view.node_count().min((run + 1) * RUN));
        Edges((0..view.node_count().div_ceil(RUN)).into_par_iter().map(list).collect())
    }

    #[inline]
    fn from(&self, node: u32) -> &[u32] {
        &self.0[node as usize / RUN][node as usize % RUN]
    }

    #[inline]
    fn prefetch(&self, node: u32) {
        prefetch(&self.0[node as usize / RUN].starts, node as usize % RUN);
    }
}

impl Part {
    fn of(view: View, vertices: Range<u32>) -> Part {
        Part { second: view.copies.seconds_of(vertices.clone()), first: vertices }
    }

    #[inline]
    fn number(&self, node: u32) -> Option<u32> {
        let Part { first, second } = self;
        let number = if node < first.end { node.wrapping_sub(first.start) } else { self.number_of_second(node) };
        (first.contains(&node) | second.contains(&node)).then_some(number)
    }

    #[inline]
    fn number_of_second(&self, node: u32) -> u32 {
        node.wrapping_sub(self.second.start).wrapping_add(self.first.len() as u32)
    }

    #[inline]
    fn node(&self, number: u32) -> u32 {
        number.checked_sub(self.first.len() as u32).map_or(self.first.start + number, |at| self.second.start + at)
    }

    /// In its own numbers, but for the node in `largest`. Also returns the edges that leave the part, each from a
    /// component to a node, in order.
    fn condense(&self, view: View, edges: &Edges) -> (Condensation, Vec<(u32, u32)>) {
        let (mut dag, mut is_cycle, mut largest, mut last_source) = (Csr::default(), Vec::new(), (0, NONE), Vec::new());
        let (count, mut leaving) = (self.first.len() + self.second.len(), Vec::new());
        let add_successors = |number: u32, out: &mut Vec<u32>| {
            for &to in edges.from(self.node(number)) {
                edges.prefetch(to);
                out.extend(self.number(to));
            }
        };
        let component_of = components::search(count, add_successors, |Component { members, successors }| {
            let (component, nodes) = (dag.len() as u32, || members.iter().map(|&number| self.node(number)));
            if members.len() > largest.0 {
                let busiest = nodes().max_by_key(|&node| view.graph.targets[view.vertex(node)].len());
                largest = (members.len(), busiest.unwrap_or(NONE));
            }
            if self.first.start > 0 {
                let outside = nodes().flat_map(|node| edges.from(node)).filter(|&&to| self.number(to).is_none());
                leaving.extend(outside.map(|&to| (component, to)));
            }
            last_source.push(component);
            let is_new = |&&to: &&u32| std::mem::replace(&mut last_source[to as usize], component) != component;
            dag.push(successors.iter().filter(is_new));
            is_cycle.push(members.len() > 1);
        });
        (Condensation { component_of, dag, is_cycle, largest }, leaving)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::summaries::Summaries;
    use crate::view::Copies;
    use crate::{GraphBuilder, Label, Vertex};

    #[test]
    fn two_halves_come_to_what_one_search_does() {
        const HALF: u32 = 60;
        for seed in 0..50 {
            let (mut random, mut builder) = (fastrand::Rng::with_seed(seed), GraphBuilder::new());
            builder.add_vertices(0, 2 * HALF);
            for (from, to, count) in [(0, 0, 70), (HALF, HALF, 70), (HALF, 0, 20)] {
                for _ in 0..count {
                    let site = random.u32(..4);
                    let label = [Label::Epsilon, Label::Call(site), Label::Return(site)][random.usize(..3)];
                    builder.add_edge(Vertex(from + random.u32(..HALF)), Vertex(to + random.u32(..HALF)), label);
                }
            }
            let graph = builder.build().unwrap();
            let summaries = Summaries::of(&graph).unwrap();
            let view = View { graph: &graph, summaries: &summaries, copies: &Copies::new(&graph, &summaries) };
            let [halves, whole] = [condense(view), Part::of(view, 0..2 * HALF).condense(view, &Edges::of(view)).0];
            let parts = |Condensation { component_of, dag, is_cycle, largest }| {
                let successors: Vec<_> =
                    dag.iter().map(|list| std::collections::BTreeSet::from_iter(list.to_vec())).collect();
                (component_of, successors, is_cycle, largest)
            };
            assert_eq!(parts(halves), parts(whole), "with seed {seed}");
        }
    }
}
