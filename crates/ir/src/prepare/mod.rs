//! Brings each function into the few operations that the pointer analysis knows: moves, loads, stores and calls.

mod callbacks;
mod calls;
pub mod casts;
mod context;
mod copying;
mod dispatchers;
mod fixed_addresses;
mod limits;
mod memory_copies;
mod modelling;
mod observation;
mod outside;
mod probes;
mod promotion;
mod provenance;
mod purpose;
mod roots;
mod slots;
mod specialization;
mod unit;
mod vtables;

pub use callbacks::Limits;
pub use purpose::Purpose;
pub use unit::{ArgumentProbes, Observed, Site, SourceProbes, Unit};

use crate::ids::{IndexVec, index_vec};
use crate::models::syntax::Model;
use crate::models::{Models, Presence};
use crate::program::body::{Body, Call};
use crate::program::{CallId, Function, Global, GlobalId, Program, Symbol, UnitId};
use crate::source_map::{FunctionId, FunctionInfo, SourceMap};
use context::Context;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use unit::{Bodies, Units};

/// A program ready for the pointer analysis.
pub struct Prepared {
    pub purpose: Purpose,
    pub source_map: SourceMap,
    pub functions: IndexVec<FunctionId, Function>,
    pub globals: IndexVec<GlobalId, Global>,
    pub units: Units,
    pub instructions: u64,
    pub word: u64,
    pub outside: outside::Outside,
    /// Whether a function is analysed from its own body.
    pub is_analysed: IndexVec<FunctionId, bool>,
    /// Whether a function has neither body nor model.
    pub is_unknown: IndexVec<FunctionId, bool>,
    pub is_address_taken: IndexVec<FunctionId, bool>,
    /// The globals that outside code can name and write.
    pub exported_variables: Vec<GlobalId>,
    /// For some indirect calls, all that they can reach.
    pub call_limits: Limits,
    pub slots: slots::Slots,
    pub casts: casts::Casts,
}

impl Prepared {
    pub fn unit(&self, id: UnitId) -> &Unit {
        self.units[id].as_ref().expect("only units with code are scheduled or called")
    }

    pub fn numbered_units(&self) -> impl Iterator<Item = (UnitId, &Unit)> + Clone {
        self.units.iter_enumerated().filter_map(|(id, unit)| Some((id, unit.as_ref()?)))
    }

    pub fn call(&self, unit: UnitId, call: CallId) -> &Call {
        &self.unit(unit).body.calls[call]
    }

    pub fn may_be_called_by_pointer(&self, unit: UnitId) -> bool {
        self.is_address_taken.get(unit.as_function()) == Some(&true)
    }

    /// A call that has a limit already keeps the targets that are in both.
    pub fn limit_calls(&mut self, limits: Limits) {
        for (call, targets) in limits {
            let known = self.call_limits.entry(call);
            known.and_modify(|known| known.retain(|it| targets.binary_search(it).is_ok())).or_insert(targets);
        }
    }

    /// Each with its unit and its index there.
    pub fn calls(&self) -> impl Iterator<Item = (UnitId, CallId, &Call)> {
        self.numbered_units()
            .flat_map(|(id, unit)| unit.body.calls.iter_enumerated().map(move |(index, call)| (id, index, call)))
    }
}

pub fn prepare(mut program: Program, models: &Models, purpose: Purpose, sanitizers: &[FunctionId]) -> Prepared {
    let outside = outside::Outside::add_to(&mut program, purpose);
    let Program { source_map, mut functions, mut globals, target, instructions, field_uses, .. } = program;
    let model_of =
        |it: &FunctionInfo| models.find(&it.symbol, if it.is_defined { Presence::Defined } else { Presence::Declared });
    let models_by_function: IndexVec<FunctionId, _> =
        IndexVec::from_vec(source_map.functions.par_iter().map(model_of).collect());
    let mut bodies: Bodies = functions.iter_mut().map(|it| it.body.take()).collect();
    let is_analysed: IndexVec<FunctionId, bool> =
        bodies.iter().zip(&models_by_function).map(|(body, model)| body.is_some() && model.is_none()).collect();
    let is_unknown: IndexVec<FunctionId, bool> =
        is_analysed.iter().zip(&models_by_function).map(|(known, model)| !known && model.is_none()).collect();

    let mut states = FxHashMap::default();
    for name in models_by_function.iter().flatten().flat_map(|model| &model.states) {
        states.entry(name.as_str()).or_insert_with(|| {
            Symbol::Global(globals.push(Global { name: format!("the library's {name} state"), ..Global::default() }))
        });
    }
    let is_address_taken = address_taken(&bodies, &globals, outside.code);

    let is_entry = |unit: UnitId| {
        let id = unit.as_function();
        functions.get(id).is_some_and(|function| {
            is_address_taken[id] || function.is_startup || outside.main.map_or(function.is_exported, |main| main == id)
        })
    };
    copying::remove_overridden(&mut bodies, |id| !is_analysed[id.as_function()], is_entry);
    bodies.raw.par_iter_mut().flatten().for_each(|body| {
        if purpose == Purpose::Alias {
            observation::collect_accesses(body);
        }
        promotion::promote(body);
    });
    let may_call_back = |id: UnitId| models_by_function[id.as_function()].is_none_or(Model::calls_back);
    vtables::drop_unseen(&mut bodies, &globals, &source_map, is_entry, may_call_back);
    let model_calls_back =
        |id: UnitId| models_by_function.get(id.as_function()).copied().flatten().is_some_and(Model::calls_back);
    copying::copy_functions(&mut bodies, is_entry, model_calls_back);

    let is_callback = |id: FunctionId| is_address_taken[id] && id != outside.code;
    let callbacks = || functions.indices().filter(|&id| is_callback(id));
    let is_deep =
        |id: FunctionId| models_by_function[id].map_or(is_unknown[id], |model| !model.string_arrays.is_empty());
    let context = Context {
        purpose,
        target,
        models,
        functions: &functions,
        globals: &globals,
        outside: &outside,
        sanitizers,
        is_analysed: &is_analysed,
        models_by_function: &models_by_function,
        source_map: &source_map,
        originals: bodies
            .iter_enumerated()
            .map(|(unit, body)| body.as_ref().map_or(unit.as_function(), |it| it.function))
            .collect(),
        states,
        named: (source_map
            .functions
            .iter()
            .map(|it| it.symbol.as_str())
            .zip(functions.indices().map(Symbol::Function)))
        .chain(globals.iter().map(|it| it.name.as_str()).zip(globals.indices().map(Symbol::Global)))
        .collect(),
        has_deep_targets: callbacks().any(is_deep),
        widest_callback: callbacks().map(|id| functions[id].signature.parameters.len()).max().unwrap_or(0),
    };
    let lower = |(unit, body): (usize, Option<Body>)| {
        let id = UnitId::new(unit).as_function();
        let thunk =
            || (is_analysed.get(id) == Some(&false) && is_address_taken[id]).then(|| outside.thunk(id, &functions[id]));
        Some(lower(&context, body.or_else(thunk)?))
    };
    let mut units = Units::from_vec(bodies.raw.into_par_iter().enumerate().map(lower).collect());
    let call_limits =
        field_uses.map(|uses| callbacks::limits(&units, functions.len(), &uses, is_entry)).unwrap_or_default();
    let slots = slots::Slots::new(&units, &globals);
    let casts = casts::Casts::find(&units, &functions, is_callback);
    // Not for flows, where a parameter can be named as the source of what it points to.
    if purpose == Purpose::Alias {
        fixed_addresses::substitute(&mut units, &globals, |symbol| match symbol {
            Symbol::Function(id) => is_entry(id.into()),
            Symbol::Global(id) => outside.main.is_none() && globals[id].is_exported,
        });
    }
    let word = target.word;
    let exported_variables =
        globals.iter_enumerated().filter(|(_, it)| it.is_exported && !it.is_constant).map(|(id, _)| id).collect();
    Prepared {
        exported_variables,
        call_limits,
        slots,
        casts,
        purpose,
        source_map,
        functions,
        globals,
        units,
        instructions,
        word,
        outside,
        is_analysed,
        is_unknown,
        is_address_taken,
    }
}

fn address_taken(
    bodies: &Bodies,
    globals: &IndexVec<GlobalId, Global>,
    outside_code: FunctionId,
) -> IndexVec<FunctionId, bool> {
    let mut is_taken = index_vec![false; bodies.len()];
    let in_code = bodies.iter().flatten().flat_map(|body| &body.addresses).map(|&(_, symbol)| symbol);
    let in_data = globals.iter().flat_map(|global| &global.initial_pointers).map(|pointer| pointer.target);
    for symbol in in_code.chain(in_data).chain([Symbol::Function(outside_code)]) {
        if let Symbol::Function(function) = symbol {
            is_taken[function] = true;
        }
    }
    is_taken
}

fn lower(context: &Context, mut body: Body) -> Unit {
    let (mut observed, mut parameter_probes) = (Vec::new(), Vec::new());
    if context.tracks_data() {
        body.variables = IndexVec::new();
        for parameter in body.source_parameters.clone() {
            let location = body.location;
            parameter_probes.push(probes::of_values(&mut body, &parameter, location));
        }
    } else {
        observed = observation::observe(&mut body, context.source_map, context.target.word);
    }
    let sites = calls::lower(context, &mut body);
    Unit { sites, parameter_probes, ..Unit::new(body, observed, context.purpose) }
}
