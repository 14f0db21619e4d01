//! The paper's algorithm 1: a search that takes no return edge once it has taken a call edge.

use crate::csr::with_scratch;
use crate::summaries::Summaries;
use crate::{Graph, Label};

/// Visits what `source` reaches until `is_goal` says to stop, and returns whether it did. A vertex may come twice.
pub fn search(graph: &Graph, summaries: &Summaries, source: u32, mut is_goal: impl FnMut(u32) -> bool) -> bool {
    let state = |vertex: u32, has_called: bool| vertex * 2 + u32::from(has_called);
    with_scratch(graph.vertex_count() * 2, |seen, stack| {
        seen.insert(state(source, false));
        stack.push(state(source, false));
        while let Some(current) = stack.pop() {
            let vertex = current / 2;
            if is_goal(vertex) {
                return true;
            }
            let has_called = current % 2 == 1 && !graph.is_free(vertex);
            let mut reach = |next: u32| {
                if seen.insert(next) {
                    stack.push(next);
                }
            };
            for (to, label) in graph.edges_of(vertex) {
                match label {
                    Label::Return(_) if has_called => break,
                    _ => reach(state(to, has_called || matches!(label, Label::Call(_)))),
                }
            }
            summaries.targets[vertex].iter().for_each(|&to| reach(state(to, has_called)));
        }
        false
    })
}
