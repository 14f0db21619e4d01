//! The maximum branching of a weighted directed graph, by the algorithm of Chu, Liu and Edmonds in Tarjan's form.

use crate::csr::{NONE, UnionFind};
use std::collections::BinaryHeap;

#[derive(Clone, Copy)]
pub struct Arc {
    pub from: u32,
    pub to: u32,
    pub weight: i64,
}

/// A node, or a cycle of them contracted into one.
#[derive(Default)]
struct Group {
    /// The arcs into it, each by its weight less `shift`.
    incoming: BinaryHeap<(i64, u32)>,
    shift: i64,
    chosen: Option<u32>,
    /// The cycle that it was contracted into.
    inside: Option<u32>,
}

/// By node: its parent, or `NONE`.
pub fn maximum_branching(count: usize, arcs: &[Arc]) -> Vec<u32> {
    // To have no parent is to hang from an extra root by an arc of no weight.
    let root = count as u32;
    let arcs: Vec<Arc> = arcs.iter().copied().chain((0..root).map(|to| Arc { from: root, to, weight: 0 })).collect();
    let parents = maximum_arborescence(count + 1, &arcs);
    parents[..count].iter().map(|&parent| if parent == root { NONE } else { parent }).collect()
}

fn maximum_arborescence(count: usize, arcs: &[Arc]) -> Vec<u32> {
    let mut groups: Vec<Group> = (0..count).map(|_| Group::default()).collect();
    arcs.iter().zip(0..).for_each(|(arc, index)| groups[arc.to as usize].incoming.push((arc.weight, index)));
    // By leader of a set of nodes in `strong`: the group that they now form.
    let mut group_of: Vec<u32> = (0..count as u32).collect();
    let (mut strong, mut weak) = (UnionFind::new(count), UnionFind::new(count));
    let mut current = 0;
    while let Some(group) = groups.get_mut(current) {
        let is_outside =
            |&(_, index): &(i64, u32)| strong.find(arcs[index as usize].from) != strong.find(arcs[index as usize].to);
        let best = std::iter::from_fn(|| group.incoming.pop()).find(is_outside);
        if let Some((weight, index)) = best {
            // Any other arc into it now gains only what it has over this one.
            (group.chosen, group.shift) = (Some(index), -weight);
            let Arc { from, to, .. } = arcs[index as usize];
            if weak.find(from) != weak.find(to) {
                weak.join(from, to);
            } else {
                let mut cycle = vec![(current, to)];
                let mut node = from;
                while strong.find(node) != strong.find(to) {
                    let member = group_of[strong.find(node) as usize] as usize;
                    cycle.push((member, node));
                    node = groups[member].chosen.map_or(to, |index| arcs[index as usize].from);
                }
                let merged = contract(&mut groups, cycle.iter().map(|&(member, _)| member));
                cycle.iter().for_each(|&(_, node)| strong.join(node, to));
                group_of[strong.find(to) as usize] = merged;
            }
        }
        current += 1;
    }
    expand(count, &groups, arcs)
}

/// Returns the new group.
fn contract(groups: &mut Vec<Group>, members: impl Iterator<Item = usize>) -> u32 {
    let (id, mut merged) = (groups.len() as u32, Group::default());
    for member in members {
        let group = &mut groups[member];
        group.inside = Some(id);
        let (mut incoming, mut shift) = (std::mem::take(&mut group.incoming), group.shift);
        if incoming.len() > merged.incoming.len() {
            std::mem::swap(&mut incoming, &mut merged.incoming);
            std::mem::swap(&mut shift, &mut merged.shift);
        }
        merged.incoming.extend(incoming.into_iter().map(|(weight, index)| (weight + shift - merged.shift, index)));
    }
    groups.push(merged);
    id
}

/// An arc into a cycle replaces the arcs chosen by the groups between its target and that cycle.
fn expand(count: usize, groups: &[Group], arcs: &[Arc]) -> Vec<u32> {
    let (mut parents, mut is_replaced) = (vec![NONE; count], vec![false; groups.len()]);
    for (id, group) in groups.iter().enumerate().rev() {
        let Some(arc) = group.chosen.filter(|_| !is_replaced[id]).map(|index| &arcs[index as usize]) else { continue };
        parents[arc.to as usize] = arc.from;
        let enclosing =
            std::iter::successors(Some(arc.to as usize), |&inner| groups[inner].inside.map(|it| it as usize));
        enclosing.take_while(|&inner| inner != id).for_each(|inner| is_replaced[inner] = true);
    }
    parents
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `None` if the parents form a cycle.
    fn weight(parents: &[u32], arcs: &[Arc]) -> Option<i64> {
        let ancestors =
            |node| std::iter::successors(Some(node), |&it: &u32| Some(parents[it as usize]).filter(|&it| it != NONE));
        let arc =
            |to: u32| arcs.iter().filter(|it| (it.from, it.to) == (parents[to as usize], to)).map(|it| it.weight).max();
        let of_node = |node: u32| {
            if parents[node as usize] == NONE {
                Some(0)
            } else {
                arc(node).filter(|_| ancestors(node).nth(5).is_none())
            }
        };
        (0..parents.len() as u32).map(of_node).sum()
    }

    #[test]
    fn matches_exhaustive_search() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let arcs: Vec<Arc> = (0..random.usize(..12))
                .map(|_| Arc { from: random.u32(..4), to: random.u32(..4), weight: random.i64(1..9) })
                .collect();
            let choice = |code: u32| [1, 5, 25, 125].map(|place| (code / place % 5).wrapping_sub(1));
            assert_eq!(
                weight(&maximum_branching(4, &arcs), &arcs),
                (0..625).filter_map(|code| weight(&choice(code), &arcs)).max()
            );
        }
    }
}
