//! Strongly connected components, by Gabow's algorithm. It neither recurses nor needs the edges reversed or stored.

use crate::prefetch::prefetch;

const UNSEEN: u32 = u32::MAX;
/// Marks a node whose component is still open; the rest is its position among those.
const OPEN: u32 = 1 << 31;

pub struct Component<'a> {
    /// In the order in which they were reached.
    pub members: &'a [u32],
    /// For each edge of a member: the number of the component that it leads to, which may be this one.
    pub successors: &'a [u32],
}

/// Reports the components in reverse topological order, which numbers them. Returns the number of each node's.
pub fn search(
    count: usize,
    add_successors: impl Fn(u32, &mut Vec<u32>),
    mut report: impl FnMut(Component),
) -> Vec<u32> {
    let (mut component_of, mut finished) = (vec![UNSEEN; count], 0);
    // The edges of an open node stay in `edges` until its component is done.
    let (mut open, mut edges, mut roots) = (Vec::new(), Vec::new(), Vec::new());
    // Each node's position in `open`, where its edges start, and those still to follow.
    let mut path: Vec<(u32, usize, std::ops::Range<usize>)> = Vec::new();
    for start in 0..count as u32 {
        let mut entering = Some(start).filter(|&node| component_of[node as usize] == UNSEEN);
        loop {
            if let Some(node) = entering.take() {
                let (position, first) = (open.len() as u32, edges.len());
                component_of[node as usize] = OPEN | position;
                open.push(node);
                roots.push(position);
                add_successors(node, &mut edges);
                edges[first..].iter().for_each(|&to| prefetch(&component_of, to as usize));
                path.push((position, first, first..edges.len()));
            }
            let Some(&mut (position, first, ref mut remaining)) = path.last_mut() else { break };
            if let Some(at) = remaining.next() {
                match component_of[edges[at] as usize] {
                    UNSEEN => entering = Some(edges[at]),
                    state if state & OPEN != 0 => while roots.pop_if(|root| *root > state & !OPEN).is_some() {},
                    _ => {}
                }
                continue;
            }
            path.pop();
            if roots.pop_if(|root| *root == position).is_some() {
                let members = &open[position as usize..];
                members.iter().for_each(|&node| component_of[node as usize] = finished);
                edges[first..].iter_mut().for_each(|to| *to = component_of[*to as usize]);
                report(Component { members, successors: &edges[first..] });
                finished += 1;
                edges.truncate(first);
                open.truncate(position as usize);
            }
        }
    }
    component_of
}
