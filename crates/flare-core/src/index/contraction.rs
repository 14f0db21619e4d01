//! Contracts chains, trees and other thin parts of an acyclic graph, until only a dense core is left.
//!
//! A node is removed when joining its predecessors to its successors adds few edges. Each round removes nodes that are
//! not neighbours, and rebuilds the graph. A removed node remembers its neighbours, which all outlast it.

use crate::csr::{Csr, Marks, NONE};
use crate::reduction::drop_shortcuts;

/// Removing a node may add this many edges, once nodes that add none have become scarce.
const SLACK: usize = 4;
/// Contraction ends when a round removes less than one node in this many.
const MIN_YIELD: usize = 12;
/// It also ends when one node in this many is left: the last nodes make better labels when those are pruned.
const CORE_SHARE: usize = 20;

/// All nodes are given by their numbers in the graph that contraction started from.
pub struct Contraction {
    /// In the order of removal.
    pub removed: Vec<u32>,
    /// By position in `removed`.
    pub successors: Csr,
    pub predecessors: Csr,
    pub core_nodes: Vec<u32>,
    /// By position in `core_nodes`.
    pub core: Csr,
    /// By node: about how many nodes reach it, and are reached from it, through removed nodes alone.
    pub weights: Vec<[f32; 2]>,
}

pub fn contract(dag: &Csr) -> Contraction {
    let mut found = Contraction {
        removed: Vec::with_capacity(dag.len()),
        successors: Csr::default(),
        predecessors: Csr::default(),
        core_nodes: dag.indices().collect(),
        core: Csr::default(),
        weights: vec![[1.0; 2]; dag.len()],
    };
    found.core = found.round(dag, 0);
    let mut slack = 0;
    loop {
        let before = std::mem::take(&mut found.core);
        found.core = found.round(&before, slack);
        if found.core.len() * CORE_SHARE < dag.len() {
            return found;
        }
        if (before.len() - found.core.len()) * MIN_YIELD <= before.len() {
            if slack == SLACK {
                return found;
            }
            slack = SLACK;
        }
    }
}

impl Contraction {
    fn round(&mut self, dag: &Csr, slack: usize) -> Csr {
        let reversed = dag.reversed();
        let (mut numbers, mut is_blocked, mut kept) = (vec![NONE; dag.len()], vec![false; dag.len()], 0);
        for node in dag.indices() {
            let (below, above) = (&dag[node], &reversed[node]);
            let degree = |it: u32| dag[it].len() + reversed[it].len();
            // A node gives way to a thinner neighbour, so that busy nodes outlast the rest and make good hubs.
            let is_thinnest =
                || above.iter().all(|&it| is_blocked[it as usize] || degree(it) * 2 > below.len() + above.len());
            if is_blocked[node as usize]
                || below.len() * above.len() > below.len() + above.len() + slack
                || !is_thinnest()
            {
                (numbers[node as usize], kept) = (kept, kept + 1);
                continue;
            }
            above.iter().for_each(|&it| is_blocked[it as usize] = true);
            self.removed.push(self.core_nodes[node as usize]);
            for (side, neighbours) in [below, above].into_iter().enumerate() {
                let share = self.weights[self.core_nodes[node as usize] as usize][side] / neighbours.len() as f32;
                neighbours.iter().for_each(|&it| self.weights[self.core_nodes[it as usize] as usize][side] += share);
            }
            for (lists, neighbours) in [(&mut self.successors, below), (&mut self.predecessors, above)] {
                lists.items.extend(neighbours.iter().map(|&it| self.core_nodes[it as usize]));
                lists.close();
            }
        }
        drop(reversed);

        let (mut next, mut seen, mut successors) = (Csr::default(), Marks::default(), Vec::new());
        for node in dag.indices().filter(|&node| numbers[node as usize] != NONE) {
            seen.reset(kept as usize);
            successors.clear();
            for to in &dag[node] {
                let joined = if numbers[*to as usize] == NONE { &dag[*to] } else { std::slice::from_ref(to) };
                successors.extend(joined.iter().map(|&it| numbers[it as usize]).filter(|&it| seen.insert(it)));
            }
            drop_shortcuts(&mut successors, &next, &mut seen, kept as usize);
            self.core_nodes[next.len()] = self.core_nodes[node as usize];
            next.push(&successors);
        }
        self.core_nodes.truncate(kept as usize);
        next
    }
}
