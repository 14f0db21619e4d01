//! The alias graph under `--assume-types`, from the solution of `typed_pointers`.

mod activation;
mod drawing;
mod facts;
mod field_names;
mod fields;
mod footprint;
mod listing;

pub use facts::TypedAliases;
pub use fields::FieldError;

use super::records::Records;
use crate::lowering::statistics::Statistics;
use crate::prepare::Prepared;
use crate::typed_pointers::{self, Typing};
use crate::vertex::Legend;
use crate::{FunctionId, OnStage, SourceMap};
use flare_core::Graph;
use listing::Listing;
use rustc_hash::FxHashSet;

pub struct Lowered {
    pub graph: Graph,
    pub legend: Legend,
    pub records: Records,
    pub typed: TypedAliases,
    pub source_map: SourceMap,
    pub statistics: Statistics,
}

/// `None` if the program is too much for the typed analysis.
pub fn lower(
    program: &mut Prepared,
    typing: &Typing,
    advancing: &FxHashSet<FunctionId>,
    on_stage: OnStage,
) -> Option<Result<Lowered, flare_core::Error>> {
    let solution = typed_pointers::solve(program, typing, advancing, on_stage)?;
    on_stage("graph");
    let (drawing, records, typed) = Listing::of(program, &solution);
    let drawn = drawing.finish();
    let counts = [
        ("objects", solution.objects.sites.len()),
        ("typed_views", solution.objects.views.len()),
        ("places", solution.objects.places.len()),
        ("memory_cells", solution.cells.len()),
        ("solver_steps", solution.steps as usize),
    ];
    let statistics =
        Statistics::of_calls(program, |unit, site| solution.functions_called(program, unit, site), &counts);
    let source_map = std::mem::take(&mut program.source_map);
    Some(drawn.map(|(graph, legend)| Lowered { graph, legend, records, typed, source_map, statistics }))
}
