//! An inclusion-based analysis over the constraints, which finds the targets of calls as it goes.

mod cells;
mod sets;
mod solver;

use super::casts::Filters;
use super::constraints::{self, Constraints, Symbols, is_entry};
use super::ids::{NodeId, PlaceId, SiteId, ViewId};
use super::layout::{Layouts, Step};
use super::objects::{Kind, Objects};
use super::system::{Allocation, Direction, Holder, Node, System, Visibility};
use super::typing::Typing;
use crate::OnStage;
use crate::ids::{IndexVec, index_vec};
use crate::lists::Lists;
use crate::prepare::{Prepared, Site};
use crate::program::{GlobalId, UnitId};
use crate::source_map::FunctionId;
use crate::typed::reading::Types;
use crate::vertex::OriginKind;
use rustc_hash::{FxHashMap, FxHashSet};
pub use sets::Set;
use sets::block_of;
use solver::{Solver, Use, extract_row_stores, leader_of};

pub struct Solution {
    pub layouts: Layouts,
    pub system: System,
    pub objects: Objects,
    /// What each global pointer variable holds.
    pub globals: Vec<(GlobalId, NodeId)>,
    /// The edges through memory.
    pub flows: Vec<(NodeId, NodeId)>,
    pub cells: FxHashMap<(ViewId, i32), NodeId>,
    /// What is written to memory without a type.
    pub untyped_cells: Vec<(SiteId, NodeId)>,
    /// Where a place became plain data, sorted.
    pub decays: Vec<(PlaceId, NodeId)>,
    pub steps: u64,
    is_live: IndexVec<UnitId, bool>,
    sets: IndexVec<NodeId, Set>,
    leaders: IndexVec<NodeId, NodeId>,
    /// By leader.
    conversions: FxHashSet<(NodeId, Kind, Kind)>,
}

impl Solution {
    pub fn places(&self, node: NodeId) -> &Set {
        &self.sets[self.leaders[node]]
    }

    /// Whether it is in a function that the program's entries lead to. No run has anything [`Kind::Unreached`] there.
    pub fn is_live(&self, node: NodeId) -> bool {
        self.system.nodes[node].unit.is_some_and(|unit| self.is_live[unit])
    }

    /// Whether a pointer may change from one kind to another as it enters a node, and keep its origin.
    pub fn converts(&self, node: NodeId, from: Kind, to: Kind) -> bool {
        self.conversions.contains(&(self.leaders[node], from, to))
    }

    pub fn functions_called(&self, program: &Prepared, unit: UnitId, site: &Site) -> Vec<FunctionId> {
        let (None, Some(call)) = (site.callee, site.call) else { return site.callee.into_iter().collect() };
        let link = &self.system.links[self.system.interfaces[unit].first_link + call.index()];
        let mut functions: Vec<_> = link.targets.iter().map(|&target| program.unit(target).body.function).collect();
        functions.sort_unstable();
        functions
    }
}

/// `None` if it takes more work than a program of this size is allowed.
pub fn solve(
    program: &Prepared,
    typing: &Typing,
    advancing: &FxHashSet<FunctionId>,
    on_stage: OnStage,
) -> Option<Solution> {
    on_stage("typed constraints");
    let layouts = &typing.layouts;
    let Constraints { system, objects, symbols, order } = constraints::build(program, typing, advancing);
    let filters = Filters::find(&system, layouts, &objects);
    on_stage("typed pointers");
    let mut solver = Solver::new(program, layouts, system, objects, filters);
    (solver.memory.outside, solver.memory.unreached) = (Some(symbols.outside_contents), Some(symbols.unreached));
    solver.load();
    solver.enter(&symbols, &order);
    if solver.is_exhausted() {
        return None;
    }
    solver.localise_cells();

    let Solver { system, objects, flows, memory, decays, conversions, steps, states, leaders, is_live, .. } = solver;
    let mut decays: Vec<_> = decays.into_iter().collect();
    decays.sort_unstable();
    let windows = memory.windows.iter().flat_map(|(&site, windows)| windows.iter().map(move |it| (site, it)));
    let mut untyped_cells: Vec<_> =
        windows.filter(|(_, it)| it.0.direction == Direction::Write).map(|(site, it)| (site, it.1)).collect();
    untyped_cells.sort_unstable();
    let sets = states.into_iter().map(|state| state.places).collect();
    let (globals, cells) = (symbols.variables, memory.cells);
    Some(Solution {
        layouts: layouts.clone(),
        system,
        objects,
        globals,
        flows,
        cells,
        untyped_cells,
        decays,
        conversions: conversions.into_iter().map(|(node, from, to)| (leaders[node], from, to)).collect(),
        steps,
        is_live,
        sets,
        leaders,
    })
}

impl Solver<'_> {
    fn load(&mut self) {
        [self.memory.was_pointer, self.memory.becomes_pointer] = self.system.connect_numbers();
        self.add_recoveries();
        self.system.drop_unused_moves();
        self.tables.stores = extract_row_stores(&mut self.system);
        self.choose_leaders();
        let (system, states, leaders) = (&self.system, &mut self.states, &self.leaders);
        for edge in system.moves.iter().filter(|edge| leaders[edge.to] == edge.to) {
            let state = &mut states[leaders[edge.from]];
            if edge.step.bytes == 0 && edge.step.stride == 0 {
                state.copies.push(edge.to)
            } else {
                state.uses.push(Use::Step(edge.to, edge.step))
            }
        }
        for (access, index) in system.accesses.iter().zip(0..) {
            states[leaders[access.address]].uses.push(Use::Access(index));
        }
        for (id, link) in system.links.iter_enumerated() {
            link.pointer.into_iter().for_each(|pointer| states[leaders[pointer]].uses.push(Use::Call(id)));
        }
        self.tables
            .stores
            .iter()
            .zip(0..)
            .for_each(|(it, index)| states[leaders[it.row]].uses.push(Use::RowStore(index)));
        system.pools.iter().for_each(|pool| states[leaders[pool.block]].uses.push(Use::Pool));
        std::mem::take(&mut self.system.seeds)
            .into_iter()
            .for_each(|(node, place)| self.give(node, &[block_of(place)]));
    }

    /// A pointer to a scalar has forgotten its object, so any record of the right type may be the one around it.
    fn add_recoveries(&mut self) {
        for node in self.system.nodes.indices() {
            for ty in self.filters.of_nodes[node].map(|it| self.filters[it].recovers.clone()).unwrap_or_default() {
                let known = self.memory.recovered.iter().find(|it| it.0 == ty).map(|it| it.1);
                let records = known.unwrap_or_else(|| self.add_node(Node::shared(ty, Holder::Nothing)));
                self.memory.recovered.extend(known.is_none().then_some((ty, records)));
                self.system.add_move(records, node, Step::NONE, Visibility::Drawn);
            }
        }
        let sites: FxHashMap<NodeId, SiteId> =
            self.system.allocations.iter().map(|it| (it.node, self.objects.site_of(it.place))).collect();
        let own = self.system.allocations.iter().map(|it| (it.node, it.node));
        let outlets = own.chain(self.system.outlets.iter().copied()).map(|(node, outlet)| (sites[&node], outlet));
        self.memory.outlets = Lists::grouped(self.objects.sites.len(), outlets);
    }

    /// A node with one move into it, which neither steps nor filters, shares its source's places.
    fn choose_leaders(&mut self) {
        let system = &self.system;
        let mut inputs = index_vec![0u32; system.nodes.len()];
        system.moves.iter().for_each(|edge| inputs[edge.to] += 1);
        let reads = system.accesses.iter().filter(|access| access.shape.direction == Direction::Read);
        let results = system.links.iter().filter(|link| link.targets.is_empty()).flat_map(|link| &link.results);
        let passed = system
            .interfaces
            .iter()
            .flat_map(|it| it.parameters.iter().chain(&it.outer().parameters))
            .chain(results)
            .flatten()
            .copied();
        let fed = reads.map(|access| access.value).chain(passed).chain(system.seeds.iter().map(|seed| seed.0));
        fed.chain(System::SHARED_CELLS).for_each(|node| inputs[node] += 2);
        for edge in
            system.moves.iter().filter(|edge| inputs[edge.to] == 1 && edge.step.bytes == 0 && edge.step.stride == 0)
        {
            if self.filters.is_no_stricter(edge.from, edge.to) {
                let leader = leader_of(&mut self.leaders, edge.from);
                self.leaders[edge.to] = leader;
            }
        }
        for node in self.leaders.indices() {
            leader_of(&mut self.leaders, node);
        }
    }

    /// Solves from the program's entries, and then from the functions that turn out to have no caller.
    fn enter(&mut self, symbols: &Symbols, order: &[UnitId]) {
        let program = self.program;
        let entries: Vec<UnitId> = order.iter().copied().filter(|&unit| is_entry(program, unit)).collect();
        for &entry in &entries {
            self.pointer_parameters(entry)
                .into_iter()
                .for_each(|parameter| self.flow(symbols.outside_contents, parameter));
            for result in self.system.interfaces[entry]
                .outer()
                .results
                .clone()
                .into_iter()
                .flatten()
                .filter(|_| program.outside.main.is_none())
            {
                self.flow(result, symbols.outside_contents);
            }
        }
        let (mut is_reached, mut roots) = (index_vec![false; program.units.len()], entries);
        // A function whose address is taken may yet be called by one that has no caller.
        for waits_for_callers in [true, false] {
            self.run();
            let calls =
                self.system.links.iter().flat_map(|link| link.targets.iter().map(|&target| (link.unit, target)));
            let callees = Lists::grouped(is_reached.len(), calls);
            is_reached.iter_mut().for_each(|it| *it = false);
            callees.extend_reach(&mut is_reached.raw, roots.iter().copied());
            if waits_for_callers {
                self.is_live = is_reached.clone();
            }
            let function = |unit: UnitId| program.unit(unit).body.function;
            let reached: FxHashSet<FunctionId> =
                order.iter().filter(|&&it| is_reached[it]).map(|&it| function(it)).collect();
            for &unit in order.iter().rev().filter(|&&unit| !reached.contains(&function(unit))) {
                let may_be_called = program.may_be_called_by_pointer(unit);
                let is_own = program.is_analysed[program.unit(unit).body.function];
                if !is_reached[unit] && is_own && !(waits_for_callers && may_be_called) {
                    callees.extend_reach(&mut is_reached.raw, [unit]);
                    roots.push(unit);
                    self.enter_unreached(unit, symbols.unreached);
                }
            }
        }
        self.run();
    }

    fn pointer_parameters(&self, unit: UnitId) -> Vec<NodeId> {
        let body = &self.program.unit(unit).body;
        let parameters = self.system.interfaces[unit].outer().parameters.iter().zip(&body.parameters);
        parameters
            .filter(|(_, value)| body.class(**value) == crate::program::body::Class::Pointer)
            .filter_map(|it| *it.0)
            .collect()
    }

    /// What it is given may be the same memory, but no other function's.
    fn enter_unreached(&mut self, unit: UnitId, unreached: NodeId) {
        let Some(record) = self.states[self.leaders[unreached]].places.places().next() else { return };
        let mut origins = FxHashMap::default();
        for parameter in self.pointer_parameters(unit) {
            let Node { ty, location, .. } = self.system.nodes[parameter];
            let (place, ty) = if self.layouts.is_scalar(ty) { (Objects::PLAIN, ty) } else { (record, Types::UNKNOWN) };
            let origin = *origins.entry(place).or_insert_with(|| {
                let (holder, kind) = (Holder::Nothing, OriginKind::External);
                let node = self.add_node(Node { location, ..Node::shared(ty, holder) });
                self.system.allocations.push(Allocation { node, place, kind, holder, ty, is_wrapped: false });
                self.give(node, &[block_of(place)]);
                node
            });
            self.flow(origin, parameter);
        }
    }

    /// A cell of a local variable that only its function touches, directly or through ports, belongs to one call of it.
    fn localise_cells(&mut self) {
        let stack = self.system.allocations.iter().filter(|allocation| allocation.kind == OriginKind::Stack);
        let sites: FxHashMap<NodeId, SiteId> = stack.map(|it| (it.node, self.objects.site_of(it.place))).collect();
        let owner =
            |node: NodeId| self.memory.addresses.get(&node).copied().flatten().filter(|it| sites.contains_key(it));
        let mut local: Vec<(NodeId, NodeId)> =
            self.memory.cells.values().filter_map(|&cell| Some((cell, owner(cell)?))).collect();
        for windows in self.memory.windows.values().filter(|windows| windows.iter().all(|it| owner(it.1).is_some())) {
            local.extend(windows.iter().filter_map(|it| Some((it.1, owner(it.1)?))));
        }
        for (memory, address) in local {
            self.system.nodes[memory].unit = self.system.nodes[address].unit;
        }
    }
}
