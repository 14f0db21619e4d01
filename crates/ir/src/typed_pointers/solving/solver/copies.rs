//! Follows a bulk copy beyond the types at its ends: into untyped memory, and into the records that extend them.

use super::Solver;
use crate::typed_pointers::ids::{NodeId, SiteId, ViewId};
use crate::typed_pointers::layout::{Cell, VTABLE, Way};
use crate::typed_pointers::objects::Objects;
use crate::typed_pointers::solving::cells::Window;
use crate::typed_pointers::system::Direction;
use rustc_hash::{FxHashMap, FxHashSet};

/// A cell that a copy reads or writes.
#[derive(Clone, Copy)]
pub struct Field {
    pub direction: Direction,
    pub cell: Cell,
    pub carrier: NodeId,
}

/// A copy goes by its value's node.
#[derive(Default)]
pub struct Copies {
    fields: FxHashMap<NodeId, Vec<Field>>,
    known_fields: FxHashSet<(NodeId, Direction, NodeId)>,
    sites: FxHashMap<NodeId, Vec<(Direction, SiteId)>>,
    /// The fields that are copied into or out of each site.
    partners: FxHashMap<SiteId, Vec<Field>>,
    /// The views of each site that a copy of unknown length starts at.
    open: FxHashMap<SiteId, Vec<(ViewId, Direction)>>,
}

impl Solver<'_> {
    pub fn note_copied_field(&mut self, copy: NodeId, field: Field) {
        if self.copies.known_fields.insert((copy, field.direction, field.carrier)) {
            self.copies.fields.entry(copy).or_default().push(field);
            let sites = self.copies.sites.get(&copy).cloned().unwrap_or_default();
            sites.into_iter().for_each(|site| self.pair(field, site));
        }
    }

    pub fn note_copied_site(&mut self, copy: NodeId, site: (Direction, SiteId)) {
        let sites = self.copies.sites.entry(copy).or_default();
        if !sites.contains(&site) {
            sites.push(site);
            let fields = self.copies.fields.get(&copy).cloned().unwrap_or_default();
            fields.into_iter().for_each(|field| self.pair(field, site));
        }
    }

    pub fn note_window(&mut self, site: SiteId, window: (Window, NodeId)) {
        let fields = self.copies.partners.get(&site).cloned().unwrap_or_default();
        fields.into_iter().for_each(|field| self.join(field, window));
    }

    /// Such a copy of a base record takes along the rest of the records that begin with it.
    pub fn note_open_copy(&mut self, base: ViewId, direction: Direction) {
        let site = self.objects.views[base].site;
        let known = self.copies.open.entry(site).or_default();
        if site != Objects::PLAIN_SITE && !known.contains(&(base, direction)) {
            known.push((base, direction));
            self.objects.sites[site].views.clone().into_iter().for_each(|view| self.copy_rest(base, view, direction));
        }
    }

    pub fn extend_open_copies(&mut self, view: ViewId) {
        let known = self.copies.open.get(&self.objects.views[view].site).cloned().unwrap_or_default();
        known.into_iter().for_each(|(base, direction)| self.copy_rest(base, view, direction));
    }

    fn copy_rest(&mut self, base: ViewId, view: ViewId, direction: Direction) {
        let (layouts, [begun, whole]) = (self.layouts, [base, view].map(|it| self.objects.views[it].ty));
        if base != view && layouts.extends(whole, begun) {
            for cell in layouts.of(whole).cells.iter().filter(|cell| cell.pointee != VTABLE) {
                let [node, carrier] = [self.shared_cell(view, cell), self.carrier(cell)];
                self.transfer(direction, node, carrier);
            }
        }
    }

    fn pair(&mut self, field: Field, (direction, site): (Direction, SiteId)) {
        let partners = self.copies.partners.entry(site).or_default();
        if direction != field.direction
            && !partners.iter().any(|it| (it.direction, it.carrier) == (field.direction, field.carrier))
        {
            partners.push(field);
            let windows = self.memory.windows.get(&site).cloned().unwrap_or_default();
            windows.into_iter().for_each(|window| self.join(field, window));
        }
    }

    /// What is read from a field is written to untyped memory and read there, or the reverse.
    fn join(&mut self, Field { direction, cell, carrier }: Field, (window, node): (Window, NodeId)) {
        let is_meant = match (window.way, cell.field) {
            (Way::Field(size), Some((record, offset))) => {
                self.layouts.is_record_of(record, size) && offset.cast_signed() == window.span.start()
            }
            (way, field) => way == Way::Element && field.is_none(),
        };
        if is_meant && direction == window.direction {
            self.transfer(direction, carrier, node);
        }
    }
}
