//! PathTree (Jin, Ruan, Xiang and Wang, 2011).
//!
//! The graph is cut into paths, and the paths are hung into the forest that keeps the most edges between them. Within
//! that *cover*, three numbers for each node decide reachability. For the rest, each node lists the fewest nodes from
//! which the cover leads to everything else that it reaches.

use super::TooLarge;
use super::branching::{Arc, maximum_branching};
use crate::csr::{Csr, NONE};
use crate::storage::stored;

pub struct PathTree {
    /// By node: its path's subtree as an interval of preorder numbers, then its rank.
    labels: Vec<[u32; 3]>,
    /// By node: sorted by path.
    closure: Csr,
    /// By item of `closure`: how far back the nearest item on an ancestor path is, or 0.
    up: Vec<u32>,
}

stored!(PathTree { labels, closure, up });

/// Each path starts at the highest node that is left, and goes on to the highest successor that is.
fn decompose(dag: &Csr) -> (Csr, Vec<u32>) {
    let (mut paths, mut path_of) = (Csr::default(), vec![NONE; dag.len()]);
    for start in dag.indices().rev() {
        let mut next = Some(start).filter(|&node| path_of[node as usize] == NONE);
        while let Some(node) = next {
            path_of[node as usize] = paths.len() as u32;
            paths.items.push(node);
            next = dag[node].iter().copied().filter(|&to| path_of[to as usize] == NONE).max();
            if next.is_none() {
                paths.close();
            }
        }
    }
    (paths, path_of)
}

/// Between two paths, the weight is how many nodes of the one reach the other by a direct edge or along their path.
fn path_graph(dag: &Csr, paths: &Csr, path_of: &[u32]) -> Vec<Arc> {
    let (mut arcs, mut last_source) = (Vec::new(), vec![NONE; paths.len()]);
    for from in paths.indices() {
        last_source[from as usize] = from;
        for (position, &node) in paths[from].iter().enumerate().rev() {
            let others = dag[node]
                .iter()
                .map(|&to| path_of[to as usize])
                .filter(|&to| std::mem::replace(&mut last_source[to as usize], from) != from);
            arcs.extend(others.map(|to| Arc { from, to, weight: position as i64 + 1 }));
        }
    }
    arcs
}

fn cover_labels(dag: &Csr) -> Vec<[u32; 3]> {
    let (paths, path_of) = decompose(dag);
    let parents = maximum_branching(paths.len(), &path_graph(dag, &paths, &path_of));
    let children = Csr::grouped(paths.len(), parents.iter().copied().zip(0..).filter(|&(parent, _)| parent != NONE));
    let mut preorder = Vec::new();
    let mut pending: Vec<u32> = paths.indices().filter(|&path| parents[path as usize] == NONE).collect();
    while let Some(path) = pending.pop() {
        preorder.push(path);
        pending.extend(&children[path]);
    }
    let mut sizes = vec![1; paths.len()];
    for &path in preorder.iter().rev().filter(|&&path| parents[path as usize] != NONE) {
        sizes[parents[path as usize] as usize] += sizes[path as usize];
    }

    // Ranks fall in post-order, and a node's own path is followed first. Then a node reaches exactly those nodes on
    // its path and the paths below whose rank is no lower.
    let mut next_on_path = vec![NONE; dag.len()];
    paths.indices().for_each(|path| paths[path].windows(2).for_each(|pair| next_on_path[pair[0] as usize] = pair[1]));
    let (mut labels, mut is_seen, mut rank) = (vec![[0; 3]; dag.len()], vec![false; dag.len()], dag.len() as u32);
    let mut pending = Vec::new();
    for (&path, number) in preorder.iter().zip(0..) {
        paths[path]
            .iter()
            .for_each(|&node| labels[node as usize][..2].copy_from_slice(&[number, number + sizes[path as usize]]));
        pending.push((paths[path][0], false));
        while let Some((node, is_leaving)) = pending.pop() {
            if is_leaving {
                (labels[node as usize][2], rank) = (rank, rank - 1);
            } else if !std::mem::replace(&mut is_seen[node as usize], true) {
                let below = dag[node]
                    .iter()
                    .copied()
                    .filter(|&to| parents[path_of[to as usize] as usize] == path_of[node as usize]);
                pending.push((node, true));
                pending.extend(
                    below.chain(Some(next_on_path[node as usize]).filter(|&it| it != NONE)).map(|to| (to, false)),
                );
            }
        }
    }
    labels
}

fn covers(from: [u32; 3], to: [u32; 3]) -> bool {
    (from[0]..from[1]).contains(&to[0]) && from[2] <= to[2]
}

impl PathTree {
    pub fn new(dag: &Csr, budget: u64) -> Result<PathTree, TooLarge> {
        let mut index = PathTree { labels: cover_labels(dag), closure: Csr::default(), up: Vec::new() };
        let (mut candidates, mut ancestors) = (Vec::<([u32; 3], u32)>::new(), Vec::<([u32; 3], u32)>::new());
        for node in dag.indices() {
            let label = |node: u32| index.labels[node as usize];
            let reached = dag[node].iter().flat_map(|to| std::iter::once(to).chain(&index.closure[*to]));
            candidates.extend(reached.map(|&to| (label(to), to)).filter(|&(to, _)| !covers(label(node), to)));
            // A merge sort, as they come in sorted runs.
            candidates.sort_by_key(|&([path, _, rank], _)| (path, rank));
            ancestors.clear();
            for (candidate, to) in candidates.drain(..) {
                while ancestors.pop_if(|(above, _)| above[1] <= candidate[0]).is_some() {}
                if ancestors.last().is_none_or(|&(above, _)| !covers(above, candidate)) {
                    let at = index.up.len() as u32;
                    index.up.push(ancestors.last().map_or(0, |&(_, above)| at - above));
                    index.closure.items.push(to);
                    ancestors.push((candidate, at));
                }
            }
            index.closure.close();
            if index.up.len() as u64 * 8 > budget.min(u64::from(u32::MAX)) {
                return Err(TooLarge(index.up.len() as u64 * 8));
            }
        }
        Ok(index)
    }

    pub fn reaches(&self, from: u32, to: u32) -> bool {
        let target = self.labels[to as usize];
        if to > from || covers(self.labels[from as usize], target) {
            return to <= from;
        }
        // Of the listed nodes on the target's path and the paths above, the deepest has the lowest rank.
        let (listed, up) = (&self.closure[from], &self.up[self.closure.range(from)]);
        let mut at = listed.partition_point(|&node| self.labels[node as usize][0] <= target[0]).checked_sub(1);
        while let Some(position) = at {
            let label = self.labels[listed[position] as usize];
            if target[0] < label[1] {
                return label[2] <= target[2];
            }
            at = Some(position - up[position] as usize).filter(|&above| above != position);
        }
        false
    }
}
