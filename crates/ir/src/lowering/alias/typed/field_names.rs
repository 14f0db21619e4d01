//! Names a field as the source would.

use crate::typed::reading::{TYPE_DEPTH, TypeId, Types};
use rustc_hash::FxHashMap;

pub struct FieldNames<'a> {
    types: &'a Types,
    /// For a record without a name: the record and the member that declare it, unless several do.
    owners: FxHashMap<TypeId, Option<(TypeId, &'a str)>>,
}

impl<'a> FieldNames<'a> {
    pub fn new(types: &'a Types) -> FieldNames<'a> {
        let mut owners = FxHashMap::default();
        for (outer, record) in types.all.indices().filter_map(|id| Some((id, types.record(id)?))) {
            for member in &record.members {
                let inner = types.element(member.ty);
                if types.record(inner).is_some_and(|it| it.name.is_empty()) {
                    owners.entry(inner).and_modify(|it| *it = None).or_insert(Some((outer, member.name.as_str())));
                }
            }
        }
        FieldNames { types, owners }
    }

    /// Such as `job.name`. It ends at a union, since nothing tells which member is meant.
    pub fn of(&self, record: TypeId, offset: u32) -> Option<String> {
        let mut members = self.types.members_at(self.types.record(record)?, offset).filter(|it| !it.name.is_empty());
        let own = members.next().filter(|_| members.next().is_none()).map_or("", |it| it.name.as_str());
        let owner = |&(inner, _): &(TypeId, &str)| self.owners.get(&inner).copied().flatten();
        let path: Vec<_> = std::iter::successors(Some((record, own)), owner).take(TYPE_DEPTH).collect();
        let names = path.iter().rev().map(|&(_, name)| name).filter(|name| !name.is_empty());
        Some(names.fold(self.types.describe(path.last()?.0), |text, name| text + "." + name))
    }
}
