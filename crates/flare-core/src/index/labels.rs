//! Two-hop labels: one node reaches another when the hubs that it reaches and the hubs that reach the other meet.
//!
//! The graph is contracted to a core, which gets pruned labels. A removed node's label is then the union of its
//! neighbours', so many nodes share theirs. A label starts with a mask of the commonest hubs, which settles most
//! reachable pairs, and a Bloom filter of the others, which settles many unreachable ones. Those others follow in
//! *blocks*: a word that holds as many hubs of neighbouring numbers as fit beside its own number.

use super::contraction::{Contraction, contract};
use super::landmarks;
use super::{TooLarge, both};
use crate::csr::{Csr, NONE};
use crate::reduction::{Reduced, VIA_LANDMARK};
use crate::storage::stored;
use rustc_hash::FxHashMap;

const MASK_HUBS: usize = 64;
/// Two words of mask, then the filter with the number of blocks in its low byte.
const HEADER: usize = 3;
/// In that byte: the number is in the next word instead.
const LONG: u32 = 0xff;
/// Labels that average more words than this would be slower to build than all the searches that they could save.
const MAX_MEAN_LENGTH: u64 = 64;
/// The peak while building, as measured on program-like graphs.
const BUILD_BYTES_PER_NODE: u64 = 150;
/// For each word of one side: there are two, and a list that grows holds its old words and room for twice as many.
const BUILD_BYTES_PER_WORD: u64 = 2 * 3 * 4;

pub struct Labels {
    outgoing: Vec<u32>,
    incoming: Vec<u32>,
    width: u32,
}

stored!(Labels { outgoing, incoming, width });

/// How many low bits of a block stand for hubs. The rest is the block's number.
#[derive(Clone, Copy)]
struct Width(u32);

impl Width {
    fn for_hubs(count: u32) -> Width {
        Width((1..u32::BITS).rev().find(|&width| count / width <= u32::MAX >> width).unwrap_or(1))
    }

    fn block_of(self, hub: u32) -> u32 {
        (hub / self.0) << self.0 | 1 << (hub % self.0)
    }

    fn hub_bits(self) -> u32 {
        (1 << self.0) - 1
    }
}

fn mask(words: &[u32], label: u32) -> u64 {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&words[label as usize..][..2]))
}

fn block_range(words: &[u32], label: u32) -> std::ops::Range<usize> {
    let start = label as usize + HEADER;
    match words[start - 1] & LONG {
        LONG => start + 1..start + 1 + words[start] as usize,
        length => start..start + length as usize,
    }
}

fn blocks(words: &[u32], label: u32) -> &[u32] {
    &words[block_range(words, label)]
}

/// The labels of one direction, under construction.
struct Side {
    words: Vec<u32>,
    /// By node.
    labels: Vec<u32>,
    width: Width,
}

/// How hubs are written.
struct Codes {
    /// By core node: its bit in the mask, or 0.
    bits: Vec<u64>,
    /// By node: its number as a hub, or `NONE`. The core comes first, so that its hubs share blocks.
    numbers: Vec<u32>,
    width: Width,
}

/// Sorts blocks, and makes one of those with the same number.
fn merge(blocks: &mut Vec<u32>, width: Width) {
    blocks.sort_unstable();
    blocks.dedup_by(|next, kept| {
        let is_same = *next ^ *kept <= width.hub_bits();
        *kept |= if is_same { *next } else { 0 };
        is_same
    });
}

impl Side {
    fn add(&mut self, mask: u64, blocks: &[u32]) -> u32 {
        let label = self.words.len() as u32;
        let filter = blocks.iter().fold(0, |filter, block| {
            filter | 0x100 << ((u64::from((block >> self.width.0).wrapping_mul(0x9e37_79b9)) * 24) >> 32)
        });
        self.words.extend(bytemuck::cast::<u64, [u32; 2]>(mask));
        self.words.push(filter | LONG.min(blocks.len() as u32));
        self.words.extend(Some(blocks.len() as u32).filter(|&length| length >= LONG));
        self.words.extend_from_slice(blocks);
        label
    }

    fn build(
        contraction: &Contraction,
        core: Vec<Vec<u32>>,
        neighbours: &Csr,
        codes: &Codes,
        max_words: usize,
    ) -> Result<Side, TooLarge> {
        let mut side = Side { words: vec![0; HEADER], labels: vec![0; codes.numbers.len()], width: codes.width };
        let mut union = Vec::new();
        for (&node, hubs) in contraction.core_nodes.iter().zip(core) {
            union.clear();
            union.extend(
                hubs.iter().filter(|&&hub| codes.bits[hub as usize] == 0).map(|&hub| codes.width.block_of(hub)),
            );
            merge(&mut union, codes.width);
            side.labels[node as usize] =
                side.add(hubs.iter().fold(0, |mask, &hub| mask | codes.bits[hub as usize]), &union);
        }
        for (at, &node) in contraction.removed.iter().enumerate().rev() {
            let (parts, own) =
                (neighbours[at as u32].iter().map(|&it| side.labels[it as usize]), codes.numbers[node as usize]);
            if own == NONE && parts.len() <= 1 {
                side.labels[node as usize] = parts.sum();
                continue;
            }
            let whole = parts.clone().fold(0, |whole, part| whole | mask(&side.words, part));
            union.clear();
            parts.clone().for_each(|part| union.extend_from_slice(blocks(&side.words, part)));
            union.extend((own != NONE).then(|| codes.width.block_of(own)));
            merge(&mut union, codes.width);
            let same = parts
                .clone()
                .find(|&part| own == NONE && mask(&side.words, part) == whole && blocks(&side.words, part) == union);
            side.labels[node as usize] = same.unwrap_or_else(|| side.add(whole, &union));
            if side.words.len() > max_words {
                return Err(TooLarge(side.words.len() as u64 * 4));
            }
        }
        Ok(side)
    }

    /// Keeps only the labels of `nodes`, and makes those name their labels instead.
    fn finish(self, nodes: &mut [u32]) -> Vec<u32> {
        let Side { mut words, labels, .. } = self;
        let mut is_kept = vec![0u64; words.len() / 64 + 1];
        for node in nodes.iter_mut() {
            let label = labels[(*node & !VIA_LANDMARK) as usize];
            is_kept[label as usize / 64] |= 1 << (label % 64);
            *node = *node & VIA_LANDMARK | label;
        }
        // A kept label's rank among those finds its new place.
        let (mut ranks, mut places, mut end) = (Vec::with_capacity(is_kept.len()), labels, 0);
        places.clear();
        for (at, mut bits) in is_kept.iter().copied().enumerate() {
            ranks.push(places.len() as u32);
            while bits != 0 {
                let label = at * 64 + bits.trailing_zeros() as usize;
                let whole = label..block_range(&words, label as u32).end;
                places.push(end as u32);
                words.copy_within(whole.clone(), end);
                (end, bits) = (end + whole.len(), bits & (bits - 1));
            }
        }
        for node in nodes {
            let label = (*node & !VIA_LANDMARK) as usize;
            let rank = ranks[label / 64] + (is_kept[label / 64] & ((1 << (label % 64)) - 1)).count_ones();
            *node = *node & VIA_LANDMARK | places[rank as usize];
        }
        words.truncate(end);
        words.shrink_to_fit();
        words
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
        uses.iter().take(MASK_HUBS).enumerate().for_each(|(bit, &(_, hub))| bits[hub] = 1 << bit);

        // A removed node is a hub only if it connects nodes removed before it, or the vertices merged in it.
        let mut is_hub = is_cycle.to_vec();
        contraction
            .successors
            .items
            .iter()
            .chain(&contraction.predecessors.items)
            .for_each(|&node| is_hub[node as usize] = true);
        contraction.core_nodes.iter().for_each(|&node| is_hub[node as usize] = false);
        let mut next = bits.len() as u32..;
        let numbers = is_hub.into_iter().map(|it| if it { next.next().unwrap_or(NONE) } else { NONE }).collect();
        Codes { bits, numbers, width: Width::for_hubs(next.start) }
    }
}

impl Labels {
    /// On success the sources and targets name labels, and the graph is gone.
    pub fn new(reduced: &mut Reduced, budget: u64) -> Result<Labels, TooLarge> {
        let nodes = reduced.dag.len();
        let expected = nodes as u64 * BUILD_BYTES_PER_NODE;
        if expected > budget {
            return Err(TooLarge(expected));
        }
        let mut contraction = contract(&reduced.dag);
        let core = landmarks::label(
            &contraction.core,
            |node| contraction.weights[contraction.core_nodes[node as usize] as usize],
            budget,
        )?;
        let codes = Codes::new(&contraction, &core, &reduced.is_cycle);
        contraction.weights = Vec::new();
        let max_words = (budget / BUILD_BYTES_PER_WORD)
            .min(MAX_MEAN_LENGTH * nodes as u64 + 1_000)
            .min(u64::from(VIA_LANDMARK) / 2) as usize;
        let [outgoing, incoming] = core;
        let (outgoing, incoming) = both(
            nodes,
            || Side::build(&contraction, outgoing, &contraction.successors, &codes, max_words),
            || Side::build(&contraction, incoming, &contraction.predecessors, &codes, max_words),
        );
        let (outgoing, incoming, width) = (outgoing?, incoming?, codes.width.0);
        drop((contraction, codes, std::mem::take(&mut reduced.dag)));
        let (outgoing, incoming) =
            both(nodes, || outgoing.finish(&mut reduced.sources), || incoming.finish(&mut reduced.targets));
        Ok(Labels { outgoing, incoming, width })
    }

    #[inline]
    pub fn reaches(&self, from: u32, to: u32) -> bool {
        let (out, into) = (&self.outgoing[..], &self.incoming[..]);
        mask(out, from) & mask(into, to) != 0
            || (out[from as usize + 2] & into[to as usize + 2] & !LONG != 0
                && intersect(blocks(out, from), blocks(into, to), Width(self.width)))
    }
}

impl Labels {
    /// For up to 64 labels, a function that gives a bit for each of them that reaches a label. It reads that one once.
    pub fn gather(&self, sources: impl Iterator<Item = u32>) -> impl Fn(u32) -> u64 {
        let width = Width(self.width);
        let hubs = move |block: u32| {
            bits(u64::from(block & width.hub_bits())).map(move |bit| (block >> width.0) * width.0 + bit)
        };
        let (mut common, mut others) = ([0u64; MASK_HUBS], FxHashMap::<u32, u64>::default());
        let (mut any_common, mut filter) = (0, 0);
        for (bit, source) in sources.enumerate() {
            any_common |= mask(&self.outgoing, source);
            filter |= self.outgoing[source as usize + 2] & !LONG;
            bits(mask(&self.outgoing, source)).for_each(|hub| common[hub as usize] |= 1 << bit);
            blocks(&self.outgoing, source)
                .iter()
                .flat_map(|&block| hubs(block))
                .for_each(|hub| *others.entry(hub).or_default() |= 1 << bit);
        }
        move |target| {
            let by_common =
                bits(mask(&self.incoming, target) & any_common).fold(0, |all, hub| all | common[hub as usize]);
            let rest =
                if self.incoming[target as usize + 2] & filter == 0 { &[] } else { blocks(&self.incoming, target) };
            rest.iter()
                .flat_map(|&block| hubs(block))
                .filter_map(|hub| others.get(&hub))
                .fold(by_common, |all, some| all | some)
        }
    }
}

/// The positions of the set bits.
pub fn bits(word: u64) -> impl Iterator<Item = u32> {
    let rest = |&word: &u64| Some(word & (word - 1)).filter(|&rest| rest != 0);
    std::iter::successors(Some(word).filter(|&word| word != 0), rest).map(u64::trailing_zeros)
}

fn intersect(a: &[u32], b: &[u32], width: Width) -> bool {
    let hubs = width.hub_bits();
    let meet = |x: u32, y: u32| ((x ^ y) & !hubs == 0) & (x & y & hubs != 0);
    // Comparing all pairs has no branch to mispredict, and the compiler vectorises it.
    if a.len() * b.len() <= 256 {
        let (short, long) = if a.len() < b.len() { (a, b) } else { (b, a) };
        return short.iter().any(|&x| long.iter().fold(false, |found, &y| found | meet(x, y)));
    }
    let (mut i, mut j) = (0, 0);
    while let (Some(&x), Some(&y)) = (a.get(i), b.get(j)) {
        if meet(x, y) {
            return true;
        }
        i += usize::from(x <= y | hubs);
        j += usize::from(y <= x | hubs);
    }
    false
}
