//! A cast that is given a few things and admits none of them must mean them all the same.

use super::{ADMISSION_STEPS, Solver};
use crate::typed::reading::Types;
use crate::typed_pointers::ids::{NodeId, PlaceId};
use crate::typed_pointers::layout::VTABLE;
use crate::typed_pointers::limits::MAX_STARVED_PLACES;
use crate::typed_pointers::objects::{Objects, SiteKind};
use crate::typed_pointers::solving::sets::block_of;

impl Solver<'_> {
    /// Returns whether there was any. Code that never runs has many, and they are given nothing real.
    pub fn feed_starved_casts(&mut self) -> bool {
        if !self.is_live.is_empty() {
            return false;
        }
        let mut starved = self.starved_places();
        if starved.is_empty() {
            self.steps += self.states.len() as u64 / ADMISSION_STEPS;
            let edges =
                self.states.iter_enumerated().flat_map(|(from, it)| it.copies.iter().map(move |&to| (from, to)));
            self.starving = edges.filter(|&(_, to)| self.is_starved(to)).collect();
            starved = self.starved_places();
        }
        for &(node, mut place) in &starved {
            if self.layouts.is_scalar(self.system.nodes[node].ty) {
                self.decays.insert((self.objects.spill_view(self.objects.places[place].view), node));
                place = Objects::PLAIN;
            }
            self.keep(node, block_of(place));
        }
        !starved.is_empty()
    }

    fn starved_places(&self) -> Vec<(NodeId, PlaceId)> {
        let is_data = |&it: &PlaceId| !matches!(self.objects.site_kind(it), SiteKind::Function(_) | SiteKind::Table);
        let given = |from: NodeId| self.states[self.leaders[from]].places.places();
        let few = self
            .starving
            .iter()
            .filter(|&&(from, to)| given(from).nth(MAX_STARVED_PLACES).is_none() && self.is_starved(to));
        few.flat_map(|&(from, to)| given(from).filter(is_data).map(move |place| (self.leaders[to], place))).collect()
    }

    fn is_starved(&self, id: NodeId) -> bool {
        let node = &self.system.nodes[id];
        self.states[self.leaders[id]].places.is_empty()
            && node.filters()
            && node.unit.is_some()
            && ![Types::FUNCTION, VTABLE].contains(&node.ty)
    }
}
