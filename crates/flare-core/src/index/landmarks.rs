//! Pruned landmark labelling (Yano, Akiba, Iwata and Yoshida, 2013), for the core that contraction leaves.
//!
//! Nodes become hubs from the busiest down. Each is added to the labels of the nodes that it reaches and is reached
//! from, but its searches stop wherever an earlier hub already connects the pair.
//!
//! In a large core the later hubs go in batches, in parallel. Those of one batch do not stop each other, which costs a few
//! needless entries.

use super::{MIN_PARALLEL_NODES, TooLarge};
use crate::csr::{Csr, bits, with_scratch};
use rayon::prelude::*;
use std::cell::RefCell;

/// Past this many comparisons of runs for each node and edge, a search for each query is the better deal.
const MAX_WORK_PER_ITEM: u64 = 1_000;
/// A batch has one hub for this many that are done.
const BATCH_DIVISOR: usize = 32;

/// Some of 32 hubs that follow one another in the order. The long labels have most of the early hubs, and so few of these.
#[derive(Clone, Copy)]
struct Run {
    number: u32,
    members: u32,
}

fn add(label: &mut Vec<Run>, rank: u32) {
    let new = Run { number: rank / u32::BITS, members: 1 << (rank % u32::BITS) };
    match label.last_mut() {
        Some(last) if last.number == new.number => last.members |= new.members,
        _ => label.push(new),
    }
}

/// By node: the hubs that it reaches, and the hubs that reach it. `weight` is by node: how many more nodes it stands for
/// as a source, and as a target.
pub fn label(dag: &Csr, weight: impl Fn(u32) -> [f32; 2], budget: u64) -> Result<[Vec<Vec<u32>>; 2], TooLarge> {
    let reversed = dag.reversed();
    let mut order: Vec<u32> = dag.indices().collect();
    // Ties are broken at random: along a chain, taking nodes in order would be quadratic.
    fastrand::Rng::with_seed(0).shuffle(&mut order);
    // Counting further neighbours too would favour those of a busy node, which have little left to connect after it.
    let traffic = |node: u32, side: usize, edges: &Csr| {
        let degree = edges[node].len() as f64 + 1.0;
        degree * (degree + f64::from(weight(node)[side]))
    };
    order
        .sort_by_cached_key(|&node| std::cmp::Reverse((traffic(node, 0, &reversed) * traffic(node, 1, dag)).to_bits()));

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
            nodes.iter().for_each(|&node| add(&mut labels[task % 2][node as usize], (done + task / 2) as u32));
            (bytes, work) = (bytes + 8 * nodes.len() as u64, work + comparisons);
        }
        done += batch.len();
        if bytes > budget || work > MAX_WORK_PER_ITEM * (dag.len() + dag.items.len()) as u64 {
            return Err(TooLarge(bytes));
        }
    }
    let hubs = |label: Vec<Run>| {
        let ranks =
            label.into_iter().flat_map(|run| bits(run.members.into()).map(move |bit| run.number * u32::BITS + bit));
        ranks.map(|rank| order[rank as usize]).collect()
    };
    Ok(labels.map(|side| side.into_iter().map(hubs).collect()))
}

/// The nodes whose label on one side needs the hub, and how many comparisons it took to find them.
fn search(hub: u32, side: usize, edges: &Csr, labels: &[Vec<Vec<Run>>; 2]) -> (Vec<u32>, u64) {
    // By number: the members of each run of the hub's own label. It is empty between searches.
    thread_local!(static OWN_LABEL: RefCell<Vec<u32>> = RefCell::default());
    OWN_LABEL.with_borrow_mut(|own| {
        own.resize(own.len().max(edges.len().div_ceil(u32::BITS as usize)), 0);
        let runs = &labels[1 - side][hub as usize];
        runs.iter().for_each(|run| own[run.number as usize] = run.members);
        let found = with_scratch(edges.len(), |seen, stack| {
            let (mut nodes, mut comparisons) = (Vec::new(), 0);
            stack.push(hub);
            while let Some(current) = stack.pop() {
                let label = &labels[side][current as usize];
                let shared = label.iter().position(|run| own[run.number as usize] & run.members != 0);
                comparisons += 1 + shared.unwrap_or(label.len()) as u64;
                if shared.is_none() {
                    nodes.push(current);
                    stack.extend(edges[current].iter().filter(|&&next| seen.insert(next)));
                }
            }
            (nodes, comparisons)
        });
        runs.iter().for_each(|run| own[run.number as usize] = 0);
        found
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
