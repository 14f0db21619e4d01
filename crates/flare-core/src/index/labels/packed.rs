//! Numbers that take only as many bits each as the largest needs.

use crate::prefetch::prefetch;
use crate::storage::stored;

const WORD_BYTES: usize = size_of::<u64>();

pub struct Packed {
    /// A whole word can be read from the first byte of any number.
    bytes: Vec<u8>,
    width: u32,
}

stored!(Packed { bytes, width });

impl Packed {
    /// `width` is at most 56.
    pub fn new(numbers: impl ExactSizeIterator<Item = u64>, width: u32) -> Packed {
        let mut bytes = vec![0; numbers.len() * width as usize / 8 + WORD_BYTES];
        // What is known of the word that starts at the first byte which is not full.
        let (mut byte, mut word, mut bits) = (0, 0, 0);
        for number in numbers {
            (word, bits) = (word | number << bits, bits + width);
            bytes[byte..byte + WORD_BYTES].copy_from_slice(&word.to_le_bytes());
            (byte, word, bits) = (byte + bits as usize / 8, word >> (bits / 8 * 8), bits % 8);
        }
        Packed { bytes, width }
    }

    #[inline(always)]
    pub fn get(&self, at: u32) -> u64 {
        let (byte, bit) = self.place(at);
        self.word(byte) >> bit & ((1 << self.width) - 1)
    }

    #[inline(always)]
    pub fn prefetch(&self, at: u32) {
        prefetch(&self.bytes, self.place(at).0);
    }

    #[inline(always)]
    fn place(&self, at: u32) -> (usize, usize) {
        let bit = at as usize * self.width as usize;
        (bit / 8, bit % 8)
    }

    #[inline(always)]
    fn word(&self, byte: usize) -> u64 {
        u64::from_le(bytemuck::pod_read_unaligned(&self.bytes[byte..byte + WORD_BYTES]))
    }
}
