//! The pointer analysis, which computes the memory model.
//!
//! Bottom-up over the call graph, each unit is solved in its own terms (`local`) and summarised (`export`). Memory
//! that a summary has no room for, or that globals lead to, is *shared*: it is solved once for the whole program, with
//! no contexts (`publish`, `shared`). That also finds the targets of indirect calls, so the first round treats those
//! calls as shared and later rounds apply summaries at them. Every round is sound by itself.

pub mod budget;
mod chunked;
mod constraint;
mod entries;
mod export;
mod interference;
mod limits;
mod local;
mod publish;
mod round;
mod saturation;
mod schedule;
mod setting;
mod shared;
mod targets;

use crate::OnStage;
use crate::memory::{Analysis, CallTargets, TargetList};
use crate::prepare::Prepared;
use crate::program::{CallId, UnitId};
use budget::Plan;
use limits::MAX_ROUNDS;
use round::{Round, run_round};
use schedule::Schedule;
use setting::Setting;

pub fn analyze(mut program: Prepared, plan: Plan, on_stage: OnStage) -> Analysis {
    let has_catchers = program.numbered_units().any(|(_, unit)| unit.body.catches || unit.body.is_reentered);
    let indirect: Vec<(UnitId, CallId)> = program
        .calls()
        .filter(|(_, _, call)| call.indirect_callee().is_some())
        .map(|(unit, call, _)| (unit, call))
        .collect();
    let Plan { budget, allowance, is_degraded, finds_calls_first } = plan;
    let mut known: Option<CallTargets> = None;
    let mut earlier: Option<Round> = None;
    let (mut number, mut spent) = (1, 0);
    let Round { units, callers, shared, levels, .. } = loop {
        let tracks_accesses = known.is_some() || indirect.is_empty() || !finds_calls_first;
        if number <= 2 {
            on_stage(if tracks_accesses { "pointers" } else { "call graph" });
        }
        let budget = if tracks_accesses { budget } else { budget.for_call_graph() };
        let costly_round = earlier.take().filter(|round| round.steps > allowance.refinement / 4);
        let (saturated, schedule) = rayon::join(
            || costly_round.map(|round| saturation::saturated_parameters(&program, &round)).unwrap_or_default(),
            || Schedule::new(&program, &budget, known.as_ref()),
        );
        let mut limits = (allowance, budget);
        let round = loop {
            let (allowance, budget) = limits;
            let (program, schedule, saturated) = (&program, &schedule, &saturated);
            let setting =
                Setting { program, budget, allowance, is_degraded, schedule, saturated, has_catchers, tracks_accesses };
            match run_round(&setting) {
                Some(round) => break round,
                None => (spent, limits) = (spent + allowance.round, allowance.tightened(budget)),
            }
        };
        spent += round.steps;
        let is_affordable = number < MAX_ROUNDS && spent + round.steps <= allowance.refinement;
        if indirect.is_empty() || (tracks_accesses && !is_affordable) {
            break round;
        }
        let mut common = rustc_hash::FxHashMap::<_, TargetList>::default();
        let narrowed = |&(unit, call): &(UnitId, CallId)| {
            let targets = round.shared.targets_of(unit, call);
            let Some(before) = known.as_ref().map(|known| &known[&(unit, call)]) else {
                return ((unit, call), targets);
            };
            let in_both = || targets.iter().copied().filter(|target| before.binary_search(target).is_ok()).collect();
            ((unit, call), common.entry((targets.clone(), before.clone())).or_insert_with(in_both).clone())
        };
        let found = Some(indirect.iter().map(narrowed).collect());
        if found == known {
            break round;
        }
        (known, earlier, number) = (found, Some(round), number + 1);
    };
    program.units.extend(callers.into_iter().map(Some));
    let mut analysis =
        Analysis { program, units, shared, levels, has_catchers, summary_budget: budget.exports, steps: spent };
    interference::pass_down_facts(&mut analysis);
    analysis
}
