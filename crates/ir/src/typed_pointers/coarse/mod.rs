//! What types alone tell, for a program whose objects the solver cannot follow. It sharpens the default analysis.
//!
//! All objects of one record are taken for one. `inference` finds where in which type each pointer is declared to point.
//! `conversions` finds the types that the program visibly puts at one address, and `targets` follows the addresses of
//! functions from field to field.

mod carving;
mod conversions;
mod flows;
mod holders;
mod inference;
mod kinship;
mod sources;
mod spot;
mod spots;
mod targets;

pub use kinship::{Kinship, Pointee};

use super::typing::Typing;
use crate::prepare::{Limits, Prepared};
use crate::program::{UnitId, VariableId};
use rustc_hash::FxHashMap;
use spots::Spots;

pub struct Survey {
    pub kinship: Kinship,
    /// Only for the variables whose declared type can be relied on.
    variables: FxHashMap<(UnitId, VariableId), Pointee>,
}

impl Survey {
    pub fn pointee(&self, unit: UnitId, variable: VariableId) -> Pointee {
        self.variables.get(&(unit, variable)).copied().unwrap_or(Pointee::ANYTHING)
    }
}

pub fn survey(program: &Prepared, typing: Typing) -> (Survey, Limits) {
    let spots = Spots::find(program, &typing);
    let conversions = conversions::find(&spots);
    let limits = targets::limits(flows::find(&spots, &conversions.puns));
    let variables = conversions.variables;
    (Survey { kinship: Kinship::new(typing.layouts, &conversions.puns, &conversions.bytes), variables }, limits)
}
