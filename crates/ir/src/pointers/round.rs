//! One round: every unit bottom-up, then shared memory, with made-up callers added as they turn out to be needed.

use super::budget::Budget;
use super::constraint::Constraint;
use super::entries::{self, Callers};
use super::limits::{ALLOWANCES_PER_CYCLE, EXACT_PASSES, MAX_PASSES};
use super::local::{self, Recursion};
use super::setting::Setting;
use super::shared::Solver;
use super::{export, interference, publish};
use crate::ids::{IndexVec, Reach, index_vec};
use crate::lists::Lists;
use crate::memory::{Analyzed, Levels, Role, SharedMemory, Summary, bottom_up};
use crate::prepare::Unit;
use crate::program::{Function, UnitId};
use crate::source_map::FunctionId;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{LazyLock, OnceLock};

/// Of a function with no code.
static NO_SUMMARY: LazyLock<Summary> = LazyLock::new(Summary::default);

pub struct Round {
    pub units: IndexVec<UnitId, Analyzed>,
    pub callers: Vec<Unit>,
    pub shared: SharedMemory,
    pub levels: Levels,
    /// The work that it took.
    pub steps: u64,
}

/// A round whose functions are solved, while their callers are added.
struct Rooting {
    units: IndexVec<UnitId, Analyzed>,
    callers: Vec<Unit>,
    shared: Solver,
    steps: u64,
}

/// A unit, with what it tells the shared analysis.
type Solved = (Analyzed, Vec<Constraint>);
type Done = IndexVec<UnitId, OnceLock<Analyzed>>;

/// The work spent on one unit so far, and the budget that this has left it.
struct Effort {
    budget: Budget,
    steps: u64,
}

/// `None` if the units need more work than the round is allowed. That depends only on their total, not on their order.
pub fn run_round(setting: &Setting) -> Option<Round> {
    let program = setting.program;
    let done: Done = program.units.iter().map(|_| OnceLock::new()).collect();
    let steps = AtomicU64::new(0);
    let is_exhausted = || steps.load(Ordering::Relaxed) > setting.allowance.round;
    let size = |unit: &Unit| unit.body.values.len() as u64;
    let (whole, solved_so_far) = (program.units.iter().flatten().map(size).sum::<u64>(), AtomicU64::new(0));
    let will_be_exhausted = || {
        let [steps, part] = [&steps, &solved_so_far].map(|it| u128::from(it.load(Ordering::Relaxed)));
        steps * u128::from(whole) > u128::from(setting.allowance.round) * part
    };
    let solve = |members: &[UnitId]| {
        let mut constraints = Vec::new();
        if !is_exhausted() {
            let (solved, spent) = analyze_component(setting, members, &done);
            solved_so_far.fetch_add(members.iter().map(|&id| size(program.unit(id))).sum(), Ordering::Relaxed);
            steps.fetch_add(spent, Ordering::Relaxed);
            for (&id, (analyzed, found)) in members.iter().zip(solved) {
                constraints.push(found);
                done[id].get_or_init(|| analyzed);
            }
        }
        constraints
    };
    let (mut shared, schedule) = (Solver::new(setting), setting.schedule);
    let callees = |id| schedule.summarised_callees(program, id).map(|(_, callee)| callee);
    // What the shared analysis does in a round that runs out is lost, so it waits while that is likely.
    let mut waiting = Vec::new();
    let mut catch_up = |waiting: &mut Vec<Vec<Vec<Constraint>>>| {
        waiting.drain(..).for_each(|found| shared.solve(setting, found.into_iter().flatten()));
    };
    bottom_up(&schedule.levels, done.len(), callees, solve, |found| {
        waiting.push(found);
        if !will_be_exhausted() {
            catch_up(&mut waiting);
        }
    });
    if is_exhausted() {
        return None;
    }
    catch_up(&mut waiting);
    let units = done.into_iter().map(|unit| unit.into_inner().unwrap_or_default()).collect();
    let mut round = Rooting { units, callers: Vec::new(), shared, steps: steps.into_inner() };

    let mut callers_of: IndexVec<UnitId, _> = index_vec![Callers::OnlyOutside; program.units.len()];
    program.calls().filter_map(|(_, _, call)| call.direct_callee()).for_each(|it| callers_of[it] = Callers::AlsoInside);
    let is_root = |&(id, function): &(FunctionId, &Function)| {
        let is_unused = callers_of[UnitId::from(id)] == Callers::OnlyOutside && !program.is_address_taken[id];
        program.is_analysed[id]
            && program.units[UnitId::from(id)].is_some()
            && (is_unused
                || function.is_startup
                || Some(id) == program.outside.main
                || (function.is_exported && program.outside.main.is_none()))
    };
    let mut roots: Vec<UnitId> = program.functions.iter_enumerated().filter(is_root).map(|(id, _)| id.into()).collect();
    round.add_callers(setting, entries::global_observer(program).map(|unit| (unit, Role::Root)).into_iter().collect());
    let mut rooted = Vec::new();
    loop {
        let role = |id| if Some(id) == program.outside.main.map(UnitId::from) { Role::Main } else { Role::Root };
        let entered = std::mem::take(&mut round.shared.targets.entered).into_iter().map(|id| (id, Role::Entry(id)));
        let callers = roots.iter().map(|&id| (id, role(id))).chain(entered);
        round.add_callers(
            setting,
            callers.map(|(id, role)| (entries::caller(program, id, role, callers_of[id]), role)).collect(),
        );
        rooted.append(&mut roots);
        if round.shared.targets.entered.is_empty() {
            roots = round.unreached(setting, &rooted);
            if roots.is_empty() {
                let mut levels = schedule.levels.clone();
                levels.push((program.units.len()..round.units.len()).map(|id| vec![UnitId::new(id)]).collect());
                let Rooting { units, callers, shared, steps } = round;
                return Some(Round { units, callers, levels, steps: steps + shared.steps, shared: shared.finish() });
            }
        }
    }
}

impl Rooting {
    fn add_callers(&mut self, setting: &Setting, callers: Vec<(Unit, Role)>) {
        let first = self.units.next_idx();
        let summary_of = |callee: UnitId| Some((&self.units[callee].summary, Recursion::None));
        let solve = |(at, (unit, role)): (usize, &(Unit, Role))| {
            let mut effort = Effort { budget: setting.budget, steps: 0 };
            (analyze_unit(setting, first + at, unit, *role, &summary_of, &mut effort), effort.steps)
        };
        let (solved, steps): (Vec<Solved>, Vec<u64>) = callers.par_iter().enumerate().map(solve).unzip();
        self.steps += steps.iter().sum::<u64>();
        let (solved, constraints): (Vec<_>, Vec<_>) = solved.into_iter().unzip();
        self.shared.solve(setting, constraints.into_iter().flatten());
        self.units.extend(solved);
        self.callers.extend(callers.into_iter().map(|(unit, _)| unit));
    }

    /// Enough functions to reach, from them, all that the roots so far do not: every function is analysed.
    fn unreached(&self, setting: &Setting, roots: &[UnitId]) -> Vec<UnitId> {
        let program = setting.program;
        let mut callees = Lists::<UnitId, UnitId>::default();
        // Each list of targets is a node of its own, numbered after the units.
        let (targets, mut lists) = (self.shared.targets.all(), indexmap::IndexSet::new());
        for (id, unit) in self.units.iter_enumerated().take(program.units.len()) {
            let shared = unit.frame.shared_calls.iter().filter_map(|&call| targets.get(&(id, call)));
            let shared = shared.map(|list| UnitId::new(program.units.len() + lists.insert_full(list).0));
            callees.push(unit.frame.instances.iter().map(|it| it.callee).chain(shared));
        }
        lists.into_iter().for_each(|list| callees.push(list.iter()));
        let mut is_reached = callees.reached_from(roots.iter().copied());
        let mut more = Vec::new();
        for &id in setting.schedule.levels.iter().rev().flatten().flatten() {
            if !is_reached[id] && program.is_analysed.get(id.as_function()) == Some(&true) {
                more.push(id);
                callees.extend_reach(&mut is_reached.raw, [id]);
            }
        }
        more
    }
}

/// Tries leaner and leaner budgets until one is within the unit's allowance. `summary_of` is as for [`local::solve`].
fn analyze_unit<'a>(
    setting: &Setting,
    id: UnitId,
    unit: &Unit,
    role: Role,
    summary_of: &dyn Fn(UnitId) -> Option<(&'a Summary, Recursion)>,
    effort: &mut Effort,
) -> Solved {
    let mut solution = loop {
        let (solution, steps) = local::solve(setting, &effort.budget, id, unit, role, summary_of);
        effort.steps += steps;
        match solution {
            Some(solution) => break solution,
            None => effort.budget = effort.budget.leaner().unwrap_or(effort.budget),
        }
    };
    export::tidy_links(&mut solution, setting.program.word);
    let summary_of = |callee| summary_of(callee).map(|(summary, _)| summary);
    let footprints = export::footprints(setting, unit, &solution.frame, &summary_of);
    let mut exported = export::export(effort.budget.exports, id, unit, role, &mut solution, &footprints);
    exported.summary.reads_after_writing = interference::reads_after_writing(&unit.body, &solution.frame, &summary_of);
    let constraints = publish::publish(id, unit, role, &mut solution, &mut exported, &footprints);
    effort.steps += constraints.len() as u64;
    let is_weak = index_vec![false; exported.summary.objects.len()];
    (
        Analyzed { frame: solution.frame, summary: exported.summary, is_real: is_weak.clone(), is_weak, role },
        constraints,
    )
}

/// Solves the members afresh until each was solved with the summaries that came out. Returns the steps taken too.
fn analyze_component(setting: &Setting, members: &[UnitId], done: &Done) -> (Vec<Solved>, u64) {
    let mut solved: Vec<Solved> = members.iter().map(|_| Solved::default()).collect();
    let effort = |&id: &UnitId| Effort { budget: setting.budget.for_calls(setting.schedule.calls_of(id)), steps: 0 };
    let mut efforts: Vec<Effort> = members.iter().map(effort).collect();
    let solve = |id: UnitId, solved: Option<(&[Solved], Recursion)>, effort: &mut Effort| {
        let summary_of = |callee: UnitId| match members.iter().position(|&member| member == callee) {
            Some(at) => solved.map(|(solved, recursion)| (&solved[at].0.summary, recursion)),
            None => Some((done[callee].get().map_or(&*NO_SUMMARY, |it| &it.summary), Recursion::None)),
        };
        analyze_unit(setting, id, setting.program.unit(id), Role::Function, &summary_of, effort)
    };
    let spent = |efforts: &[Effort]| efforts.iter().map(|effort| effort.steps).sum::<u64>();
    let mut is_stale = vec![true; members.len()];
    for pass in 0..MAX_PASSES {
        let recursion = if pass < EXACT_PASSES { Recursion::Exact } else { Recursion::Widening };
        for (at, &id) in members.iter().enumerate() {
            if std::mem::take(&mut is_stale[at]) {
                let next = solve(id, Some((&solved, recursion)), &mut efforts[at]);
                let has_changed = next.0.summary != solved[at].0.summary;
                solved[at] = next;
                for (is_stale, member) in is_stale.iter_mut().zip(&solved).filter(|_| has_changed) {
                    *is_stale |= member.0.frame.instances.iter().any(|instance| instance.callee == id);
                }
            }
        }
        if !is_stale.contains(&true) {
            return (solved, spent(&efforts));
        }
        let nodes = solved.iter().map(|member| member.0.frame.sets.len()).sum();
        if spent(&efforts) > ALLOWANCES_PER_CYCLE * setting.allowance.for_unit(nodes) {
            break;
        }
    }
    let solved = members.iter().zip(&mut efforts).map(|(&id, effort)| solve(id, None, effort)).collect();
    (solved, spent(&efforts))
}
