//! Limits the targets of calls through pointers, by following the addresses of functions from holder to holder.
//!
//! A call whose pointer may be read from memory of no known type gets no limit. A function that is written to such
//! memory may be in any holder.

use super::flows::Flows;
use super::holders::Holder;
use super::spots::PointId;
use crate::ids::{IndexVec, Reach};
use crate::lists::Lists;
use crate::prepare::Limits;
use crate::source_map::FunctionId;
use crate::typed::reading::Types;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

fn function(holder: &Holder) -> Option<FunctionId> {
    if let Holder::Function(id) = *holder { Some(id) } else { None }
}

fn offset(holder: &Holder) -> Option<u32> {
    if let Holder::Field(offset, ..) = *holder { Some(offset) } else { None }
}

pub fn limits(mut flows: Flows) -> Limits {
    let (spots, stray) = (flows.spots, flows.node(Holder::Stray));
    let may_be_function = |node: PointId| {
        spots.points.get(node).is_none_or(|it| it.is_lost || it.spots.iter().any(|spot| spot.ty == Types::FUNCTION))
    };
    flows.edges.retain(|&(from, to)| may_be_function(from) && may_be_function(to));
    let (inflows, open) = (flows.inflows(), std::mem::take(&mut flows.open));
    let is_open: IndexVec<PointId, bool> =
        Lists::grouped(inflows.len(), flows.edges.iter().copied()).reached_from(open);
    let holders_before = |start: PointId| {
        let (mut seen, mut pending) = (FxHashSet::from_iter([start]), vec![start]);
        while let Some(node) = pending.pop() {
            pending.extend(inflows[node].iter().filter(|&&from| seen.insert(from)));
        }
        seen.into_iter().filter_map(|node| flows.holder(node)).collect::<Vec<_>>()
    };
    let functions_in = |node: PointId| holders_before(node).iter().filter_map(function).collect::<Vec<_>>();
    let (stray, mut at_offsets) = (functions_in(stray), FxHashMap::<u32, FxHashSet<FunctionId>>::default());
    for (holder, node) in flows.holders.iter().zip((spots.points.len()..).map(PointId::new)) {
        if let Some(offset) = offset(holder).filter(|_| !is_open[node]) {
            at_offsets.entry(offset).or_default().extend(functions_in(node));
        }
    }
    let limit = |pointer: PointId| {
        let holders = holders_before(Some(pointer).filter(|&it| !is_open[it])?);
        let mut targets: Vec<FunctionId> = holders.iter().filter_map(function).collect();
        let is_stored = holders.len() > targets.len();
        // A field that is never set may be set as one of another record.
        if targets.is_empty() {
            targets.extend(holders.iter().filter_map(|it| at_offsets.get(&offset(it)?)).flatten());
        }
        targets.extend(stray.iter().filter(|_| is_stored));
        targets.sort_unstable();
        targets.dedup();
        Some(targets).filter(|_| !holders.is_empty())
    };
    let indirect = spots.program.calls().filter_map(|(unit, index, call)| {
        Some(((unit, index), spots.id(unit, call.indirect_callee().filter(|it| it.is_some())?)))
    });
    indirect.collect::<Vec<_>>().into_par_iter().filter_map(|(call, pointer)| Some((call, limit(pointer)?))).collect()
}
