//! The full transitive closure. A node reaches only lower ones, so half the matrix is enough.

use super::TooLarge;
use crate::csr::Csr;
use crate::storage::stored;

pub struct Closure {
    /// Row `n` has `n / 64 + 1` words.
    bits: Vec<u64>,
}

stored!(Closure { bits });

fn row_start(node: u32) -> usize {
    let (full, rest) = (node as usize / 64, node as usize % 64);
    (32 * full + rest) * (full + 1)
}

impl Closure {
    pub fn new(dag: &Csr, budget: u64) -> Result<Closure, TooLarge> {
        let words = row_start(dag.len() as u32);
        if words as u64 * 8 > budget {
            return Err(TooLarge(words as u64 * 8));
        }
        let mut bits = vec![0u64; words];
        for node in dag.indices() {
            let (done, row) = bits.split_at_mut(row_start(node));
            row[node as usize / 64] |= 1 << (node % 64);
            for &to in &dag[node] {
                row.iter_mut().zip(&done[row_start(to)..row_start(to + 1)]).for_each(|(word, more)| *word |= more);
            }
        }
        Ok(Closure { bits })
    }

    pub fn reaches(&self, from: u32, to: u32) -> bool {
        to <= from && self.bits[row_start(from) + to as usize / 64] >> (to % 64) & 1 != 0
    }
}
