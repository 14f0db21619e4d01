//! The vertices of the typed graph that an entry means.

use flare_core::Vertex;
use flare_driver::Typed;
use flare_ir::typed::{Dangers, Gate, Probe, ProbePlace, Seed, Source};
use flare_ir::{FunctionId, LocationId};
use rustc_hash::FxHashMap;

use super::binder::{Binder, Matched, Target, names_argument};
use super::bindings::{EndVertex, Endpoint};
use super::question::{sources_of, storage_of};
use crate::spec::{Accepts, Entry, Role, Subject};

pub(super) struct Places<'a> {
    typed: &'a Typed,
    seeds: FxHashMap<u32, Vec<Seed>>,
    /// By callee.
    arguments: FxHashMap<FunctionId, Vec<Probe>>,
    others: FxHashMap<ProbePlace, Vec<Probe>>,
    gates: FxHashMap<FunctionId, Vec<(Gate, Vertex)>>,
}

impl<'a> Places<'a> {
    pub fn new(typed: &'a Typed) -> Places<'a> {
        let (seeds, arguments, others, gates) = Default::default();
        let mut places = Places { typed, seeds, arguments, others, gates };
        typed.facts.seeds.iter().for_each(|&seed| places.seeds.entry(seed.source).or_default().push(seed));
        for probe in typed.facts.probes(&typed.code) {
            match probe.place {
                ProbePlace::Argument { callee, .. } => places.arguments.entry(callee).or_default().push(probe),
                place => places.others.entry(place).or_default().push(probe),
            }
        }
        for (gate, vertex) in typed.facts.gates() {
            if let Gate::Output(function) | Gate::Cleaned(function, _) | Gate::Tested { by: function, .. } = gate {
                places.gates.entry(function).or_default().push((gate, vertex));
            }
        }
        places
    }

    fn seeds_of(&self, source: &Source) -> &[Seed] {
        let number = self.typed.question.sources.binary_search(source).ok();
        number.and_then(|number| self.seeds.get(&(number as u32))).map_or(&[], Vec::as_slice)
    }

    pub fn bind_function(&self, binder: &mut Binder, entry: &Entry, target: Target, matched: &mut Matched) {
        let (analysis, function) = (binder.analysis, target.found.function);
        let name = &analysis.names.function(function).plain;
        match entry.role {
            Role::Source => {
                for source in sources_of(entry, function) {
                    for seed in self.seeds_of(&source) {
                        let start = analysis.facts.source_map.function(function).location;
                        let (site, location, argument) = match (&source, start) {
                            (Source::Parameters(..), Some(start)) => (
                                binder.site(Subject::Function, name, start, seed.position.map(|it| it as usize)),
                                start,
                                None,
                            ),
                            _ if !binder.is_meant(target, seed.location) => continue,
                            _ => (binder.call_site(entry, target, seed.location), seed.location, seed.position),
                        };
                        matched.add(Endpoint { argument, ..of_seed(site, location, seed) });
                    }
                }
            }
            Role::Sink if entry.subject == Subject::ReturnValue => {
                matched.sites.extend(
                    analysis
                        .facts
                        .source_map
                        .function(function)
                        .location
                        .map(|it| binder.site(entry.subject, name, it, None)),
                );
                for probe in self.others.get(&ProbePlace::Returned(function)).into_iter().flatten() {
                    matched.add(of_probe(binder.site(entry.subject, name, probe.location, None), probe));
                }
            }
            Role::Sink => {
                for probe in self.arguments.get(&function).into_iter().flatten() {
                    let ProbePlace::Argument { passed, count, .. } = probe.place else { continue };
                    let position = binder.position(target, probe.location, passed as usize, count as usize);
                    if position.is_some_and(|it| names_argument(entry, it)) && binder.is_meant(target, probe.location) {
                        matched.add(Endpoint {
                            argument: position,
                            ..of_probe(binder.call_site(entry, target, probe.location), probe)
                        });
                    }
                }
            }
            Role::Sanitizer | Role::Validator(_) => {
                let is_meant = |&&(gate, _): &&(Gate, Vertex)| match (gate, entry.role) {
                    (Gate::Output(_), Role::Sanitizer) => true,
                    (Gate::Cleaned(_, position), Role::Sanitizer) => names_argument(entry, position),
                    (Gate::Tested { position, is_zero, .. }, Role::Validator(accepts)) => {
                        names_argument(entry, position) && is_zero == (accepts == Accepts::Zero)
                    }
                    _ => false,
                };
                // A gate belongs to no site.
                let gate = |&(_, vertex): &(Gate, Vertex)| {
                    Endpoint::new(0, LocationId(0), EndVertex::Typed(vertex, Dangers::empty()))
                };
                matched.endpoints.extend(self.gates.get(&function).into_iter().flatten().filter(is_meant).map(gate));
            }
        }
    }

    /// For an entry that names no function. Returns how many places it means, whether or not data gets there.
    pub fn bind_storage<'e>(&self, binder: &mut Binder<'e>, entry: &'e Entry, matched: &mut Matched) -> usize {
        let (code, storage) = (&self.typed.code, storage_of(entry));
        let (place, name, count) = match (storage, entry.subject) {
            (Some(storage), _) if entry.role == Role::Source => {
                for seed in self.seeds_of(&Source::Storage(storage)) {
                    matched.add(of_seed(
                        binder.site(entry.subject, &entry.name, seed.location, None),
                        seed.location,
                        seed,
                    ));
                }
                return 0;
            }
            (Some(storage), _) => {
                let number = self.typed.question.watched.partition_point(|watched| *watched < storage);
                (ProbePlace::Watched(number as u32), entry.name.as_str(), code.count_storage(&storage))
            }
            (_, Subject::ArrayIndex) => (ProbePlace::Index, "array index", code.count_uses(ProbePlace::Index)),
            (_, Subject::StackSize) => (ProbePlace::StackSize, "stack size", code.count_uses(ProbePlace::StackSize)),
            _ => return 0,
        };
        for probe in self.others.get(&place).into_iter().flatten() {
            matched.add(of_probe(binder.site(entry.subject, name, probe.location, None), probe));
        }
        count
    }
}

impl Matched {
    fn add(&mut self, endpoint: Endpoint) {
        self.sites.insert(endpoint.site);
        self.endpoints.push(endpoint);
    }
}

fn of_seed(site: u32, location: LocationId, seed: &Seed) -> Endpoint {
    Endpoint { is_guess: seed.is_guess, ..Endpoint::new(site, location, EndVertex::Typed(seed.vertex, Dangers::ANY)) }
}

fn of_probe(site: u32, probe: &Probe) -> Endpoint {
    Endpoint {
        is_guess: probe.is_guess,
        ..Endpoint::new(site, probe.location, EndVertex::Typed(probe.vertex, probe.dangers))
    }
}
