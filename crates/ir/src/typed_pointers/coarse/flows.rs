//! The moves of function pointers between registers and holders.

use super::holders::{Holder, Holders, Touched, fields, fields_at, leads_to_code, touched};
use super::inference::Point;
use super::spot::Spot;
use super::spots::{PointId, Spots};
use crate::ids::Interned;
use crate::lists::Lists;
use crate::prepare::Unit;
use crate::program::body::{Class, Effect, Transfer, Value};
use crate::program::offset::Span;
use crate::program::{Global, Symbol, UnitId};
use crate::typed::reading::{TypeId, Types};
use crate::typed_pointers::constraints::is_entry;
use crate::typed_pointers::layout::Layouts;
use crate::typed_pointers::system::Direction;
use crate::vertex::VertexKind;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// How LLVM names the arrays that it makes of a `switch`. They have no type, and are only ever read.
const LOOKUP_TABLES: [&str; 2] = ["switch.table.", "reltable."];

/// Its nodes are the points, and after them the holders.
pub struct Flows<'a> {
    pub spots: &'a Spots<'a>,
    layouts: &'a Layouts,
    pub holders: Interned<Holder<'a>>,
    pub edges: Vec<(PointId, PointId)>,
    /// The nodes that may get a pointer in a way that is not followed.
    pub open: Vec<PointId>,
    /// The addresses of the variables that are pointers or arrays of them, each with its holder.
    variables: FxHashMap<PointId, Holder<'a>>,
    /// The accesses through pointers to function pointers: the address, and the value.
    bare: Vec<(PointId, PointId, Direction)>,
}

pub fn find<'a>(spots: &'a Spots<'a>, puns: &[(TypeId, TypeId)]) -> Flows<'a> {
    let mut flows = Flows {
        spots,
        layouts: &spots.typing.layouts,
        holders: Interned::default(),
        edges: Vec::new(),
        open: Vec::new(),
        variables: FxHashMap::default(),
        bare: Vec::new(),
    };
    flows.add_initialisers();
    spots.program.numbered_units().for_each(|(id, unit)| flows.add_unit(id, unit));
    puns.iter().for_each(|&(first, second)| flows.overlay(first, second));
    flows.place_bare_accesses();
    flows
}

fn is_lookup_table(global: &Global) -> bool {
    global.is_constant && LOOKUP_TABLES.iter().any(|prefix| global.name.starts_with(prefix))
}

impl<'a> Flows<'a> {
    pub fn node(&mut self, holder: Holder<'a>) -> PointId {
        self.spots.points.next_idx() + self.holders.insert_full(holder).0
    }

    pub fn holder(&self, node: PointId) -> Option<Holder<'a>> {
        Some(self.holders[node.index().checked_sub(self.spots.points.len())?])
    }

    fn symbol(&mut self, symbol: Symbol) -> PointId {
        self.node(match symbol {
            Symbol::Function(id) => Holder::Function(id),
            Symbol::Global(id) => Holder::Address(id),
        })
    }

    fn transfer(&mut self, holders: Holders<'a>, value: PointId, direction: Direction) {
        for holder in holders {
            let node = self.node(holder);
            self.edges.push(direction.edge(node, value));
        }
    }

    fn add_initialisers(&mut self) {
        let (Spots { program, typing, .. }, layouts) = (self.spots, self.layouts);
        for (id, global) in program.globals.iter_enumerated().filter(|(_, it)| !it.is_vtable) {
            let ty = typing.at_address(program, Symbol::Global(id)).map_or(Types::UNKNOWN, |ty| layouts.pointee(ty));
            let own = (leads_to_code(layouts, ty) || is_lookup_table(global)).then_some(Holder::Global(id));
            let address = self.node(Holder::Address(id));
            self.variables.extend(own.map(|holder| (address, holder)));
            if own.is_some() && global.is_external {
                let contents = self.node(Holder::Global(id));
                self.open.push(contents);
            }
            for pointer in &global.initial_pointers {
                let holders = match layouts.types.record(ty) {
                    Some(_) => {
                        typing.initial_cells(id, pointer.at).iter().flat_map(|it| fields(layouts, ty, it)).collect()
                    }
                    None => Holders::from_iter([own.unwrap_or(Holder::Stray)]),
                };
                let value = self.symbol(pointer.target);
                self.transfer(holders, value, Direction::Write);
            }
        }
    }

    fn add_unit(&mut self, id: UnitId, unit: &Unit) {
        let (spots, body) = (self.spots, &unit.body);
        let point = |value: Value| spots.id(id, value);
        for &(value, symbol) in &body.addresses {
            let from = self.symbol(symbol);
            self.edges.push((from, point(value)));
        }
        for edge in body.moves.iter().filter(|edge| unit.may_hold_pointer(edge.from)) {
            self.edges.push((point(edge.from), point(edge.to)));
            self.open
                .extend((edge.transfer != Transfer::COPY && spots.of(id, edge.from).is_lost).then_some(point(edge.to)));
        }
        self.edges.extend(spots.crossings(id).map(|(from, to, _)| (from, to)));
        let handed = self.node(Holder::Handed);
        if is_entry(spots.program, id) || spots.program.may_be_called_by_pointer(id) {
            self.open.extend(body.parameters.iter().map(|&it| point(it)));
            let takes_code = |&&it: &&Value| spots.of(id, it).declared.contains(&Types::FUNCTION);
            self.edges.extend(body.parameters.iter().filter(takes_code).map(|&it| (handed, point(it))));
        }
        for (index, call) in body.calls.iter_enumerated() {
            if call.direct_callee().is_none_or(|callee| spots.program.units[callee].is_none()) {
                self.open.extend(call.results.iter().filter(|it| it.is_some()).map(|&it| point(it)));
                self.edges.extend(
                    unit.arguments(index).filter(|&it| unit.may_hold_pointer(it)).map(|it| (point(it), handed)),
                );
            }
        }
        self.add_memory(id, unit);
    }

    fn add_memory(&mut self, id: UnitId, unit: &Unit) {
        let (spots, body) = (self.spots, &unit.body);
        let (tables, handed_on) = (self.lookup_tables(unit), self.handed_on(id, unit));
        let mut pieces = FxHashMap::default();
        for (_, effect) in &body.effects {
            match *effect {
                Effect::Allocate { to, size, .. } => {
                    let (point, is_variable) = (spots.id(id, to), |it: &Spot| leads_to_code(self.layouts, it.ty));
                    let is_word =
                        size == Some(spots.program.word) && spots.points[point].is_lost && !handed_on.contains(&point);
                    // A block of the heap may have other names than the one that this function gives it.
                    let is_declared = spots.typing.of(spots.program, unit).is_some_and(|it| it.slots.contains_key(&to));
                    if is_word || is_declared && spots.points[point].spots.iter().any(is_variable) {
                        self.variables.insert(point, Holder::Stack(point));
                    } else if spots.points[point].spots.iter().any(is_variable) || spots.points[point].is_lost {
                        self.open.push(point);
                    }
                }
                Effect::Load { to, address, .. } if body.values[to].kind == VertexKind::Store => {
                    _ = pieces.insert(to, address)
                }
                Effect::Load { to: value, address, span, .. } | Effect::Store { from: value, address, span, .. }
                    if body.class(value) != Class::Pointer
                        && !pieces.contains_key(&value)
                        && !tables.contains_key(&address) =>
                {
                    let direction =
                        if matches!(effect, Effect::Load { .. }) { Direction::Read } else { Direction::Write };
                    if unit.may_hold_pointer(value) && body.class(value) == Class::Word {
                        self.move_word(spots.id(id, address), span, spots.id(id, value), direction);
                    }
                }
                Effect::Load { to, address, span, .. } => match tables.get(&address) {
                    Some(&table) => self.transfer(Holders::from_iter([table]), spots.id(id, to), Direction::Read),
                    None => self.load(spots.id(id, address), span, spots.id(id, to)),
                },
                Effect::Store { address, span, from, .. } if unit.may_hold_pointer(from) => match pieces.get(&from) {
                    Some(&source) => self.copy([source, from, address].map(|it| spots.id(id, it)), span),
                    None => self.store(spots.id(id, address), span, spots.id(id, from)),
                },
                _ => {}
            }
        }
    }

    /// The pointers that go anywhere but to a load, a store, or a parameter that is declared to point to a function pointer.
    fn handed_on(&self, id: UnitId, unit: &Unit) -> FxHashSet<PointId> {
        let (spots, body) = (self.spots, &unit.body);
        let is_bare = |point: PointId| spots.points[point].declared.iter().any(|&ty| leads_to_code(self.layouts, ty));
        let moved = body.moves.iter().map(|edge| (spots.id(id, edge.from), spots.id(id, edge.to)));
        let passed = spots.crossings(id).map(|(from, to, _)| (from, to));
        let indirect = body
            .calls
            .iter_enumerated()
            .filter(|it| it.1.direct_callee().is_none())
            .flat_map(|it| unit.arguments(it.0));
        let lost = indirect.filter(|it| it.is_some()).map(|value| spots.id(id, value));
        moved.chain(passed).filter(|&(_, to)| !is_bare(to)).map(|(from, _)| from).chain(lost).collect()
    }

    /// The addresses of the entries of lookup tables.
    fn lookup_tables(&self, unit: &Unit) -> FxHashMap<Value, Holder<'a>> {
        let table = |&(value, symbol): &(Value, Symbol)| match symbol {
            Symbol::Global(id) if is_lookup_table(&self.spots.program.globals[id]) => Some((value, Holder::Global(id))),
            _ => None,
        };
        let starts: FxHashMap<Value, Holder> = unit.body.addresses.iter().filter_map(table).collect();
        let indexed = unit.body.moves.iter().filter(|edge| edge.transfer != Transfer::COPY);
        indexed.filter_map(|edge| Some((edge.to, *starts.get(&edge.from)?))).collect()
    }

    fn access(&mut self, address: PointId, span: Span, value: PointId, direction: Direction) -> Touched<'a> {
        let touched = match self.variables.get(&address) {
            Some(&variable) => Touched { fields: Holders::from_iter([variable]), ..Touched::default() },
            None => touched(self.layouts, &self.spots.points[address], span),
        };
        self.transfer(touched.fields.clone(), value, direction);
        self.bare.extend(touched.is_bare.then_some((address, value, direction)));
        touched
    }

    fn load(&mut self, address: PointId, span: Span, value: PointId) {
        let Touched { fields, is_bare, is_unknown } = self.access(address, span, value, Direction::Read);
        self.open.extend((is_unknown || fields.is_empty() && !is_bare).then_some(value));
    }

    fn store(&mut self, address: PointId, span: Span, value: PointId) {
        if self.access(address, span, value, Direction::Write).is_unknown {
            self.transfer(Holders::from_iter([Holder::Stray]), value, Direction::Write);
        }
    }

    /// An integer counts only where it is read or written in place of one pointer, as an optimiser copies those.
    fn move_word(&mut self, address: PointId, span: Span, value: PointId, direction: Direction) {
        let is_one_pointer = |spot: &Spot| matches!(spot.cells(self.layouts, span), Some([_]));
        if self.spots.points[address].spots.iter().any(is_one_pointer) {
            self.access(address, span, value, direction);
        }
    }

    /// A record that is copied to or from untyped memory keeps its type, and so its holders.
    fn copy(&mut self, [from, piece, to]: [PointId; 3], span: Span) {
        let (layouts, source) = (self.layouts, &self.spots.points[from]);
        if touched(layouts, source, span).is_bare {
            self.bare.push((from, piece, Direction::Read));
            self.store(to, span, piece);
        }
        let record_at = |spot: &Spot| spot.outermost(layouts).filter(|&ty| layouts.types.record(ty).is_some());
        let target = &self.spots.points[to];
        for &spot in source.spots.iter().filter(|spot| layouts.types.record(spot.ty).is_some()) {
            if record_at(&spot).is_some() && target.spots.iter().all(|it| record_at(it) == record_at(&spot)) {
                continue;
            }
            let Touched { fields, .. } = touched(layouts, &Point { spots: [spot].into(), ..Point::default() }, span);
            let Touched { fields: targets, is_bare, is_unknown } = touched(layouts, target, span);
            for holder in fields {
                let value = self.node(holder);
                // Where the two have fields in common, those are what is copied.
                let is_kept = targets.len() > 1 && record_at(&spot).is_some() && targets.contains(&holder);
                self.transfer(if is_kept { Holders::new() } else { targets.clone() }, value, Direction::Write);
                self.bare.extend(is_bare.then_some((to, value, Direction::Write)));
                if is_unknown && record_at(&spot).is_none() {
                    self.transfer(Holders::from_iter([Holder::Stray]), value, Direction::Write);
                }
            }
        }
    }

    /// Joins the fields that two types have at one offset.
    fn overlay(&mut self, first: TypeId, second: TypeId) {
        let layouts = self.layouts;
        for cell in &layouts.of(first).cells {
            let others = fields_at(layouts, Spot::start_of(second).shifted(layouts, cell.offset, 0));
            for holder in fields(layouts, first, cell).into_iter().filter(|it| !others.contains(it)) {
                let node = self.node(holder);
                [Direction::Read, Direction::Write]
                    .into_iter()
                    .for_each(|way| self.transfer(others.clone(), node, way));
            }
        }
    }

    pub fn inflows(&self) -> Lists<PointId, PointId> {
        Lists::grouped(self.spots.points.len() + self.holders.len(), self.edges.iter().map(|&(from, to)| (to, from)))
    }

    fn place_bare_accesses(&mut self) {
        let (inflows, accesses) = (self.inflows(), std::mem::take(&mut self.bare));
        let loaded = accesses.iter().filter(|it| it.2 == Direction::Read).map(|it| it.1);
        let open: FxHashSet<PointId> = self.open.iter().copied().chain(loaded).collect();
        let found: Vec<_> = accesses.par_iter().map(|it| self.holders_at(it.0, &inflows, &open)).collect();
        for ((_, value, direction), holders) in accesses.into_iter().zip(found) {
            match (holders, direction) {
                (Some(holders), _) => self.transfer(holders, value, direction),
                (None, Direction::Read) => self.open.push(value),
                (None, Direction::Write) => self.transfer(Holders::from_iter([Holder::Stray]), value, direction),
            }
        }
    }

    /// The holders that a pointer may be the address of, if those are known.
    fn holders_at(
        &self,
        address: PointId,
        inflows: &Lists<PointId, PointId>,
        open: &FxHashSet<PointId>,
    ) -> Option<Holders<'a>> {
        let (layouts, mut found) = (self.layouts, Holders::new());
        let is_record = |ty: TypeId| layouts.types.record(ty).is_some();
        let (mut seen, mut pending) = (FxHashSet::from_iter([address]), vec![address]);
        while let Some(node) = pending.pop() {
            if let Some(point) = self.spots.points.get(node) {
                found.extend(point.spots.iter().filter(|it| is_record(it.ty)).flat_map(|&it| fields_at(layouts, it)));
                let is_in_record =
                    !point.is_lost && !point.spots.is_empty() && point.spots.iter().all(|it| is_record(it.ty));
                if is_in_record || point.declared.iter().any(|&ty| is_record(ty)) {
                    continue;
                }
            }
            match (self.variables.get(&node), self.holder(node)) {
                (Some(&variable), _) => found.push(variable),
                (None, Some(Holder::Address(_))) => return None,
                _ if open.contains(&node) => return None,
                _ => pending.extend(inflows[node].iter().filter(|&&from| seen.insert(from))),
            }
        }
        Some(found).filter(|found| !found.is_empty())
    }
}
