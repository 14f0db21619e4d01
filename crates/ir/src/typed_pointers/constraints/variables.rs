//! The variables that queries can name, and which of them cannot be taken at their word.

use super::lowering::{Callers, Lowering};
use crate::ids::{IndexVec, Reach};
use crate::lists::Lists;
use crate::prepare::Observed;
use crate::program::VariableId;
use crate::program::body::{Effect, Transfer, Value};
use crate::typed::reading::{TypeId, Types};
use crate::typed_pointers::ids::NodeId;
use crate::typed_pointers::system::{Holder, Role, Watched};
use rustc_hash::{FxHashMap, FxHashSet};

impl Lowering<'_, '_> {
    pub fn read_variables(&mut self) {
        let mut variables = FxHashMap::default();
        for observed in &self.unit.observed {
            let watched = match *observed {
                Observed::Variable(variable, value) => {
                    let declared = self.declared.variables.get(variable);
                    let ty = declared.map_or(Types::UNKNOWN, |&ty| self.builder.layouts.held_by(ty));
                    variables.insert(value, (variable, ty));
                    let node = self.watch(value, ty);
                    self.node_mut(node).holder = Holder::Variable(variable);
                    Watched::Variable(variable, node)
                }
                Observed::Check { marker, location, operands } => {
                    Watched::Check { marker, location, operands: operands.map(|it| self.watch(it, Types::UNKNOWN)) }
                }
            };
            self.builder.system.watched.push((self.id, watched));
        }
        for edge in self.unit.body.moves.iter().filter(|edge| edge.transfer == Transfer::COPY) {
            if let Some(&holder) = variables.get(&edge.to) {
                self.holders.entry(edge.from).or_default().push(holder);
            }
        }
    }

    fn watch(&mut self, value: Value, ty: TypeId) -> NodeId {
        let node = self.add_plumbing(ty);
        (self.defined[value], self.used[value]) = (Some(node), Some(node));
        node
    }

    pub fn mark_guesses(&mut self) {
        let (cast, idle, layouts) = (self.cast_parameters(), self.idle_variables(), self.builder.layouts);
        for observed in &self.unit.observed {
            if let Observed::Variable(variable, value) = *observed
                && let Some(node) = self.defined[value]
                && (cast.contains(&variable) || idle.contains(&variable))
                && self.node(node).is_typed()
                && !layouts.is_scalar(self.node(node).ty)
            {
                self.node_mut(node).role = Role::Guess;
                self.guesses.push(variable);
            }
        }
    }

    /// A parameter is often cast at once, and only later tested for what it is. That of a callback is what its caller is
    /// given for any callback, so there a `void *` is taken at its word unless it is cast to several types.
    fn cast_parameters(&self) -> FxHashSet<VariableId> {
        let (body, types) = (&self.unit.body, &self.builder.layouts.types);
        let copies = body.moves.iter().filter(|edge| edge.transfer == Transfer::COPY);
        let copies = Lists::grouped(body.values.len(), copies.map(|edge| (edge.from, edge.to)));
        let mut found = FxHashSet::default();
        for &parameter in &body.parameters {
            let Some(from) = self.defined[parameter].map(|node| self.node(node).ty) else { continue };
            if from != Types::UNKNOWN && types.record(from).is_none() {
                continue;
            }
            let is_copy = copies.reached_from([parameter]);
            let holders = self.holders.iter().filter(|it| is_copy[*it.0]).flat_map(|it| it.1);
            let casts: Vec<_> = holders.filter(|it| ![from, Types::UNKNOWN].contains(&it.1)).collect();
            if from != Types::UNKNOWN || self.callers == Callers::Known || casts.iter().any(|it| it.1 != casts[0].1) {
                found.extend(casts.iter().filter(|it| types.record(it.1).is_some()).map(|it| it.0));
            }
        }
        found
    }

    /// A variable that is only handed on as a `void *` may be declared as anything.
    fn idle_variables(&self) -> FxHashSet<VariableId> {
        let (body, builder) = (&self.unit.body, &*self.builder);
        let mut used: Vec<Value> =
            body.moves.iter().filter(|edge| edge.transfer != Transfer::COPY).map(|edge| edge.from).collect();
        used.extend(body.results.iter().filter(|_| self.declared.result != Some(Types::UNKNOWN)));
        for (_, effect) in &body.effects {
            match *effect {
                Effect::Load { address, .. } => used.push(address),
                Effect::Store { address, from, .. } => used.extend([address, from]),
                _ => {}
            }
        }
        let mut handed_on = Vec::new();
        for (id, call) in body.calls.iter_enumerated() {
            let callee = call.direct_callee().and_then(|it| builder.program.units[it].as_ref()).map(|it| &it.body);
            let declared =
                |at: usize| builder.functions.get(&callee?.function)?.parameters.get(callee?.parameters.get(at)?);
            for (at, argument) in self.unit.arguments(id).enumerate() {
                if declared(at) == Some(&Types::UNKNOWN) { &mut handed_on } else { &mut used }.push(argument);
            }
        }
        let backward = Lists::grouped(body.values.len(), body.moves.iter().map(|edge| (edge.to, edge.from)));
        let [is_used, is_handed_on] =
            [used, handed_on].map(|it| backward.reached_from(it.into_iter().filter(|it| it.is_some())));
        let holders = |is_meant: &IndexVec<Value, bool>| -> FxHashSet<VariableId> {
            self.holders.iter().filter(|it| is_meant[*it.0]).flat_map(|it| it.1).map(|it| it.0).collect()
        };
        &holders(&is_handed_on) - &holders(&is_used)
    }
}
