//! `--why`: the origin that two pointers share, and its route to each.

use std::io::{self, Write};

use flare_core::Label;
use flare_driver::{Action, ReportedStep, SourceText, Step, fold, listing};
use flare_ir::PointerId;
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::pointers::PointsTo;
use crate::{Aliases, Origin, Pointer};

const STEPS_SHOWN: usize = 40;

#[derive(Serialize)]
#[serde(untagged)]
pub(super) enum Explanation<'a> {
    Shared {
        origin: Option<Origin<'a>>,
        routes: [Vec<ReportedStep<'a>>; 2],
        #[serde(skip)]
        steps: [Vec<Step>; 2],
    },
    Apart {
        points_to: [PointsTo<'a>; 2],
    },
}

impl<'a> Explanation<'a> {
    pub fn new(aliases: &'a Aliases, pointers: &[Pointer; 2]) -> Explanation<'a> {
        let shared = aliases.witness(&pointers[0], &pointers[1]).and_then(|values| Self::shared(aliases, values));
        shared.unwrap_or_else(|| Explanation::Apart {
            points_to: pointers.each_ref().map(|pointer| PointsTo::new(aliases, pointer)),
        })
    }

    /// The path of an alias runs from the first pointer back to an origin, and on to the second.
    fn shared(aliases: &'a Aliases, values: [PointerId; 2]) -> Option<Explanation<'a>> {
        let (analysis, [first, second]) = (&aliases.analysis, values.map(|value| aliases.value(value)));
        let path = analysis.reachability.path(first.backward, second.forward)?;
        let positions: FxHashMap<_, _> = path.iter().enumerate().rev().map(|(at, step)| (step.vertex, at)).collect();
        let origins =
            analysis.facts.origins.iter().filter_map(|origin| Some((*positions.get(&origin.vertex)?, origin)));
        let (turn, origin) = origins.min_by_key(|&(turn, _)| turn).unzip();
        let (back, forth) = path.split_at(turn.map_or(0, |turn| turn + 1));
        let unreversed = back.windows(2).rev().map(|edge| {
            let label = match edge[1].label {
                Label::Call(site) => Label::Return(site),
                Label::Return(site) => Label::Call(site),
                plain => plain,
            };
            flare_core::Step { vertex: edge[0].vertex, label }
        });
        let route = |path: &[_], end: &flare_ir::Pointer| {
            analysis.steps(origin.and_then(|origin| origin.location), path, end.location)
        };
        let steps = [route(&unreversed.collect::<Vec<_>>(), first), route(forth, second)];
        let routes = steps.each_ref().map(|steps| steps.iter().map(|step| step.reported(aliases.names())).collect());
        Some(Explanation::Shared { origin: origin.map(|origin| aliases.origin(origin)), routes, steps })
    }

    pub fn write_text(&self, aliases: &Aliases, pointers: &[Pointer; 2], out: &mut dyn Write) -> io::Result<()> {
        let (origin, steps) = match self {
            Explanation::Apart { points_to } => return points_to.iter().try_for_each(|side| side.write_text(out)),
            Explanation::Shared { origin, steps, .. } => (origin, steps),
        };
        origin.iter().try_for_each(|origin| writeln!(out, "both may point to {origin}"))?;
        let (names, text) = (aliases.names(), SourceText::new(aliases.names()));
        for (pointer, steps) in pointers.iter().zip(steps) {
            writeln!(out, "route to {pointer}:")?;
            let describe = |action| match action {
                Action::Source => "origin".to_owned(),
                Action::Sink => pointer.label.clone(),
                action => action.describe(names),
            };
            listing(&fold(steps, STEPS_SHOWN), names, &text, describe)
                .iter()
                .try_for_each(|line| writeln!(out, "  {line}"))?;
        }
        Ok(())
    }
}
