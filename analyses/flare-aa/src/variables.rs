//! Pointers as the source code has them.
//!
//! One variable is many values in the graph: a function may be compiled into several files, inlined or specialised.

use std::fmt;

use flare_driver::{Names, Place};
use flare_ir::{AliasFacts, FunctionId, LocationId, PointerId};
use rustc_hash::FxHashMap;
use serde::Serialize;

/// A pointer variable, standing for every value that it ever holds.
#[derive(Clone, Debug, Serialize)]
#[serde(transparent)]
pub struct Pointer {
    /// `function:variable`, with `@line` if that alone would be ambiguous.
    pub(crate) label: String,
    #[serde(skip)]
    pub(crate) members: Vec<PointerId>,
}

pub(crate) struct Variable {
    pub pointer: Pointer,
    pub name: String,
    /// The first copy of its function; `None` for a global.
    pub function: Option<FunctionId>,
    pub location: Option<LocationId>,
}

impl fmt::Display for Pointer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&flare_cli::printable(&self.label))
    }
}

impl Variable {
    /// Its label without a line.
    pub fn short_label(&self, names: &Names) -> String {
        self.function.map(|function| format!("{}:", names.function(function).plain)).unwrap_or_default() + &self.name
    }

    pub fn place<'a>(&self, names: &'a Names) -> Option<Place<'a>> {
        self.location.map(|location| names.place(location))
    }
}

/// For each function, the first one that was compiled from the same definition.
pub(crate) fn first_copies(facts: &AliasFacts, names: &Names) -> Vec<FunctionId> {
    let mut firsts = FxHashMap::default();
    let first_copy = |(id, function): (u32, &flare_ir::FunctionInfo)| {
        let id = FunctionId(id);
        match function.location.map(|location| names.location(location)).filter(|at| at.line > 0) {
            Some(at) => *firsts.entry((&names.function(id).plain, at.file, at.line)).or_insert(id),
            None => id,
        }
    };
    (0..).zip(&facts.source_map.functions).map(first_copy).collect()
}

/// Grouped by function; globals come last.
pub(crate) fn variables(facts: &AliasFacts, names: &Names, first_copies: &[FunctionId]) -> Vec<Variable> {
    let mut variables: Vec<Variable> = Vec::new();
    let mut numbers = FxHashMap::default();
    for (id, pointer) in (0..).zip(&facts.pointers) {
        let Some(name) = &pointer.name else { continue };
        let function = pointer.function.map(|function| first_copies[function.0 as usize]);
        let declaration = pointer.location.map(|location| names.location(location)).map(|at| (at.file, at.line));
        let number = *numbers.entry((function, name, declaration)).or_insert_with(|| {
            let unlabelled = Pointer { label: String::new(), members: Vec::new() };
            variables.push(Variable { pointer: unlabelled, name: name.clone(), function, location: pointer.location });
            variables.len() - 1
        });
        variables[number].pointer.members.push(PointerId(id));
    }
    variables.sort_by_key(|variable| (variable.function.is_none(), variable.function));

    let labels: Vec<_> = variables.iter().map(|variable| variable.short_label(names)).collect();
    let mut uses = FxHashMap::<&str, u32>::default();
    labels.iter().for_each(|label| *uses.entry(label).or_default() += 1);
    for (variable, label) in variables.iter_mut().zip(&labels) {
        variable.pointer.label = match variable.place(names).and_then(|place| place.line) {
            Some(line) if uses[label.as_str()] > 1 => format!("{label}@{line}"),
            _ => label.clone(),
        };
    }
    variables
}
