//! Grail (Yildirim, Chaoji and Zaki, 2010): a search, pruned by the intervals of several random traversals.
//!
//! A node's interval holds the post-order ranks of all that it reaches, so one that is not contained rules a node out.

use crate::csr::{Csr, bits, with_scratch};
use crate::matrix::GROUP;
use crate::storage::stored;
use rayon::prelude::*;

pub struct Grail {
    dag: Csr,
    dimensions: u32,
    /// By node, then by traversal: the lowest rank that it reaches, and its own.
    intervals: Vec<[u32; 2]>,
    /// By node: the lowest rank in its subtree of the first traversal. It surely reaches all from there to its own.
    subtrees: Vec<u32>,
}

stored!(Grail { dag, dimensions, intervals, subtrees });

/// By node: its interval, and the lowest rank in its subtree. Ranks start at 1.
fn traverse(dag: &Csr, roots: &[u32], seed: u64) -> Vec<[u32; 3]> {
    let mut random = fastrand::Rng::with_seed(seed);
    let (mut labels, mut next_rank) = (vec![[0; 3]; dag.len()], 1);
    let mut pending: Vec<(u32, bool)> = roots.iter().map(|&root| (root, false)).collect();
    random.shuffle(&mut pending);
    while let Some((node, is_leaving)) = pending.pop() {
        if is_leaving {
            let lowest = dag[node].iter().map(|&to| labels[to as usize][0]).min().unwrap_or(next_rank);
            labels[node as usize][..2].copy_from_slice(&[lowest, next_rank]);
            next_rank += 1;
        } else if labels[node as usize][2] == 0 {
            labels[node as usize][2] = next_rank;
            pending.push((node, true));
            let first = pending.len();
            pending.extend(dag[node].iter().filter(|&&to| labels[to as usize][2] == 0).map(|&to| (to, false)));
            random.shuffle(&mut pending[first..]);
        }
    }
    labels
}

impl Grail {
    pub fn new(dag: Csr, dimensions: u32) -> Grail {
        let mut is_root = vec![true; dag.len()];
        dag.items.iter().for_each(|&to| is_root[to as usize] = false);
        let roots: Vec<u32> = dag.indices().filter(|&node| is_root[node as usize]).collect();
        let dimensions = dimensions.max(1);
        let (mut intervals, mut subtrees) = (vec![[0; 2]; dag.len() * dimensions as usize], Vec::new());
        // A few at a time, so that they do not double the peak memory.
        for batch in (0..dimensions as usize).collect::<Vec<_>>().chunks(rayon::current_num_threads()) {
            let traversals: Vec<_> =
                batch.par_iter().map(|&dimension| traverse(&dag, &roots, dimension as u64)).collect();
            for (&dimension, labels) in batch.iter().zip(traversals) {
                intervals
                    .chunks_mut(dimensions as usize)
                    .zip(&labels)
                    .for_each(|(own, label)| own[dimension] = [label[0], label[1]]);
                subtrees.extend(labels.iter().filter(|_| dimension == 0).map(|label| label[2]));
            }
        }
        Grail { dag, dimensions, intervals, subtrees }
    }

    /// With one interval, from the order that the nodes have. That takes no traversal.
    pub fn in_order(dag: Csr) -> Grail {
        let (mut intervals, mut subtrees) = (Vec::<[u32; 2]>::with_capacity(dag.len()), Vec::with_capacity(dag.len()));
        for (successors, rank) in dag.iter().zip(1..) {
            intervals.push([successors.iter().map(|&to| intervals[to as usize][0]).min().unwrap_or(rank), rank]);
            // The search that numbered them came to the successors in this order.
            let extend = |lowest, &to: &u32| if to + 2 == lowest { subtrees[to as usize] } else { lowest };
            subtrees.push(successors.iter().rev().fold(rank, extend));
        }
        Grail { dag, dimensions: 1, intervals, subtrees }
    }

    /// How many intervals for each node fit a quarter of `budget`. The graph and the traversals need the rest.
    pub fn dimensions_within(budget: u64, nodes: usize) -> u32 {
        (budget / 4 / (nodes.max(1) * size_of::<[u32; 2]>()) as u64).try_into().unwrap_or(u32::MAX)
    }

    pub fn successors(&self, node: u32) -> &[u32] {
        &self.dag[node]
    }

    fn intervals_of(&self, node: u32) -> &[[u32; 2]] {
        &self.intervals[node as usize * self.dimensions as usize..][..self.dimensions as usize]
    }

    pub fn may_reach(&self, from: u32, to: u32) -> bool {
        to <= from
            && self
                .intervals_of(from)
                .iter()
                .zip(self.intervals_of(to))
                .all(|(outer, inner)| outer[0] <= inner[0] && inner[1] <= outer[1])
    }

    pub fn reaches(&self, from: u32, to: u32) -> bool {
        if !self.may_reach(from, to) {
            return false;
        }
        let rank = self.intervals_of(to)[0][1];
        with_scratch(self.dag.len(), |seen, stack| {
            stack.push(from);
            while let Some(node) = stack.pop() {
                if self.subtrees[node as usize] <= rank {
                    return true;
                }
                stack.extend(self.dag[node].iter().filter(|&&next| seen.insert(next) && self.may_reach(next, to)));
            }
            false
        })
    }

    /// For each group of sources: the targets that it reaches, each with a bit for the sources that do.
    pub fn sweep(&self, sources: &[u32], targets: &[u32]) -> Vec<Vec<(u32, u64)>> {
        let ranks = |dimension: usize| {
            RankSet::new(self.dag.len(), targets.iter().map(|&it| self.intervals_of(it)[dimension][1]))
        };
        let ranks: Vec<_> = (0..self.dimensions as usize).map(ranks).collect();
        let groups_per_task = sources.len().div_ceil(GROUP * rayon::current_num_threads()).max(1);
        let task = |sources: &[u32]| {
            let (mut members, mut is_pending) = (vec![0; self.dag.len()], vec![0; self.dag.len() / 64 + 1]);
            let groups = sources.chunks(GROUP);
            groups.map(|group| self.sweep_group(group, &ranks, &mut members, &mut is_pending)).collect::<Vec<_>>()
        };
        sources.par_chunks(GROUP * groups_per_task).flat_map_iter(task).collect()
    }

    /// Visits what the sources reach, from the highest node down, but nothing below one whose intervals hold no target.
    /// `members` is by node and `is_pending` has a bit for each; both are left empty.
    fn sweep_group(
        &self,
        sources: &[u32],
        targets: &[RankSet],
        members: &mut [u64],
        is_pending: &mut [u64],
    ) -> Vec<(u32, u64)> {
        let mut found = Vec::new();
        for (bit, &source) in sources.iter().enumerate() {
            members[source as usize] |= 1 << bit;
            is_pending[source as usize / 64] |= 1 << (source % 64);
        }
        let mut end = sources.iter().max().map_or(0, |&highest| highest as usize / 64 + 1);
        while let Some(word) = is_pending[..end].iter().rposition(|&word| word != 0) {
            let node = word as u32 * 64 + is_pending[word].ilog2();
            is_pending[word] ^= 1 << (node % 64);
            end = word + 1;
            let (arriving, intervals) = (std::mem::take(&mut members[node as usize]), self.intervals_of(node));
            if !intervals.iter().zip(targets).all(|(&interval, ranks)| ranks.meets(interval)) {
                continue;
            }
            if targets[0].meets([intervals[0][1]; 2]) {
                found.push((node, arriving));
            }
            for &next in &self.dag[node] {
                members[next as usize] |= arriving;
                is_pending[next as usize / 64] |= 1 << (next % 64);
            }
        }
        found
    }
}

/// Some of the ranks of one traversal.
struct RankSet {
    /// For each 64 ranks: a bit for those in the set, and the first of the set that comes after them.
    words: Vec<(u64, u32)>,
}

impl RankSet {
    fn new(highest: usize, ranks: impl Iterator<Item = u32>) -> RankSet {
        let mut words = vec![(0, 0); highest / 64 + 1];
        ranks.for_each(|rank| words[rank as usize / 64].0 |= 1 << (rank % 64));
        let mut next = u32::MAX;
        for (at, word) in words.iter_mut().enumerate().rev() {
            word.1 = next;
            next = bits(word.0).next().map_or(next, |bit| at as u32 * 64 + bit);
        }
        RankSet { words }
    }

    fn meets(&self, [lowest, highest]: [u32; 2]) -> bool {
        let (word, later) = self.words[lowest as usize / 64];
        bits(word >> (lowest % 64)).next().map_or(later, |bit| lowest + bit) <= highest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_from_the_order_answer_as_traversals_do() {
        let (mut random, mut dag) = (fastrand::Rng::with_seed(1), Csr::default());
        for node in 0..200u32 {
            dag.push((0..random.u32(..=node.min(3))).map(|_| node - random.u32(1..=node.min(6))).collect::<Vec<_>>());
        }
        let (traversed, ordered) = (Grail::new(dag.clone(), 2), Grail::in_order(dag.clone()));
        for from in dag.indices() {
            let reached = dag.reachable([from]);
            assert!(dag.indices().all(|to| ordered.reaches(from, to) == reached[to as usize]), "from {from}");
        }
        let (sources, targets): (Vec<u32>, Vec<u32>) = dag.indices().partition(|node| node % 5 != 0);
        assert_eq!(ordered.sweep(&sources, &targets), traversed.sweep(&sources, &targets));
    }
}
