//! SCARAB (Jin, Ruan, Dey and Yu, 2012): only a *backbone* of the graph is indexed, here by PathTree.
//!
//! Every path of `locality` edges has a node in the backbone. So either a short search connects two nodes, or the
//! first backbone nodes after the one reach the last backbone nodes before the other.

use super::TooLarge;
use super::grail::Grail;
use super::path_tree::PathTree;
use crate::csr::{Csr, Marks, NONE, with_scratch};
use crate::storage::stored;

pub struct Scarab {
    /// Its intervals reject most unreachable pairs at once, and prune the local search.
    filter: Grail,
    predecessors: Csr,
    /// By node: its number in the backbone, or `NONE`.
    numbers: Vec<u32>,
    backbone: PathTree,
}

stored!(Scarab { filter, predecessors, numbers, backbone });

/// FastCover: by falling product of degrees, a node joins if a path of `locality` edges through it has no member yet.
fn choose_backbone(dag: &Csr, predecessors: &Csr, locality: u32) -> Vec<bool> {
    let mut order: Vec<u32> = dag.indices().collect();
    order.sort_by_cached_key(|&node| std::cmp::Reverse(dag[node].len() * predecessors[node].len()));
    let mut is_member = vec![false; dag.len()];
    let (mut seen, mut frontier, mut next) = (Marks::default(), Vec::new(), Vec::new());
    // The longest path from a node that avoids the backbone, up to `limit`.
    let mut depth = |edges: &Csr, is_member: &[bool], node: u32, limit: u32| {
        frontier.clear();
        frontier.push(node);
        let advance = |&length: &u32| {
            seen.reset(dag.len());
            let onward =
                frontier.iter().flat_map(|&it| &edges[it]).filter(|&&to| !is_member[to as usize] && seen.insert(to));
            next.clear();
            next.extend(onward.take(if length + 1 == limit { 1 } else { usize::MAX }));
            std::mem::swap(&mut frontier, &mut next);
            !frontier.is_empty()
        };
        (0..limit).take_while(advance).count() as u32
    };
    for node in order {
        let forward = depth(dag, &is_member, node, locality);
        is_member[node as usize] = forward + depth(predecessors, &is_member, node, locality - forward) == locality;
    }
    is_member
}

/// Pushes the backbone nodes first met from the `stack` on.
fn first_members<'a>(
    edges: impl Fn(u32) -> &'a [u32],
    numbers: &[u32],
    stack: &mut Vec<u32>,
    members: &mut Vec<u32>,
    mut admit: impl FnMut(u32) -> bool,
) {
    while let Some(node) = stack.pop() {
        match numbers[node as usize] {
            NONE => stack.extend(edges(node).iter().filter(|&&next| admit(next))),
            number => members.push(number),
        }
    }
}

impl Scarab {
    pub fn new(dag: Csr, locality: u32, budget: u64) -> Result<Scarab, TooLarge> {
        let predecessors = dag.reversed();
        let mut counter = 0..;
        let is_member = choose_backbone(&dag, &predecessors, locality.max(1));
        let numbers: Vec<u32> =
            is_member.iter().map(|&it| if it { counter.next().unwrap_or(NONE) } else { NONE }).collect();
        let (mut backbone, mut seen, mut stack) = (Csr::default(), Marks::default(), Vec::new());
        for node in dag.indices().filter(|&node| is_member[node as usize]) {
            seen.reset(dag.len());
            stack.extend(dag[node].iter().filter(|&&to| seen.insert(to)));
            first_members(|it| &dag[it], &numbers, &mut stack, &mut backbone.items, |it| seen.insert(it));
            backbone.close();
            if backbone.items.len() as u64 * 4 > budget.min(u64::from(u32::MAX)) {
                return Err(TooLarge(backbone.items.len() as u64 * 4));
            }
        }
        let (backbone, filter) = rayon::join(|| PathTree::new(&backbone, budget), || Grail::new(dag, 1));
        Ok(Scarab { filter, predecessors, numbers, backbone: backbone? })
    }

    pub fn reaches(&self, from: u32, to: u32) -> bool {
        if from == to || !self.filter.may_reach(from, to) {
            return from == to;
        }
        thread_local!(static MEMBERS: std::cell::RefCell<Vec<u32>> = std::cell::RefCell::default());
        MEMBERS.with_borrow_mut(|members| {
            members.clear();
            let is_local = with_scratch(self.numbers.len(), |seen, stack| {
                stack.push(from);
                first_members(
                    |it| self.filter.successors(it),
                    &self.numbers,
                    stack,
                    members,
                    |it| seen.insert(it) && self.filter.may_reach(it, to),
                );
                seen.contains(to)
            });
            let exits = members.len();
            if is_local || exits == 0 {
                return is_local;
            }
            with_scratch(self.numbers.len(), |seen, stack| {
                stack.push(to);
                first_members(
                    |it| &self.predecessors[it],
                    &self.numbers,
                    stack,
                    members,
                    |it| seen.insert(it) && self.filter.may_reach(from, it),
                );
            });
            members[..exits]
                .iter()
                .any(|&exit| members[exits..].iter().any(|&entry| self.backbone.reaches(exit, entry)))
        })
    }
}
