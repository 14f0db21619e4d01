//! Gives the core its pruned labels, and each removed node the union of its neighbours'.

use super::Labels;
use super::blocks::Width;
use super::side::{Draft, EMPTY};
use crate::csr::{Csr, NONE};
use crate::index::contraction::{Contraction, contract};
use crate::index::{TooLarge, both, landmarks};
use crate::reduction::Reduced;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;

/// Labels that average more words than this would be slower to build than all the searches that they could save.
const MAX_MEAN_LENGTH: usize = 128;
/// For each node: the peak while contracting, and what is still held while labelling, on program-like graphs.
const CONTRACTING_BYTES: u64 = 80;
const LABELLING_BYTES: u64 = 40;
/// For each word of one side: there are two, and while one of their lists grows, it holds its words twice.
const BYTES_PER_WORD: u64 = 2 * 4 * 5 / 4;

/// How hubs are written.
struct Codes {
    /// By core node: its bit in the mask, or 0.
    bits: Vec<u64>,
    /// By node: its number as a local hub, or `NONE`.
    numbers: Vec<u32>,
    core_width: Width,
    local_width: Width,
}

/// One side under construction.
struct Builder<'a> {
    codes: &'a Codes,
    side: Draft,
    /// The core parts, by a hash of their contents.
    cores: FxHashMap<u64, u32>,
    union: Vec<u32>,
    /// The blocks in all unions so far.
    work: usize,
}

impl Labels {
    /// Whether there is memory for a try.
    pub fn may_fit(reduced: &Reduced, budget: u64) -> bool {
        reduced.dag.len() as u64 * CONTRACTING_BYTES <= budget
    }

    /// Drops the graph. On success the sources and targets are heads.
    pub fn new(reduced: &mut Reduced, budget: u64) -> Result<Labels, TooLarge> {
        let nodes = reduced.dag.len();
        let mut contraction = contract(std::mem::take(&mut reduced.dag));
        let weight = |node: u32| contraction.weights[contraction.core_nodes[node as usize] as usize];
        let core = landmarks::label(&contraction.core, weight, budget)?;
        let codes = Codes::new(&contraction, &core, &reduced.is_cycle);
        contraction.weights = Vec::new();
        let max_words = (budget.saturating_sub(nodes as u64 * LABELLING_BYTES) / BYTES_PER_WORD) as usize;
        let build = |core, neighbours| Builder::new(&codes).build(&contraction, core, neighbours, max_words);
        let [outgoing, incoming] = core;
        let (outgoing, incoming) =
            both(nodes, || build(outgoing, &contraction.successors), || build(incoming, &contraction.predecessors));
        let ((outgoing, from), (incoming, to)) = (outgoing?, incoming?);
        let (core_width, local_width) = (codes.core_width, codes.local_width);
        drop((contraction, codes));
        let filter_bits = outgoing.spare_bits().min(incoming.spare_bits());
        let (outgoing, incoming) = both(
            nodes,
            || outgoing.finish(from, &mut reduced.sources, filter_bits, local_width),
            || incoming.finish(to, &mut reduced.targets, filter_bits, local_width),
        );
        // The first query should not wait for that.
        super::batches::has_wide_vectors();
        Ok(Labels { outgoing, incoming, core_width: core_width.0, local_width: local_width.0, filter_bits })
    }
}

impl Codes {
    fn new(contraction: &Contraction, core: &[Vec<Vec<u32>>; 2], is_cycle: &[bool]) -> Codes {
        let mut uses: Vec<(f32, usize)> = (0..contraction.core.len()).map(|hub| (0.0, hub)).collect();
        for (side, labels) in core.iter().enumerate() {
            for (&node, hubs) in contraction.core_nodes.iter().zip(labels) {
                hubs.iter().for_each(|&hub| uses[hub as usize].0 += contraction.weights[node as usize][side]);
            }
        }
        uses.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut bits = vec![0; uses.len()];
        uses.iter().zip(0..u64::BITS).for_each(|(&(_, hub), bit)| bits[hub] = 1 << bit);

        // A removed node is a hub only if it connects nodes removed before it, or the vertices merged in it.
        let mut is_hub = is_cycle.to_vec();
        let neighbours = contraction.successors.items.iter().chain(&contraction.predecessors.items);
        neighbours.for_each(|&node| is_hub[node as usize] = true);
        contraction.core_nodes.iter().for_each(|&node| is_hub[node as usize] = false);
        let mut count = 0;
        let number = |is_hub: bool| {
            count += u32::from(is_hub);
            if is_hub { count - 1 } else { NONE }
        };
        let numbers = is_hub.into_iter().map(number).collect();
        Codes { core_width: Width::for_hubs(bits.len() as u32), local_width: Width::for_hubs(count), bits, numbers }
    }
}

impl<'a> Builder<'a> {
    fn new(codes: &'a Codes) -> Builder<'a> {
        Builder { codes, side: Draft::new(), cores: FxHashMap::default(), union: Vec::new(), work: 0 }
    }

    /// Also returns each node's label.
    fn build(
        mut self,
        contraction: &Contraction,
        core: Vec<Vec<u32>>,
        neighbours: &Csr,
        max_words: usize,
    ) -> Result<(Draft, Vec<u32>), TooLarge> {
        let Codes { bits, numbers, core_width, .. } = self.codes;
        let (mut labels, mut parts) = (vec![EMPTY; numbers.len()], Vec::new());
        let check = |this: &Builder| {
            let is_small = this.side.words() <= max_words && this.work <= MAX_MEAN_LENGTH * numbers.len() + 1_000;
            (is_small && this.side.has_room()).then_some(()).ok_or(TooLarge(this.side.words() as u64 * 4))
        };
        for (&node, hubs) in contraction.core_nodes.iter().zip(core) {
            self.union.clear();
            self.union.extend(hubs.iter().filter(|&&hub| bits[hub as usize] == 0).map(|&hub| core_width.block_of(hub)));
            core_width.merge(&mut self.union);
            let mask = hubs.iter().fold(0, |mask, &hub| mask | bits[hub as usize]);
            let core = self.side.cores.add(mask, &self.union, *core_width);
            labels[node as usize] = self.side.add_label(core, &[]);
            check(&self)?;
        }
        for (at, &node) in contraction.removed.iter().enumerate().rev() {
            labels[node as usize] = match (&neighbours[at], numbers[node as usize]) {
                ([], NONE) => EMPTY,
                (&[only], NONE) => labels[only as usize],
                (neighbours, own) => {
                    parts.clear();
                    parts.extend(neighbours.iter().map(|&it| labels[it as usize]));
                    let label = self.unite(&parts, own);
                    check(&self)?;
                    label
                }
            };
        }
        Ok((self.side, labels))
    }

    fn unite(&mut self, labels: &[u32], own: u32) -> u32 {
        let (core, width) = (self.unite_cores(labels), self.codes.local_width);
        let (side, union) = (&self.side, &mut self.union);
        union.clear();
        labels.iter().for_each(|&label| union.extend_from_slice(side.local_blocks(label)));
        if own != NONE {
            union.push(width.block_of(own));
        }
        width.merge(union);
        self.work += union.len();
        let is_same = |&&label: &&u32| side.core_of(label) == core && side.local_blocks(label) == union;
        let same = if own == NONE { labels.iter().find(is_same).copied() } else { None };
        same.unwrap_or_else(|| self.side.add_label(core, &self.union))
    }

    fn unite_cores(&mut self, labels: &[u32]) -> u32 {
        let (side, union) = (&self.side, &mut self.union);
        let cores = labels.iter().map(|&label| side.core_of(label));
        let newest = cores.clone().max().unwrap_or(EMPTY);
        if cores.clone().fold(true, |is_only, core| is_only & ((core == newest) | (core == EMPTY))) {
            return newest;
        }
        let mask = cores.clone().fold(0, |mask, core| mask | side.cores.mask(core));
        union.clear();
        cores.clone().for_each(|core| union.extend_from_slice(side.cores.blocks(core).all()));
        self.codes.core_width.merge(union);
        self.work += union.len();
        let is_same = |&core: &u32| side.cores.mask(core) == mask && side.cores.blocks(core).all() == union;
        if let Some(same) = cores.clone().find(is_same) {
            return same;
        }
        let hash = FxBuildHasher.hash_one((mask, &union));
        self.cores.get(&hash).copied().filter(is_same).unwrap_or_else(|| {
            let core = self.side.cores.add(mask, &self.union, self.codes.core_width);
            self.cores.insert(hash, core);
            core
        })
    }
}
