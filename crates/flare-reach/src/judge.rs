//! Reachability by the textbook algorithm, which shares only the graph with the engine that it verifies.

use flare_core::{Graph, Label, Vertex};
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Judge<'g> {
    graph: &'g Graph,
    /// By vertex: where a call from it leads once it has returned.
    summaries: Vec<Vec<Vertex>>,
}

impl<'g> Judge<'g> {
    /// Finds the summary edges as Reps, Horwitz and Sagiv do.
    pub fn new(graph: &'g Graph) -> Judge<'g> {
        let mut callers: FxHashMap<Vertex, Vec<(u32, Vertex)>> = FxHashMap::default();
        for from in (0..graph.vertex_count() as u32).map(Vertex) {
            for (entry, label) in graph.successors(from) {
                if let Label::Call(site) = label {
                    callers.entry(entry).or_default().push((site, from));
                }
            }
        }
        let mut summaries = vec![Vec::new(); graph.vertex_count()];
        // By vertex: the entries that reach it on a path whose calls have all returned.
        let mut entries = vec![FxHashSet::default(); graph.vertex_count()];
        let mut pending: Vec<(Vertex, Vertex)> = callers.keys().map(|&entry| (entry, entry)).collect();
        while let Some((entry, vertex)) = pending.pop() {
            // A path through a context-free vertex needs no summary.
            if graph.is_context_free(vertex) || !entries[vertex.0 as usize].insert(entry) {
                continue;
            }
            pending.extend(summaries[vertex.0 as usize].iter().map(|&to| (entry, to)));
            for (to, label) in graph.successors(vertex) {
                if label == Label::Epsilon {
                    pending.push((entry, to));
                }
                let Label::Return(site) = label else { continue };
                for &(_, from) in callers[&entry].iter().filter(|(called_at, _)| *called_at == site) {
                    if !summaries[from.0 as usize].contains(&to) {
                        summaries[from.0 as usize].push(to);
                        pending.extend(entries[from.0 as usize].iter().map(|&outer| (outer, to)));
                    }
                }
            }
        }
        Judge { graph, summaries }
    }

    /// A path may return until it has made a call that it has not come back from.
    pub fn reaches(&self, from: Vertex, to: Vertex) -> bool {
        let mut is_seen = vec![[false; 2]; self.graph.vertex_count()];
        let mut pending = vec![(from, false)];
        while let Some((vertex, has_called)) = pending.pop() {
            if vertex == to {
                return true;
            }
            let has_called = has_called && !self.graph.is_context_free(vertex);
            if std::mem::replace(&mut is_seen[vertex.0 as usize][usize::from(has_called)], true) {
                continue;
            }
            pending.extend(self.summaries[vertex.0 as usize].iter().map(|&next| (next, has_called)));
            pending.extend(self.graph.successors(vertex).filter_map(|(next, label)| match label {
                Label::Epsilon => Some((next, has_called)),
                Label::Call(_) => Some((next, true)),
                Label::Return(_) => (!has_called).then_some((next, false)),
            }));
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_call_returns_only_to_its_own_site() {
        let text = "graph_for_greach\n6\n0: 4.1 #0\n1: #0\n2: 4.2 #0\n3: #0\n4: 5 #1\n5: 1.-1 3.-2 #1\n";
        let graph = Graph::from_text(text).unwrap();
        let judge = Judge::new(&graph);
        let answers =
            [(0, 1), (0, 3), (2, 3), (4, 1), (0, 5), (1, 0)].map(|(a, b)| judge.reaches(Vertex(a), Vertex(b)));
        assert_eq!(answers, [true, false, true, true, true, false]);
    }
}
