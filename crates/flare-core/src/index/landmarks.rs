//! Pruned landmark labelling (Yano, Akiba, Iwata and Yoshida, 2013), for the core that contraction leaves.
//!
//! Nodes become hubs from the busiest down. Each is added to the labels of the nodes that it reaches and is reached
//! from, but its searches stop wherever an earlier hub already connects the pair.

use super::TooLarge;
use crate::csr::{Csr, Marks};

/// Past this many label comparisons for each node and edge, a search for each query is the better deal.
const MAX_WORK_PER_ITEM: u64 = 4_000;

/// By node: the hubs that it reaches, and the hubs that reach it. `weight` is by node: how many more nodes it stands for
/// as a source, and as a target.
pub fn label(dag: &Csr, weight: impl Fn(u32) -> [f32; 2], budget: u64) -> Result<[Vec<Vec<u32>>; 2], TooLarge> {
    let reversed = dag.reversed();
    let mut order: Vec<u32> = dag.indices().collect();
    // Ties are broken at random: along a chain, taking nodes in order would be quadratic.
    fastrand::Rng::with_seed(0).shuffle(&mut order);
    // About how many nodes pass through a node's neighbours on one side.
    let traffic = |node: u32, side: usize, edges: &Csr| {
        weight(node)[side] + edges[node].iter().map(|&it| weight(it)[side] + edges[it].len() as f32).sum::<f32>()
    };
    order.sort_by_cached_key(|&node| std::cmp::Reverse((traffic(node, 0, &reversed) * traffic(node, 1, dag)) as u64));

    let mut labels = [vec![Vec::new(); dag.len()], vec![Vec::new(); dag.len()]];
    let (mut seen, mut own, mut stack) = (Marks::default(), Marks::default(), Vec::new());
    let (mut bytes, mut work) = (0, 0);
    for hub in order {
        for (side, edges) in [(0, &reversed), (1, dag)] {
            own.reset(dag.len());
            labels[1 - side][hub as usize].iter().filter(|&&it| it != hub).for_each(|&it| _ = own.insert(it));
            seen.reset(dag.len());
            stack.push(hub);
            while let Some(current) = stack.pop() {
                let label: &mut Vec<u32> = &mut labels[side][current as usize];
                work += 1 + label.len() as u64;
                if !label.iter().any(|&it| own.contains(it)) {
                    label.push(hub);
                    bytes += 8;
                    stack.extend(edges[current].iter().filter(|&&next| seen.insert(next)));
                }
            }
        }
        if bytes > budget || work > MAX_WORK_PER_ITEM * (dag.len() + dag.items.len()) as u64 {
            return Err(TooLarge(bytes));
        }
    }
    Ok(labels)
}
