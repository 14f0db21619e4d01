//! What the cache has of an analysis.

use std::path::Path;

use flare_core::Reachability;
use flare_ir::typed::{Code, Question};

use super::Facts;
use super::plan::{Cut, Plan};
use super::typed::{Ask, Indexed};
use crate::Names;

pub(super) struct Cached<F> {
    pub facts: F,
    pub names: Names,
    pub reachability: Reachability,
    /// If there is a question. Only one that was put before has a graph.
    pub typed: Option<(Code, Question, Option<Indexed>)>,
}

impl<F: Facts> Cached<F> {
    /// Reads the parts side by side.
    pub fn load(plan: &Plan, typed_plan: &Plan, ask: Option<Ask>, source_root: Option<&Path>) -> Option<Cached<F>> {
        let by_names = || {
            let facts = plan.load::<F>()?;
            let names = Names::new(facts.source_map(), source_root);
            let asked = ask.map(|ask| ask(&names)).map(|question| (Indexed::load(&question, typed_plan), question));
            Some((facts, names, asked))
        };
        let others =
            || rayon::join(|| ask.and_then(|_| typed_plan.load()), || plan.load_index(Cut::default(), plan.method));
        let (by_names, (code, reachability)) = rayon::join(by_names, others);
        let (facts, names, asked) = by_names?;
        let typed = match asked {
            Some((graph, question)) => Some((code?, question, graph)),
            None => None,
        };
        Some(Cached { facts, names, reachability: reachability?, typed })
    }
}
