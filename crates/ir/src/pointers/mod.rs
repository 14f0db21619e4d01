//! The pointer analysis: which memory each access may touch, and which functions each call may reach.
//!
//! Bottom-up over the call graph, each unit is solved in its own terms (`local`) and summarised (`export`). Memory
//! that a summary has no room for, or that globals lead to, is *shared*: it is solved once for the whole program, with
//! no contexts (`publish`, `shared`). That also finds the targets of indirect calls, so the first round treats those
//! calls as shared and later rounds apply summaries at them. Every round is sound by itself.

mod entries;
mod export;
pub mod frame;
mod interference;
mod local;
mod publish;
mod saturation;
mod schedule;
pub mod shared;
mod targets;

pub use entries::Role;
pub use interference::conflicts;

use crate::body::{Call, Callee};
use crate::budget::Budget;
use crate::lists::Lists;
use crate::offset::{Offset, Span};
use crate::prepare::{Prepared, Purpose, Site, Unit};
use crate::program::Symbol;
use crate::{FunctionId, OnStage};
use frame::{Frame, Kind, Summary};
use local::Recursion;
use publish::Constraint;
use rayon::prelude::*;
use schedule::{Binding, CallTargets, Schedule};
use shared::Shared;

/// A recursive component whose summaries still change after this many passes shares its inner calls instead.
const MAX_PASSES: usize = 12;
const EXACT_PASSES: usize = 6;
/// Up to this many instructions, rounds go on while they sharpen the call graph.
const SMALL_PROGRAM: u64 = 30_000;
const MAX_ROUNDS: usize = 5;

/// What stays the same throughout one round.
struct Setting<'a> {
    program: &'a Prepared,
    budget: Budget,
    schedule: Schedule,
    saturated: &'a saturation::Parameters,
    /// Whether control can come back from an exception or a long jump.
    has_catchers: bool,
    /// A round that only finds call targets leaves out accesses that move no pointer.
    tracks_accesses: bool,
}

impl Setting<'_> {
    fn call(&self, unit: u32, call: u32) -> &Call {
        self.program.call(unit, call)
    }

    fn binding(&self, unit: u32, index: u32, call: &Call) -> Binding {
        self.schedule.binding(unit, index, call)
    }

    fn is_carried(&self, symbol: Symbol, role: Role) -> bool {
        matches!((symbol, role), (Symbol::Global(id), Role::Function | Role::Main) if self.schedule.is_carried[id as usize])
    }

    /// The symbol that stands for this one, if any is needed. String literals would crowd every set.
    fn representative(&self, symbol: Symbol) -> Option<Symbol> {
        match symbol {
            Symbol::Global(id) if self.program.globals[id as usize].is_inert() => {
                (self.program.purpose == Purpose::Alias).then_some(Symbol::Global(self.program.outside.constants))
            }
            _ => Some(symbol),
        }
    }

    fn span_in(&self, kind: Kind, offset: Offset, relative: Span, is_write: bool) -> Option<Span> {
        span_in(self.program, kind, offset, relative, is_write)
    }
}

/// The bytes of an object that an access through a pointer at `offset` touches, if it can touch any.
pub fn span_in(program: &Prepared, kind: Kind, offset: Offset, relative: Span, is_write: bool) -> Option<Span> {
    let span = offset.span(relative);
    match kind {
        Kind::Fresh(allocation) => span.within(allocation.size),
        Kind::Symbol(Symbol::Function(_)) => None,
        Kind::Symbol(Symbol::Global(id)) => {
            let global = &program.globals[id as usize];
            span.within(global.size).filter(|_| !(global.is_inert() || (is_write && global.is_constant)))
        }
        _ => Some(span),
    }
}

pub struct Analyzed {
    pub frame: Frame,
    pub summary: Summary,
    /// By export; see `interference`.
    pub is_weak: Vec<bool>,
    /// By export: whether any caller passes memory for it. Many stand for numbers that might have been pointers.
    pub is_real: Vec<bool>,
    pub role: Role,
    constraints: Vec<Constraint>,
}

impl Default for Analyzed {
    fn default() -> Self {
        Analyzed {
            frame: Frame::default(),
            summary: Summary::default(),
            is_weak: Vec::new(),
            is_real: Vec::new(),
            role: Role::Function,
            constraints: Vec::new(),
        }
    }
}

pub struct Analysis {
    /// Its units include the made-up callers.
    pub program: Prepared,
    units: Vec<Analyzed>,
    pub shared: Shared,
    /// Recursive components, callees before callers; those of one level are independent.
    pub levels: Vec<Vec<Vec<u32>>>,
    pub has_catchers: bool,
}

struct Round {
    units: Vec<Analyzed>,
    callers: Vec<Unit>,
    shared: Shared,
    levels: Vec<Vec<Vec<u32>>>,
}

pub fn analyze(mut program: Prepared, budget: Budget, on_stage: OnStage) -> Analysis {
    let has_catchers = program.numbered_units().any(|(_, unit)| unit.body.catches || unit.body.is_reentered);
    let indirect: Vec<(u32, u32)> = program
        .calls()
        .filter(|(_, _, call)| matches!(call.callee, Callee::Indirect(_)))
        .map(|(unit, call, _)| (unit, call))
        .collect();
    let rounds = if program.instructions <= SMALL_PROGRAM { MAX_ROUNDS } else { 2 };
    let mut known: Option<CallTargets> = None;
    let mut saturated = saturation::Parameters::default();
    let mut number = 1;
    let Round { units, callers, shared, levels } = loop {
        let is_last = number == rounds || indirect.is_empty();
        if is_last || known.is_none() {
            on_stage(if is_last { "pointers" } else { "call graph" });
        }
        let budget = if is_last || program.instructions <= SMALL_PROGRAM { budget } else { budget.for_call_graph() };
        let schedule = Schedule::new(&program, &budget, known.as_ref());
        let tracks_accesses = is_last || known.is_some();
        let round = run_round(Setting {
            program: &program,
            budget,
            schedule,
            saturated: &saturated,
            has_catchers,
            tracks_accesses,
        });
        if is_last {
            break round;
        }
        let narrowed = |&(unit, call): &(u32, u32)| {
            let mut targets = round.shared.targets.of(unit, call);
            if let Some(earlier) = known.as_ref().map(|known| &known[&(unit, call)]) {
                targets.retain(|target| earlier.binary_search(target).is_ok());
            }
            ((unit, call), targets)
        };
        let found = Some(indirect.iter().map(narrowed).collect());
        if found == known {
            break round;
        }
        if program.instructions > SMALL_PROGRAM {
            saturated = saturation::saturated_parameters(&program, &round);
        }
        (known, number) = (found, number + 1);
    };
    program.units.extend(callers.into_iter().map(Some));
    let mut analysis = Analysis { program, units, shared, levels, has_catchers };
    analysis.pass_down_facts();
    analysis
}

fn run_round(setting: Setting) -> Round {
    let program = setting.program;
    let mut units: Vec<Analyzed> = program.units.iter().map(|_| Analyzed::default()).collect();
    for level in &setting.schedule.levels {
        let solved: Vec<Vec<Analyzed>> =
            level.par_iter().map(|component| analyze_component(&setting, component, &units)).collect();
        level
            .iter()
            .flatten()
            .zip(solved.into_iter().flatten())
            .for_each(|(&id, analyzed)| units[id as usize] = analyzed);
    }
    let mut round = Round { units, callers: Vec::new(), shared: Shared::new(&setting), levels: Vec::new() };
    round.constrain(&setting, 0);

    let mut is_called = vec![false; program.units.len()];
    for (_, _, call) in program.calls() {
        if let Callee::Direct(callee) = call.callee {
            is_called[callee as usize] = true;
        }
    }
    let is_root = |&(id, function): &(u32, &crate::program::Function)| {
        let is_unused = !is_called[id as usize] && !program.is_address_taken[id as usize];
        program.is_analysed[id as usize]
            && program.units[id as usize].is_some()
            && (is_unused
                || function.is_startup
                || Some(id) == program.outside.main
                || (function.is_exported && program.outside.main.is_none()))
    };
    let mut roots: Vec<u32> = (0..).zip(&program.functions).filter(is_root).map(|(id, _)| id).collect();
    round.add_callers(&setting, entries::global_observer(program).map(|unit| (unit, Role::Root)).into_iter().collect());
    let mut rooted = Vec::new();
    loop {
        let role = |id| if Some(id) == program.outside.main { Role::Main } else { Role::Root };
        let entered = std::mem::take(&mut round.shared.targets.entered).into_iter().map(|id| (id, Role::Entry(id)));
        let callers = roots.iter().map(|&id| (id, role(id))).chain(entered);
        round.add_callers(
            &setting,
            callers.map(|(id, role)| (entries::caller(program, id, role, is_called[id as usize]), role)).collect(),
        );
        rooted.append(&mut roots);
        round.shared.run(&setting);
        if round.shared.targets.entered.is_empty() {
            roots = round.unreached(&setting, &rooted);
            if roots.is_empty() {
                let mut levels = setting.schedule.levels;
                levels.push((program.units.len()..round.units.len()).map(|id| vec![id as u32]).collect());
                return Round { levels, ..round };
            }
        }
    }
}

impl Round {
    fn constrain(&mut self, setting: &Setting, first_unit: usize) {
        for unit in &mut self.units[first_unit..] {
            std::mem::take(&mut unit.constraints)
                .into_iter()
                .for_each(|constraint| self.shared.constrain(setting, constraint));
        }
    }

    fn add_callers(&mut self, setting: &Setting, callers: Vec<(Unit, Role)>) {
        let first = self.units.len();
        let summary_of = |callee: u32| Some((&self.units[callee as usize].summary, Recursion::None));
        let solve = |(at, (unit, role)): (usize, &(Unit, Role))| {
            analyze_unit(setting, (first + at) as u32, unit, *role, &summary_of)
        };
        let solved: Vec<Analyzed> = callers.par_iter().enumerate().map(solve).collect();
        self.units.extend(solved);
        self.callers.extend(callers.into_iter().map(|(unit, _)| unit));
        self.constrain(setting, first);
    }

    /// Enough functions to reach, from them, all that the roots so far do not: every function is analysed.
    fn unreached(&self, setting: &Setting, roots: &[u32]) -> Vec<u32> {
        let program = setting.program;
        let mut callees = Lists::default();
        for (unit, id) in self.units[..program.units.len()].iter().zip(0..) {
            let shared = unit.frame.shared_calls.iter().flat_map(|&call| self.shared.targets.of(id, call));
            callees.push(unit.frame.instances.iter().map(|it| it.callee).chain(shared));
        }
        let mut is_reached = callees.reachable(roots.iter().copied());
        let mut more = Vec::new();
        for &id in setting.schedule.levels.iter().rev().flatten().flatten() {
            if !is_reached[id as usize] && program.is_analysed.get(id as usize) == Some(&true) {
                more.push(id);
                callees.extend_reach(&mut is_reached, [id]);
            }
        }
        more
    }
}

/// `summary_of` is as for [`local::solve`].
fn analyze_unit<'a>(
    setting: &Setting,
    id: u32,
    unit: &Unit,
    role: Role,
    summary_of: &dyn Fn(u32) -> Option<(&'a Summary, Recursion)>,
) -> Analyzed {
    let mut solution = local::solve(setting, id, unit, role, summary_of);
    export::tidy_links(&mut solution, setting.program.word);
    let footprints =
        export::footprints(setting, unit, &solution.frame, &|callee| summary_of(callee).map(|(summary, _)| summary));
    let mut exported = export::export(setting, id, unit, role, &mut solution, &footprints);
    let constraints = publish::publish(id, unit, role, &mut solution, &mut exported, &footprints);
    let is_weak = vec![false; exported.summary.objects.len()];
    Analyzed { frame: solution.frame, summary: exported.summary, is_real: is_weak.clone(), is_weak, role, constraints }
}

/// Solves the members afresh until each was solved with the summaries that came out.
fn analyze_component(setting: &Setting, members: &[u32], done: &[Analyzed]) -> Vec<Analyzed> {
    let mut solved: Vec<Analyzed> = members.iter().map(|_| Analyzed::default()).collect();
    let solve = |id: u32, solved: Option<(&[Analyzed], Recursion)>| {
        let summary_of = |callee: u32| match members.iter().position(|&member| member == callee) {
            Some(at) => solved.map(|(solved, recursion)| (&solved[at].summary, recursion)),
            None => Some((&done[callee as usize].summary, Recursion::None)),
        };
        analyze_unit(setting, id, setting.program.unit(id), Role::Function, &summary_of)
    };
    let mut is_stale = vec![true; members.len()];
    for pass in 0..MAX_PASSES {
        let recursion = if pass < EXACT_PASSES { Recursion::Exact } else { Recursion::Widening };
        for (at, &id) in members.iter().enumerate() {
            if std::mem::take(&mut is_stale[at]) {
                let next = solve(id, Some((&solved, recursion)));
                let has_changed = next.summary != solved[at].summary;
                solved[at] = next;
                for (is_stale, member) in is_stale.iter_mut().zip(&solved).filter(|_| has_changed) {
                    *is_stale |= member.frame.instances.iter().any(|instance| instance.callee == id);
                }
            }
        }
        if !is_stale.contains(&true) {
            return solved;
        }
    }
    members.iter().map(|&id| solve(id, None)).collect()
}

impl Analysis {
    pub fn of(&self, unit: u32) -> &Analyzed {
        &self.units[unit as usize]
    }

    /// The units that a call may reach, sorted.
    pub fn callees(&self, unit: u32, call: u32) -> Vec<u32> {
        let frame = &self.of(unit).frame;
        if frame.shared_calls.binary_search(&call).is_ok() {
            return self.shared.targets.of(unit, call);
        }
        frame.instances[frame.instances_of(call)].iter().map(|instance| instance.callee).collect()
    }

    /// The functions that a call of the source program may reach, sorted.
    pub fn functions_called(&self, unit: u32, site: &Site) -> Vec<FunctionId> {
        match (site.callee, site.call) {
            (None, Some(call)) => self.callees(unit, call).into_iter().map(FunctionId).collect(),
            (callee, _) => callee.into_iter().map(FunctionId).collect(),
        }
    }
}

/// Visits callers before callees. `visit` returns the callees whose state it changed, which may need another visit.
pub fn top_down(levels: &[Vec<Vec<u32>>], mut visit: impl FnMut(u32) -> Vec<u32>) {
    for component in levels.iter().rev().flatten() {
        let mut pending = component.clone();
        while let Some(id) = pending.pop() {
            for callee in visit(id) {
                if component.contains(&callee) && !pending.contains(&callee) {
                    pending.push(callee);
                }
            }
        }
    }
}
