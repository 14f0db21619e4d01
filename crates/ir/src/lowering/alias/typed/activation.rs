//! Which inputs of a unit can hold the same address in one call of it.
//!
//! The graph finds the parameters of `f` to share an origin after `f(&a, &b); f(&b, &a);`, and what `f` allocates to be
//! what it is passed, if a caller ever hands that back. This rules such pairs out.

use super::footprint::{Footprint, FootprintId};
use crate::ids::{IndexVec, index_vec};
use crate::prepare::Prepared;
use crate::program::UnitId;
use crate::typed_pointers::{NodeId, Roots, Solution, is_entry};
use flare_core::Vertex;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Activations {
    /// By unit: `None` if any two inputs may be equal. Else, for each input, those that it may equal.
    partners: IndexVec<UnitId, Option<Vec<Roots>>>,
    /// Until the partners are found.
    calls: IndexVec<UnitId, Vec<Call>>,
    /// The units that only the program calls.
    closed: Vec<UnitId>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Call {
    targets: Vec<UnitId>,
    /// Those of its inputs that may be equal, for all that their footprints tell.
    pairs: Vec<[Input; 2]>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Input {
    /// Among the callee's inputs.
    number: u8,
    /// In the caller.
    roots: Roots,
    vertex: Vertex,
}

/// Gives nodes their footprints and vertices.
pub trait Pointers {
    fn footprint(&mut self, node: NodeId) -> FootprintId;
    fn footprints(&self) -> &IndexVec<FootprintId, Footprint>;
    fn vertex(&mut self, node: NodeId) -> Vertex;
}

impl Activations {
    pub fn new(program: &Prepared, solution: &Solution, pointers: &mut impl Pointers) -> Activations {
        let (system, mut is_called) = (&solution.system, index_vec![false; program.units.len()]);
        let mut calls: IndexVec<UnitId, Vec<Call>> = index_vec![Vec::new(); program.units.len()];
        for link in system.links.iter().filter(|link| !link.targets.is_empty()) {
            link.targets.iter().filter(|&&it| it != link.unit).for_each(|&it| is_called[it] = true);
            let inputs: Vec<_> = link.inputs().filter(|&(_, node)| !solution.places(node).is_empty()).collect();
            let mut pairs = Vec::new();
            for (index, &second) in inputs.iter().enumerate() {
                for &first in &inputs[..index] {
                    let [one, other] = [first, second].map(|(_, node)| pointers.footprint(node));
                    if pointers.footprints()[one].overlaps(&pointers.footprints()[other]) {
                        pairs.push([first, second].map(|(number, node)| Input {
                            number: number as u8,
                            roots: system.nodes[node].roots,
                            vertex: pointers.vertex(node),
                        }));
                    }
                }
            }
            calls[link.unit].extend((!pairs.is_empty()).then(|| Call { targets: link.targets.clone(), pairs }));
        }
        let closed = program.units.indices().filter(|&unit| is_called[unit] && !is_entry(program, unit)).collect();
        Activations { partners: index_vec![None; program.units.len()], calls, closed }
    }

    /// Whether two pointers with these roots may be equal in one call of the unit.
    pub fn allow(&self, unit: UnitId, first: Roots, second: Roots) -> bool {
        let is_related = || match &self.partners[unit] {
            Some(partners) => first.inputs().any(|input| partners.get(input).is_some_and(|it| it.meets(second))),
            None => first.inputs().next().is_some() && second.inputs().next().is_some(),
        };
        first.may_be(second) || is_related()
    }

    /// Two inputs are partners if some call passes pointers that may alias in one call of the caller.
    pub fn find_partners(&mut self, share_origin: impl Fn(Vertex, Vertex) -> bool) {
        let mut calls = std::mem::take(&mut self.calls);
        std::mem::take(&mut self.closed).into_iter().for_each(|unit| self.partners[unit] = Some(Vec::new()));
        let (mut pending, mut is_pending): (Vec<_>, _) = (calls.indices().collect(), index_vec![true; calls.len()]);
        while let Some(unit) = pending.pop() {
            is_pending[unit] = false;
            for Call { targets, pairs } in &mut calls[unit] {
                let allowed: Vec<_> = pairs.extract_if(.., |[a, b]| self.allow(unit, a.roots, b.roots)).collect();
                for [first, second] in allowed.into_iter().filter(|[a, b]| share_origin(a.vertex, b.vertex)) {
                    for &target in targets.iter() {
                        if self.join(target, [first.number, second.number].map(usize::from)) {
                            pending.extend((!std::mem::replace(&mut is_pending[target], true)).then_some(target));
                        }
                    }
                }
            }
        }
    }

    /// Returns whether that was news.
    fn join(&mut self, unit: UnitId, [first, second]: [usize; 2]) -> bool {
        let Some(partners) = &mut self.partners[unit] else { return false };
        partners.resize(partners.len().max(first.max(second) + 1), Roots::default());
        partners[second].add(Roots::input(first));
        partners[first].add(Roots::input(second))
    }
}
