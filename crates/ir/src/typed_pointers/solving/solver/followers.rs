//! The nodes that may point to whatever an untyped block comes to be used as.

use super::{ADMISSION_STEPS, Solver};
use crate::typed::reading::TypeId;
use crate::typed_pointers::ids::{FilterId, NodeId, PlaceId, SiteId, ViewId};
use crate::typed_pointers::objects::{Objects, Position};
use crate::typed_pointers::solving::sets::block_of;
use crate::typed_pointers::system::Role;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

#[derive(Default)]
pub struct Followers {
    of_sites: FxHashMap<SiteId, Vec<NodeId>>,
    known: FxHashSet<(SiteId, NodeId)>,
    /// The untyped places that unions have not admitted.
    withheld: Vec<(NodeId, PlaceId)>,
    positions: FxHashMap<(FilterId, TypeId), SmallVec<[i32; 4]>>,
}

impl Solver<'_> {
    pub fn follow(&mut self, node: NodeId, place: PlaceId) {
        let site = self.objects.site_of(place);
        if self.system.nodes[node].role == Role::Union {
            self.followers.withheld.push((node, place));
        }
        if self.followers.known.insert((site, node)) {
            self.offer_text(node, site);
            self.followers.of_sites.entry(site).or_default().push(node);
            self.objects.sites[site].views.clone().into_iter().for_each(|view| _ = self.offer(node, view));
        }
    }

    pub fn offer_to_followers(&mut self, view: ViewId) {
        let followers = self.followers.of_sites.get(&self.objects.views[view].site).cloned().unwrap_or_default();
        followers.into_iter().for_each(|node| _ = self.offer(node, view));
    }

    pub fn offer_text_to_followers(&mut self, site: SiteId) {
        self.followers
            .of_sites
            .get(&site)
            .cloned()
            .unwrap_or_default()
            .into_iter()
            .for_each(|node| self.offer_text(node, site));
    }

    fn offer_text(&mut self, node: NodeId, site: SiteId) {
        if self.system.nodes[node].role == Role::Union && self.objects.sites[site].is_text {
            self.decays.insert((self.objects.use_as_text(site), node));
            self.keep(node, block_of(Objects::PLAIN));
        }
    }

    /// Untyped memory that has not been used as anything gets its type after it is read from a union. Returns whether there
    /// was any.
    pub fn release_withheld(&mut self) -> bool {
        let mut released = std::mem::take(&mut self.followers.withheld);
        released.retain(|&(_, place)| {
            let site = self.objects.site_of(place);
            let site = &mut self.objects.sites[site];
            site.is_in_union |= site.views.is_empty() && !site.is_text;
            site.is_in_union
        });
        released.iter().for_each(|&(node, place)| self.keep(node, block_of(place)));
        !released.is_empty()
    }

    /// Gives the node all that fits it in a view, and returns whether there was any.
    pub fn offer(&mut self, node: NodeId, view: ViewId) -> bool {
        let Some(filter) = self.filters.of_nodes[node] else { return false };
        let (ty, wanted) = (self.objects.views[view].ty, &self.filters[filter]);
        let offsets = self
            .followers
            .positions
            .entry((filter, ty))
            .or_insert_with(|| wanted.positions(self.layouts, ty).into())
            .clone();
        self.steps += ADMISSION_STEPS;
        for &offset in &offsets {
            let place = self.objects.place(view, Position::At(offset));
            self.keep(node, block_of(place));
        }
        !offsets.is_empty()
    }
}
