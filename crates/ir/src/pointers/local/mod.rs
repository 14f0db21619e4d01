//! Solves the pointers of one unit: inclusion-based, field-sensitive and blind to order.
//!
//! A callee's summary is applied as more constraints, with its allocations cloned. A load from memory that others can
//! reach yields, besides what this unit stored there, a `Loaded` object for whatever they did.

mod constraints;

use super::budget::Budget;
use super::limits::{ALLOCATIONS_PER_CELL, MAX_LOCAL_SPANS};
use super::schedule::Binding;
use super::setting::Setting;
use crate::ids::{IndexVec, ids};
use crate::memory::{
    Allocation, Direction, Frame, Instance, Kind, Link, Object, ObjectId, Place, Pointer, PointerSet, Role, SetId,
    Summary, Var, contains, insert,
};
use crate::prepare::Unit;
use crate::program::body::{Effect, Transfer, Value};
use crate::program::cfg::repeating_blocks;
use crate::program::offset::{Offset, Span};
use crate::program::{Symbol, UnitId};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

ids! {
    UseId "use{}";
}

/// The end of a list of uses.
const NO_USE: UseId = UseId::from_raw_unchecked(u32::MAX);
const OWNED: Place = Place::Owned { is_published: false };

/// How often something happens in one activation of a unit.
#[derive(Clone, Copy, PartialEq)]
enum Count {
    One,
    Many,
}

/// Whether a callee is in a cycle with its caller.
#[derive(Clone, Copy, PartialEq)]
pub enum Recursion {
    None,
    Exact,
    /// Offsets keep growing from pass to pass, so each step is taken to repeat for ever.
    Widening,
}

#[derive(Clone, Copy)]
enum Use {
    Move {
        to: SetId,
        transfer: Transfer,
    },
    Load {
        to: SetId,
        span: Span,
        site: u32,
    },
    Store {
        from: SetId,
        span: Span,
    },
    /// The node is where a callee stores allocation number `allocation`, which `to` then stands for.
    Home {
        to: SetId,
        span: Span,
        allocation: u32,
    },
}

struct Node {
    set: PointerSet,
    /// The head of its list in `Solver::uses`.
    first_use: UseId,
    /// The `Overflow` object that has replaced its set.
    overflow: Option<ObjectId>,
    exposes: bool,
}

pub struct Cell {
    pub span: Span,
    node: SetId,
    allocations: smallvec::SmallVec<[ObjectId; ALLOCATIONS_PER_CELL]>,
}

struct Memory {
    /// The object from which links lead here; `None` for one that stands for many.
    root: Option<ObjectId>,
    cells: Vec<Cell>,
    /// Each span that is loaded, with the node for its contents and the first load's site.
    reads: Vec<(Span, SetId, u32)>,
}

/// A solved unit, before it is decided what to export.
pub struct Solution {
    pub frame: Frame,
    pub links: Vec<Link>,
    /// The pointers stored in each object.
    pub contents: IndexVec<ObjectId, Vec<(Span, PointerSet)>>,
    /// Pointers stored at a span of an object that was known to be shared from the start.
    pub shared_stores: Vec<(ObjectId, Span, PointerSet)>,
    /// The sets that variables of the shared analysis include.
    pub published: Vec<(Var, SetId)>,
    /// What each `Overflow` object stands for.
    pub overflows: FxHashMap<ObjectId, PointerSet>,
    pub may_unwind: bool,
}

struct Solver<'a> {
    setting: &'a Setting<'a>,
    budget: &'a Budget,
    steps: u64,
    /// Past this many steps, solving is given up.
    allowed: u64,
    id: UnitId,
    unit: &'a Unit,
    role: Role,
    nodes: IndexVec<SetId, Node>,
    uses: IndexVec<UseId, (Use, UseId)>,
    pending: VecDeque<(SetId, Pointer)>,
    to_expose: Vec<ObjectId>,
    objects: IndexVec<ObjectId, Object>,
    memory: IndexVec<ObjectId, Memory>,
    by_var: FxHashMap<Var, ObjectId>,
    by_key: FxHashMap<u32, ObjectId>,
    /// By root and site. Sharing objects this way folds lists and trees.
    derived: FxHashMap<(Option<ObjectId>, u32), ObjectId>,
    /// Each with the node that stands for it.
    homed: Vec<(Allocation, Count, SetId)>,
    links: Vec<Link>,
    shared_stores: Vec<(ObjectId, Span, SetId)>,
    published: Vec<(Var, SetId)>,
    /// By `Overflow` object, and each of the many that it stands for.
    overflows: FxHashMap<(ObjectId, ObjectId), Offset>,
}

/// `summary_of` gives `None` where a call is to be shared. Returns the steps taken, and no solution if those passed the
/// allowance while there is a leaner budget to try.
pub fn solve<'a>(
    setting: &Setting,
    budget: &Budget,
    id: UnitId,
    unit: &Unit,
    role: Role,
    summary_of: &dyn Fn(UnitId) -> Option<(&'a Summary, Recursion)>,
) -> (Option<Solution>, u64) {
    let mut solver = Solver {
        setting,
        budget,
        steps: 0,
        allowed: u64::MAX,
        id,
        unit,
        role,
        nodes: IndexVec::new(),
        uses: IndexVec::new(),
        pending: VecDeque::new(),
        to_expose: Vec::new(),
        objects: IndexVec::new(),
        memory: IndexVec::new(),
        by_var: FxHashMap::default(),
        by_key: FxHashMap::default(),
        derived: FxHashMap::default(),
        homed: Vec::new(),
        links: Vec::new(),
        shared_stores: Vec::new(),
        published: Vec::new(),
        overflows: FxHashMap::default(),
    };
    let mut frame = Frame::default();
    let mut kept = unit.body.values.len();
    let mut summaries = Vec::new();
    for (index, call) in unit.body.calls.iter_enumerated() {
        let callees = match setting.schedule.binding(id, index, call) {
            Binding::Summaries(callees) => callees.into_iter().map(|it| Some((it, summary_of(it)?))).collect(),
            Binding::Shared => None,
        };
        let Some::<Vec<_>>(callees) = callees else {
            frame.shared_calls.push(index);
            continue;
        };
        for (callee, summary) in callees {
            frame.instances.push(Instance { call: index, callee, first: SetId::new(kept) });
            kept += summary.0.objects.len();
            summaries.push(summary);
        }
    }
    (0..kept).for_each(|_| _ = solver.node());
    if budget.leaner().is_some() {
        solver.allowed = setting.allowance.for_unit(kept);
    }

    let mut may_unwind = !frame.shared_calls.is_empty() || summaries.iter().any(|(summary, _)| summary.may_unwind);
    let repeats = repeating_blocks(&unit.body);
    solver.add_values();
    for &(block, ref effect) in &unit.body.effects {
        may_unwind |= matches!(effect, Effect::Unwind);
        solver.add_effect(effect, &frame, &summaries, if repeats[block] { Count::Many } else { Count::One });
    }
    solver.run();
    // An allocation whose home is a null pointer still exists, and may be reachable some other way.
    for at in 0..solver.homed.len() {
        let (allocation, count, node) = solver.homed[at];
        if solver.nodes[node].set.is_empty() {
            let object = solver.fresh(allocation, count);
            solver.add(node, Pointer::to(object));
            solver.run();
        }
    }
    let steps = solver.steps;
    if steps > solver.allowed {
        return (None, steps);
    }

    solver.nodes.raw[..kept].iter().for_each(|node| frame.sets.push(node.set.iter().copied()));
    frame.sets.shrink_to_fit();
    frame.has_overflow = !solver.overflows.is_empty();
    let Solver { mut nodes, objects, memory, links, shared_stores, published, overflows, .. } = solver;
    frame.objects = objects;
    let mut members = Vec::from_iter(overflows);
    members.sort_unstable_by_key(|&(key, _)| key);
    let set_of = |members: &[((_, _), _)]| {
        (members[0].0.0, members.iter().map(|&((_, object), offset)| Pointer { object, offset }).collect())
    };
    let overflows = members.chunk_by(|a, b| a.0.0 == b.0.0).map(set_of).collect();
    let stored = shared_stores.into_iter().map(|(object, span, from)| (object, span, nodes[from].set.clone()));
    let shared_stores = stored.filter(|(_, _, set)| !set.is_empty()).collect();
    let mut contents_of = |memory: Memory| {
        let cells = memory.cells.into_iter().map(|cell| (cell.span, std::mem::take(&mut nodes[cell.node].set)));
        cells.filter(|(_, set)| !set.is_empty()).collect()
    };
    let contents = memory.into_iter().map(&mut contents_of).collect();
    may_unwind &= setting.has_catchers;
    (Some(Solution { frame, links, contents, shared_stores, published, overflows, may_unwind }), steps)
}

impl Solver<'_> {
    fn node(&mut self) -> SetId {
        self.steps += 1;
        self.nodes.push(Node { set: PointerSet::new(), first_use: NO_USE, overflow: None, exposes: false })
    }

    fn object(&mut self, kind: Kind, place: Place, root: Option<ObjectId>) -> ObjectId {
        self.memory.push(Memory { root, cells: Vec::new(), reads: Vec::new() });
        self.objects.push(Object {
            kind,
            place,
            is_exposed: !matches!(kind, Kind::Fresh(_)),
            is_single: place == OWNED,
        })
    }

    fn own_object(&mut self, kind: Kind) -> ObjectId {
        self.object(kind, OWNED, Some(self.objects.next_idx()))
    }

    fn shared_object(&mut self, kind: Kind) -> ObjectId {
        self.object(kind, Place::Shared, Some(self.objects.next_idx()))
    }

    fn fresh(&mut self, allocation: Allocation, count: Count) -> ObjectId {
        if let Some(&object) = self.by_key.get(&allocation.key) {
            return self.absorb(object, allocation);
        }
        let object = self.own_object(Kind::Fresh(allocation));
        self.objects[object].is_single = count == Count::One;
        self.by_key.insert(allocation.key, object);
        object
    }

    /// Lets an object stand for one more allocation.
    fn absorb(&mut self, object: ObjectId, allocation: Allocation) -> ObjectId {
        let Object { kind, is_single, .. } = &mut self.objects[object];
        *is_single = false;
        if let Kind::Fresh(known) = kind
            && known.size != allocation.size
        {
            known.size = None;
        }
        object
    }

    fn term(&mut self, var: Var) -> ObjectId {
        if let Some(&object) = self.by_var.get(&var) {
            return object;
        }
        let object = match var {
            Var::Symbol(symbol) if self.setting.is_carried(symbol, self.role) => self.own_object(Kind::Symbol(symbol)),
            Var::Symbol(symbol) => self.shared_object(Kind::Symbol(symbol)),
            _ => self.shared_object(Kind::Term(var)),
        };
        self.by_var.insert(var, object);
        object
    }

    fn add_symbol(&mut self, node: SetId, symbol: Symbol, offset: Offset) {
        if let Some(symbol) = self.setting.representative(symbol) {
            let object = self.term(Var::Symbol(symbol));
            self.add(node, Pointer { object, offset });
        }
    }

    fn add_term(&mut self, value: Value, var: Var) {
        if self.unit.may_hold_pointer(value) {
            let object = self.term(var);
            self.add(value.into(), Pointer::to(object));
        }
    }

    fn publish(&mut self, var: Var, value: Value) {
        if self.unit.may_hold_pointer(value) {
            self.published.push((var, value.into()));
            self.make_exposing(value.into());
        }
    }

    fn make_exposing(&mut self, node: SetId) {
        let node = &mut self.nodes[node];
        if !std::mem::replace(&mut node.exposes, true) {
            self.to_expose.extend(node.set.iter().map(|pointer| pointer.object));
        }
    }

    fn add(&mut self, id: SetId, pointer: Pointer) {
        self.steps += 1;
        let node = &mut self.nodes[id];
        if let Some(overflow) = node.overflow {
            if pointer != Pointer::to(overflow) {
                let offset = self.overflows.entry((overflow, pointer.object)).or_insert(pointer.offset);
                *offset = offset.widen(pointer.offset);
                self.to_expose.push(pointer.object);
            }
            return;
        }
        let Some(news) = insert(&mut node.set, pointer) else { return };
        if node.set.len() <= self.budget.local_set {
            if node.exposes && !self.objects[news.object].is_exposed {
                self.to_expose.push(news.object);
            }
            self.pending.push_back((id, news));
            return;
        }
        let overflow = self.shared_object(Kind::Overflow);
        let node = &mut self.nodes[id];
        node.overflow = Some(overflow);
        let members = std::mem::replace(&mut node.set, PointerSet::from_slice(&[Pointer::to(overflow)]));
        self.to_expose.extend(members.iter().map(|member| member.object));
        self.overflows.extend(members.iter().map(|member| ((overflow, member.object), member.offset)));
        self.pending.push_back((id, Pointer::to(overflow)));
    }

    fn add_use(&mut self, node: SetId, usage: Use) {
        self.steps += 1;
        let next = std::mem::replace(&mut self.nodes[node].first_use, self.uses.next_idx());
        self.uses.push((usage, next));
    }

    /// Connects two nodes while solving, when `from` may already have passed its pointers on.
    fn connect(&mut self, from: SetId, to: SetId) {
        self.add_use(from, Use::Move { to, transfer: Transfer::COPY });
        let count = self.nodes[from].set.len();
        if self.nodes[to].set.is_empty() {
            self.nodes[to].set.reserve(count);
        }
        // That leaves `from` as it is, even if it is `to`.
        for at in 0..count {
            self.add(to, self.nodes[from].set[at]);
        }
    }

    fn run(&mut self) {
        while self.steps <= self.allowed {
            while let Some(object) = self.to_expose.pop() {
                self.expose(object);
            }
            let Some((node, pointer)) = self.pending.pop_front() else { return };
            let Node { set, first_use, .. } = &self.nodes[node];
            let pointers = if set.len() == 1 { Count::One } else { Count::Many };
            let mut next = if contains(set, pointer) { *first_use } else { NO_USE };
            while let Some(&(usage, after)) = self.uses.get(next) {
                self.apply(usage, pointer, pointers);
                next = after;
            }
        }
    }

    /// `pointers` is how many the node has so far.
    fn apply(&mut self, usage: Use, pointer: Pointer, pointers: Count) {
        self.steps += 1;
        let object = pointer.object;
        let is_shared = self.objects[object].place == Place::Shared;
        let resolve =
            |span, direction| self.setting.span_in(self.objects[object].kind, pointer.offset, span, direction);
        match usage {
            Use::Move { to, transfer } => {
                let offset = match transfer {
                    Transfer::Shift(step) => pointer.offset.shifted(step),
                    Transfer::Repeat if matches!(self.objects[object].kind, Kind::Parameter(_) | Kind::Loaded) => {
                        pointer.offset.repeated()
                    }
                    Transfer::Repeat => pointer.offset,
                    _ => Offset::ANY,
                };
                self.add(to, Pointer { object, offset });
            }
            Use::Load { to, span, site } => {
                let Some(span) = resolve(span, Direction::Read) else { return };
                if let Some(held) = self.setting.constant_pointers(self.objects[object].kind, span) {
                    return held.into_iter().for_each(|it| self.add_symbol(to, it.target, it.offset));
                }
                let is_new = || self.memory[object].reads.iter().all(|read| read.0 != span);
                if is_shared && pointers == Count::Many && is_new() {
                    // One term for all that this load yields from shared memory, or sets would multiply.
                    self.link(None, object, span, to, site);
                } else {
                    let contents = self.read(object, span, site);
                    self.connect(contents, to);
                }
            }
            Use::Store { from, span } => {
                if let Some(span) = resolve(span, Direction::Write) {
                    if is_shared {
                        self.make_exposing(from);
                        self.shared_stores.push((object, span, from));
                    } else {
                        let cell = self.cell(object, span);
                        self.connect(from, self.memory[object].cells[cell].node);
                    }
                }
            }
            Use::Home { to, span, allocation } => {
                let (allocation, count, _) = self.homed[allocation as usize];
                let housed = match resolve(span, Direction::Write) {
                    Some(span) if !is_shared => self.housed(object, span, allocation, count),
                    _ => self.by_key.get(&allocation.key).copied().unwrap_or_else(|| self.fresh(allocation, count)),
                };
                self.add(to, Pointer::to(housed));
            }
        }
    }

    /// The object for a callee's allocation that is stored at `span` of `parent`.
    fn housed(&mut self, parent: ObjectId, span: Span, allocation: Allocation, count: Count) -> ObjectId {
        if let Some(&object) = self.by_key.get(&allocation.key) {
            return object;
        }
        let cell = self.cell(parent, span);
        let object = match self.memory[parent].cells[cell].allocations.get(ALLOCATIONS_PER_CELL - 1) {
            Some(&last) => self.absorb(last, allocation),
            None => {
                let object = self.fresh(allocation, count);
                self.memory[parent].cells[cell].allocations.push(object);
                object
            }
        };
        self.by_key.insert(allocation.key, object);
        object
    }

    /// The position of the cell that holds what is stored at `span`.
    fn cell(&mut self, object: ObjectId, span: Span) -> usize {
        let cells = &self.memory[object].cells;
        let find = |span| cells.iter().position(|cell| cell.span == span);
        let span = if cells.len() >= MAX_LOCAL_SPANS && find(span).is_none() { Span::ALL } else { span };
        if let Some(known) = find(span) {
            return known;
        }
        let node = self.node();
        self.nodes[node].exposes = self.objects[object].is_exposed;
        for at in 0..self.memory[object].reads.len() {
            let (read, to, _) = self.memory[object].reads[at];
            if read.overlaps(span) {
                self.connect(node, to);
            }
        }
        self.memory[object].cells.push(Cell { span, node, allocations: Default::default() });
        self.memory[object].cells.len() - 1
    }

    /// The node for all that `span` of `object` may hold.
    fn read(&mut self, object: ObjectId, span: Span, site: u32) -> SetId {
        let reads = &self.memory[object].reads;
        let find = |span| reads.iter().find(|read| read.0 == span).map(|read| read.1);
        let span = if reads.len() >= MAX_LOCAL_SPANS && find(span).is_none() { Span::ALL } else { span };
        if let Some(known) = find(span) {
            return known;
        }
        let node = self.node();
        self.memory[object].reads.push((span, node, site));
        for at in 0..self.memory[object].cells.len() {
            let cell = &self.memory[object].cells[at];
            if cell.span.overlaps(span) {
                self.connect(cell.node, node);
            }
        }
        if self.objects[object].is_exposed {
            self.link(self.memory[object].root, object, span, node, site);
        }
        node
    }

    /// Loads at one site share their object if they have the same `root`.
    fn link(&mut self, root: Option<ObjectId>, parent: ObjectId, span: Span, node: SetId, site: u32) {
        let has_room = self.derived.len() < self.budget.local_objects;
        let root = root.filter(|_| has_room || self.derived.contains_key(&(root, site)));
        let child = self.derived.get(&(root, site)).copied().unwrap_or_else(|| {
            let place =
                if root.is_none() || self.objects[parent].place == Place::Shared { Place::Shared } else { OWNED };
            let child = self.object(Kind::Loaded, place, root);
            self.derived.insert((root, site), child);
            child
        });
        self.links.push(Link { parent, child, span, site });
        self.add(node, Pointer::to(child));
    }

    fn expose(&mut self, object: ObjectId) {
        if std::mem::replace(&mut self.objects[object].is_exposed, true) {
            return;
        }
        for at in 0..self.memory[object].cells.len() {
            self.make_exposing(self.memory[object].cells[at].node);
        }
        for at in 0..self.memory[object].reads.len() {
            let (span, node, site) = self.memory[object].reads[at];
            self.link(self.memory[object].root, object, span, node, site);
        }
    }
}
