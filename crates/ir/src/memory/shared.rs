//! The memory that has no calling context, and what points into it.

use super::frame::Var;
use super::ids::{SharedId, SharedSet};
use super::pointer::{Direction, PointerSet};
use super::var_sets::VarSets;
use crate::ids::IndexVec;
use crate::program::offset::{Offset, Span};
use crate::program::{CallId, Symbol, UnitId};
use crate::source_map::LocationId;
use rustc_hash::FxHashMap;

/// The units that each indirect or shared call may reach, sorted.
pub type CallTargets = FxHashMap<(UnitId, CallId), TargetList>;

/// Sorted. Thousands of calls may have the same thousands of targets, so a list is cheap to copy, hash and compare.
#[derive(Clone, Default, Eq)]
pub struct TargetList(std::sync::Arc<[UnitId]>);

impl FromIterator<UnitId> for TargetList {
    fn from_iter<I: IntoIterator<Item = UnitId>>(targets: I) -> TargetList {
        TargetList(targets.into_iter().collect())
    }
}

impl std::ops::Deref for TargetList {
    type Target = [UnitId];

    fn deref(&self) -> &[UnitId] {
        &self.0
    }
}

impl PartialEq for TargetList {
    fn eq(&self, other: &TargetList) -> bool {
        std::sync::Arc::ptr_eq(&self.0, &other.0) || self.0 == other.0
    }
}

impl std::hash::Hash for TargetList {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        const SAMPLES: usize = 16;
        self.len().hash(state);
        self.iter().step_by(self.len() / SAMPLES + 1).for_each(|target| target.hash(state));
    }
}

#[derive(Clone, Copy, Default)]
pub struct Description {
    pub symbol: Option<Symbol>,
    pub size: Option<u64>,
    pub location: Option<LocationId>,
    pub is_constant: bool,
    /// It has no contents to speak of: a function, or a string literal.
    pub is_inert: bool,
    pub is_outside: bool,
}

impl Description {
    /// The bytes that an access through a pointer at `offset` touches, if it can.
    pub fn span(&self, offset: Offset, relative: Span, direction: Direction) -> Option<Span> {
        let offset = if relative == Span::ALL { Offset::ZERO } else { offset };
        let is_void = self.is_inert || (direction == Direction::Write && self.is_constant);
        offset.span(relative).within(self.size).filter(|_| !is_void)
    }
}

pub struct SharedObject {
    pub description: Description,
    /// It is accessed through shared pointers, and not by its owner alone.
    pub is_contested: bool,
    /// All of it may be overwritten through wild pointers.
    pub is_saturated: bool,
    /// The pointers that are stored in it.
    pub contents: Vec<SharedSet>,
}

pub type Sources = smallvec::SmallVec<[SharedSet; 4]>;

pub enum Pointees {
    Listed(PointerSet<SharedId>),
    /// Anywhere in whatever these sets point to.
    Wild(Sources),
}

pub struct SharedMemory {
    pub objects: IndexVec<SharedId, SharedObject>,
    pub sets: IndexVec<SharedSet, Pointees>,
    pub by_var: VarSets,
    pub targets: CallTargets,
    /// Whether all loads through wild sets share one result, and all stores one source.
    pub pools_wild_sets: bool,
}

impl SharedMemory {
    pub fn set(&self, var: Var) -> Option<SharedSet> {
        self.by_var.get(var)
    }

    pub fn pointees(&self, var: Var) -> Option<&Pointees> {
        self.set(var).map(|set| &self.sets[set])
    }

    pub fn targets_of(&self, unit: UnitId, call: CallId) -> TargetList {
        self.targets.get(&(unit, call)).cloned().unwrap_or_default()
    }

    pub fn is_empty(&self, var: Var) -> bool {
        !matches!(var, Var::Symbol(_))
            && self.pointees(var).is_none_or(|it| matches!(it, Pointees::Listed(set) if set.is_empty()))
    }

    /// Whether anything that `var` points to is contested.
    pub fn is_contested(&self, var: Var) -> bool {
        self.pointees(var).is_some_and(|pointees| match pointees {
            Pointees::Listed(set) => set.iter().any(|pointer| self.objects[pointer.object].is_contested),
            Pointees::Wild(_) => true,
        })
    }

    /// Whether all that `var` points to is saturated.
    pub fn is_saturated(&self, var: Var) -> bool {
        self.pointees(var).is_some_and(|pointees| match pointees {
            Pointees::Listed(set) => !set.is_empty() && set.iter().all(|it| self.objects[it.object].is_saturated),
            Pointees::Wild(_) => true,
        })
    }
}
