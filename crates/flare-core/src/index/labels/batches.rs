//! Answers many queries at once, so that their cache misses overlap.

use super::Labels;
use crate::Vertex;
use crate::reduction::VIA_LANDMARK;

/// How many queries go through the passes together.
const BATCH: usize = 512;
const WORD: usize = u64::BITS as usize;

/// By vertex, as a source and as a target.
pub type Heads<'a> = [&'a [u32]; 2];
type Pair = (Vertex, Vertex);

/// Some of the queries of a batch.
struct Selection([u64; BATCH / WORD]);

impl Selection {
    #[inline(always)]
    fn of(is_selected: &[bool; BATCH]) -> Selection {
        /// Multiplying by this brings the lowest bits of eight bytes together in the highest.
        const GATHER: u64 = 0x0102_0408_1020_4080;
        let mut bytes = [0; BATCH / 8];
        for (byte, flags) in bytes.iter_mut().zip(bytemuck::cast_slice::<bool, u8>(is_selected).as_chunks().0) {
            *byte = (u64::from_le_bytes(*flags).wrapping_mul(GATHER) >> 56) as u8;
        }
        Selection(bytemuck::cast::<_, [u64; BATCH / WORD]>(bytes).map(u64::from_le))
    }

    #[inline(always)]
    fn for_each(&self, mut visit: impl FnMut(usize)) {
        for (first, mut word) in (0..BATCH).step_by(WORD).zip(self.0) {
            while word != 0 {
                visit(first + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
    }
}

/// Whether there are wider vectors than every processor of the kind has. Asking is slow the first time.
pub fn has_wide_vectors() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("bmi2");
    #[cfg(not(target_arch = "x86_64"))]
    false
}

impl Labels {
    /// It uses the widest vectors that the processor has; on AArch64 those are NEON's, which all have.
    pub fn reaches_each(&self, heads: Heads, pairs: &[Pair]) -> Vec<bool> {
        #[cfg(target_arch = "x86_64")]
        if has_wide_vectors() {
            #[target_feature(enable = "avx2,bmi1,bmi2")]
            fn with_avx2(labels: &Labels, heads: Heads, pairs: &[Pair]) -> Vec<bool> {
                labels.answer_in_batches(heads, pairs)
            }
            // SAFETY: the processor has those features.
            #[allow(unsafe_code)]
            return unsafe { with_avx2(self, heads, pairs) };
        }
        self.answer_in_batches(heads, pairs)
    }

    #[inline(always)]
    pub(crate) fn answer_in_batches(&self, heads: Heads, pairs: &[Pair]) -> Vec<bool> {
        let mut answers = Vec::with_capacity(pairs.len());
        for batch in pairs.chunks(BATCH) {
            answers.extend_from_slice(&self.answer_batch(heads, batch)[..batch.len()]);
        }
        answers
    }

    /// No branch of the first passes depends on what is loaded. They settle most queries.
    #[inline(always)]
    fn answer_batch(&self, [sources, targets]: Heads, batch: &[Pair]) -> [bool; BATCH] {
        let (out, into) = (&self.outgoing, &self.incoming);
        let (mut from, mut to) = ([0; BATCH], [0; BATCH]);
        for ((from, to), pair) in from.iter_mut().zip(&mut to).zip(batch) {
            (*from, *to) = (sources[pair.0.0 as usize], targets[pair.1.0 as usize]);
        }
        let (mut is_met, mut is_near, mut is_far) = ([false; BATCH], [false; BATCH], [false; BATCH]);
        is_met.iter_mut().zip(batch).for_each(|(is_met, pair)| *is_met = pair.0 == pair.1);
        for at in 0..BATCH {
            is_met[at] |= from[at] & to[at] & VIA_LANDMARK != 0;
            is_near[at] = self.may_be_near(from[at] & to[at]);
            (from[at], to[at]) = (self.core_of(from[at]), self.core_of(to[at]));
        }
        let mut shares_common_hub = [false; BATCH];
        for at in 0..batch.len().min(BATCH) {
            (shares_common_hub[at], is_far[at]) = self.compare_headers([from[at], to[at]]);
        }
        for at in 0..BATCH {
            is_met[at] |= shares_common_hub[at];
            (is_near[at], is_far[at]) = (is_near[at] & !is_met[at], is_far[at] & !is_met[at]);
        }

        let (far, near) = (Selection::of(&is_far), Selection::of(&is_near));
        far.for_each(|at| {
            out.cores.prefetch_blocks(from[at]);
            into.cores.prefetch_blocks(to[at]);
        });
        near.for_each(|at| {
            out.prefetch_local_place(batch[at].0.0);
            into.prefetch_local_place(batch[at].1.0);
        });
        far.for_each(
            #[inline(always)]
            |at| is_met[at] = self.cores_meet([from[at], to[at]]),
        );
        near.for_each(
            #[inline(always)]
            |at| {
                out.prefetch_local_blocks(batch[at].0.0);
                into.prefetch_local_blocks(batch[at].1.0);
            },
        );
        near.for_each(
            #[inline(always)]
            |at| is_met[at] |= self.local_parts_meet(batch[at].0.0, batch[at].1.0),
        );
        is_met
    }
}
