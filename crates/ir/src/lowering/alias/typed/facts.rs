//! What answers need beside the typed graph.

use super::activation::Activations;
use super::footprint::{Footprint, FootprintId};
use crate::ids::IndexVec;
use crate::program::UnitId;
use crate::source_map::FunctionId;
use crate::typed::reading::{TypeId, Types};
use crate::typed_pointers::{Objects, Place, Roots, SiteId, ViewId};
use flare_core::Vertex;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

/// Pointers, origins and vertices go by their numbers in the facts around these.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TypedAliases {
    pub(super) types: Types,
    pub(super) footprints: IndexVec<FootprintId, Footprint>,
    pub(super) activations: Activations,
    pub(super) pointers: Vec<TypedPointer>,
    pub(super) origins: Vec<TypedOrigin>,
    pub(super) views: IndexVec<ViewId, TypedView>,
    /// The variables that are records, each as a pointer to it.
    pub(super) records: Vec<(Option<FunctionId>, String, u32)>,
    /// What the cells hold, each as a pointer. Sorted.
    pub(super) cells: Vec<(SiteId, Option<Place>, u32)>,
    /// By vertex.
    pub(super) holders: Vec<Option<Text>>,
    pub(super) texts: Vec<String>,
}

/// An index into [`TypedAliases::texts`].
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Text(pub u32);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TypedPointer {
    /// What it is declared to point to.
    pub ty: TypeId,
    /// One for each copy of its function.
    pub parts: SmallVec<[Part; 1]>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Part {
    pub unit: Option<UnitId>,
    pub roots: Roots,
    pub footprint: FootprintId,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct TypedOrigin {
    pub site: SiteId,
    pub ty: Option<Text>,
    /// It stands for a scalar member of the site's object.
    pub is_member: bool,
    /// The function that only hands it to its callers, whose calls stand for it.
    pub wrapper: Option<FunctionId>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct TypedView {
    pub site: SiteId,
    pub ty: TypeId,
    pub name: Option<Text>,
}

impl TypedAliases {
    pub fn may_coincide(&self, [p, q]: [usize; 2], is_one_activation: bool) -> bool {
        self.pointers[p].parts.iter().any(|a| {
            self.pointers[q].parts.iter().any(|b| {
                let is_possible = match a.unit.filter(|_| is_one_activation) {
                    Some(unit) => a.unit == b.unit && self.activations.allow(unit, a.roots, b.roots),
                    None => true,
                };
                is_possible && self.footprints[a.footprint].overlaps(&self.footprints[b.footprint])
            })
        })
    }

    pub fn separate_calls(&mut self, share_origin: impl Fn(Vertex, Vertex) -> bool) {
        self.activations.find_partners(share_origin);
    }

    pub(super) fn footprints_of(&self, pointer: usize) -> impl Iterator<Item = &Footprint> {
        self.pointers[pointer].parts.iter().map(|part| &self.footprints[part.footprint])
    }

    /// `function` is the pointer's.
    pub fn admits(&self, pointer: usize, function: Option<FunctionId>, origin: usize) -> bool {
        let TypedOrigin { site, is_member, wrapper, .. } = self.origins[origin];
        let has = |it: &Footprint| if is_member { it.is_plain } else { it.sites.binary_search(&site).is_ok() };
        (wrapper.is_none() || wrapper == function) && self.footprints_of(pointer).any(has)
    }

    /// Its own type, or else the one that this pointer sees it as.
    pub fn type_of(&self, origin: usize, pointer: usize) -> Option<&str> {
        let TypedOrigin { site, ty, .. } = self.origins[origin];
        let views = self.footprints_of(pointer).flat_map(|it| &it.places).map(|place| self.views[place.view]);
        let mut seen = views.filter(|view| view.site == site && site != Objects::PLAIN_SITE && view.name.is_some());
        let largest = || seen.by_ref().max_by_key(|view| self.types[view.ty].size)?.name;
        Some(self.text(ty.or_else(largest)?))
    }

    pub fn holder(&self, vertex: usize) -> Option<&str> {
        Some(self.text((*self.holders.get(vertex)?)?))
    }

    fn text(&self, text: Text) -> &str {
        &self.texts[text.0 as usize]
    }

    pub fn records(&self) -> impl Iterator<Item = (Option<FunctionId>, &str, u32)> {
        self.records.iter().map(|(function, name, pointer)| (*function, name.as_str(), *pointer))
    }
}
