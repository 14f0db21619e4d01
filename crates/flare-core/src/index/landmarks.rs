//! Pruned landmark labelling (Yano, Akiba, Iwata and Yoshida, 2013), for the core that contraction leaves.
//!
//! Nodes become hubs from the busiest down. Each is added to the labels of the nodes that it reaches and is reached
//! from, but its searches stop wherever an earlier hub already connects the pair.

use super::TooLarge;
use super::labels::MASK_HUBS;
use crate::csr::{Csr, Marks};

/// Past this many label comparisons for each node and edge, a search for each query is the better deal.
const MAX_WORK_PER_ITEM: u64 = 4_000;

/// The first hubs are bits; the rest are listed in rising order.
#[derive(Clone, Default)]
pub struct Hubs {
    pub mask: u32,
    pub listed: Vec<u32>,
}

/// By node: the hubs that it reaches, and the hubs that reach it. Hubs are numbered below the number of nodes.
pub fn label(dag: &Csr, budget: u64) -> Result<[Vec<Hubs>; 2], TooLarge> {
    let reversed = dag.reversed();
    let mut order: Vec<u32> = dag.indices().collect();
    // Ties are broken at random: along a chain, taking nodes in order would be quadratic.
    fastrand::Rng::with_seed(0).shuffle(&mut order);
    order.sort_by_cached_key(|&node| std::cmp::Reverse((dag[node].len() + 1) * (reversed[node].len() + 1)));

    let mut labels = [vec![Hubs::default(); dag.len()], vec![Hubs::default(); dag.len()]];
    let (mut seen, mut own, mut stack) = (Marks::default(), Marks::default(), Vec::new());
    let (mut bytes, mut work) = (0, 0);
    for (&node, hub) in order.iter().zip(0..) {
        for (side, edges) in [(0, &reversed), (1, dag)] {
            let facing = &labels[1 - side][node as usize];
            let mask = facing.mask & !1u32.checked_shl(hub).unwrap_or(0);
            own.reset(dag.len());
            facing.listed.iter().filter(|&&it| it != hub).for_each(|&it| _ = own.insert(it));
            seen.reset(dag.len());
            stack.push(node);
            while let Some(current) = stack.pop() {
                let label = &mut labels[side][current as usize];
                work += 1 + label.listed.len() as u64;
                if label.mask & mask != 0 || label.listed.iter().any(|&it| own.contains(it)) {
                    continue;
                }
                if hub < MASK_HUBS {
                    label.mask |= 1 << hub;
                } else {
                    label.listed.push(hub);
                    bytes += 8;
                }
                stack.extend(edges[current].iter().filter(|&&next| seen.insert(next)));
            }
        }
        if bytes > budget || work > MAX_WORK_PER_ITEM * (dag.len() + dag.items.len()) as u64 {
            return Err(TooLarge(bytes));
        }
    }
    Ok(labels)
}
