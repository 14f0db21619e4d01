//! The terms in which evidence is asked for and given.

use std::sync::Arc;

use flare_driver::{Action, Names, ReportedStep, Step};
use flare_ir::{FunctionId, LocationId};

use crate::flow::Flow;

/// Everything that the rules connect. The order is the same on every run, and otherwise means nothing.
pub(crate) struct Connections {
    /// One for each rule, source site and sink site, with its confidence.
    pub flows: Vec<Flow>,
    /// Each origin of a lead belongs to a flow, by rule and sites, and is at most as sure as that flow. Each flow has
    /// an origin that is as sure as itself.
    pub leads: Vec<Lead>,
}

/// A place in the user's code that hands outside data to a sink, or to a wrapper of it: the makings of a finding.
#[derive(Clone, Debug)]
pub(crate) struct Lead {
    pub at: LocationId,
    /// The function called at `at`; the sink's name where that is the sink itself.
    pub callee: String,
    /// Never empty. All have one rule and one sink site, and each another source site.
    pub origins: Vec<Origin>,
}

/// A source that reaches a lead.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Origin {
    /// The rule, the two endpoints, and the confidence of the way through this lead.
    pub flow: Flow,
    /// Of two that are as sure and as threatening, the lighter is read first.
    pub weight: u32,
    /// It passes more hubs than usual, or only the conservative graph has it.
    pub is_far: bool,
    /// Its number among the typed graph's ways, if it has one.
    pub way: Option<u32>,
}

/// Something that has a path.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Route<'a> {
    Flow(&'a Flow),
    /// By way of the call where its lead stands.
    Origin(&'a Origin),
}

/// A part of the program that a path may pass.
#[derive(Clone, Debug)]
pub(crate) enum Waypoint {
    /// The data is in one of these functions, which are sorted.
    Functions(Vec<FunctionId>),
    /// The data goes into a call at one of these locations, which are sorted.
    Calls(Vec<LocationId>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct PathStep {
    pub step: Step,
    /// The variable or field that holds the data after the step: `cmd->args.v[]`.
    pub holder: Option<Arc<str>>,
}

impl Route<'_> {
    pub fn flow(&self) -> Flow {
        match self {
            Route::Flow(flow) => **flow,
            Route::Origin(origin) => origin.flow,
        }
    }
}

impl Waypoint {
    pub fn contains(&self, names: &Names, location: LocationId) -> bool {
        match self {
            Waypoint::Functions(functions) => functions.binary_search(&names.location(location).function).is_ok(),
            Waypoint::Calls(calls) => calls.binary_search(&location).is_ok(),
        }
    }

    pub fn is_on(&self, names: &Names, path: &[PathStep]) -> bool {
        path.iter().any(|&PathStep { step, .. }| match (self, step.action) {
            (Waypoint::Functions(functions), Action::Call(Some(callee)) | Action::Return(Some(callee)))
                if functions.binary_search(&callee).is_ok() =>
            {
                true
            }
            (Waypoint::Functions(_), _) | (_, Action::Call(_) | Action::Sink) => self.contains(names, step.location),
            _ => false,
        })
    }
}

impl PathStep {
    pub fn reported<'a>(&'a self, names: &'a Names) -> ReportedStep<'a> {
        let mut reported = self.step.reported(names);
        reported.holder = self.holder.as_deref();
        reported
    }
}

impl From<Step> for PathStep {
    fn from(step: Step) -> PathStep {
        PathStep { step, holder: None }
    }
}
