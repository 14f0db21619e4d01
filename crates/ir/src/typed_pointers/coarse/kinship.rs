//! Which declared types can lie at one address.

use crate::ids::IndexVec;
use crate::lists::Lists;
use crate::typed::reading::{TypeId, Types};
use crate::typed_pointers::layout::Layouts;
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

/// What a variable can be relied on to point to.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pointee {
    pub(super) ty: TypeId,
    /// It is a character or number, or may be laid over those.
    pub(super) is_plain: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Kinship {
    layouts: Layouts,
    kinds: IndexVec<TypeId, Kin>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Kin {
    /// Types that are cast to each other are one family, which goes by one of them.
    family: TypeId,
    /// The families of the other types that it, or another of its family, begins with.
    beginnings: Vec<TypeId>,
    /// A pointer to characters or numbers may point to it.
    has_bytes: bool,
}

impl Pointee {
    pub const ANYTHING: Pointee = Pointee { ty: Types::UNKNOWN, is_plain: true };

    pub fn or(self, other: Pointee) -> Pointee {
        if self.ty == other.ty {
            Pointee { is_plain: self.is_plain || other.is_plain, ..self }
        } else {
            Pointee::ANYTHING
        }
    }
}

impl Kinship {
    /// `bytes` has the types that are kept as pointers to characters or numbers.
    pub(super) fn new(layouts: Layouts, puns: &[(TypeId, TypeId)], bytes: &FxHashSet<TypeId>) -> Kinship {
        let count = layouts.types.all.len();
        let families: Vec<TypeId> =
            Lists::grouped(count, puns.iter().flat_map(|&(a, b)| [(a, b), (b, a)])).components();
        let beginning = |ty| layouts.of(ty).parts_at(0).map(|part| families[part.index()]);
        let is_record = |&ty: &TypeId| layouts.types.record(ty).is_some();
        let with_bytes = bytes.iter().flat_map(|&ty| layouts.of(ty).parts_at(0).filter(is_record).chain([ty]));
        let kind = |ty: TypeId| (if is_record(&ty) { families[ty.index()] } else { ty }, is_record(&ty));
        let with_bytes: FxHashSet<_> = with_bytes.map(kind).collect();
        let members = puns.iter().flat_map(|&(a, b)| [a, b]);
        let of_families = members.flat_map(|ty| beginning(ty).map(move |part| (ty, part)));
        let of_families = Lists::grouped(count, of_families.map(|(ty, part)| (families[ty.index()], part)));
        let kin = |ty: TypeId| {
            let family = families[ty.index()];
            let records = layouts.of(ty).parts_at(0).filter(is_record).map(|part| families[part.index()]);
            let punned = records.flat_map(|it| &of_families[it]).copied();
            let mut beginnings: Vec<_> = beginning(ty).chain([family]).chain(punned).collect();
            beginnings.sort_unstable();
            beginnings.dedup();
            Kin { family, beginnings, has_bytes: with_bytes.contains(&kind(ty)) }
        };
        Kinship { kinds: layouts.types.all.indices().map(kin).collect(), layouts }
    }

    pub fn may_coincide(&self, first: Pointee, second: Pointee) -> bool {
        let covers = |outer: Pointee, inner: Pointee| {
            let (a, b) = (&self.kinds[outer.ty], &self.kinds[inner.ty]);
            outer.ty == Types::UNKNOWN
                || inner.is_plain && (outer.is_plain || a.has_bytes)
                || a.beginnings.binary_search(&b.family).is_ok()
                || self.layouts.fits(outer.ty, 0, inner.ty)
        };
        covers(first, second) || covers(second, first)
    }
}
