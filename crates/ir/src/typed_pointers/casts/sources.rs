//! Carries declared types along the moves between untyped nodes.

use crate::ids::{IndexVec, index_vec};
use crate::lists::Lists;
use crate::typed::reading::{TypeId, Types};
use crate::typed_pointers::ids::NodeId;
use crate::typed_pointers::layout::{Layouts, Step, VTABLE, Way};
use crate::typed_pointers::limits::MAX_CAST_SOURCES;
use crate::typed_pointers::system::{Move, Role, System};
use smallvec::{SmallVec, smallvec};

/// What an untyped pointer was when it last had a type.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    /// It pointed to characters or numbers, and has been moved back by this much.
    Scalar(i32),
    /// It points to this offset of one, if that is known.
    Typed(TypeId, Option<i32>),
    /// It points just past one.
    Tail(TypeId),
    /// Anything, for use as bytes.
    Buffer,
    Many,
    /// Either of those, moved by an unknown number of bytes.
    Sought,
    /// A field of either.
    Carved,
}

/// A distance that is not known.
pub const SOME_WAY: i32 = i32::MAX;

pub type Sources = SmallVec<[Source; 1]>;

pub struct Search<'a> {
    system: &'a System,
    layouts: &'a Layouts,
    of_nodes: IndexVec<NodeId, Sources>,
}

impl<'a> Search<'a> {
    pub fn new(system: &'a System, layouts: &'a Layouts) -> Search<'a> {
        let mut search = Search { system, layouts, of_nodes: index_vec![Sources::new(); system.nodes.len()] };
        search.spread();
        search
    }

    pub fn own(&self, ty: TypeId) -> Source {
        if self.layouts.is_scalar(ty) { Source::Scalar(0) } else { Source::Typed(ty, Some(0)) }
    }

    fn spread(&mut self) {
        let nodes = &self.system.nodes;
        for (id, node) in nodes.iter_enumerated().filter(|(_, node)| ![Types::FUNCTION, VTABLE].contains(&node.ty)) {
            if node.is_typed() {
                self.of_nodes[id] = smallvec![self.own(node.ty)];
            } else if node.role == Role::Buffer {
                self.of_nodes[id] = smallvec![Source::Buffer];
            }
        }
        let untyped = self.system.moves.iter().filter(|edge| !nodes[edge.to].is_typed());
        let leaving = Lists::grouped(nodes.len(), untyped.map(|edge| (edge.from, edge)));
        let mut pending: Vec<NodeId> = nodes.indices().rev().filter(|&id| !self.of_nodes[id].is_empty()).collect();
        while let Some(from) = pending.pop() {
            for edge in &leaving[from] {
                let arriving = self.arriving(edge);
                let known = &mut self.of_nodes[edge.to];
                let mut has_changed = false;
                for source in arriving {
                    if !known.contains(&source) && !known.contains(&Source::Many) {
                        known.push(source);
                        has_changed = true;
                    }
                }
                if known.len() > MAX_CAST_SOURCES {
                    *known = smallvec![Source::Many];
                }
                pending.extend(has_changed.then_some(edge.to));
            }
        }
    }

    pub fn arriving(&self, edge: &Move) -> Sources {
        let sources = self.of_nodes[edge.from].clone();
        if edge.step.is_none() {
            return sources;
        }
        let retreats = edge.step.stride == 1 && self.system.retreats.contains(&edge.to);
        let moved = |source| match source {
            Source::Scalar(_) if retreats => Some(Source::Scalar(SOME_WAY)),
            _ => self.moved(source, edge.step),
        };
        sources.into_iter().filter_map(moved).collect()
    }

    fn moved(&self, source: Source, step: Step) -> Option<Source> {
        let elements = |ty: TypeId| {
            let size = self.layouts.of(ty).size.max(1);
            (step.way == Way::Element && step.stride == 0 && step.bytes % size == 0).then_some(step.bytes / size)
        };
        Some(match (source, step.way) {
            (Source::Scalar(_), Way::Field(_)) => Source::Carved,
            (Source::Scalar(0), _) if step.stride == 0 => Source::Scalar(step.bytes.saturating_neg().max(0)),
            (Source::Scalar(_), _) => Source::Scalar(0),
            (Source::Typed(ty, Some(0)), _) if elements(ty) == Some(1) && self.layouts.types.record(ty).is_some() => {
                Source::Tail(ty)
            }
            // That is an earlier element, or the record around it.
            (Source::Typed(ty, Some(0)), _) if elements(ty).is_some_and(|count| count < 0) => Source::Typed(ty, None),
            (Source::Tail(ty), _) => return self.moved(Source::Typed(ty, Some(0)), step),
            // It was cast without a variable, to a type that is not known.
            (Source::Typed(ty, offset), Way::Field(size))
                if offset.is_none_or(|offset| !self.layouts.has_record_of(ty, offset, size)) =>
            {
                return None;
            }
            (Source::Typed(ty, offset), _) => {
                Source::Typed(ty, offset.and_then(|at| self.layouts.follow(ty, at, step)))
            }
            (Source::Buffer | Source::Many | Source::Sought, Way::Field(_)) => Source::Carved,
            (Source::Buffer | Source::Many, _) if step.stride == 1 => Source::Sought,
            (Source::Buffer | Source::Many | Source::Sought | Source::Carved, _) => source,
        })
    }
}
