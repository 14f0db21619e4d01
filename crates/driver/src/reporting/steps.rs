//! From a path of vertices to the steps that are worth reading.

use flare_core::Label;
use flare_ir::{FunctionId, LocationId, VertexKind};
use serde::Serialize;

use crate::{Analysis, Facts, Names, Place};

/// One thing that happens to the data on its way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Step {
    pub action: Action,
    /// A call and its return are both placed at the call, in the caller.
    pub location: LocationId,
    /// How many calls deep, from the shallowest step of the path.
    pub depth: u32,
}

/// What a step does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Action {
    Source,
    Sink,
    /// Into this function, if the path shows which.
    Call(Option<FunctionId>),
    Return(Option<FunctionId>),
    Arrive,
    Assign,
    Compute,
    Load,
    Store,
    Leave,
    Library,
    /// The data is tested here, and goes on all the same.
    Test,
    /// An approximation: a function with no body and no model.
    Unknown,
    /// An approximation: memory in which callers are not told apart.
    Shared,
}

/// The `kind` of a step in reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum StepKind {
    Source,
    Step,
    Call,
    Return,
    Sink,
}

/// A step of a path, by name and line.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct ReportedStep<'a> {
    pub kind: StepKind,
    #[serde(flatten)]
    pub place: Place<'a>,
    /// The function that a call enters or a return leaves.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub callee: Option<&'a str>,
    /// `shared-memory` or `unknown-function`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub approximation: Option<&'static str>,
    /// The variable or field that holds the data.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub holder: Option<&'a str>,
    /// Whether the program tests the data here.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub tested: bool,
}

impl Step {
    pub fn reported<'a>(&self, names: &'a Names) -> ReportedStep<'a> {
        let Step { action, location, .. } = *self;
        ReportedStep {
            kind: action.kind(),
            place: names.place(location),
            callee: action.callee(names),
            approximation: action.approximation(),
            holder: None,
            tested: action == Action::Test,
        }
    }
}

impl Action {
    fn of(kind: VertexKind) -> Option<Action> {
        Some(match kind {
            VertexKind::Parameter => Action::Arrive,
            VertexKind::Assign => Action::Assign,
            VertexKind::Compute => Action::Compute,
            VertexKind::Load => Action::Load,
            VertexKind::Store => Action::Store,
            VertexKind::Return => Action::Leave,
            VertexKind::Library => Action::Library,
            VertexKind::Unknown => Action::Unknown,
            VertexKind::Shared => Action::Shared,
            _ => return None,
        })
    }

    pub fn kind(self) -> StepKind {
        match self {
            Action::Source => StepKind::Source,
            Action::Sink => StepKind::Sink,
            Action::Call(_) => StepKind::Call,
            Action::Return(_) => StepKind::Return,
            _ => StepKind::Step,
        }
    }

    pub fn approximation(self) -> Option<&'static str> {
        match self {
            Action::Unknown => Some("unknown-function"),
            Action::Shared => Some("shared-memory"),
            _ => None,
        }
    }

    pub fn callee(self, names: &Names) -> Option<&str> {
        match self {
            Action::Call(callee) | Action::Return(callee) => Some(&names.function(callee?).plain),
            _ => None,
        }
    }

    /// A few words for a person.
    pub fn describe(self, names: &Names) -> String {
        let callee = self.callee(names).unwrap_or("a function");
        match self {
            Action::Call(_) => return format!("into {callee}"),
            Action::Return(_) => return format!("back from {callee}"),
            Action::Source => "source",
            Action::Sink => "sink",
            Action::Arrive => "parameter",
            Action::Assign => "assigned",
            Action::Compute => "computed",
            Action::Load => "read",
            Action::Store => "stored",
            Action::Leave => "returned",
            Action::Library => "library call",
            Action::Test => "tested",
            Action::Unknown => "unknown function?",
            Action::Shared => "shared memory?",
        }
        .to_owned()
    }

    /// Of two steps on one line, the weightier is shown.
    fn weight(self) -> u8 {
        match self {
            Action::Load => 0,
            Action::Compute => 1,
            Action::Arrive | Action::Assign => 2,
            Action::Store | Action::Leave => 3,
            Action::Library => 4,
            _ => Self::ALWAYS_SHOWN,
        }
    }

    const ALWAYS_SHOWN: u8 = u8::MAX;
}

impl<F: Facts> Analysis<F> {
    /// The steps of a path, between a `Source` step at `from` and a `Sink` step at `to`.
    pub fn steps(&self, from: Option<LocationId>, path: &[flare_core::Step], to: Option<LocationId>) -> Vec<Step> {
        // Counted from the middle of the range, since a path may begin with returns.
        let mut route = Route { names: &self.names, steps: Vec::new(), depth: u32::MAX / 2, open_calls: Vec::new() };
        route.steps.extend(from.map(|location| Step { action: Action::Source, location, depth: route.depth }));
        for &flare_core::Step { label, vertex } in path {
            match label {
                Label::Call(site) => route.enter(self.facts.call_location(site)),
                Label::Return(site) => route.leave(self.facts.call_location(site)),
                _ => {}
            }
            let info = self.facts.describe(vertex);
            if let Some(action) = Action::of(info.kind) {
                route.visit(action, info.location);
            }
        }
        route.finish(to)
    }
}

struct Route<'a> {
    names: &'a Names,
    steps: Vec<Step>,
    depth: u32,
    /// For each call not yet returned from, its step, if it has one.
    open_calls: Vec<Option<usize>>,
}

impl Route<'_> {
    fn enter(&mut self, call: Option<LocationId>) {
        if let Some(call) = call {
            self.push(Action::Call(None), call);
            self.depth += 1;
        }
        self.open_calls.push(call.map(|_| self.steps.len() - 1));
    }

    fn leave(&mut self, call: Option<LocationId>) {
        let opened = self.open_calls.pop().flatten();
        let Some(call) = call else { return };
        self.depth -= 1;
        if opened.is_some_and(|call| call + 1 == self.steps.len()) {
            // The data only lay in memory while the call ran.
            self.steps.pop();
            return;
        }
        let last = self.steps.last().filter(|last| last.action != Action::Shared);
        self.push(Action::Return(last.map(|last| self.function(last.location))), call);
    }

    fn visit(&mut self, action: Action, location: Option<LocationId>) {
        if action == Action::Shared {
            self.open_calls.clear();
            let last = self.steps.last();
            if let Some(location) = location.or(last.map(|last| last.location))
                && last.is_none_or(|last| last.action != Action::Shared)
            {
                self.steps.push(Step { action, location, depth: self.depth });
            }
        } else if let Some(location) = location {
            // The compiler's own code has a file but no line.
            let at = self.names.location(location);
            if at.line > 0 || at.file.is_none() || action == Action::Unknown {
                self.push(action, location);
            }
        }
    }

    fn push(&mut self, action: Action, location: LocationId) {
        let step = Step { action, location, depth: self.depth };
        let function = self.function(location);
        let last = self.steps.last().copied().filter(|last| self.on_one_line(*last, step));
        if let Some(Step { action: Action::Call(callee @ None), depth, .. }) = self.steps.last_mut()
            && *depth < step.depth
        {
            *callee = Some(function);
        }
        match last.map(|last| last.action) {
            Some(Action::Unknown) if action == Action::Unknown => return,
            Some(earlier) if action.weight() < Action::ALWAYS_SHOWN && action.weight() <= earlier.weight() => return,
            Some(earlier) if earlier.weight() < Action::ALWAYS_SHOWN => drop(self.steps.pop()),
            _ => {}
        }
        self.steps.push(step);
    }

    fn finish(mut self, to: Option<LocationId>) -> Vec<Step> {
        to.into_iter().for_each(|location| self.push(Action::Sink, location));
        let shallowest = self.steps.iter().map(|step| step.depth).min().unwrap_or(0);
        self.steps.iter_mut().for_each(|step| step.depth -= shallowest);
        self.steps
    }

    fn on_one_line(&self, first: Step, second: Step) -> bool {
        let [a, b] = [first, second].map(|step| self.names.location(step.location));
        (first.depth, a.function, a.file, a.line) == (second.depth, b.function, b.file, b.line)
    }

    fn function(&self, location: LocationId) -> FunctionId {
        self.names.location(location).function
    }
}
