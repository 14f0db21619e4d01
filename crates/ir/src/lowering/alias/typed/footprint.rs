//! Which addresses a pointer may hold, as far as types and offsets tell. The graph tells the rest.

use crate::ids::{IndexVec, ids};
use crate::typed::reading::Types;
use crate::typed_pointers::{Kind, NodeId, Objects, Place, PlaceId, Position, Set, SiteId, SiteKind, Solution};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

ids! {
    FootprintId "footprint{}";
}

/// All lists are sorted.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Footprint {
    /// Each also as a place of the views that its own was made from.
    pub places: Vec<Place>,
    pub sites: Vec<SiteId>,
    /// The sites that it may point anywhere into.
    pub blurred: Vec<SiteId>,
    /// It may point to plain data, or to a record that was carved out of some.
    pub is_plain: bool,
    /// It may point to something that other pointers know as plain data.
    pub has_bytes: bool,
    /// It may point into a block that an allocator hands out piece by piece.
    is_pool: bool,
    /// It may point to such a piece.
    is_pooled: bool,
    /// It is inside an allocator, and may be any block that this is asked for.
    pub is_wrapped: bool,
}

impl Footprint {
    pub fn overlaps(&self, other: &Footprint) -> bool {
        self.is_plain && (other.is_plain || other.has_bytes)
            || other.is_plain && self.has_bytes
            || self.is_pool && other.is_pooled
            || self.is_pooled && other.is_pool
            || meet(&self.places, &other.places)
            || meet(&self.blurred, &other.sites)
            || meet(&self.sites, &other.blurred)
    }
}

fn meet<T: Ord>(first: &[T], second: &[T]) -> bool {
    let (shorter, mut longer) = if first.len() <= second.len() { (first, second) } else { (second, first) };
    shorter.iter().any(|item| {
        longer = &longer[longer.partition_point(|other| other < item)..];
        longer.first() == Some(item)
    })
}

/// Keeps one footprint for each set of places.
pub struct Footprints<'a> {
    solution: &'a Solution,
    pub all: IndexVec<FootprintId, Footprint>,
    known: FxHashMap<(&'a Set, bool), FootprintId>,
    /// The places that become plain data somewhere, and their sites.
    decayed: FxHashSet<Place>,
    decayed_sites: FxHashSet<SiteId>,
    pools: FxHashSet<SiteId>,
    wrapped: FxHashSet<SiteId>,
}

impl<'a> Footprints<'a> {
    pub fn new(solution: &'a Solution) -> Footprints<'a> {
        let places = || solution.decays.chunk_by(|a, b| a.0 == b.0).map(|same| same[0].0);
        Footprints {
            solution,
            all: IndexVec::new(),
            known: FxHashMap::default(),
            decayed: places().flat_map(|place| in_every_view(solution, place)).collect(),
            decayed_sites: places().map(|place| solution.objects.site_of(place)).collect(),
            wrapped: (solution.system.allocations.iter())
                .filter(|it| it.is_wrapped && it.place != Objects::PLAIN)
                .map(|it| solution.objects.site_of(it.place))
                .filter(|&site| !solution.objects.sites[site].is_pooled)
                .collect(),
            pools: (solution.system.pools.iter())
                .flat_map(|pool| solution.places(pool.block).places().map(|place| solution.objects.site_of(place)))
                .collect(),
        }
    }

    pub fn of(&mut self, node: NodeId) -> FootprintId {
        let (set, is_live) = (self.solution.places(node), self.solution.is_live(node));
        self.known.get(&(set, is_live)).copied().unwrap_or_else(|| {
            let is_real = |&place: &PlaceId| !is_live || self.solution.objects.kind(place) != Kind::Unreached;
            let id = self.all.push(self.measure(set.places().filter(is_real)));
            self.known.insert((set, is_live), id);
            id
        })
    }

    fn measure(&self, places: impl Iterator<Item = PlaceId>) -> Footprint {
        let (objects, mut found) = (&self.solution.objects, Footprint::default());
        for place in places.flat_map(|place| in_every_view(self.solution, place)) {
            let view = &objects.views[place.view];
            let (site, is_plain) = (&objects.sites[view.site], view.site == Objects::PLAIN_SITE);
            let is_exact =
                matches!(place.position, Position::At(_)) && (view.ty != Types::UNKNOWN || site.views.is_empty());
            let is_blurred = !is_plain && !is_exact;
            found.places.push(place);
            found.sites.push(view.site);
            found.blurred.extend(is_blurred.then_some(view.site));
            found.is_plain |= is_plain;
            found.has_bytes |= !matches!(place.position, Position::At(_))
                && !matches!(site.kind, SiteKind::Function(_))
                || self.decayed.contains(&place)
                || is_blurred && self.decayed_sites.contains(&view.site)
                || site.is_spilt
                || site.is_pooled
                || as_bytes(self.solution, place).any(|bytes| self.decayed.contains(&bytes));
            found.is_pool |= self.pools.contains(&view.site);
            found.is_wrapped |= self.wrapped.contains(&view.site);
            found.is_pooled |= site.is_pooled;
        }
        found.places.sort_unstable();
        found.places.dedup();
        for sites in [&mut found.sites, &mut found.blurred] {
            sites.sort_unstable();
            sites.dedup();
        }
        found
    }
}

/// The places that stand for all the bytes around a place. Untyped memory that is used as characters or numbers may also be
/// read as a record, if that has no pointers.
pub fn as_bytes(solution: &Solution, place: Place) -> impl Iterator<Item = Place> {
    let view = &solution.objects.views[place.view];
    let buffer = solution.objects.buffer_place(view.site).filter(|_| solution.layouts.is_pointer_free(view.ty));
    buffer.into_iter().chain([Place { position: Position::Anywhere, ..place }])
}

/// A place, and the same address in the views that its own was made from.
pub fn in_every_view(solution: &Solution, place: PlaceId) -> smallvec::SmallVec<[Place; 1]> {
    let objects = &solution.objects;
    let (mut found, mut done): (smallvec::SmallVec<[Place; 1]>, _) = (smallvec::smallvec![objects.places[place]], 0);
    while let Some(&Place { view, position }) = found.get(done) {
        done += 1;
        for &(base, start) in
            objects.views[view].bases.iter().filter(|_| objects.views[view].site != Objects::PLAIN_SITE)
        {
            let layout = solution.layouts.of(objects.views[base].ty);
            let position = match (position, start) {
                (Position::At(offset), Some(start)) if layout.holds(start + offset) => {
                    Position::At(layout.normalized(start + offset))
                }
                (Position::At(_), Some(_)) => continue,
                _ => Position::Anywhere,
            };
            // Any place of the site is covered from here on.
            if position == Position::Anywhere || found.len() > 64 {
                found.push(Place { view: base, position: Position::Anywhere });
                return found;
            }
            if !found.contains(&Place { view: base, position }) {
                found.push(Place { view: base, position });
            }
        }
    }
    found
}
