//! Finds the pointers to characters that must remember their objects, as the program goes on to seek a pointer in them.

use crate::ids::{IndexVec, Reach};
use crate::lists::Lists;
use crate::typed_pointers::admission::Filter;
use crate::typed_pointers::ids::NodeId;
use crate::typed_pointers::layout::Layouts;
use crate::typed_pointers::system::{Mode, Move, Role, System, Visibility};
use crate::vertex::VertexKind;
use rustc_hash::FxHashMap;

/// `open` has the filters that are not strict.
pub fn keep_objects(system: &System, layouts: &Layouts, open: &mut FxHashMap<NodeId, Filter>) {
    let is_scalar = |node: NodeId| layouts.is_scalar(system.nodes[node].ty);
    let (mut seeks, count) = (seekers(system, layouts, open), system.nodes.len());
    bytes_for_callbacks(system, layouts).for_each(|node| seeks[node] = true);
    let seekers = || system.nodes.indices().filter(|&node| seeks[node] && is_scalar(node));
    let leaving =
        system.moves.iter().filter(|it| !system.nodes[it.from].is_typed() || seeks[it.from] && is_scalar(it.from));
    let has_bytes = Lists::grouped(count, leaving.map(|edge| (edge.from, edge.to))).reached_from(seekers());
    for node in system.nodes.indices().filter(|&node| has_bytes[node] && is_scalar(node)) {
        let filter = open.entry(node).or_insert_with(|| Filter::strict(&system.nodes[node]));
        (filter.seeks, filter.takes_bytes) = (seeks[node], true);
    }
}

/// The nodes on the way to a load or store of a pointer, or to a cast to a pointer to one.
fn seekers(system: &System, layouts: &Layouts, open: &FxHashMap<NodeId, Filter>) -> IndexVec<NodeId, bool> {
    let may_be_bytes = |node| may_point_to_bytes(system, layouts, node);
    let accessed = system.accesses.iter().filter(|it| it.shape.mode == Mode::Pointer && it.shape.span.is_exact());
    let carving =
        open.iter().filter(|(_, it)| it.carves && it.role == Role::Value && layouts.types.record(it.ty).is_none());
    let start = accessed.map(|it| it.address).filter(|&it| may_be_bytes(it)).chain(carving.map(|(&node, _)| node));
    let is_return = |edge: &Move| {
        let [from, to] = [edge.from, edge.to].map(|node| &system.nodes[node]);
        from.unit != to.unit && to.kind != VertexKind::Parameter
    };
    let moves = system.moves.iter().filter(|edge| may_be_bytes(edge.from) && !is_return(edge));
    Lists::grouped(system.nodes.len(), moves.map(|edge| (edge.to, edge.from))).reached_from(start)
}

/// The nodes on the way from a `void *` parameter to a call by pointer, as a sort hands its elements to a comparison.
fn bytes_for_callbacks(system: &System, layouts: &Layouts) -> impl Iterator<Item = NodeId> {
    let may_be_bytes = |node| may_point_to_bytes(system, layouts, node);
    let is_local = |edge: &&Move| edge.visibility == Visibility::Drawn && may_be_bytes(edge.to);
    let moves = || system.moves.iter().filter(is_local);
    let is_erased = |&id: &NodeId| system.nodes[id].kind == VertexKind::Parameter && !system.nodes[id].is_typed();
    let passed = system.links.iter().filter(|link| link.pointer.is_some()).flat_map(|link| &link.arguments).flatten();
    let count = system.nodes.len();
    let is_given = Lists::grouped(count, moves().map(|it| (it.from, it.to)))
        .reached_from(system.nodes.indices().filter(is_erased));
    let is_passed = Lists::grouped(count, moves().map(|it| (it.to, it.from))).reached_from(passed.copied());
    system.nodes.indices().filter(move |&node| is_given[node] && is_passed[node])
}

fn may_point_to_bytes(system: &System, layouts: &Layouts, node: NodeId) -> bool {
    !system.nodes[node].is_typed() || layouts.is_scalar(system.nodes[node].ty)
}
