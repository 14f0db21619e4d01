//! Dual labelling (Wang, He, Yang, Yu and Yu, 2006): intervals on a spanning forest, and a table for the other edges.
//!
//! Those edges are *links*. `u` reaches `v` if `v` is in its subtree, or if its subtree holds the tail of a link that
//! leads on to `v`. The tails of a subtree are consecutive, so counts of them answer that in constant time.

use super::TooLarge;
use crate::csr::{Csr, NONE};
use crate::storage::stored;

pub struct Dual {
    /// By node: its subtree, as an interval of preorder numbers.
    intervals: Vec<[u32; 2]>,
    /// By preorder number: how many tails come before it.
    tails_before: Vec<u32>,
    /// By node: the row of the nearest head of a link at or above it.
    rows: Vec<u32>,
    row_words: u32,
    /// Each row has a bit for each tail that leads to its head.
    bits: Vec<u64>,
    /// By word: the bits set before it in its row.
    counts: Vec<u32>,
}

stored!(Dual { intervals, tails_before, rows, row_words, bits, counts });

impl Dual {
    pub fn new(dag: &Csr, budget: u64) -> Result<Dual, TooLarge> {
        // A node's first predecessor is its parent, and the rest are links.
        let predecessors = dag.reversed();
        let parent = |node: u32| predecessors[node].first().copied();
        let links = |node: u32| predecessors[node].get(1..).unwrap_or_default();
        let mut sizes = vec![1; dag.len()];
        dag.indices()
            .for_each(|node| parent(node).into_iter().for_each(|above| sizes[above as usize] += sizes[node as usize]));
        let (mut intervals, mut next_child, mut next_root) = (vec![[0; 2]; dag.len()], vec![0; dag.len()], 0);
        for node in dag.indices().rev() {
            let next = parent(node).map_or(&mut next_root, |above| &mut next_child[above as usize]);
            let start = std::mem::replace(next, *next + sizes[node as usize]);
            (intervals[node as usize], next_child[node as usize]) = ([start, start + sizes[node as usize]], start + 1);
        }
        let mut tails_before = vec![0; dag.len() + 1];
        dag.indices().flat_map(links).for_each(|&tail| tails_before[intervals[tail as usize][0] as usize + 1] = 1);
        (1..tails_before.len()).for_each(|at| tails_before[at] += tails_before[at - 1]);

        let row_words = tails_before[dag.len()] as usize / 64 + 1;
        let words = row_words * dag.indices().filter(|&node| !links(node).is_empty()).count();
        if words as u64 * 12 > budget {
            return Err(TooLarge(words as u64 * 12));
        }
        let (mut rows, mut bits, mut row_count) = (vec![NONE; dag.len()], vec![0u64; words], 0);
        for node in dag.indices().rev() {
            let inherited = parent(node).map_or(NONE, |above| rows[above as usize]);
            if links(node).is_empty() {
                rows[node as usize] = inherited;
                continue;
            }
            let (done, row) = bits.split_at_mut(row_count * row_words);
            for earlier in
                links(node).iter().map(|&tail| rows[tail as usize]).chain([inherited]).filter(|&it| it != NONE)
            {
                row.iter_mut()
                    .zip(&done[earlier as usize * row_words..][..row_words])
                    .for_each(|(word, more)| *word |= more);
            }
            for tail in links(node).iter().map(|&tail| tails_before[intervals[tail as usize][0] as usize]) {
                row[tail as usize / 64] |= 1 << (tail % 64);
            }
            (rows[node as usize], row_count) = (row_count as u32, row_count + 1);
        }
        let mut counts = Vec::with_capacity(words);
        for row in bits.chunks(row_words) {
            counts.extend(row.iter().scan(0, |count, word| Some(std::mem::replace(count, *count + word.count_ones()))));
        }
        Ok(Dual { intervals, tails_before, rows, row_words: row_words as u32, bits, counts })
    }

    pub fn reaches(&self, from: u32, to: u32) -> bool {
        let ([start, end], row) = (self.intervals[from as usize], self.rows[to as usize]);
        let leading_before = |preorder: u32| {
            let tail = self.tails_before[preorder as usize];
            let word = row as usize * self.row_words as usize + tail as usize / 64;
            self.counts[word] + (self.bits[word] & ((1 << (tail % 64)) - 1)).count_ones()
        };
        (start..end).contains(&self.intervals[to as usize][0])
            || (row != NONE && leading_before(end) > leading_before(start))
    }
}
