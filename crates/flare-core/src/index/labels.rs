//! Two-hop labels: one node reaches another when the hubs that it reaches and the hubs that reach the other meet.
//!
//! The graph is contracted to a core, which gets pruned labels. A removed node's label is then the union of its
//! neighbours', so most nodes share theirs. A label starts with a mask of the busiest hubs, which settles many reachable
//! pairs, and a Bloom filter of the others, which settles most unreachable ones.

use super::TooLarge;
use super::contraction::{Contraction, contract};
use super::landmarks::{self, Hubs};
use crate::csr::{Csr, NONE};
use crate::reduction::{Reduced, VIA_LANDMARK};
use crate::storage::stored;

pub const MASK_HUBS: u32 = u32::BITS;
/// A label is its mask, its filter, its length and then its hubs, in rising order.
const HEADER: usize = 3;
/// Labels that average more hubs than this would be slower to build than all searches that they could save.
const MAX_MEAN_LENGTH: u64 = 64;

pub struct Labels {
    outgoing: Vec<u32>,
    incoming: Vec<u32>,
}

stored!(Labels { outgoing, incoming });

fn hubs(words: &[u32], label: u32) -> &[u32] {
    &words[label as usize + HEADER..][..words[label as usize + 2] as usize]
}

/// The labels of one direction, under construction.
struct Side {
    words: Vec<u32>,
    /// By node.
    labels: Vec<u32>,
}

impl Side {
    fn add(&mut self, mask: u32, listed: &[u32]) -> u32 {
        let filter = listed.iter().fold(0, |filter, hub| filter | 1 << (hub.wrapping_mul(0x9e37_79b9) >> 27));
        self.words.extend([mask, filter, listed.len() as u32]);
        self.words.extend_from_slice(listed);
        (self.words.len() - listed.len() - HEADER) as u32
    }

    /// `own_hubs` is by position among the removed nodes.
    fn build(
        contraction: &Contraction,
        core: Vec<Hubs>,
        neighbours: &Csr,
        own_hubs: &[u32],
        max_words: usize,
    ) -> Result<Side, TooLarge> {
        let mut side = Side { words: vec![0; HEADER], labels: vec![0; contraction.removed.len() + core.len()] };
        for (&node, label) in contraction.core_nodes.iter().zip(core) {
            side.labels[node as usize] = side.add(label.mask, &label.listed);
        }
        let mut union = Vec::new();
        for (at, (&node, &own)) in contraction.removed.iter().zip(own_hubs).enumerate().rev() {
            let parts = neighbours[at as u32].iter().map(|&it| side.labels[it as usize]);
            if own == NONE && neighbours[at as u32].len() <= 1 {
                side.labels[node as usize] = parts.sum();
                continue;
            }
            let mask = parts.clone().fold(0, |mask, part| mask | side.words[part as usize]);
            union.clear();
            parts.clone().for_each(|part| union.extend_from_slice(hubs(&side.words, part)));
            if neighbours[at as u32].len() > 1 {
                union.sort_unstable();
                union.dedup();
            }
            union.extend((own != NONE).then_some(own));
            let same = parts
                .clone()
                .find(|&part| side.words[part as usize] == mask && hubs(&side.words, part).len() == union.len());
            side.labels[node as usize] = same.unwrap_or_else(|| side.add(mask, &union));
            if side.words.len() > max_words {
                return Err(TooLarge(side.words.len() as u64 * 4));
            }
        }
        Ok(side)
    }

    /// Keeps only the labels of `nodes`, and makes those name their labels instead.
    fn finish(mut self, nodes: &mut [u32]) -> Vec<u32> {
        // A label is marked by this bit of its length, which then holds its new place until it has moved.
        const KEPT: u32 = 1 << 31;
        for node in nodes.iter_mut() {
            let label = self.labels[(*node & !VIA_LANDMARK) as usize];
            self.words[label as usize + 2] |= KEPT;
            *node = *node & VIA_LANDMARK | label;
        }
        drop(self.labels);
        let (mut from, mut to, mut blocks) = (0, 0, Vec::new());
        while from < self.words.len() {
            let (is_kept, length) =
                (self.words[from + 2] & KEPT != 0, HEADER + (self.words[from + 2] & !KEPT) as usize);
            if is_kept {
                self.words[from + 2] = to as u32;
                blocks.push((from as u32, length as u32));
                to += length;
            }
            from += length;
        }
        nodes
            .iter_mut()
            .for_each(|node| *node = *node & VIA_LANDMARK | self.words[(*node & !VIA_LANDMARK) as usize + 2]);
        for (from, length) in blocks.into_iter().map(|(from, length)| (from as usize, length as usize)) {
            let to = std::mem::replace(&mut self.words[from + 2], (length - HEADER) as u32);
            self.words.copy_within(from..from + length, to as usize);
        }
        self.words.truncate(to);
        self.words.shrink_to_fit();
        self.words
    }
}

impl Labels {
    /// On success the sources and targets name labels, and the graph is gone.
    pub fn new(reduced: &mut Reduced, budget: u64) -> Result<Labels, TooLarge> {
        let contraction = contract(&reduced.dag);
        let [outgoing, incoming] = landmarks::label(&contraction.core, budget)?;

        // A removed node is a hub only if it connects nodes removed before it, or the vertices merged in it.
        let mut is_hub = reduced.is_cycle.clone();
        contraction
            .successors
            .items
            .iter()
            .chain(&contraction.predecessors.items)
            .for_each(|&node| is_hub[node as usize] = true);
        let mut numbers = (contraction.core.len() as u32).max(MASK_HUBS)..;
        let mut number = |&node: &u32| if is_hub[node as usize] { numbers.next().unwrap_or(NONE) } else { NONE };
        let mut own_hubs: Vec<u32> = contraction.removed.iter().rev().map(&mut number).collect();
        own_hubs.reverse();

        let max_words = (budget / 8)
            .min(MAX_MEAN_LENGTH * reduced.dag.len() as u64 + 1_000)
            .min(u64::from(VIA_LANDMARK) / 2) as usize;
        let (outgoing, incoming) = rayon::join(
            || Side::build(&contraction, outgoing, &contraction.successors, &own_hubs, max_words),
            || Side::build(&contraction, incoming, &contraction.predecessors, &own_hubs, max_words),
        );
        let (outgoing, incoming) = (outgoing?, incoming?);
        drop((contraction, own_hubs, std::mem::take(&mut reduced.dag)));
        let (outgoing, incoming) =
            rayon::join(|| outgoing.finish(&mut reduced.sources), || incoming.finish(&mut reduced.targets));
        Ok(Labels { outgoing, incoming })
    }

    #[inline]
    pub fn reaches(&self, from: u32, to: u32) -> bool {
        let (a, b) = (&self.outgoing[from as usize..][..HEADER], &self.incoming[to as usize..][..HEADER]);
        a[0] & b[0] != 0 || (a[1] & b[1] != 0 && intersect(hubs(&self.outgoing, from), hubs(&self.incoming, to)))
    }
}

fn intersect(a: &[u32], b: &[u32]) -> bool {
    let (mut i, mut j) = (0, 0);
    while let (Some(&x), Some(&y)) = (a.get(i), b.get(j)) {
        if x == y {
            return true;
        }
        i += usize::from(x < y);
        j += usize::from(y < x);
    }
    false
}
