//! Reduces the indexing graph to the small acyclic graph that the indexes are built on.
//!
//! Strongly connected components become single nodes. The largest is the *landmark*: each vertex keeps a bit for
//! whether it reaches that and one for whether it is reached from it, so every edge from the one kind to the other can
//! go. On real programs that is most of them.

use crate::condensation::{Condensation, condense};
use crate::csr::{Csr, Marks};
use crate::view::View;

/// Set in a source that reaches the landmark, and in a target that it reaches.
pub const VIA_LANDMARK: u32 = 1 << 31;
/// Longer lists of successors are not searched for needless edges.
const MAX_SEARCHED: usize = 16;

pub struct Reduced {
    /// Every edge leads to a lower number.
    pub dag: Csr,
    /// By vertex: its node as the source of a query and as the target, with `VIA_LANDMARK`.
    pub sources: Vec<u32>,
    pub targets: Vec<u32>,
    /// By node: whether it merges several.
    pub is_cycle: Vec<bool>,
    /// A node of the view in the largest component.
    pub landmark: u32,
}

/// What becomes of the edges that a path of two edges makes needless.
#[derive(Clone, Copy, PartialEq)]
pub enum Shortcuts {
    Kept,
    Dropped,
}

pub fn reduce(view: View, shortcuts: Shortcuts) -> Reduced {
    let Condensation { mut component_of, dag, is_cycle, largest: (_, landmark) } = condense(view);
    let (mut is_above, mut is_below) = (vec![false; dag.len()], vec![false; dag.len()]);
    if let Some(&center) = component_of.get(landmark as usize) {
        (is_above[center as usize], is_below[center as usize]) = (true, true);
        for node in center + 1..dag.len() as u32 {
            is_above[node as usize] = dag[node].iter().any(|&to| is_above[to as usize]);
        }
        for node in (0..=center).rev() {
            if is_below[node as usize] {
                dag[node].iter().for_each(|&to| is_below[to as usize] = true);
            }
        }
    }
    let mut reduced = Csr {
        starts: Vec::with_capacity(dag.starts.len()),
        items: Vec::with_capacity(dag.items.len()),
        ..Csr::default()
    };
    reduced.close();
    let (mut needless, mut kept) = (Marks::default(), Vec::new());
    for node in dag.indices() {
        kept.clear();
        kept.extend(dag[node].iter().filter(|&&to| !(is_above[node as usize] && is_below[to as usize])));
        if shortcuts == Shortcuts::Dropped {
            drop_shortcuts(&mut kept, &reduced, &mut needless, dag.len());
        }
        reduced.push(&kept);
    }
    drop(dag);
    reduced.items.shrink_to_fit();

    let flagged = |node: u32, flags: &[bool]| node | if flags[node as usize] { VIA_LANDMARK } else { 0 };
    let targets: Vec<u32> =
        view.copies.second.iter().map(|&node| flagged(component_of[node as usize], &is_below)).collect();
    component_of.truncate(targets.len());
    component_of.iter_mut().for_each(|node| *node = flagged(*node, &is_above));
    component_of.shrink_to_fit();
    Reduced { dag: reduced, sources: component_of, targets, is_cycle, landmark }
}

/// Removes from `successors` those that another of them has an edge to in `dag`. Nodes are below `count`.
pub fn drop_shortcuts(successors: &mut Vec<u32>, dag: &Csr, needless: &mut Marks, count: usize) {
    if successors.len() > 1 {
        needless.reset(count);
        let onward = successors.iter().map(|&to| &dag[to]).filter(|list| list.len() <= MAX_SEARCHED);
        onward.for_each(|list| list.iter().for_each(|&beyond| _ = needless.insert(beyond)));
        successors.retain(|&to| !needless.contains(to));
    }
}
