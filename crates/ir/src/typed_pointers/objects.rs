//! Sites, views and places, and how a pointer moves among them.

use super::ids::{PlaceId, SiteId, ViewId};
use super::layout::{Landing, Layouts, Step, Way};
use super::limits::{ARENA_BYTES, MAX_UNTYPED_FIELDS, MAX_UNTYPED_OFFSETS};
use crate::ids::IndexVec;
use crate::source_map::FunctionId;
use crate::typed::reading::{TypeId, Types};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SiteKind {
    /// All buffers of characters and numbers. Its other views are the records that are carved out of those.
    Plain,
    Function(FunctionId),
    /// A variable, or a temporary of the compiler's. If it has no type, it never gets one.
    Declared,
    /// A virtual table.
    Table,
    /// It has the types that it is used as.
    Heap,
    /// Memory of code outside the program, where any two objects may be one.
    Outside,
    /// What a function that nothing calls is given.
    Unreached,
}

pub struct Site {
    pub kind: SiteKind,
    /// Those that have a type.
    pub views: Vec<ViewId>,
    /// Of heap memory, if it is a constant.
    pub size: Option<u32>,
    /// The type that it was allocated as.
    pub ty: TypeId,
    /// Only its initialiser writes it.
    pub is_constant: bool,
    /// It is a piece of a block that an allocator of the program's hands out.
    pub is_pooled: bool,
    /// It gets its type only after it is read from a union.
    pub is_in_union: bool,
    /// Its untyped memory is used as characters or numbers.
    pub is_text: bool,
    /// A pointer to plain data may point anywhere into it.
    pub is_spilt: bool,
}

impl Site {
    /// It stands for any memory of its kind, and comes to have every type that it strays to.
    pub fn is_foreign(&self) -> bool {
        matches!(self.kind, SiteKind::Outside | SiteKind::Unreached)
    }
}

pub struct View {
    pub site: SiteId,
    /// `UNKNOWN` for the site as it was allocated, before any use.
    pub ty: TypeId,
    /// Other views that it was made from, each with where this one starts in it, if that is known.
    pub bases: Vec<(ViewId, Option<i32>)>,
    place_count: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Place {
    pub view: ViewId,
    pub position: Position,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Position {
    At(i32),
    Anywhere,
    /// Anywhere in untyped memory that has been used as characters or numbers.
    Bytes,
}

/// The graph keeps the pointers of each kind apart, except where one is converted to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Plain,
    /// A record in plain data.
    Carved,
    Object,
    /// Something that a function which nothing calls is given.
    Unreached,
}

impl Kind {
    pub const ALL: [Kind; 4] = [Kind::Plain, Kind::Carved, Kind::Object, Kind::Unreached];
}

pub enum News {
    View(ViewId),
    Spill(ViewId),
    /// Its untyped memory is used as characters or numbers.
    Text(SiteId),
    /// The address of the pointer at this offset is known as plain data.
    Bare(ViewId, i32),
    /// It starts at this offset of its site's untyped memory.
    Inset(ViewId, i32),
    /// The second starts at this offset of the first.
    Overlay(ViewId, ViewId, i32),
}

pub struct Objects {
    pub sites: IndexVec<SiteId, Site>,
    pub views: IndexVec<ViewId, View>,
    pub places: IndexVec<PlaceId, Place>,
    view_ids: FxHashMap<(SiteId, TypeId), ViewId>,
    place_ids: FxHashMap<Place, PlaceId>,
    /// For the solver to act on.
    pub(super) news: Vec<News>,
}

impl Objects {
    pub const PLAIN: PlaceId = PlaceId::from_raw_unchecked(0);
    pub const PLAIN_SITE: SiteId = SiteId::from_raw_unchecked(0);

    pub(super) fn new() -> Objects {
        let mut objects = Objects {
            sites: IndexVec::new(),
            views: IndexVec::new(),
            places: IndexVec::new(),
            view_ids: FxHashMap::default(),
            place_ids: FxHashMap::default(),
            news: Vec::new(),
        };
        objects.allocate(SiteKind::Plain, Types::UNKNOWN);
        objects
    }

    /// The start of a new site.
    pub(super) fn allocate(&mut self, kind: SiteKind, ty: TypeId) -> PlaceId {
        let site = self.sites.push(Site {
            kind,
            views: Vec::new(),
            size: None,
            ty,
            is_constant: false,
            is_pooled: false,
            is_in_union: false,
            is_text: false,
            is_spilt: false,
        });
        let is_shapeless = matches!(kind, SiteKind::Outside | SiteKind::Unreached);
        let view = self.view(site, ty);
        self.place(view, if is_shapeless { Position::Anywhere } else { Position::At(0) })
    }

    pub fn site_of(&self, place: PlaceId) -> SiteId {
        self.views[self.places[place].view].site
    }

    pub fn site_kind(&self, place: PlaceId) -> SiteKind {
        self.sites[self.site_of(place)].kind
    }

    pub fn kind(&self, place: PlaceId) -> Kind {
        match self.site_kind(place) {
            _ if place == Objects::PLAIN => Kind::Plain,
            SiteKind::Plain => Kind::Carved,
            SiteKind::Unreached => Kind::Unreached,
            _ => Kind::Object,
        }
    }

    /// The place that stands for a site's untyped memory, where that is used as characters or numbers instead of records.
    pub fn buffer_place(&self, site: SiteId) -> Option<Place> {
        Some(Place { view: *self.view_ids.get(&(site, Types::UNKNOWN))?, position: Position::Anywhere })
    }

    /// The place that stands for a site's bytes as plain data, if they ever are.
    pub fn spilt_place(&self, site: SiteId) -> Option<Place> {
        let view = *self.view_ids.get(&(site, Types::UNKNOWN)).filter(|_| self.sites[site].is_spilt)?;
        Some(Place { view, position: Position::Bytes })
    }

    fn find(&self, view: ViewId, position: Position) -> Option<PlaceId> {
        self.place_ids.get(&Place { view, position }).copied()
    }

    pub(super) fn place(&mut self, view: ViewId, position: Position) -> PlaceId {
        *self.place_ids.entry(Place { view, position }).or_insert_with_key(|&place| {
            self.views[view].place_count += 1;
            self.places.push(place)
        })
    }

    fn view(&mut self, site: SiteId, ty: TypeId) -> ViewId {
        *self.view_ids.entry((site, ty)).or_insert_with(|| {
            let view = self.views.push(View { site, ty, bases: Vec::new(), place_count: 0 });
            if ty != Types::UNKNOWN {
                self.sites[site].views.push(view);
                self.news.push(News::View(view));
            }
            view
        })
    }

    pub(super) fn start_of(&mut self, site: SiteId, ty: TypeId) -> PlaceId {
        let view = self.view(site, ty);
        self.place(view, Position::At(0))
    }

    pub(super) fn overlay(&mut self, base: ViewId, view: ViewId, offset: Option<i32>) {
        if base != view && !self.views[view].bases.contains(&(base, offset)) {
            // Casts back and forth must not find new offsets for ever.
            let offset = offset.filter(|_| self.views[view].bases.iter().filter(|it| it.0 == base).count() < 4);
            if !self.views[view].bases.contains(&(base, offset)) {
                self.views[view].bases.push((base, offset));
            }
            self.news.extend(offset.map(|offset| News::Overlay(base, view, offset)));
        }
    }

    /// The same memory, seen as a `ty` that starts at `offset` of `base`.
    pub(super) fn converted(&mut self, base: ViewId, offset: Option<i32>, ty: TypeId) -> PlaceId {
        let start = self.start_of(self.views[base].site, ty);
        self.overlay(base, self.places[start].view, offset);
        start
    }

    pub(super) fn step(&mut self, layouts: &Layouts, from: PlaceId, step: Step) -> SmallVec<[PlaceId; 2]> {
        let Place { view, position } = self.places[from];
        let (View { site, ty, .. }, kind) = (&self.views[view], self.site_kind(from));
        let (site, ty) = (*site, *ty);
        let Position::At(offset) = position else { return smallvec![from] };
        if from == Objects::PLAIN || matches!(kind, SiteKind::Function(_)) {
            return smallvec![from];
        }
        if ty == Types::UNKNOWN {
            let is_indexed = kind == SiteKind::Heap && step.way == Way::Element && step.stride > 1;
            let to = offset.checked_add(step.bytes).filter(|&to| (step.stride == 0 || is_indexed) && to >= 0);
            return smallvec![self.untyped(site, to, step.way)];
        }
        let mut found = SmallVec::new();
        for landing in layouts.of(ty).landings(offset, step) {
            match landing {
                Landing::At(to) => found.push(self.place(view, Position::At(to))),
                Landing::Anywhere => found.push(self.place(view, Position::Anywhere)),
                _ if kind == SiteKind::Declared => {}
                Landing::Past(_) if kind == SiteKind::Plain => found.push(Objects::PLAIN),
                // The cast to the larger structure has found the views that have it.
                Landing::Past(_) if matches!(step.way, Way::Field(_)) => {}
                Landing::Past(to) if step.way == Way::Either && kind == SiteKind::Heap => {
                    found.extend((!layouts.of(ty).has_vtable).then(|| self.untyped(site, Some(to), step.way)));
                }
                _ => found.push(self.place(view, Position::Anywhere)),
            }
        }
        found
    }

    fn untyped(&mut self, site: SiteId, offset: Option<i32>, way: Way) -> PlaceId {
        let view = self.view(site, Types::UNKNOWN);
        let limit = if way == Way::Element { MAX_UNTYPED_OFFSETS } else { MAX_UNTYPED_FIELDS };
        let position = offset.map(Position::At);
        let kept = position.filter(|&it| self.views[view].place_count < limit || self.find(view, it).is_some());
        self.place(view, kept.unwrap_or(Position::Anywhere))
    }

    /// Uses a site's untyped memory as characters or numbers, and returns the place that stands for that.
    pub(super) fn use_as_text(&mut self, id: SiteId) -> PlaceId {
        let site = &mut self.sites[id];
        let has_one_type = site.is_in_union || site.size.is_some_and(|size| size < ARENA_BYTES);
        self.news.extend((!std::mem::replace(&mut site.is_text, true)).then_some(News::Text(id)));
        let view = self.view(id, Types::UNKNOWN);
        if has_one_type { self.place(view, Position::Anywhere) } else { self.spill(id) }
    }

    /// Makes a view known as plain data, and returns the place that stands for that. An untyped block is one type at a
    /// time, so its other views stay as they are.
    pub(super) fn spill_view(&mut self, view: ViewId) -> PlaceId {
        let site = self.views[view].site;
        if self.sites[site].ty != Types::UNKNOWN
            || self.views[view].ty == Types::UNKNOWN
            || self.sites[site].kind != SiteKind::Heap
        {
            return self.spill(site);
        }
        self.news.push(News::Spill(view));
        self.place(view, Position::Anywhere)
    }

    /// Makes all of a site known as plain data, and returns the place that stands for that.
    pub(super) fn spill(&mut self, site: SiteId) -> PlaceId {
        if site != Objects::PLAIN_SITE && !std::mem::replace(&mut self.sites[site].is_spilt, true) {
            self.news.extend(self.sites[site].views.iter().map(|&view| News::Spill(view)));
        }
        let whole = self.view(site, Types::UNKNOWN);
        self.place(whole, Position::Bytes)
    }
}
