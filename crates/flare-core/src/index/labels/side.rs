//! The labels of one direction, as they are stored.
//!
//! A label has two parts. Its *core* part has a mask of the commonest hubs, a word with a Bloom filter of the core's other
//! hubs and the number of their blocks, then those. Far fewer core parts differ than labels do, so each is kept once. Its
//! *local* part is a list of blocks.
//!
//! Each vertex has a word, its *head*: below the landmark's flag the place of its core part, and in whatever bits that
//! leaves a Bloom filter of its local part. So few queries look at a local part, or even at where that is.

use super::blocks::{Blocks, LANES, Width};
use super::packed::Packed;
use crate::csr::bits;
use crate::prefetch::prefetch;
use crate::reduction::VIA_LANDMARK;
use crate::storage::stored;

/// The low bits of a number that hold a count of blocks. If all are set, the count is in a word before the blocks instead.
const LOCAL_LENGTH_BITS: u32 = 3;
const LOCAL_LENGTH: u32 = (1 << LOCAL_LENGTH_BITS) - 1;
const CORE_LENGTH: u32 = 0xff;
const MASK_WORDS: usize = 2;
const CORE_FILTER_BITS: u32 = 24;
/// A label's local blocks mostly have close numbers, so this many in a row set one bit of the filter.
const BLOCKS_PER_FILTER_BIT: u32 = 8;
const WORDS_PER_CACHE_LINE: usize = 16;

/// The label with no hub, and its core part.
pub const EMPTY: u32 = 0;

/// A side under construction. A label is the place of a word with its core part and its local part's length.
pub struct Draft {
    local: Vec<u32>,
    pub cores: Cores,
}

pub struct Side {
    pub cores: Cores,
    local: Vec<u32>,
    /// By vertex: the place of its local part, and its length.
    local_parts: Packed,
}

stored!(Side { cores, local, local_parts });

pub struct Cores {
    words: Vec<u32>,
}

stored!(Cores { words });

/// A Bloom filter of `size` bits.
fn filter(numbers: impl Iterator<Item = u32>, size: u32) -> u32 {
    let bit = |number: u32| (u64::from(number.wrapping_mul(0x9e37_79b9)) * u64::from(size)) >> u32::BITS;
    numbers.fold(0, |filter, number| filter | 1 << bit(number))
}

/// The blocks from `start` on, if `field` of `word` has their number.
#[inline(always)]
fn blocks_at(words: &[u32], start: usize, word: u32, field: u32) -> Blocks<'_> {
    match word & field {
        length if length == field => Blocks { words: &words[start + 1..], length: words[start] as usize },
        length => Blocks { words: &words[start..], length: length as usize },
    }
}

/// The blocks after the word at `head`, whose `field` has their number.
#[inline(always)]
fn blocks_after(words: &[u32], head: usize, field: u32) -> Blocks<'_> {
    blocks_at(words, head + 1, words[head], field)
}

fn push_blocks(words: &mut Vec<u32>, head: u32, field: u32, blocks: &[u32]) {
    let length = blocks.len() as u32;
    words.push(head | length.min(field));
    if length >= field {
        words.push(length);
    }
    words.extend_from_slice(blocks);
}

impl Draft {
    /// With only the empty label.
    pub fn new() -> Draft {
        Draft { local: vec![0], cores: Cores { words: vec![0; MASK_WORDS + 1] } }
    }

    pub fn words(&self) -> usize {
        self.local.len() + self.cores.words.len()
    }

    /// Whether the places of further parts would still fit the words that refer to them.
    pub fn has_room(&self) -> bool {
        self.local.len() < VIA_LANDMARK as usize && self.cores.words.len() <= (u32::MAX >> LOCAL_LENGTH_BITS) as usize
    }

    pub fn add_label(&mut self, core: u32, blocks: &[u32]) -> u32 {
        let place = self.local.len() as u32;
        push_blocks(&mut self.local, core << LOCAL_LENGTH_BITS, LOCAL_LENGTH, blocks);
        place
    }

    #[inline(always)]
    pub fn core_of(&self, label: u32) -> u32 {
        self.local[label as usize] >> LOCAL_LENGTH_BITS
    }

    #[inline(always)]
    pub fn local_blocks(&self, label: u32) -> &[u32] {
        blocks_after(&self.local, label as usize, LOCAL_LENGTH).all()
    }

    /// The most that the places of its core parts leave of a head, for the filter.
    pub fn spare_bits(&self) -> u32 {
        (self.cores.words.len() as u32).leading_zeros() - 1
    }

    /// Replaces the node of each vertex by its head, and keeps only what those need. `labels` is by node.
    pub fn finish(mut self, labels: Vec<u32>, nodes: &mut [u32], filter_bits: u32, local_width: Width) -> Side {
        let mut kept = Kept::among(self.local.len());
        for node in nodes.iter_mut() {
            let label = labels[(*node & !VIA_LANDMARK) as usize];
            kept.insert(label);
            *node = *node & VIA_LANDMARK | label;
        }
        drop(labels);
        let mut kept_cores = Kept::among(self.cores.words.len());
        kept.places().for_each(|label| kept_cores.insert(self.core_of(label)));
        let cores = kept_cores.compact(&mut self.cores.words, MASK_WORDS, CORE_LENGTH, 0, |_, _| ());
        let mut heads = Vec::new();
        let places = kept.compact(&mut self.local, 0, LOCAL_LENGTH, 1, |word, blocks| {
            let runs = blocks.iter().map(|block| (block >> local_width.0) / BLOCKS_PER_FILTER_BIT);
            let core = cores[kept_cores.rank(word >> LOCAL_LENGTH_BITS)];
            heads.push((core << filter_bits | filter(runs, filter_bits), word & LOCAL_LENGTH));
        });
        let local_part = |node: &mut u32| {
            let rank = kept.rank(*node & !VIA_LANDMARK);
            let (head, length) = heads[rank];
            *node = *node & VIA_LANDMARK | head;
            u64::from(places[rank]) << LOCAL_LENGTH_BITS | u64::from(length)
        };
        let width = self.local.len().ilog2() + 1 + LOCAL_LENGTH_BITS;
        let local_parts = Packed::new(nodes.iter_mut().map(local_part), width);
        Side { cores: self.cores, local: self.local, local_parts }
    }
}

impl Side {
    #[inline(always)]
    pub fn local_blocks(&self, vertex: u32) -> Blocks<'_> {
        let part = self.local_parts.get(vertex);
        blocks_at(&self.local, (part >> LOCAL_LENGTH_BITS) as usize, part as u32, LOCAL_LENGTH)
    }

    #[inline(always)]
    pub fn prefetch_local_place(&self, vertex: u32) {
        self.local_parts.prefetch(vertex);
    }

    #[inline(always)]
    pub fn prefetch_local_blocks(&self, vertex: u32) {
        prefetch(&self.local, (self.local_parts.get(vertex) >> LOCAL_LENGTH_BITS) as usize);
    }
}

impl Cores {
    pub fn add(&mut self, mask: u64, blocks: &[u32], width: Width) -> u32 {
        let place = self.words.len() as u32;
        let filter = filter(blocks.iter().map(|block| block >> width.0), CORE_FILTER_BITS) * (CORE_LENGTH + 1);
        self.words.extend(bytemuck::cast::<u64, [u32; MASK_WORDS]>(mask));
        push_blocks(&mut self.words, filter, CORE_LENGTH, blocks);
        place
    }

    /// The mask and the filter.
    #[inline(always)]
    pub fn header(&self, core: u32) -> (u64, u32) {
        let header = &self.words[core as usize..core as usize + MASK_WORDS + 1];
        (bytemuck::pod_read_unaligned(bytemuck::cast_slice(&header[..MASK_WORDS])), header[MASK_WORDS] & !CORE_LENGTH)
    }

    #[inline(always)]
    pub fn mask(&self, core: u32) -> u64 {
        self.header(core).0
    }

    #[inline(always)]
    pub fn blocks(&self, core: u32) -> Blocks<'_> {
        blocks_after(&self.words, core as usize + MASK_WORDS, CORE_LENGTH)
    }

    /// Those that did not come with the header.
    #[inline(always)]
    pub fn prefetch_blocks(&self, core: u32) {
        prefetch(&self.words, core as usize + WORDS_PER_CACHE_LINE);
    }
}

/// The places of the parts that are to stay in an array.
struct Kept {
    is_kept: Vec<u64>,
    /// By word of that: how many parts stay before it.
    ranks: Vec<u32>,
}

impl Kept {
    fn among(words: usize) -> Kept {
        Kept { is_kept: vec![0; words / 64 + 1], ranks: Vec::new() }
    }

    fn insert(&mut self, place: u32) {
        self.is_kept[place as usize / 64] |= 1 << (place % 64);
    }

    fn places(&self) -> impl Iterator<Item = u32> {
        self.is_kept.iter().zip(0..).flat_map(|(&word, at)| bits(word).map(move |bit| at * 64 + bit))
    }

    /// Moves the parts together, each without its first `dropped` words, and returns their new places by rank. A part has
    /// `head` words, then one with the number of blocks in `field`. `visit` is shown that word and the blocks.
    fn compact(
        &mut self,
        words: &mut Vec<u32>,
        head: usize,
        field: u32,
        dropped: usize,
        mut visit: impl FnMut(u32, &[u32]),
    ) -> Vec<u32> {
        let (mut end, mut new_places) = (0, Vec::new());
        for (at, &word) in self.is_kept.iter().enumerate() {
            self.ranks.push(new_places.len() as u32);
            for place in bits(word).map(|bit| at * 64 + bit as usize) {
                let blocks = blocks_after(words, place + head, field);
                visit(words[place + head], blocks.all());
                let part = place + dropped..words.len() - blocks.words.len() + blocks.length;
                new_places.push(end as u32);
                words.copy_within(part.clone(), end);
                end += part.len();
            }
        }
        words.truncate(end);
        words.extend([0; LANES]);
        words.shrink_to_fit();
        new_places
    }

    /// How many parts stay before the one that was at `place`. They must have been compacted.
    fn rank(&self, place: u32) -> usize {
        let before = self.is_kept[place as usize / 64] & ((1 << (place % 64)) - 1);
        (self.ranks[place as usize / 64] + before.count_ones()) as usize
    }
}
