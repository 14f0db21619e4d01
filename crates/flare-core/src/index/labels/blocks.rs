//! Sets of hubs as sorted *blocks*: words that hold as many hubs of neighbouring numbers as fit beside their own number.

use crate::csr::bits;

/// How many blocks are compared at once. That many words must be readable after the start of any list.
pub const LANES: usize = 8;

/// How many low bits of a block stand for hubs. The rest is the block's number.
#[derive(Clone, Copy)]
pub struct Width(pub u32);

/// A list of blocks, and whatever follows it.
#[derive(Clone, Copy)]
pub struct Blocks<'a> {
    pub words: &'a [u32],
    pub length: usize,
}

impl Width {
    pub fn for_hubs(count: u32) -> Width {
        Width((1..u32::BITS).rev().find(|&width| count / width <= u32::MAX >> width).unwrap_or(1))
    }

    pub fn block_of(self, hub: u32) -> u32 {
        (hub / self.0) << self.0 | 1 << (hub % self.0)
    }

    pub fn hubs(self, blocks: &[u32]) -> impl Iterator<Item = u32> {
        let of_block =
            move |&block: &u32| bits((block & self.hub_bits()).into()).map(move |bit| (block >> self.0) * self.0 + bit);
        blocks.iter().flat_map(of_block)
    }

    fn hub_bits(self) -> u32 {
        (1 << self.0) - 1
    }

    /// Sorts blocks, and makes one of those with the same number.
    pub fn merge(self, blocks: &mut Vec<u32>) {
        blocks.sort_unstable();
        blocks.dedup_by(|next, kept| {
            let is_same = *next ^ *kept <= self.hub_bits();
            *kept |= if is_same { *next } else { 0 };
            is_same
        });
    }

    /// Compares `N` blocks of each list, all with all: that has no branch to mispredict, and the compiler vectorises it.
    #[inline(always)]
    pub fn meet<const N: usize>(self, mut a: Blocks, mut b: Blocks) -> bool {
        let hubs = self.hub_bits();
        while a.length > 0 && b.length > 0 {
            let (xs, ys) = (a.first::<N>(), b.first::<N>());
            let mut namesakes = [0; N];
            for x in xs {
                for (found, y) in namesakes.iter_mut().zip(ys) {
                    *found |= x & u32::from(x | hubs == y | hubs).wrapping_neg();
                }
            }
            let is_met = namesakes.into_iter().zip(ys).fold(0, |common, (x, y)| common | x & y) & hubs != 0;
            if is_met | (a.length.max(b.length) <= N) {
                return is_met;
            }
            let [last_a, last_b] = [a, b].map(|list| list.words[list.length.min(N) - 1] | hubs);
            (a, b) = (a.after(if last_a <= last_b { N } else { 0 }), b.after(if last_b <= last_a { N } else { 0 }));
        }
        false
    }
}

impl<'a> Blocks<'a> {
    pub fn all(self) -> &'a [u32] {
        &self.words[..self.length]
    }

    /// Filled up with blocks that have no hub.
    #[inline(always)]
    fn first<const N: usize>(self) -> [u32; N] {
        let (words, length) = (&self.words[..N], self.length.min(N) as i32);
        std::array::from_fn(|lane| words[lane] & u32::from((lane as i32) < length).wrapping_neg())
    }

    #[inline(always)]
    fn after(self, count: usize) -> Blocks<'a> {
        let count = count.min(self.length);
        Blocks { words: &self.words[count..], length: self.length - count }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_meet_if_they_share_a_hub() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5_000 {
            let count = random.u32(1..4_000);
            let width = Width::for_hubs(count);
            let [a, b] = [(); 2].map(|()| (0..random.usize(..60)).map(|_| random.u32(..count)).collect::<Vec<_>>());
            let stored = [&a, &b].map(|hubs| {
                let mut words = hubs.iter().map(|&hub| width.block_of(hub)).collect();
                width.merge(&mut words);
                let length = words.len();
                words.extend((0..LANES).map(|_| random.u32(..)));
                (words, length)
            });
            let [x, y] = [&stored[0], &stored[1]].map(|(words, length)| Blocks { words, length: *length });
            let expected = a.iter().any(|hub| b.contains(hub));
            assert_eq!([width.meet::<4>(x, y), width.meet::<LANES>(x, y)], [expected; 2]);
        }
    }
}
