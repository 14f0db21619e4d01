//! Folds the insides of helpers and of the standard library, so that a path reads as the user's own code.

use std::sync::Arc;

use flare_driver::Action;

use super::card::{Move, Way};
use super::phrases;

/// A step as a fold shows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Row {
    pub at: usize,
    /// How many of the following steps it stands for.
    pub hidden: usize,
    /// It is a call, and stands for all up to its return, which is this step.
    pub returns: Option<usize>,
}

impl Row {
    fn single(at: usize) -> Row {
        Row { at, hidden: 0, returns: None }
    }

    pub fn deed(&self, way: &Way) -> String {
        let step = &way.path[self.at];
        match self.returns {
            Some(_) => format!("through {}", step.callee.as_deref().unwrap_or("a function")),
            None => phrases::deed(way, step),
        }
    }

    /// What holds the data after the step, or after the call.
    pub fn holder<'a>(&self, way: &'a Way) -> &'a str {
        way.path[self.returns.unwrap_or(self.at)].holder.as_deref().unwrap_or_default()
    }
}

/// What folding needs to know of a step.
#[derive(Clone, Copy)]
struct Shape {
    action: Action,
    is_in_library: bool,
    is_waypoint: bool,
}

fn shapes(path: &[Arc<Move>]) -> Vec<Shape> {
    let shape = |step: &Arc<Move>| Shape {
        action: step.action(),
        is_in_library: step.position.is_in_library(),
        is_waypoint: step.is_waypoint,
    };
    path.iter().map(shape).collect()
}

/// A row for every step. The steps that one stands for may have folds of their own.
pub(super) fn nested(path: &[Arc<Move>]) -> Vec<Row> {
    folds(&shapes(path))
}

/// The rows that are left when every fold is closed.
pub(super) fn closed(path: &[Arc<Move>]) -> Vec<Row> {
    outermost(&nested(path))
}

/// Every step, none folded.
pub(super) fn open(path: &[Arc<Move>]) -> Vec<Row> {
    (0..path.len()).map(Row::single).collect()
}

/// Drops the dullest rows until `most` are left.
pub(super) fn shortened(path: &[Arc<Move>], rows: &[Row], most: usize) -> Vec<Row> {
    let as_one_step = |row: &Row| {
        let step = path[row.at].step;
        if row.returns.is_some() { flare_driver::Step { action: Action::Library, ..step } } else { step }
    };
    let mut rest = rows;
    let kept = flare_driver::fold(&rows.iter().map(as_one_step).collect::<Vec<_>>(), most).into_iter().map(|folded| {
        let (first, last) = (rest[0], rest[folded.hidden]);
        let mut dropped = rest[1..=folded.hidden].iter().map(|row| row.at);
        let returns = first.returns.or_else(|| dropped.find(|&at| is_return_of(&path[first.at], &path[at])));
        rest = &rest[folded.hidden + 1..];
        Row { at: first.at, hidden: last.at + last.hidden - first.at, returns }
    });
    kept.collect()
}

fn is_return_of(call: &Move, step: &Move) -> bool {
    matches!((call.action(), step.action()), (Action::Call(_), Action::Return(_))) && call.step.depth == step.step.depth
}

fn folds(steps: &[Shape]) -> Vec<Row> {
    let mut rows: Vec<_> = (0..steps.len()).map(Row::single).collect();
    let mut open_calls = Vec::new();
    // The last step in the user's code, if what follows may be folded into it.
    let mut anchor = None;
    for (at, step) in steps.iter().enumerate() {
        let is_landmark = match step.action {
            Action::Source | Action::Sink | Action::Shared | Action::Unknown => true,
            Action::Test => !step.is_in_library,
            _ => step.is_waypoint && !matches!(step.action, Action::Return(_)),
        };
        if is_landmark {
            open_calls.clear();
        }
        match step.action {
            Action::Call(_) => open_calls.push(at),
            Action::Return(_) => {
                if let Some(call) = open_calls.pop() {
                    rows[call] = Row { at: call, hidden: at - call, returns: Some(at) };
                    if !step.is_in_library {
                        anchor = None;
                        continue;
                    }
                }
            }
            _ => {}
        }
        match anchor {
            Some(anchor) if step.is_in_library && !is_landmark => {
                rows[anchor] = Row { at: anchor, hidden: at - anchor, returns: None }
            }
            _ => anchor = Some(at),
        }
    }
    rows
}

fn outermost(rows: &[Row]) -> Vec<Row> {
    std::iter::successors(rows.first(), |row| rows.get(row.at + row.hidden + 1)).copied().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `(` is a call, `)` a return, `.` a routine step, `T` a test, `?` shared memory and `W` a waypoint. `[`, `]` and
    /// `,` are a call, a return and a step in the standard library. Hidden steps are shown as a count.
    fn folded(path: &str) -> String {
        let shape = |c| Shape {
            action: match c {
                'S' => Action::Source,
                'K' => Action::Sink,
                '(' | '[' => Action::Call(None),
                ')' | ']' => Action::Return(None),
                'T' => Action::Test,
                '?' => Action::Shared,
                _ => Action::Load,
            },
            is_in_library: "[],".contains(c),
            is_waypoint: c == 'W',
        };
        let show = |Row { at, hidden, .. }| match hidden {
            0 => path[at..=at].to_owned(),
            _ => format!("{}{hidden}", &path[at..=at]),
        };
        outermost(&folds(&path.chars().map(shape).collect::<Vec<_>>())).into_iter().map(show).collect()
    }

    #[test]
    fn calls_that_return_and_library_code_fold() {
        assert_eq!(folded("S).(.(..).)(.K"), "S).(7(.K");
        assert_eq!(folded("S(,[,],).(,[,K"), "S(6.(3K");
        assert_eq!(folded("S,],).K"), "S3).K");
    }

    #[test]
    fn tests_approximations_and_waypoints_stay_in_sight() {
        assert_eq!(folded("S((.)T(.))K"), "S((2T(2)K");
        assert_eq!(folded("S(.?.)K"), "S(.?.)K");
        assert_eq!(folded("S((W))K"), "S((W))K");
    }
}
