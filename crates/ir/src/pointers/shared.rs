//! Solves the pointers of shared memory for the whole program, and with them the targets of indirect calls.
//!
//! This is Andersen's analysis with a limit on the size of a set, which keeps it near linear. The limit falls as work is
//! spent, so it is the sets that keep growing which pass it. A node past the limit is *wild*: it keeps no set, and points
//! to whatever flows into it. Loads and stores through it follow those flows backward, ignoring offsets. One level
//! further, all loads share one result and all stores one source, but objects join in only in the way that they are
//! used: read, written or called.

use super::budget::Budget;
use super::chunked::Chunked;
use super::constraint::{Constraint, Party};
use super::limits::{MAX_SHARED_SPANS, SPANS_PER_MEMBER};
use super::setting::Setting;
use super::targets::{SiteId, Targets};
use crate::ids::IndexVec;
use crate::memory::Direction::{self, Read, Write};
use crate::memory::{
    self, Description, Pointees, SharedId, SharedMemory, SharedObject, SharedSet, Sources, Var, VarSets, insert,
};
use crate::program::Symbol;
use crate::program::offset::{Offset, Span};
use crate::vertex::OriginKind;
use rustc_hash::FxHashSet;

type Pointer = memory::Pointer<SharedId>;
type PointerSet = memory::PointerSet<SharedId>;

/// What is loaded, and what is stored, through all nodes that are too deep to have their own.
const WILDLY_LOADED: SharedSet = SharedSet::from_raw_unchecked(0);
const WILDLY_STORED: SharedSet = SharedSet::from_raw_unchecked(1);

bitflags::bitflags! {
    /// What is done with the objects that a node points to.
    #[derive(Clone, Copy, Default)]
    struct Marks: u8 {
        const READ_WILDLY = 1;
        const WRITTEN_WILDLY = 2;
        const CALLED_WILDLY = 4;
        const CONTESTED = 8;
    }
}

#[derive(Clone, Copy)]
enum Use {
    Move { to: SharedSet, step: Offset },
    Load { to: SharedSet, span: Span, by: Party },
    Store { from: SharedSet, span: Span, by: Party },
    Call(SiteId),
}

#[derive(Default)]
struct Node {
    set: PointerSet,
    uses: Vec<Use>,
    sources: Sources,
    is_wild: bool,
    /// It is past the limit, and about to become wild.
    is_full: bool,
    marks: Marks,
    /// For all that is loaded through it, and all that is stored through it, where it is wild or flows into a wild node.
    through: [Option<SharedSet>; 2],
    /// How many such nodes deep it lies.
    depth: u8,
}

#[derive(Clone, Copy)]
struct Cell {
    span: Span,
    by: Party,
    node: SharedSet,
}

struct Object {
    description: Description,
    marks: Marks,
    stores: Vec<Cell>,
    loads: Vec<Cell>,
}

enum Task {
    Saturate(SharedSet),
    /// What passes `through` a wild node passes through this `source` of it.
    Chain {
        source: SharedSet,
        through: SharedSet,
        direction: Direction,
    },
    /// A new use meets what its node already points to.
    Apply(SharedSet, Use),
    Mark(SharedSet, Marks),
}

pub struct Solver {
    nodes: Chunked<SharedSet, Node>,
    by_var: VarSets,
    objects: IndexVec<SharedId, Object>,
    pub targets: Targets,
    /// The newest goes first: sets then saturate before much has been passed on for nothing.
    pending: Vec<(SharedSet, Pointer)>,
    /// Each load and store with the cells that it has met, as from and to.
    accessed: FxHashSet<(SharedSet, SharedSet)>,
    tasks: Vec<Task>,
    /// Empty, and kept for its capacity.
    spare: Vec<Pointer>,
    budget: Budget,
    max_spans: usize,
    /// Each level is another copy of the wild nodes' graph.
    max_depth: u8,
    pub steps: u64,
    /// At this many steps the budget is cut.
    allowed: u64,
}

impl Solver {
    pub fn new(setting: &Setting) -> Solver {
        let mut shared = Solver {
            nodes: Chunked::new(),
            by_var: VarSets::default(),
            objects: IndexVec::new(),
            targets: Targets::default(),
            pending: Vec::new(),
            accessed: FxHashSet::default(),
            tasks: Vec::new(),
            spare: Vec::new(),
            budget: setting.budget,
            max_spans: MAX_SHARED_SPANS,
            max_depth: setting.budget.wild_depth as u8,
            steps: 0,
            allowed: setting.allowance.shared,
        };
        for _ in [WILDLY_LOADED, WILDLY_STORED] {
            shared.nodes.push(Node { depth: u8::MAX, ..Node::default() });
        }
        for (id, global) in
            setting.program.globals.iter_enumerated().filter(|(_, global)| !global.initial_pointers.is_empty())
        {
            let address = shared.node_for(setting, Var::Symbol(Symbol::Global(id)));
            let object = shared.nodes[address].set[0].object;
            for pointer in &global.initial_pointers {
                if let (Some(target), Some(span)) =
                    (setting.representative(pointer.target), pointer.at.within(global.size))
                {
                    let (from, cell) = (
                        shared.node_for(setting, Var::Symbol(target)),
                        shared.cell(object, span, Party::Anyone, Write),
                    );
                    shared.connect(from, cell, pointer.offset);
                }
            }
        }
        shared
    }

    /// The result, without all that only solving needs.
    pub fn finish(self) -> SharedMemory {
        let object = |Object { description, marks, stores, .. }| {
            let whole = Span::ONWARD.within(description.size).unwrap_or(Span::ALL);
            SharedObject {
                description,
                is_contested: marks.contains(Marks::CONTESTED),
                is_saturated: stores.iter().any(|cell| cell.span == whole && self.nodes[cell.node].is_wild),
                contents: stores.iter().map(|cell| cell.node).collect(),
            }
        };
        let pointees =
            |node: Node| if node.is_wild { Pointees::Wild(node.sources) } else { Pointees::Listed(node.set) };
        SharedMemory {
            objects: self.objects.into_iter().map(object).collect(),
            sets: self.nodes.map(pointees),
            by_var: self.by_var,
            targets: self.targets.all(),
            pools_wild_sets: self.max_depth == 0,
        }
    }

    fn new_node(&mut self) -> SharedSet {
        self.nodes.push(Node::default())
    }

    fn node_for(&mut self, setting: &Setting, var: Var) -> SharedSet {
        if let Some(node) = self.by_var.get(var) {
            return node;
        }
        let node = self.new_node();
        self.by_var.insert(var, node);
        if let Var::Symbol(symbol) = var {
            let global = if let Symbol::Global(id) = symbol { Some(&setting.program.globals[id]) } else { None };
            let description = Description {
                symbol: Some(symbol),
                size: global.and_then(|it| it.size),
                location: global.and_then(|it| it.location),
                is_constant: global.is_none_or(|it| it.is_constant),
                is_inert: global.is_none_or(|it| it.is_inert()),
                is_outside: global.is_some_and(|it| it.is_outside),
            };
            self.allocate(node, description);
        }
        node
    }

    /// Makes `node`, which nothing else flows into, point to a new object.
    fn allocate(&mut self, node: SharedSet, description: Description) {
        let id =
            self.objects.push(Object { description, marks: Marks::empty(), stores: Vec::new(), loads: Vec::new() });
        self.add(node, Pointer::to(id));
    }

    fn constrain(&mut self, setting: &Setting, constraint: Constraint) {
        match constraint {
            Constraint::Allocate { to, allocation } => {
                let node = self.node_for(setting, to);
                let (size, location, is_outside) =
                    (allocation.size, Some(allocation.location), allocation.kind == OriginKind::External);
                self.allocate(node, Description { size, location, is_outside, ..Description::default() });
            }
            Constraint::Copy { to, from, step } => {
                let (from, to) = (self.node_for(setting, from), self.node_for(setting, to));
                self.connect(from, to, step);
            }
            Constraint::Load { to, address, span, by } => {
                let (address, to) = (self.node_for(setting, address), self.node_for(setting, to));
                self.add_use(address, Use::Load { to, span, by });
            }
            Constraint::Store { address, span, from, step, by } => {
                let (address, mut from) = (self.node_for(setting, address), self.node_for(setting, from));
                if step != Offset::ZERO {
                    let shifted = self.new_node();
                    self.connect(std::mem::replace(&mut from, shifted), shifted, step);
                }
                self.add_use(address, Use::Store { from, span, by });
            }
            Constraint::Visit { global } => _ = self.node_for(setting, global),
            Constraint::Contest { address } => {
                let node = self.node_for(setting, address);
                self.tasks.push(Task::Mark(node, Marks::CONTESTED));
            }
            Constraint::Call { unit, call, passing } => {
                if let Some(site) = self.targets.add_site(setting, unit, call, passing) {
                    let callee = self.node_for(setting, Var::Callee(unit, call));
                    self.add_use(callee, Use::Call(site));
                }
            }
        }
    }

    fn add(&mut self, id: SharedSet, pointer: Pointer) {
        self.steps += 1;
        let node = &mut self.nodes[id];
        if node.is_wild || node.is_full {
            return;
        }
        if let Some(news) = insert(&mut node.set, pointer) {
            if node.set.len() > self.budget.shared_set {
                node.is_full = true;
                self.tasks.push(Task::Saturate(id));
            } else {
                self.pending.push((id, news));
            }
        }
    }

    fn connect(&mut self, from: SharedSet, to: SharedSet, step: Offset) {
        self.steps += 1;
        let target = &mut self.nodes[to];
        let is_new = target.sources.last() != Some(&from) && from != to;
        if is_new {
            target.sources.push(from);
        }
        if !target.is_wild {
            if from != to || step != Offset::ZERO {
                self.add_use(from, Use::Move { to, step });
            }
        } else if is_new {
            if !target.marks.is_empty() {
                self.tasks.push(Task::Mark(from, target.marks));
            }
            for direction in [Read, Write] {
                self.tasks.extend(target.through[direction as usize].map(|through| Task::Chain {
                    source: from,
                    through,
                    direction,
                }));
            }
        }
    }

    fn connect_once(&mut self, from: SharedSet, to: SharedSet) {
        self.steps += 1;
        if self.accessed.insert((from, to)) {
            self.connect(from, to, Offset::ZERO);
        }
    }

    /// The node for all that is loaded, or stored, through a node, at any offset.
    fn through(&mut self, id: SharedSet, direction: Direction) -> SharedSet {
        let Node { through, depth, .. } = self.nodes[id];
        if let Some(known) = through[direction as usize] {
            return known;
        }
        if depth >= self.max_depth {
            self.tasks
                .push(Task::Mark(id, if direction == Write { Marks::WRITTEN_WILDLY } else { Marks::READ_WILDLY }));
            return if direction == Write { WILDLY_STORED } else { WILDLY_LOADED };
        }
        let new = self.new_node();
        self.nodes[new].depth = depth + 1;
        self.nodes[id].through[direction as usize] = Some(new);
        if self.nodes[id].is_wild {
            self.chain_sources(id, direction);
        } else {
            let (span, by) = (Span::ALL, Party::Anyone);
            self.add_use(
                id,
                if direction == Write { Use::Store { from: new, span, by } } else { Use::Load { to: new, span, by } },
            );
        }
        new
    }

    fn chain_sources(&mut self, id: SharedSet, direction: Direction) {
        let node = &self.nodes[id];
        if let Some(through) = node.through[direction as usize] {
            self.tasks.extend(node.sources.iter().map(|&source| Task::Chain { source, through, direction }));
        }
    }

    fn add_use(&mut self, id: SharedSet, usage: Use) {
        if self.nodes[id].is_wild {
            return self.apply_wildly(id, usage);
        }
        self.nodes[id].uses.push(usage);
        match self.nodes[id].set[..] {
            [] => {}
            [only] if matches!(usage, Use::Move { .. }) => self.apply(usage, only),
            _ => self.tasks.push(Task::Apply(id, usage)),
        }
    }

    /// Adds constraints, and draws all that follows.
    pub fn solve(&mut self, setting: &Setting, constraints: impl Iterator<Item = Constraint>) {
        constraints.for_each(|constraint| self.constrain(setting, constraint));
        loop {
            if self.steps > self.allowed {
                self.allowed += setting.allowance.shared / 4;
                self.budget = self.budget.leaner().unwrap_or(self.budget);
                self.max_spans = MAX_SHARED_SPANS.min(SPANS_PER_MEMBER * self.budget.shared_set);
            }
            if let Some(task) = self.tasks.pop() {
                match task {
                    Task::Saturate(node) => self.saturate(node),
                    Task::Apply(node, usage) => self.for_each_pointer(node, |this, it| this.apply(usage, it)),
                    Task::Chain { source, through, direction } => {
                        let inner = self.through(source, direction);
                        let (from, to) = if direction == Write { (through, inner) } else { (inner, through) };
                        self.connect(from, to, Offset::ZERO);
                    }
                    Task::Mark(node, marks) => self.mark(node, marks),
                }
            } else if let Some((id, pointer)) = self.pending.pop() {
                let node = &self.nodes[id];
                if memory::contains(&node.set, pointer) {
                    let count = node.uses.len();
                    self.mark_object(pointer.object, node.marks);
                    (0..count).for_each(|at| self.apply(self.nodes[id].uses[at], pointer));
                }
            } else {
                let bindings = self.targets.take_bindings(setting);
                if bindings.is_empty() {
                    return;
                }
                for (from, to) in bindings {
                    self.constrain(setting, Constraint::Copy { to, from, step: Offset::ZERO });
                }
            }
        }
    }

    /// Those that the node has now, though `visit` may change them.
    fn for_each_pointer(&mut self, id: SharedSet, visit: impl Fn(&mut Solver, Pointer)) {
        let mut pointers = std::mem::take(&mut self.spare);
        pointers.extend_from_slice(&self.nodes[id].set);
        pointers.drain(..).for_each(|pointer| visit(self, pointer));
        self.spare = pointers;
    }

    fn apply(&mut self, usage: Use, pointer: Pointer) {
        let object = &self.objects[pointer.object].description;
        match usage {
            Use::Move { to, step } => self.add(to, pointer.shifted(step)),
            Use::Load { to, span, by } => {
                if let Some(span) = object.span(pointer.offset, span, Read) {
                    let contents = self.cell(pointer.object, span, by, Read);
                    self.connect_once(contents, to);
                }
            }
            Use::Store { from, span, by } => {
                if let Some(span) = object.span(pointer.offset, span, Write) {
                    let cell = self.cell(pointer.object, span, by, Write);
                    self.connect_once(from, cell);
                }
            }
            Use::Call(site) => match object.symbol {
                Some(Symbol::Function(function)) => self.targets.offer(site, Some(function.into())),
                _ if object.is_outside => self.targets.offer(site, None),
                _ => {}
            },
        }
    }

    /// The node for what is stored at `span`, or for what a load of it yields.
    fn cell(&mut self, object: SharedId, span: Span, by: Party, direction: Direction) -> SharedSet {
        let Object { stores, loads, .. } = &self.objects[object];
        let (own, opposite) = if direction == Write { (stores, loads) } else { (loads, stores) };
        let find = |span| own.iter().find(|cell| cell.span == span && cell.by == by).map(|cell| cell.node);
        if let Some(known) = find(span).or_else(|| find(Span::ALL).filter(|_| own.len() >= self.max_spans)) {
            return known;
        }
        let span = if own.len() >= self.max_spans { Span::ALL } else { span };
        let meets = |cell: &&Cell| cell.span.overlaps(span) && (cell.by, by) != (Party::Owner, Party::Owner);
        let others: smallvec::SmallVec<[SharedSet; 16]> = opposite.iter().filter(meets).map(|cell| cell.node).collect();
        let node = self.new_node();
        let object = &mut self.objects[object];
        if direction == Write { &mut object.stores } else { &mut object.loads }.push(Cell { span, by, node });
        for other in others {
            let (from, to) = if direction == Write { (node, other) } else { (other, node) };
            self.connect(from, to, Offset::ZERO);
        }
        node
    }

    fn saturate(&mut self, id: SharedSet) {
        let node = &mut self.nodes[id];
        if std::mem::replace(&mut node.is_wild, true) {
            return;
        }
        node.set = PointerSet::new();
        let (marks, uses) = (std::mem::take(&mut node.marks), std::mem::take(&mut node.uses));
        node.sources.sort_unstable();
        node.sources.dedup();
        self.chain_sources(id, Read);
        self.chain_sources(id, Write);
        self.tasks.push(Task::Mark(id, marks));
        uses.into_iter().for_each(|usage| self.apply_wildly(id, usage));
    }

    fn apply_wildly(&mut self, id: SharedSet, usage: Use) {
        match usage {
            Use::Move { to, .. } => self.tasks.push(Task::Saturate(to)),
            Use::Load { to, .. } => {
                let loaded = self.through(id, Read);
                self.connect(loaded, to, Offset::ZERO);
            }
            Use::Store { from, .. } => {
                let stored = self.through(id, Write);
                self.connect(from, stored, Offset::ZERO);
            }
            Use::Call(site) => {
                self.tasks.push(Task::Mark(id, Marks::CALLED_WILDLY));
                self.targets.make_wild(site);
            }
        }
    }

    fn mark(&mut self, id: SharedSet, marks: Marks) {
        let node = &mut self.nodes[id];
        let news = marks & !node.marks;
        node.marks |= news;
        if !news.is_empty() && node.is_wild {
            self.tasks.extend(node.sources.iter().map(|&source| Task::Mark(source, news)));
        } else if !news.is_empty() {
            self.for_each_pointer(id, |this, pointer| this.mark_object(pointer.object, news));
        }
    }

    fn mark_object(&mut self, id: SharedId, marks: Marks) {
        let object = &mut self.objects[id];
        let news = marks & !object.marks;
        object.marks |= news;
        if let Some(Symbol::Function(function)) =
            object.description.symbol.filter(|_| news.contains(Marks::CALLED_WILDLY))
        {
            self.targets.add_wild_function(function);
        }
        if object.description.is_outside && news.contains(Marks::CALLED_WILDLY) {
            self.targets.add_wild_outside_code();
        }
        let anywhere = Pointer { object: id, offset: Offset::ANY };
        if news.contains(Marks::READ_WILDLY) {
            self.apply(Use::Load { to: WILDLY_LOADED, span: Span::ALL, by: Party::Anyone }, anywhere);
        }
        if news.contains(Marks::WRITTEN_WILDLY) {
            self.apply(Use::Store { from: WILDLY_STORED, span: Span::ALL, by: Party::Anyone }, anywhere);
        }
    }
}
