//! Narrows a unit's points-to sets by the order of its code.
//!
//! The pointer analysis thinks that `s.name = input; s.name = "fixed";` leaves `s.name` pointing to either. Once writes
//! are connected to reads, the objects that really arrive at each set can be read off the graph, a bit for each.

use super::accesses::Accesses;
use super::hubs::Side;
use super::memory::{PortNodes, Wiring};
use crate::body::Effect;
use crate::lists::Lists;
use crate::pointers::Analysis;
use crate::pointers::frame::{Frame, Kind};
use crate::ssa::Edges;

/// A set of a frame's objects.
pub type Mask = u128;

pub fn is_possible(frame: &Frame) -> bool {
    frame.objects.len() <= Mask::BITS as usize && !frame.has_overflow
}

/// By set of the frame: all that the pointer analysis found.
pub fn widest(analysis: &Analysis, id: u32) -> Vec<Mask> {
    let sets = &analysis.of(id).frame.sets;
    (0..sets.len()).map(|set| sets[set].iter().fold(0, |mask, pointer| mask | 1 << pointer.object)).collect()
}

/// The part of each of `bounds` that can arrive along `graph`.
pub fn narrow(
    analysis: &Analysis,
    id: u32,
    bounds: &[Mask],
    graph: &Edges,
    accesses: &Accesses,
    wiring: &Wiring,
    ports: &PortNodes,
) -> Vec<Mask> {
    let (unit, frame) = (analysis.program.unit(id), &analysis.of(id).frame);
    let body = &unit.body;
    let mut origins: Vec<u32> =
        body.parameters.iter().chain(body.addresses.iter().map(|(value, _)| value)).map(|value| value.0).collect();
    origins.extend(
        body.effects
            .iter()
            .filter_map(|(_, effect)| if let Effect::Allocate { to, .. } = effect { Some(to.0) } else { None }),
    );
    origins.extend(frame.shared_calls.iter().flat_map(|&call| &body.calls[call as usize].results).map(|value| value.0));
    origins.extend(wiring.hubs.iter().filter(|it| matches!(it.side, Side::Read | Side::OwnerRead)).map(|it| it.vertex));

    // How a callee passes pointers on; the graph itself has that only in the callee.
    let mut through_calls = Edges::default();
    for instance in &frame.instances {
        let callee = analysis.of(instance.callee);
        for (export, index) in callee.summary.objects.iter().zip(0..) {
            match export.kind {
                Kind::Parameter(position) => unit
                    .arguments(instance.call)
                    .nth(position as usize)
                    .into_iter()
                    .for_each(|it| through_calls.add(it.0, instance.first + index)),
                Kind::Loaded => {}
                _ => origins.push(instance.first + index),
            }
        }
        // Another name may have put anything there meanwhile.
        let uncertain = callee.summary.links.iter().filter(|link| callee.is_weak[link.parent as usize]);
        origins.extend(uncertain.map(|link| instance.first + link.child));
        for (position, result) in
            body.calls[instance.call as usize].results.iter().enumerate().take(callee.summary.returned.len())
        {
            callee.summary.returned[position]
                .iter()
                .for_each(|pointer| through_calls.add(instance.first + pointer.object, result.0));
        }
    }
    for &(at, port, node) in &accesses.outputs {
        let instance = frame.instances[at];
        analysis.of(instance.callee).summary.stored[port]
            .iter()
            .for_each(|pointer| through_calls.add(instance.first + pointer.object, node));
    }

    let loaded = (0..)
        .zip(&frame.objects)
        .filter(|(_, object)| object.kind == Kind::Loaded)
        .fold(0, |mask, (index, _): (u32, _)| mask | 1 << index);
    let successors = Lists::grouped(graph.node_count as usize, graph.edges.iter().chain(&through_calls.edges).copied());
    let mut masks: Vec<Mask> = vec![0; graph.node_count as usize];
    let mut pending: Vec<(u32, Mask)> = origins.into_iter().map(|node| (node, Mask::MAX)).collect();
    pending.extend((ports.first_read..ports.first_write).map(|node| (node, loaded)));
    while let Some((node, arriving)) = pending.pop() {
        let news = arriving & bounds.get(node as usize).unwrap_or(&Mask::MAX) & !masks[node as usize];
        if news != 0 {
            masks[node as usize] |= news;
            pending.extend(successors[node as usize].iter().map(|&next| (next, news)));
        }
    }
    masks.truncate(bounds.len());
    masks
}
