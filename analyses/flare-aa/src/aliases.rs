//! Alias and points-to questions, answered from the index.

use std::sync::OnceLock;

use anyhow::Result;
use flare_driver::{Analysis, Names, Place, Settings};
use flare_ir::{AliasFacts, FunctionId, OriginKind, PointerId};
use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::variables::{Pointer, Variable, first_copies, variables};

/// Fewer saturated sets than this are one corner of a small program.
const NOTABLE_SATURATION: u64 = 1_000;

/// A program's pointers, indexed for alias queries.
pub struct Aliases {
    pub(crate) analysis: Analysis<AliasFacts>,
    pub(crate) variables: Vec<Variable>,
    pub(crate) first_copies: Vec<FunctionId>,
    /// Variables by their own name, built for the first look-up.
    pub(crate) by_name: OnceLock<FxHashMap<String, Vec<usize>>>,
}

/// Memory that a pointer may point to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[non_exhaustive]
pub struct Origin<'a> {
    /// `stack`, `heap`, `global`, `function` or `external`.
    pub kind: &'static str,
    pub name: Option<&'a str>,
    #[serde(flatten)]
    pub place: Option<Place<'a>>,
    /// Its type, where types are assumed and it has one.
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    pub type_name: Option<&'a str>,
}

impl Aliases {
    /// Analyses a program, or takes the analysis from the cache.
    pub fn new(settings: &Settings) -> Result<Aliases> {
        let mut analysis = Analysis::<AliasFacts>::run(settings, &[])?;
        analysis.start_stage("names");
        analysis.facts.separate_calls(|from, to| analysis.reachability.reaches(from, to));
        let first_copies = first_copies(&analysis.facts, &analysis.names);
        let variables = variables(&analysis.facts, &analysis.names, &first_copies);
        Ok(Aliases { analysis, variables, first_copies, by_name: OnceLock::new() })
    }

    /// Whether the answers assume types. That takes [`Settings::assume_types`], and C or C++ with debug information.
    pub fn assumes_types(&self) -> bool {
        self.analysis.facts.assumes_types()
    }

    /// Whether the default analysis has given up on telling most shared memory apart.
    pub(crate) fn is_saturated(&self) -> bool {
        let counts = &self.analysis.facts.statistics.counts;
        let count = |name: &str| counts.iter().find(|it| it.0 == name).map_or(0, |it| it.1);
        let saturated = count("saturated_pointer_sets");
        saturated >= NOTABLE_SATURATION && 2 * saturated > count("shared_pointer_sets")
    }

    /// Every pointer that has a name, function by function.
    pub fn pointers(&self) -> impl Iterator<Item = &Pointer> {
        self.variables.iter().map(|variable| &variable.pointer)
    }

    /// False only if the two never hold the same address. Pointers of one function are compared within one call of it.
    pub fn may_alias(&self, first: &Pointer, second: &Pointer) -> bool {
        self.witness(first, second).is_some()
    }

    pub fn points_to(&self, pointer: &Pointer) -> Vec<Origin<'_>> {
        let reached = |origin: usize| {
            let member = pointer.members.iter().find(|&&member| self.value_may_point_to(member, origin))?;
            Some(self.origin(origin, *member))
        };
        let mut origins: Vec<_> = (0..self.analysis.facts.origins.len()).filter_map(reached).collect();
        origins.sort_unstable();
        origins.dedup();
        origins
    }

    /// Two values of these pointers that may alias.
    pub(crate) fn witness(&self, first: &Pointer, second: &Pointer) -> Option<[PointerId; 2]> {
        let mut pairs = first.members.iter().flat_map(|&p| second.members.iter().map(move |&q| [p, q]));
        pairs.find(|&[p, q]| !self.are_in_separate_copies(p, q) && self.values_may_alias(p, q))
    }

    pub(crate) fn values_may_alias(&self, p: PointerId, q: PointerId) -> bool {
        let Analysis { facts, reachability, .. } = &self.analysis;
        facts.may_coincide(p, q) && reachability.reaches(self.value(p).backward, self.value(q).forward)
    }

    /// An origin goes by its number, here and below.
    pub(crate) fn value_may_point_to(&self, value: PointerId, origin: usize) -> bool {
        let Analysis { facts, reachability, .. } = &self.analysis;
        facts.may_point_to(value, origin)
            && reachability.reaches(facts.origins[origin].vertex, self.value(value).forward)
    }

    /// One call of a function runs one copy of it.
    fn are_in_separate_copies(&self, p: PointerId, q: PointerId) -> bool {
        let functions = self.value(p).function.zip(self.value(q).function);
        functions.is_some_and(|(f, g)| f != g && self.first_copies[f.0 as usize] == self.first_copies[g.0 as usize])
    }

    pub(crate) fn value(&self, id: PointerId) -> &flare_ir::Pointer {
        &self.analysis.facts.pointers[id.0 as usize]
    }

    pub(crate) fn origin(&self, number: usize, seen_by: PointerId) -> Origin<'_> {
        let (origin, type_name) =
            (&self.analysis.facts.origins[number], self.analysis.facts.origin_type(number, seen_by));
        let kind = match origin.kind {
            OriginKind::Stack => "stack",
            OriginKind::Heap => "heap",
            OriginKind::Global => "global",
            OriginKind::Function => "function",
            _ => "external",
        };
        let name = origin.name.as_deref().map(|symbol| match origin.kind {
            OriginKind::Function => {
                self.names().find(symbol).first().map_or(symbol, |found| &self.names().function(found.function).plain)
            }
            OriginKind::Global if symbol.starts_with(".str") => "string literal",
            _ => symbol,
        });
        Origin { kind, name, place: origin.location.map(|location| self.names().place(location)), type_name }
    }

    pub(crate) fn names(&self) -> &Names {
        &self.analysis.names
    }
}

impl std::fmt::Display for Origin<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.kind)?;
        match self.name {
            Some(name) => write!(f, " `{}`", flare_cli::printable(name))?,
            None => f.write_str(" memory")?,
        }
        self.place.map_or(Ok(()), |place| write!(f, " at {place}"))?;
        self.type_name.map_or(Ok(()), |name| write!(f, ", of type {}", flare_cli::printable(name)))
    }
}
