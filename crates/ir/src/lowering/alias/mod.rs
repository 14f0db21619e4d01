//! The value-flow graph of pointers, joined at their origins to a reversed copy of itself.
//!
//! Two pointers may alias when one origin flows to both, which is one query: from the first in the reversed copy, to
//! the second. Calls and returns match across the joint, so two calls of one allocation wrapper stay apart.

mod records;
mod scope;
mod typed;

pub use records::{Call, Check, Origin, Pointer, PointerId};
pub use typed::FieldError;

use crate::graph::Assembly;
use crate::lowering;
use crate::memory::Analysis;
use crate::pointers::{self, budget::Plan};
use crate::prepare::{self, Observed, Purpose};
use crate::program::body::{Effect, Value};
use crate::program::offset::Range;
use crate::program::{Symbol, UnitId, VariableId};
use crate::typed_pointers::{self, Kinship, Pointee, Survey, Typing};
use crate::vertex::Legend;
use crate::{FunctionId, LocationId, Models, OnStage, Options, OriginKind, Program, SourceMap, Statistics, VertexInfo};
use flare_core::{Graph, Vertex};
use rustc_hash::FxHashMap;
use scope::{Name, Scope, Scopes};
use serde::{Deserialize, Serialize};
use typed::{Lowered, TypedAliases};

/// `p` and `q` may alias if [`AliasFacts::may_coincide`] holds and `p.backward` reaches `q.forward`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AliasFacts {
    pub source_map: SourceMap,
    pub statistics: Statistics,
    /// Grouped by function, in the order of the source; globals last.
    pub pointers: Vec<Pointer>,
    /// One in a function that was copied appears once for each copy.
    pub checks: Vec<Check>,
    pub calls: Vec<Call>,
    pub origins: Vec<Origin>,
    /// By pointer: each with its scope, and its offset from the name.
    targets: Vec<Vec<(u32, Name, Range)>>,
    scopes: Vec<Scope>,
    /// In place of those two, where types are assumed.
    typed: Option<TypedAliases>,
    /// Beside those two, where types are assumed but objects could not be followed by them: what each pointer points to.
    declared: Option<(Kinship, Vec<Pointee>)>,
    legend: Legend,
}

impl AliasFacts {
    /// The quick half of an alias query: whether offsets and, within one function, activations allow it.
    pub fn may_coincide(&self, p: PointerId, q: PointerId) -> bool {
        let function = |pointer: PointerId| self.pointers[pointer.0 as usize].function;
        let is_one_activation = function(p).is_some() && function(p) == function(q);
        if let Some(typed) = &self.typed {
            return typed.may_coincide([p, q].map(|it| it.0 as usize), is_one_activation);
        }
        if let Some((kinship, pointees)) = &self.declared
            && !kinship.may_coincide(pointees[p.0 as usize], pointees[q.0 as usize])
        {
            return false;
        }
        self.targets[p.0 as usize].iter().any(|(scope, a, a_offset)| {
            self.targets[q.0 as usize].iter().any(|(other_scope, b, b_offset)| {
                let distance = match is_one_activation {
                    true if scope == other_scope => self.scopes[*scope as usize].distance(a, b),
                    true => None,
                    false => Some(a.base.minus(b.base)),
                };
                distance.is_some_and(|it| it.plus(*a_offset).minus(*b_offset).contains_zero())
            })
        })
    }

    /// Sharpens [`may_coincide`](Self::may_coincide) where types are assumed, by asking about the arguments of each call.
    pub fn separate_calls(&mut self, reaches: impl Fn(Vertex, Vertex) -> bool) {
        let mirrored = self.legend.vertex_count();
        self.typed.iter_mut().for_each(|it| it.separate_calls(|p, q| reaches(Vertex(p.0 + mirrored), q)));
    }

    /// Whether the answers assume that memory is used as its declared type.
    pub fn assumes_types(&self) -> bool {
        self.typed.is_some() || self.declared.is_some()
    }

    /// Whether the graph itself does, so that its objects have types and fields.
    pub fn has_typed_objects(&self) -> bool {
        self.typed.is_some()
    }

    /// The quick half of a points-to query, for the origin of this number.
    pub fn may_point_to(&self, pointer: PointerId, origin: usize) -> bool {
        let function = self.pointers[pointer.0 as usize].function;
        self.typed.as_ref().is_none_or(|typed| typed.admits(pointer.0 as usize, function, origin))
    }

    /// The type of the origin of this number, or else the one that the pointer sees it as.
    pub fn origin_type(&self, origin: usize, pointer: PointerId) -> Option<&str> {
        self.typed.as_ref()?.type_of(origin, pointer.0 as usize)
    }

    /// The variables that are structures, each with its function and a pointer to it. Only where types are assumed.
    pub fn structures(&self) -> impl Iterator<Item = (Option<FunctionId>, &str, PointerId)> {
        self.typed.iter().flat_map(TypedAliases::records).map(|(function, name, id)| (function, name, PointerId(id)))
    }

    /// The pointers that a path such as `->next->name` leads to.
    pub fn select(&self, pointer: PointerId, path: &str) -> Result<Vec<PointerId>, FieldError> {
        Ok(self
            .typed
            .as_ref()
            .ok_or(FieldError::Untyped)?
            .select(pointer.0, path)?
            .into_iter()
            .map(PointerId)
            .collect())
    }

    /// The variable or field that a vertex of either copy stands for. Only where types are assumed.
    pub fn holder(&self, vertex: Vertex) -> Option<&str> {
        self.typed.as_ref()?.holder(vertex.0.checked_sub(self.legend.vertex_count()).unwrap_or(vertex.0) as usize)
    }

    /// A vertex of either copy.
    pub fn describe(&self, vertex: Vertex) -> VertexInfo {
        self.legend.describe(Vertex(vertex.0.checked_sub(self.legend.vertex_count()).unwrap_or(vertex.0)))
    }

    /// The call that a call or return label stands for; `None` if it is not in the program.
    pub fn call_location(&self, site: u32) -> Option<LocationId> {
        self.legend.call_location(site)
    }
}

/// Builds the graph that answers alias queries. It assumes types if the program was loaded with its declarations.
pub fn alias_graph(
    mut program: Program,
    models: &Models,
    options: &Options,
    on_stage: OnStage,
) -> Result<(Graph, AliasFacts), flare_core::Error> {
    let mut survey = None;
    let (mut analysis, mut assembly, statistics, scopes) = match program.declarations.take() {
        None => lowering::lower(program, models, Purpose::Alias, options, on_stage, Scopes::new),
        Some(declarations) => {
            on_stage("prepare");
            let (plan, remains) = (Plan::within(options.max_memory, &program, Purpose::Alias), program.remains.take());
            let attempt = || {
                let advancing = typed_pointers::advancing_functions(&program, &declarations);
                let mut prepared = prepare::prepare(program, models, Purpose::Alias, &[]);
                let typing = Typing::new(&prepared, declarations);
                let lowered =
                    (!typing.is_optimised()).then(|| typed::lower(&mut prepared, &typing, &advancing, on_stage));
                (lowered.flatten(), prepared, typing)
            };
            match rayon::join(|| drop(remains), attempt).1 {
                (Some(lowered), ..) => return lowered.map(AliasFacts::typed),
                (None, mut prepared, typing) => {
                    on_stage("declared types");
                    let (found, limits) = typed_pointers::survey(&prepared, typing);
                    prepared.limit_calls(limits);
                    survey = Some(found);
                    lowering::assemble(pointers::analyze(prepared, plan, on_stage), &plan, on_stage, Scopes::new)
                }
            }
        }
    };
    let mut facts = AliasFacts {
        source_map: SourceMap::default(),
        statistics,
        pointers: Vec::new(),
        checks: Vec::new(),
        calls: Vec::new(),
        origins: origins(&analysis, &assembly),
        targets: Vec::new(),
        scopes: Vec::new(),
        typed: None,
        declared: None,
        legend: Legend::default(),
    };
    let mut units: Vec<_> = analysis.program.numbered_units().collect();
    units.sort_by_key(|(_, unit)| unit.body.function);
    let mut vertices: Vec<Vec<Vertex>> = Vec::new();
    let mut pointees = FxHashMap::<PointerId, Pointee>::default();
    for copies in units.chunk_by(|a, b| a.1.body.function == b.1.body.function) {
        // The copies of a function share their variables.
        let mut variables = FxHashMap::default();
        for &(id, _) in copies {
            facts.add_unit(&analysis, &assembly, &scopes, id, &mut variables, &mut vertices);
            let Some(survey) = &survey else { continue };
            for (&variable, &pointer) in &variables {
                let found = survey.pointee(id, variable);
                pointees.entry(pointer).and_modify(|known| *known = known.or(found)).or_insert(found);
            }
        }
    }
    let pointee = |id| pointees.get(&PointerId(id)).copied().unwrap_or(Pointee::ANYTHING);
    facts.declared =
        survey.map(|Survey { kinship, .. }| (kinship, (0..facts.pointers.len() as u32).map(pointee).collect()));
    let joined: Vec<Vertex> = vertices.iter().map(|parts| assembly.join(parts)).collect();
    for (pointer, forward) in facts.pointers.iter_mut().zip(joined) {
        (pointer.forward, pointer.backward) = (forward, Vertex(forward.0 + assembly.legend.vertex_count()));
    }
    facts.source_map = std::mem::take(&mut analysis.program.source_map);
    let (built, ()) = rayon::join(
        || assembly.into_mirrored_graph(facts.origins.iter().map(|origin| origin.vertex)),
        || drop(analysis),
    );
    built.map(|(graph, legend)| (graph, AliasFacts { legend, ..facts }))
}

impl AliasFacts {
    fn typed(Lowered { graph, legend, records, typed, source_map, statistics }: Lowered) -> (Graph, AliasFacts) {
        let records::Records { pointers, checks, calls, origins } = records;
        let (targets, scopes, typed) = (Vec::new(), Vec::new(), Some(typed));
        (
            graph,
            AliasFacts {
                source_map,
                statistics,
                pointers,
                checks,
                calls,
                origins,
                targets,
                scopes,
                typed,
                declared: None,
                legend,
            },
        )
    }

    /// `vertices` gets, by pointer, the vertices that make it up.
    fn add_unit(
        &mut self,
        analysis: &Analysis,
        assembly: &Assembly,
        scopes: &Scopes,
        id: UnitId,
        variables: &mut FxHashMap<VariableId, PointerId>,
        vertices: &mut Vec<Vec<Vertex>>,
    ) {
        let (program, unit) = (&analysis.program, analysis.program.unit(id));
        let function = Some(unit.body.function).filter(|&it| program.is_analysed[it]);
        let call = |site: &crate::prepare::Site| Call {
            location: site.location,
            callees: analysis.functions_called(id, site),
            is_indirect: site.is_indirect,
        };
        self.calls.extend(unit.sites.iter().filter(|_| function.is_some()).map(call));
        if unit.observed.is_empty() {
            return;
        }
        let (scope, names) = scopes.of(analysis, id);
        let scope_index = self.scopes.len() as u32;
        self.scopes.push(scope);
        let mut observe = |facts: &mut AliasFacts,
                           known: Option<PointerId>,
                           name: Option<&String>,
                           location: LocationId,
                           value: Value| {
            let pointer = known.unwrap_or_else(|| {
                let location = Some(location).filter(|&it| it != program.outside.location);
                facts.pointers.push(Pointer {
                    name: name.cloned(),
                    function,
                    location,
                    backward: Vertex(0),
                    forward: Vertex(0),
                });
                facts.targets.push(Vec::new());
                vertices.push(Vec::new());
                PointerId(facts.pointers.len() as u32 - 1)
            });
            let targets = analysis
                .of(id)
                .frame
                .pointers(value)
                .iter()
                .filter_map(|it| Some((scope_index, names[it.object]?, it.offset.range())));
            facts.targets[pointer.0 as usize].extend(targets);
            vertices[pointer.0 as usize].extend(assembly.vertex(id, value));
            pointer
        };
        for observed in &unit.observed {
            match *observed {
                Observed::Variable(index, value) => {
                    let variable = &unit.body.variables[index];
                    let pointer =
                        observe(self, variables.get(&index).copied(), Some(&variable.name), variable.location, value);
                    variables.insert(index, pointer);
                }
                Observed::Check { marker, location, operands } => {
                    let pointers = operands.map(|operand| observe(self, None, None, location, operand));
                    self.checks.push(Check { marker: marker.to_owned(), location, pointers });
                }
            }
        }
    }
}

fn origins(analysis: &Analysis, assembly: &Assembly) -> Vec<Origin> {
    let program = &analysis.program;
    let mut origins = Vec::new();
    for (id, unit) in program.numbered_units() {
        let variables: FxHashMap<Value, _> =
            unit.body.variables.iter().map(|variable| (variable.slot, variable)).collect();
        for (_, effect) in &unit.body.effects {
            let Effect::Allocate { to, kind, .. } = *effect else { continue };
            let Some(vertex) = assembly.vertex(id, to) else { continue };
            let location = variables.get(&to).map_or(unit.body.values[to].location, |variable| variable.location);
            origins.push(Origin {
                kind,
                name: variables.get(&to).map(|variable| variable.name.clone()),
                location: Some(location),
                vertex,
            });
        }
    }
    origins.extend(assembly.symbol_origins.iter().map(|(&symbol, &vertex)| match symbol {
        Symbol::Function(id) => {
            let function = program.source_map.function(id);
            Origin {
                kind: OriginKind::Function,
                name: Some(function.symbol.clone()),
                location: function.location,
                vertex,
            }
        }
        Symbol::Global(id) => {
            let global = &program.globals[id];
            let kind = if global.is_outside { OriginKind::External } else { OriginKind::Global };
            Origin { kind, name: Some(global.name.clone()), location: global.location, vertex }
        }
    }));
    origins
}
