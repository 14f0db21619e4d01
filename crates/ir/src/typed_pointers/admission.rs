//! Which places a typed node admits, and what it converts them to.

use super::ids::{PlaceId, SiteId, ViewId};
use super::layout::{Layouts, VTABLE};
use super::limits::ARENA_BYTES;
use super::objects::{News, Objects, Place, Position, SiteKind};
use super::system::{Node, Role};
use crate::typed::reading::{TypeId, Types};
use smallvec::SmallVec;

/// What a typed node admits.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Filter {
    pub ty: TypeId,
    /// Tells what is wanted where there is no type.
    pub role: Role,
    /// A pointer is moved by an unknown number of bytes on its way here, so it may be to any member. Or, for a scalar, it
    /// goes on to such a node.
    pub seeks: bool,
    /// A pointer to something that it begins with is cast to it here.
    pub descends: bool,
    /// Such a pointer arrives together with a new block, as from `realloc`, so its object may have been enlarged.
    pub resizes: bool,
    /// It is given the address of a scalar member.
    pub selects: bool,
    /// It is given a pointer to scalars, which may be the bytes of any object.
    pub takes_bytes: bool,
    /// A pointer to characters or numbers is cast to it here.
    pub carves: bool,
    /// The records that a pointer to one of their scalars is turned back into here.
    pub recovers: Vec<TypeId>,
    /// The records that a pointer to just past one of is cast to scalars here.
    pub tails: Vec<TypeId>,
    pub puns: Puns,
}

/// The unrelated types that are cast to a node's.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Puns {
    /// Sorted.
    Listed(Vec<TypeId>),
    Any,
}

/// What becomes of a place at a typed node.
#[derive(Clone, Default)]
pub struct Verdict {
    pub places: SmallVec<[PlaceId; 2]>,
    /// The node may point to whatever fits it in any view of the site, later ones too.
    pub follows_site: bool,
    /// The place that has become plain data.
    pub decayed: Option<PlaceId>,
}

#[derive(Clone, Copy, PartialEq)]
enum Extent {
    Fixed,
    /// The type may be allocated longer than it is declared.
    Open,
}

/// One place at one node.
struct Admission<'a> {
    objects: &'a mut Objects,
    layouts: &'a Layouts,
    filter: &'a Filter,
    place: PlaceId,
    position: Position,
    view: ViewId,
    /// The view's.
    ty: TypeId,
    site: SiteId,
    kind: SiteKind,
}

impl Filter {
    pub fn strict(node: &Node) -> Filter {
        Filter {
            ty: node.ty,
            role: if node.role == Role::Buffer { Role::Value } else { node.role },
            seeks: false,
            descends: false,
            resizes: false,
            selects: false,
            takes_bytes: false,
            carves: false,
            recovers: Vec::new(),
            tails: Vec::new(),
            puns: Puns::Listed(Vec::new()),
        }
    }

    pub fn admit(&self, objects: &mut Objects, layouts: &Layouts, place: PlaceId) -> Verdict {
        let (Place { view, position }, site) = (objects.places[place], objects.site_of(place));
        let (ty, kind) = (objects.views[view].ty, objects.sites[site].kind);
        Admission { objects, layouts, filter: self, place, position, view, ty, site, kind }.verdict()
    }

    /// The offsets in a `ty` that a pointer to anywhere in it may have here.
    pub fn positions(&self, layouts: &Layouts, ty: TypeId) -> Vec<i32> {
        match self.role {
            Role::Structure(size) => layouts.positions_by_size(ty, size),
            Role::Union => vec![0],
            Role::Indirection => {
                let layout = layouts.of(ty);
                let is_likely = |&at: &i32| {
                    self.seeks || layouts.types.record(ty).is_none() || layout.arrays_around(at).count() > 1
                };
                layout.cells.iter().map(|cell| cell.offset).filter(is_likely).collect()
            }
            _ if self.seeks => layouts.positions(ty, self.ty),
            _ => layouts.likely_positions(ty, self.ty),
        }
    }

    /// Whether one of the types that are cast here is a part of `ty`.
    fn is_cast_from(&self, layouts: &Layouts, ty: TypeId) -> bool {
        match &self.puns {
            Puns::Listed(sources) => sources.iter().any(|&source| !layouts.positions(ty, source).is_empty()),
            Puns::Any => true,
        }
    }
}

impl Verdict {
    fn of(place: Option<PlaceId>) -> Verdict {
        Verdict { places: place.into_iter().collect(), ..Verdict::default() }
    }

    fn decayed(place: PlaceId) -> Verdict {
        Verdict { decayed: Some(place), ..Verdict::of(Some(Objects::PLAIN)) }
    }
}

impl Admission<'_> {
    fn verdict(mut self) -> Verdict {
        let (wanted, is_code) = (self.filter.ty, matches!(self.kind, SiteKind::Function(_)));
        if self.filter.role == Role::Union {
            let is_withheld = self.kind == SiteKind::Heap && self.ty == Types::UNKNOWN;
            return Verdict { follows_site: is_withheld, ..self.kept_if(!is_withheld) };
        }
        if self.kind == SiteKind::Table || wanted == VTABLE {
            let is_foreign = self.ty == Types::UNKNOWN && !matches!(self.kind, SiteKind::Plain | SiteKind::Heap);
            let is_wanted = wanted == VTABLE
                || self.filter.role == Role::Indirection
                || self.layouts.held_by(wanted) == Types::FUNCTION;
            return self.kept_if(is_wanted && is_foreign);
        }
        if wanted == Types::UNKNOWN && !is_code {
            return self.as_unnamed();
        }
        if is_code || wanted == Types::FUNCTION {
            return self.kept_if((is_code || self.is_foreign()) && wanted == Types::FUNCTION);
        }
        match (self.ty, self.position) {
            _ if self.layouts.is_scalar(wanted) => self.as_scalar(),
            (Types::UNKNOWN, _) => self.untyped_as_typed(),
            (_, Position::At(offset)) => self.typed_as_typed(offset),
            _ => self.sought(),
        }
    }

    fn kept_if(&self, is_kept: bool) -> Verdict {
        Verdict::of(is_kept.then_some(self.place))
    }

    fn is_foreign(&self) -> bool {
        self.ty == Types::UNKNOWN && self.objects.sites[self.site].is_foreign()
    }

    fn is_cast(&self) -> bool {
        self.filter.is_cast_from(self.layouts, self.ty)
    }

    /// All the places in the view that the node may mean.
    fn fitting_places(&mut self) -> SmallVec<[PlaceId; 2]> {
        let offsets = self.filter.positions(self.layouts, self.ty).into_iter();
        offsets.map(|offset| self.objects.place(self.view, Position::At(offset))).collect()
    }

    /// A pointer to a scalar member becomes plain data. So does one to the bytes of a whole object, unless the program goes
    /// on to seek a pointer or a record among them.
    fn as_scalar(&mut self) -> Verdict {
        let (filter, layouts, ty) = (self.filter, self.layouts, self.ty);
        match self.position {
            _ if self.place == Objects::PLAIN => return self.kept_if(true),
            _ if self.is_foreign() => return Verdict::decayed(self.place),
            _ if ty == Types::UNKNOWN && !filter.seeks => return Verdict::decayed(self.objects.use_as_text(self.site)),
            _ if ty == Types::UNKNOWN => {}
            Position::At(0) if self.is_tail() => {
                self.objects.news.push(News::Spill(self.view));
                let end = Position::At(layouts.of(ty).size);
                return Verdict::decayed(self.objects.place(self.view, end));
            }
            Position::At(offset) => {
                let (is_cast, layout) = (self.is_cast(), layouts.of(ty));
                let is_bare = layout.parts_at(offset).next().is_some_and(|it| layouts.types.record(it).is_none());
                if is_cast && filter.role != Role::Field && is_bare && layout.cell_at(offset).is_some() {
                    self.objects.news.push(News::Bare(self.view, offset));
                    return Verdict::decayed(self.place);
                }
                let is_member = match is_cast {
                    _ if filter.role == Role::Field => true,
                    true if offset == 0 => {
                        layouts.types[filter.ty].size > 1 && layouts.scalar_at(ty, 0) == Some(filter.ty)
                    }
                    true => layouts.scalar_at(ty, offset).is_some(),
                    false if filter.selects && offset != 0 => layouts.fits(ty, offset, filter.ty),
                    false => layouts.is_passed_as(ty, offset, filter.ty),
                };
                if is_member {
                    return Verdict::decayed(self.place);
                } else if !is_cast && !filter.tails.iter().any(|&header| layouts.fits(ty, offset, header)) {
                    return Verdict::default();
                }
            }
            _ if layouts.is_pointer_free(ty) => return Verdict::decayed(self.objects.spill_view(self.view)),
            _ if filter.role != Role::Field && !filter.seeks && !filter.takes_bytes && !self.is_cast() => {
                return Verdict::default();
            }
            _ => {}
        }
        if !filter.seeks {
            return Verdict::decayed(self.objects.spill_view(self.view));
        }
        let position = if ty == Types::UNKNOWN { Position::Bytes } else { Position::Anywhere };
        Verdict::of(Some(self.objects.place(self.view, position)))
    }

    fn is_tail(&self) -> bool {
        let is_allocated_so = self.kind == SiteKind::Heap && self.objects.sites[self.site].ty == self.ty;
        self.filter.tails.contains(&self.ty) && is_allocated_so && !self.filter.seeks && !self.is_cast()
    }

    /// At a cast that no variable tells the type of.
    fn as_unnamed(&mut self) -> Verdict {
        let (filter, layouts, ty) = (self.filter, self.layouts, self.ty);
        let size = if let Role::Structure(size) = filter.role { Some(size) } else { None };
        let layout = layouts.of(ty);
        let is_kept = match self.position {
            _ if self.place == Objects::PLAIN => filter.carves,
            Position::Bytes => filter.carves,
            Position::Anywhere if ty == Types::UNKNOWN && self.kind == SiteKind::Declared => {
                size.is_none_or(|it| it == 0) || filter.seeks
            }
            _ if ty == Types::UNKNOWN || size == Some(0) => size.is_none_or(|size| self.has_room(size, Extent::Open)),
            Position::Anywhere if layouts.is_pointer_free(ty) && filter.carves => true,
            Position::Anywhere => return Verdict { places: self.fitting_places(), ..Verdict::default() },
            Position::At(offset) => {
                let has_it =
                    size.map_or(layout.cell_at(offset).is_some(), |size| layouts.has_record_of(ty, offset, size));
                // An object that has more than what was cast is of another derived type.
                let is_cast =
                    |puns: &Vec<TypeId>| layout.parts_at(offset).next().is_some_and(|outer| puns.contains(&outer));
                if !has_it && matches!(&filter.puns, Puns::Listed(puns) if is_cast(puns)) {
                    let follows_site = self.kind == SiteKind::Heap && size.is_some();
                    return Verdict { follows_site, ..self.kept_if(true) };
                }
                has_it || layout.is_opaque_at(offset) || filter.recovers.iter().any(|&it| layouts.fits(ty, offset, it))
            }
        };
        self.kept_if(is_kept)
    }

    fn has_room(&self, size: u32, extent: Extent) -> bool {
        let fits =
            |bytes: u32| bytes >= ARENA_BYTES || bytes.is_multiple_of(size) || extent == Extent::Open && bytes >= size;
        self.objects.sites[self.site].size.is_none_or(fits)
    }

    fn untyped_as_typed(&mut self) -> Verdict {
        let (filter, layouts) = (self.filter, self.layouts);
        // A pointer that was moved, as one is to align it, tells nothing of how the block is divided.
        let is_open = layouts.of(filter.ty).is_open || self.position == Position::Anywhere;
        let extent = if is_open { Extent::Open } else { Extent::Fixed };
        let has_room = self.has_room(layouts.types[filter.ty].size, extent);
        let (converts, follows_site) = match (self.kind, self.position) {
            (SiteKind::Plain, _) => (filter.carves, false),
            (SiteKind::Outside | SiteKind::Unreached, _) => (true, false),
            (SiteKind::Heap, Position::At(0)) => (has_room, !has_room),
            (SiteKind::Heap, Position::Anywhere) => (has_room, true),
            (SiteKind::Heap, Position::Bytes) => (filter.carves && has_room, true),
            (SiteKind::Heap, Position::At(_)) if self.objects.sites[self.site].size.is_some() => (false, true),
            (SiteKind::Heap, Position::At(offset)) => {
                let start = self.objects.start_of(self.site, filter.ty);
                self.objects.news.push(News::Inset(self.objects.places[start].view, offset));
                return Verdict { follows_site: true, ..Verdict::of(Some(start)) };
            }
            (_, Position::Bytes | Position::Anywhere) => return self.kept_if(filter.carves || filter.seeks),
            _ => return self.kept_if(true),
        };
        Verdict { follows_site, ..Verdict::of(converts.then(|| self.objects.start_of(self.site, filter.ty))) }
    }

    /// Whether it may have been allocated larger than the view's type.
    fn may_grow(&self) -> bool {
        let site = &self.objects.sites[self.site];
        self.kind != SiteKind::Declared
            && !self.layouts.of(self.ty).has_vtable
            && site.size.is_none_or(|size| size > self.layouts.types[self.ty].size)
    }

    /// Whether the view's type is only the one that the memory was first seen as.
    fn is_first_use(&self) -> bool {
        let site = &self.objects.sites[self.site];
        self.may_grow() && (site.ty == Types::UNKNOWN || site.is_pooled || site.size.is_some())
    }

    /// The place is anywhere in a typed view.
    fn sought(&mut self) -> Verdict {
        let (layouts, ty, wanted) = (self.layouts, self.ty, self.filter.ty);
        let mut places = self.fitting_places();
        let is_base = layouts.types.record(ty).is_some_and(|it| it.is_base);
        // A block that was first used as a member, and is now taken for the record around it.
        if places.is_empty() && self.filter.seeks && is_base && self.is_first_use() {
            let around = layouts.positions(wanted, ty).into_iter();
            places.extend(around.map(|offset| self.objects.converted(self.view, Some(-offset), wanted)));
        }
        let follows_site = self.kind == SiteKind::Heap && self.is_first_use();
        // What follows a header, in the same block.
        let is_cast =
            places.is_empty() && self.is_cast() && !layouts.of(ty).has_vtable && !layouts.of(wanted).has_vtable;
        if is_cast || self.filter.carves && layouts.is_pointer_free(ty) && layouts.is_pointer_free(wanted) {
            places.push(self.objects.start_of(Objects::PLAIN_SITE, wanted));
            return Verdict { places, follows_site, decayed: Some(self.objects.spill_view(self.view)) };
        }
        Verdict { places, follows_site, decayed: None }
    }

    fn typed_as_typed(&mut self, offset: i32) -> Verdict {
        let (layouts, ty, wanted) = (self.layouts, self.ty, self.filter.ty);
        if layouts.fits(ty, offset, wanted) {
            return self.kept_if(true);
        }
        let is_cast = self.is_cast();
        if layouts.types.record(wanted).is_none() && layouts.of(ty).cell_at(offset).is_some() {
            return self.kept_if(is_cast);
        }
        let is_wrapped = |part| layouts.types[part].size == layouts.types[wanted].size && layouts.extends(wanted, part);
        let is_likely_larger = || {
            let is_own = layouts.types.record(ty).is_some_and(|it| !it.is_base) && !layouts.is_pointer_free(ty);
            is_own && self.is_first_use()
        };
        let is_resized = self.filter.resizes && self.kind == SiteKind::Heap && !layouts.of(ty).has_vtable;
        let may_extend = offset == 0
            && layouts.types.record(ty).is_some()
            && (self.filter.descends && self.may_grow() || is_resized || is_likely_larger());
        let converts = may_extend && layouts.extends(wanted, ty)
            || self.filter.descends && layouts.of(ty).parts_at(offset).any(is_wrapped)
            || is_cast;
        // A record without pointers that is cast to one with some is mere storage, which may be copied unseen.
        if is_cast && layouts.is_pointer_free(ty) && !layouts.is_pointer_free(wanted) {
            self.objects.spill(self.site);
            self.objects.start_of(Objects::PLAIN_SITE, wanted);
        }
        let is_class =
            layouts.of(ty).cell_at(offset).is_some_and(|it| it.pointee == VTABLE) && layouts.of(wanted).has_vtable;
        Verdict::of((converts && !is_class).then(|| self.objects.converted(self.view, Some(offset), wanted)))
    }
}
