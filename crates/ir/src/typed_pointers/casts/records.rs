//! Which records a pointer to characters or numbers may be cast to the start of.

use super::sources::{SOME_WAY, Search, Source};
use crate::typed::reading::TypeId;
use crate::typed_pointers::admission::Filter;
use crate::typed_pointers::layout::Layouts;
use crate::typed_pointers::objects::{Objects, Site, SiteKind};
use crate::typed_pointers::system::{Role, System};
use rustc_hash::{FxHashMap, FxHashSet};

/// The records that a pointer to a scalar may be moved back to the start of.
#[derive(Clone, Default)]
pub struct Owners {
    pub records: Vec<TypeId>,
    /// Those are all objects of their own, so that the pointer was not one into plain data.
    pub are_objects: bool,
}

pub struct Records<'a> {
    layouts: &'a Layouts,
    /// The types that objects are allocated as.
    allocated: FxHashSet<TypeId>,
    /// Those of the objects that are not just buffers, with all their parts.
    declared: FxHashSet<TypeId>,
    /// The records that a pointer is moved just past, and then cast to scalars.
    headers: FxHashSet<TypeId>,
    owners: FxHashMap<(TypeId, Role, i32), Owners>,
}

impl<'a> Records<'a> {
    pub fn new(system: &System, layouts: &'a Layouts, objects: &Objects, search: &Search) -> Records<'a> {
        let is_declared =
            |it: &&Site| it.kind != SiteKind::Heap || it.size.is_some() || !layouts.is_pointer_free(it.ty);
        let declared: FxHashSet<TypeId> = objects.sites.iter().filter(is_declared).map(|site| site.ty).collect();
        let scalar_inputs = system.moves.iter().filter(|edge| layouts.is_scalar(system.nodes[edge.to].ty));
        let header = |source| if let Source::Tail(ty) = source { Some(ty) } else { None };
        Records {
            layouts,
            allocated: objects.sites.iter().map(|site| site.ty).collect(),
            declared: declared.into_iter().flat_map(|ty| layouts.of(ty).parts().map(|part| part.1)).collect(),
            headers: scalar_inputs.flat_map(|edge| search.arriving(edge)).filter_map(header).collect(),
            owners: FxHashMap::default(),
        }
    }

    /// A record that has no pointers, and that no object is declared as, can only describe other memory.
    pub fn is_overlay(&self, ty: TypeId) -> bool {
        self.layouts.types.record(ty).is_some() && self.layouts.is_pointer_free(ty) && !self.declared.contains(&ty)
    }

    /// `back` is how far the pointer has been moved back.
    pub fn owners(&mut self, filter: &Filter, back: i32) -> Owners {
        let (layouts, key) = (self.layouts, (filter.ty, filter.role, back));
        if let Some(known) = self.owners.get(&key) {
            return known.clone();
        }
        let mut records = match filter.role {
            Role::Structure(size) => layouts.types.all.indices().filter(|&ty| layouts.is_record_of(ty, size)).collect(),
            _ => Vec::from_iter(layouts.types.record(filter.ty).map(|_| filter.ty)),
        };
        let is_likely = |ty: TypeId| match back {
            _ if self.headers.contains(&ty) && [0, layouts.of(ty).size].contains(&back) => true,
            0 => !layouts.is_pointer_free(ty) && layouts.scalar_at(ty, 0).is_some(),
            SOME_WAY => layouts.of(ty).has_text_array(),
            _ => layouts.scalar_at(ty, back).is_some_and(|it| layouts.types.is_text(it)),
        };
        // Of the many records of one size, those are likely that a pointer to characters could be kept for.
        if back == 0 || records.iter().any(|&ty| is_likely(ty)) {
            records.retain(|&ty| is_likely(ty));
        } else {
            records.retain(|&ty| layouts.scalar_at(ty, back).is_some());
        }
        let is_allocated = |ty: TypeId| self.allocated.iter().any(|&it| !layouts.positions(it, ty).is_empty());
        let are_objects = records.iter().any(|&ty| !layouts.is_pointer_free(ty) && is_allocated(ty));
        self.owners.entry(key).or_insert(Owners { records, are_objects }).clone()
    }
}
