//! Pruned landmark labelling (Yano, Akiba, Iwata and Yoshida, 2013), for the core that contraction leaves.
//!
//! Nodes become hubs from the busiest down. Each is added to the labels of the nodes that it reaches and is reached
//! from, but its searches stop wherever an earlier hub already connects the pair.
//!
//! In a large core the later hubs go in batches, in parallel. Those of one batch do not stop each other, which costs a few
//! needless entries.

use super::{MIN_PARALLEL_NODES, TooLarge};
use crate::csr::{Csr, Marks, with_scratch};
use rayon::prelude::*;
use std::cell::RefCell;

/// Past this many label comparisons for each node and edge, a search for each query is the better deal.
const MAX_WORK_PER_ITEM: u64 = 4_000;
/// A batch has one hub for this many that are done.
const BATCH_DIVISOR: usize = 32;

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
    let (mut bytes, mut work, mut done) = (0, 0, 0);
    let mut found = Vec::new();
    while done < order.len() {
        let size = if dag.len() < MIN_PARALLEL_NODES { 1 } else { 1 + done / BATCH_DIVISOR };
        let batch = &order[done..order.len().min(done + size)];
        let search = |task: usize| search(batch[task / 2], task % 2, [&reversed, dag][task % 2], &labels);
        if dag.len() < MIN_PARALLEL_NODES {
            found.extend((0..2).map(search));
        } else {
            (0..2 * batch.len()).into_par_iter().map(search).collect_into_vec(&mut found);
        }
        for (task, (nodes, comparisons)) in found.drain(..).enumerate() {
            nodes.iter().for_each(|&node| labels[task % 2][node as usize].push(batch[task / 2]));
            (bytes, work) = (bytes + 8 * nodes.len() as u64, work + comparisons);
        }
        done += batch.len();
        if bytes > budget || work > MAX_WORK_PER_ITEM * (dag.len() + dag.items.len()) as u64 {
            return Err(TooLarge(bytes));
        }
    }
    Ok(labels)
}

/// The nodes whose label on one side needs the hub, and how many comparisons it took to find them.
fn search(hub: u32, side: usize, edges: &Csr, labels: &[Vec<Vec<u32>>; 2]) -> (Vec<u32>, u64) {
    thread_local!(static OWN_LABEL: RefCell<Marks> = RefCell::default());
    OWN_LABEL.with_borrow_mut(|own| {
        own.reset(edges.len());
        labels[1 - side][hub as usize].iter().for_each(|&it| _ = own.insert(it));
        with_scratch(edges.len(), |seen, stack| {
            let (mut nodes, mut comparisons) = (Vec::new(), 0);
            stack.push(hub);
            while let Some(current) = stack.pop() {
                let label = &labels[side][current as usize];
                comparisons += 1 + label.len() as u64;
                if !label.iter().any(|&it| own.contains(it)) {
                    nodes.push(current);
                    stack.extend(edges[current].iter().filter(|&&next| seen.insert(next)));
                }
            }
            (nodes, comparisons)
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_made_in_batches_connect_just_what_edges_do() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut dag = Csr::default();
        for node in 0..MIN_PARALLEL_NODES as u32 {
            // Islands of a few hundred nodes keep the labels short.
            let earlier = node % 300;
            dag.items.extend((0..earlier.min(2)).map(|_| node - random.u32(1..=earlier.min(40))));
            dag.close();
        }
        let Ok([outgoing, incoming]) = label(&dag, |_| [1.0; 2], u64::MAX) else { panic!("the labels are too large") };
        for from in dag.indices().step_by(97) {
            let mut is_reached = vec![false; from as usize + 1];
            is_reached[from as usize] = true;
            for to in (from.saturating_sub(400)..=from).rev() {
                let share_a_hub = outgoing[from as usize].iter().any(|hub| incoming[to as usize].contains(hub));
                assert_eq!(share_a_hub, is_reached[to as usize], "from {from} to {to}");
                dag[to].iter().for_each(|&next| is_reached[next as usize] |= share_a_hub);
            }
        }
    }
}
