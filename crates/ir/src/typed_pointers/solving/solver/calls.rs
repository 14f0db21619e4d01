//! Finds the targets of calls through pointers.

use super::Solver;
use crate::prepare::casts::fits_loosely;
use crate::program::UnitId;
use crate::typed::reading::{TypeId, Types};
use crate::typed_pointers::ids::{LinkId, PlaceId};
use crate::typed_pointers::objects::SiteKind;

impl Solver<'_> {
    pub fn call(&mut self, id: LinkId, place: PlaceId) {
        let (program, link) = (self.program, &self.system.links[id]);
        let is_untyped = self.objects.views[self.objects.places[place].view].ty == Types::UNKNOWN;
        let function = match self.objects.site_kind(place) {
            SiteKind::Function(function) => function,
            SiteKind::Outside if is_untyped => program.outside.code,
            SiteKind::Unreached if is_untyped => return self.call_unreached(id),
            _ => return,
        };
        let target = UnitId::from(function);
        let fits = function == program.outside.code
            || link.call.is_some_and(|call| {
                fits_loosely(program.call(link.unit, call), &program.functions[function].signature)
            });
        if fits
            && program.units[target].is_some()
            && !link.targets.contains(&target)
            && self.takes_arguments(id, target)
        {
            self.system.links[id].targets.push(target);
            if function == program.outside.code {
                let outside = self.memory.outside.into_iter();
                let results = self.system.links[id].results.iter().flatten();
                let edges: Vec<_> = outside.flat_map(|from| results.clone().map(move |&to| (from, to))).collect();
                return edges.into_iter().for_each(|(from, to)| self.flow(from, to));
            }
            for (from, to, label) in self.system.crossings_of(id, target).collect::<Vec<_>>() {
                self.system.crossings.push((from, to, label));
                self.connect(from, to);
            }
        }
    }

    /// A function is not called with a record where it declares an unrelated one.
    fn takes_arguments(&self, id: LinkId, target: UnitId) -> bool {
        let (system, layouts) = (&self.system, self.layouts);
        let mut pairs = system.links[id].arguments.iter().zip(&system.interfaces[target].parameters);
        pairs.all(|(&argument, &parameter)| {
            let (Some(argument), Some(parameter)) = (argument, parameter) else { return true };
            let [passed, declared] = [argument, parameter].map(|node| system.nodes[node].ty);
            let is_record = |ty: TypeId| layouts.types.record(ty).is_some() && !layouts.is_pointer_free(ty);
            let has = |outer, inner| !layouts.positions(outer, inner).is_empty();
            !is_record(passed) || !is_record(declared) || has(passed, declared) || has(declared, passed)
        })
    }

    /// No run makes this call. In code that never runs, its result should still point somewhere.
    fn call_unreached(&mut self, id: LinkId) {
        let is_dead = self.is_live.get(self.system.links[id].unit) == Some(&false);
        let Some(origin) = self.memory.unreached.filter(|_| is_dead) else { return };
        self.system.links[id].results.clone().into_iter().flatten().for_each(|result| self.flow(origin, result));
    }
}
