//! Finds the conversions that the program visibly makes.
//!
//! A declared type travels with a pointer through untyped registers and direct calls, but not through memory or a call
//! by pointer. Where it arrives at a node of an unrelated type, that node converts. So a `void *` that is put in a
//! container comes back only as what it was.

mod bytes;
mod records;
mod sources;

use super::admission::{Filter, Puns};
use super::ids::{FilterId, NodeId};
use super::layout::Layouts;
use super::objects::Objects;
use super::system::{Role, System};
use crate::ids::{IndexVec, Reach};
use crate::lists::Lists;
use crate::typed::reading::{TypeId, Types};
use crate::vertex::OriginKind;
use indexmap::IndexSet;
use records::{Owners, Records};
use rustc_hash::{FxBuildHasher, FxHashMap};
use sources::{Search, Source, Sources};

#[derive(Default)]
pub struct Filters {
    known: IndexSet<Filter, FxBuildHasher>,
    pub of_nodes: IndexVec<NodeId, Option<FilterId>>,
}

impl std::ops::Index<FilterId> for Filters {
    type Output = Filter;

    fn index(&self, id: FilterId) -> &Filter {
        &self.known[id.index()]
    }
}

impl Filters {
    pub fn find(system: &System, layouts: &Layouts, objects: &Objects) -> Filters {
        let search = Search::new(system, layouts);
        let mut records = Records::new(system, layouts, objects, &search);
        let mut open = FxHashMap::<NodeId, Filter>::default();
        let is_new = new_blocks(system);
        for edge in system.moves.iter().filter(|edge| system.nodes[edge.to].filters()) {
            let (node, arriving) = (&system.nodes[edge.to], search.arriving(edge));
            if node.role != Role::Field && arriving.iter().any(|&source| source != search.own(node.ty)) {
                let filter = open.entry(edge.to).or_insert_with(|| Filter::strict(node));
                convert(filter, &arriving, layouts, &mut records);
                filter.resizes |= is_new[edge.from] && descends(node.ty, &arriving, layouts);
            }
        }
        bytes::keep_objects(system, layouts, &mut open);
        let mut filters = Filters::default();
        for (id, node) in system.nodes.iter_enumerated() {
            let mut filter = node.filters().then(|| open.remove(&id).unwrap_or_else(|| Filter::strict(node)));
            filter.iter_mut().for_each(|it| it.carves |= records.is_overlay(it.ty));
            filters.push(filter);
        }
        filters
    }

    /// Whether `to` admits, unchanged, all that `from` can hold.
    pub fn is_no_stricter(&self, from: NodeId, to: NodeId) -> bool {
        let [from, to] = [from, to].map(|node| self.of_nodes[node].map(|id| &self[id]));
        to.is_none_or(|to| {
            from.is_some_and(|from| to.ty != Types::UNKNOWN && from.ty == to.ty && (to.seeks || !from.seeks))
        })
    }

    /// Gives the next node its filter.
    pub fn push(&mut self, filter: Option<Filter>) {
        let id = filter.map(|filter| FilterId::new(self.known.insert_full(filter).0));
        self.of_nodes.push(id);
    }
}

/// The nodes that a heap allocation reaches before it has a declared type.
fn new_blocks(system: &System) -> IndexVec<NodeId, bool> {
    let untyped = system.moves.iter().filter(|edge| edge.step.is_none() && !system.nodes[edge.to].is_typed());
    let allocations = system.allocations.iter().filter(|it| it.kind == OriginKind::Heap).map(|it| it.node);
    Lists::grouped(system.nodes.len(), untyped.map(|edge| (edge.from, edge.to))).reached_from(allocations)
}

/// Whether a pointer to something that a record begins with is cast to it.
fn descends(wanted: TypeId, arriving: &[Source], layouts: &Layouts) -> bool {
    let is_base =
        |source: &Source| matches!(*source, Source::Typed(ty, Some(0)) if ty != wanted && layouts.extends(wanted, ty));
    layouts.types.record(wanted).is_some() && arriving.iter().any(is_base)
}

/// Lets a node convert what one move brings it.
fn convert(filter: &mut Filter, arriving: &[Source], layouts: &Layouts, known: &mut Records) {
    let wanted = filter.ty;
    let is_scalar = layouts.is_scalar(wanted);
    let unwrapped = |source: &Source| match *source {
        Source::Tail(ty) if !is_scalar => Source::Typed(ty, Some(0)),
        other => other,
    };
    let arriving: &Sources = &arriving.iter().map(unwrapped).collect();
    let is_related = |source: &Source| match *source {
        Source::Typed(..) if wanted == Types::UNKNOWN => false,
        Source::Typed(ty, Some(offset)) if is_scalar => offset != 0 && layouts.fits(ty, offset, wanted),
        Source::Typed(..) if is_scalar => false,
        Source::Typed(ty, Some(0)) if layouts.extends(wanted, ty) => true,
        Source::Typed(ty, Some(offset)) => {
            layouts.fits(ty, offset, wanted) || layouts.fits(wanted, offset.saturating_neg(), ty)
        }
        Source::Typed(ty, None) => {
            [(ty, wanted), (wanted, ty)].iter().any(|it| !layouts.positions(it.0, it.1).is_empty())
        }
        _ => false,
    };
    // A `void *` that is given several types is cast back to each, under some condition.
    let is_cast_back = !is_scalar && arriving.iter().any(is_related);
    // Any memory may be read as a record without pointers.
    let may_pun = !is_cast_back || wanted != Types::UNKNOWN && layouts.is_pointer_free(wanted);
    filter.selects |= is_scalar && arriving.iter().any(is_related);
    let is_inexact = |source: &Source| matches!(source, Source::Typed(_, None | Some(..0)) | Source::Scalar(_));
    filter.seeks |= !is_scalar && (arriving.iter().any(is_inexact) || arriving.contains(&Source::Sought));
    filter.descends |= descends(wanted, arriving, layouts);
    for source in arriving {
        match (*source, &mut filter.puns) {
            (Source::Scalar(back), _) if !is_scalar => {
                let Owners { records, are_objects } = known.owners(filter, back);
                filter.carves |= back == 0 || !are_objects;
                filter.recovers.extend(records);
                filter.recovers.sort_unstable();
                filter.recovers.dedup();
            }
            (Source::Tail(ty), _) if !filter.tails.contains(&ty) => filter.tails.push(ty),
            (Source::Buffer | Source::Many | Source::Sought, puns) if is_scalar => *puns = Puns::Any,
            (Source::Buffer | Source::Many | Source::Sought | Source::Carved, _) if !is_scalar => {
                filter.carves |= !is_cast_back
            }
            (Source::Typed(ty, _), Puns::Listed(puns)) if may_pun && !is_related(source) => {
                if let Err(at) = puns.binary_search(&ty) {
                    puns.insert(at, ty);
                }
            }
            _ => {}
        }
    }
}
