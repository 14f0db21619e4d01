//! The conservative memory model: which memory each access may touch, and which functions each call may reach.
//!
//! `pointers` computes it and `graph` reads it. It holds results only, so neither stage knows how the other works.

mod frame;
mod ids;
mod order;
mod pointer;
mod shared;
mod summary;
mod var_sets;

pub use frame::{Allocation, Frame, Instance, Kind, Link, Object, Place, Var};
pub use ids::{ExportId, GroupId, ObjectId, SetId, SharedId, SharedSet};
pub use order::{Levels, bottom_up, top_down};
pub use pointer::{Direction, Pointer, PointerSet, contains, insert};
pub use shared::{CallTargets, Description, Pointees, SharedMemory, SharedObject, Sources, TargetList};
pub use summary::{Export, Port, Summary, conflicts};
pub use var_sets::VarSets;

use crate::ids::IndexVec;
use crate::prepare::{Prepared, Site};
use crate::program::offset::{Offset, Span};
use crate::program::{CallId, Symbol, UnitId};
use crate::source_map::FunctionId;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Role {
    /// Code of the program.
    #[default]
    Function,
    /// Calls `main`, and owns the globals that are carried.
    Main,
    /// Calls a function as code outside the program would.
    Root,
    /// Calls this unit on behalf of all shared calls.
    Entry(UnitId),
}

/// What is known of one unit.
#[derive(Default)]
pub struct Analyzed {
    pub frame: Frame,
    pub summary: Summary,
    /// Whether something else may access an export while the unit runs. If so, nothing overwrites it.
    pub is_weak: IndexVec<ExportId, bool>,
    /// Whether any caller passes memory for an export. Many stand for numbers that might have been pointers.
    pub is_real: IndexVec<ExportId, bool>,
    pub role: Role,
}

pub struct Analysis {
    /// Its units include the made-up callers.
    pub program: Prepared,
    pub units: IndexVec<UnitId, Analyzed>,
    pub shared: SharedMemory,
    pub levels: Levels,
    /// Whether control can come back from an exception or a long jump.
    pub has_catchers: bool,
    /// The objects and ports that a summary was allowed at first.
    pub summary_budget: usize,
    /// The work of all rounds.
    pub steps: u64,
}

impl Analysis {
    pub fn of(&self, unit: UnitId) -> &Analyzed {
        &self.units[unit]
    }

    /// The units that a call may reach, sorted.
    pub fn callees(&self, unit: UnitId, call: CallId) -> TargetList {
        let frame = &self.of(unit).frame;
        if frame.is_shared(call) {
            return self.shared.targets_of(unit, call);
        }
        frame.instances[frame.instances_of(call)].iter().map(|instance| instance.callee).collect()
    }

    /// The functions that a call of the source program may reach, sorted.
    pub fn functions_called(&self, unit: UnitId, site: &Site) -> Vec<FunctionId> {
        match (site.callee, site.call) {
            (None, Some(call)) => self.callees(unit, call).iter().copied().map(UnitId::as_function).collect(),
            (callee, _) => callee.into_iter().collect(),
        }
    }

    /// Whether an object of a unit may be accessed behind the unit's back.
    pub fn is_weak(&self, id: UnitId, object: ObjectId) -> bool {
        let Analyzed { frame, role, is_weak, .. } = self.of(id);
        match (frame.objects[object].place, frame.objects[object].kind) {
            (Place::Exported(export), _) => is_weak[export],
            (Place::Owned { is_published }, _) => is_published && self.shared.is_contested(frame.var(id, object)),
            (Place::Shared, Kind::Symbol(_)) if *role == Role::Root => self.shared.is_contested(frame.var(id, object)),
            (Place::Shared, _) => !self.shared.is_empty(frame.var(id, object)),
        }
    }

    /// Whether an object of a unit stands for any memory at all.
    pub fn is_real(&self, id: UnitId, object: ObjectId) -> bool {
        let Analyzed { frame, is_real, .. } = self.of(id);
        match (frame.objects[object].place, frame.objects[object].kind) {
            (Place::Exported(export), Kind::Parameter(_) | Kind::Loaded) => is_real[export],
            (Place::Shared, _) => !self.shared.is_empty(frame.var(id, object)),
            _ => true,
        }
    }
}

/// The bytes of an object that an access through a pointer at `offset` touches, if it can touch any.
pub fn span_in(program: &Prepared, kind: Kind, offset: Offset, relative: Span, direction: Direction) -> Option<Span> {
    let span = offset.span(relative);
    match kind {
        Kind::Fresh(allocation) => span.within(allocation.size),
        Kind::Symbol(Symbol::Function(_)) => None,
        Kind::Symbol(Symbol::Global(id)) => {
            let global = &program.globals[id];
            let is_void = global.is_inert() || (direction == Direction::Write && global.is_constant);
            span.within(global.size).filter(|_| !is_void)
        }
        _ => Some(span),
    }
}
