//! Finds the programs in a heap of objects, when no link command says which belong together.
//!
//! Each `main` starts a program and takes the nearest definition of what it needs. An object that is left over joins
//! the program that it fits best. If it clashes with that program, it makes a variant of it, since either may be real.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use flare_ir::LoadError;
use rustc_hash::{FxHashMap, FxHashSet};

use super::linker::{Image, Linked};
use super::object::Object;

pub(crate) struct Candidate {
    pub object: Arc<Object>,
    /// A path that is like those of the program's other objects.
    pub place: String,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    /// Only there to be used by others.
    Spare,
    /// Of an archive, so a loose object overrides it.
    Member,
    Loose,
}

/// A position among the candidates.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct CandidateId(usize);

struct Heap<'a> {
    candidates: &'a [Candidate],
    /// For each name, the objects without a `main` that define it, and whether strongly.
    definers: FxHashMap<&'a str, Vec<(CandidateId, bool)>>,
}

#[derive(Default)]
struct Group<'a> {
    main: Option<CandidateId>,
    chosen: BTreeSet<CandidateId>,
    /// Needed although they clash. They come last, and so give way.
    forced: BTreeSet<CandidateId>,
    strong: FxHashMap<&'a str, CandidateId>,
    defined: FxHashSet<&'a str>,
}

/// `library` names a program that has no `main`.
pub(crate) fn split(library: &str, candidates: &[Candidate]) -> Result<Vec<Linked>, LoadError> {
    let heap = Heap::new(candidates);
    let own = || (0..candidates.len()).map(CandidateId).filter(|&id| heap.get(id).role != Role::Spare);
    let mains = own().filter(|&id| heap.get(id).object.defines_main());
    let mut groups: Vec<_> = mains.map(|main| heap.group(Some(main), &mut Vec::new())).collect();
    if groups.is_empty() {
        groups.push(Group::default());
    }
    let mut left_over: Vec<_> = own().filter(|&id| !groups.iter().any(|group| group.holds(id))).collect();
    left_over.sort_by_key(|&id| Reverse(heap.get(id).role));
    let mut rivals = BTreeMap::<_, Vec<_>>::new();
    for id in left_over {
        for home in heap.place(id, &mut groups) {
            rivals.entry(home).or_default().push(id);
        }
    }
    let name_of = |group: &Group| group.main.map_or(library, |main| &heap.get(main).object.name).to_owned();
    let mut programs = Vec::new();
    for (number, group) in groups.iter().enumerate() {
        programs.push(heap.link(name_of(group), group)?);
        let mut rivals = rivals.remove(&number).unwrap_or_default();
        while let Some(&first) = rivals.first() {
            let mut variant = heap.variant(group, &mut rivals);
            variant.main = variant.main.filter(|&main| variant.holds(main));
            programs.push(heap.link(format!("{} with {}", name_of(&variant), heap.get(first).object.name), &variant)?);
        }
    }
    Ok(programs)
}

impl<'a> Heap<'a> {
    fn new(candidates: &'a [Candidate]) -> Heap<'a> {
        let mut definers = FxHashMap::<_, Vec<_>>::default();
        for (id, Candidate { object, .. }) in (0..).map(CandidateId).zip(candidates) {
            for (position, symbol) in object.symbols.defined().enumerate() {
                definers.entry(symbol).or_default().push((id, position < object.symbols.strong.len()));
            }
        }
        let mains: FxHashSet<_> = definers.get("main").into_iter().flatten().filter(|main| main.1).copied().collect();
        definers.values_mut().for_each(|definers| definers.retain(|&(id, _)| !mains.contains(&(id, true))));
        Heap { candidates, definers }
    }

    fn get(&self, id: CandidateId) -> &'a Candidate {
        &self.candidates[id.0]
    }

    /// The program of `main` and of those in `preferred` that fit together. The others stay in that list.
    fn group(&self, main: Option<CandidateId>, preferred: &mut Vec<CandidateId>) -> Group<'a> {
        let mut group = Group { main, ..Group::default() };
        main.into_iter().for_each(|main| self.insert(main, &mut group));
        preferred.retain(|&id| {
            let fits = self.clashes(id, &group).next().is_none();
            if fits {
                self.insert(id, &mut group);
            }
            !fits
        });
        self.complete(group.chosen.iter().copied().collect(), &mut group);
        group
    }

    /// `original` with the first of `rivals`, and any others that fit, in place of what they clash with.
    fn variant(&self, original: &Group, rivals: &mut Vec<CandidateId>) -> Group<'a> {
        let main = original.main.filter(|&main| !self.clashes(rivals[0], original).any(|other| other == main));
        let mut variant = self.group(main, rivals);
        for &id in original.chosen.iter().filter(|&&id| Some(id) != original.main) {
            if !variant.holds(id) && self.clashes(id, &variant).next().is_none() {
                self.join(id, &mut variant);
            }
        }
        variant
    }

    /// Adds a left-over object where it fits, and returns the programs of which it makes a variant instead.
    fn place(&self, id: CandidateId, groups: &mut [Group<'a>]) -> Vec<usize> {
        let Candidate { object, role, .. } = self.get(id);
        let fit = |group: &Group| {
            let served = object.symbols.wanted.iter().filter(|symbol| group.defined.contains(symbol.as_str())).count();
            let folders = group.main.map(|main| self.nearness(main, id).0);
            (self.clashes(id, group).next().is_some(), folders, served.min(1))
        };
        let fits: Vec<_> = groups.iter().map(fit).collect();
        let best = fits.iter().max().copied();
        let is_rival = best.is_some_and(|(clashes, ..)| clashes);
        // An object with constructors changes every program that it is linked into, so it joins all that it may be of.
        let is_everywhere = is_rival || object.symbols.has_constructors;
        let homes = (0..groups.len()).filter(|&home| Some(fits[home]) == best);
        let mut homes: Vec<_> = homes.take(if is_everywhere { groups.len() } else { 1 }).collect();
        homes.retain(|&home| !groups[home].holds(id));
        if is_rival {
            homes.retain(|&home| self.clashes(id, &groups[home]).all(|other| self.get(other).role <= *role));
            return homes;
        }
        homes.into_iter().for_each(|home| self.join(id, &mut groups[home]));
        Vec::new()
    }

    fn join(&self, id: CandidateId, group: &mut Group<'a>) {
        self.insert(id, group);
        self.complete(vec![id], group);
    }

    fn insert(&self, id: CandidateId, group: &mut Group<'a>) {
        let fits = self.clashes(id, group).next().is_none();
        if fits { &mut group.chosen } else { &mut group.forced }.insert(id);
        let symbols = &self.get(id).object.symbols;
        for symbol in &symbols.strong {
            group.strong.entry(symbol).or_insert(id);
        }
        group.defined.extend(symbols.defined());
    }

    /// Adds what the objects in `pending` need, and the strong definitions of what they define weakly.
    fn complete(&self, mut pending: Vec<CandidateId>, group: &mut Group<'a>) {
        while let Some(user) = pending.pop() {
            let symbols = &self.get(user).object.symbols;
            for symbol in symbols.wanted.iter().chain(&symbols.weak).map(String::as_str) {
                if group.strong.contains_key(symbol) {
                    continue;
                }
                let is_undefined = !group.defined.contains(symbol);
                let definers = self.definers.get(symbol).into_iter().flatten();
                let ranked = definers.filter(|&&(_, is_strong)| is_strong || is_undefined).map(|&(id, is_strong)| {
                    let fits = self.clashes(id, group).next().is_none();
                    let nearness = self.nearness(group.main.unwrap_or(user), id);
                    (fits, is_strong, self.get(id).role, nearness, self.nearness(user, id), Reverse(id))
                });
                if let Some((.., Reverse(id))) = ranked.max().filter(|&(fits, ..)| fits || is_undefined) {
                    self.insert(id, group);
                    pending.push(id);
                }
            }
        }
    }

    fn clashes(&self, id: CandidateId, group: &Group) -> impl Iterator<Item = CandidateId> {
        self.get(id).object.symbols.strong.iter().filter_map(|symbol| group.strong.get(symbol.as_str()).copied())
    }

    /// How many folders, and how many characters, two places start with alike.
    fn nearness(&self, one: CandidateId, other: CandidateId) -> (usize, usize) {
        let pairs = self.get(one).place.bytes().zip(self.get(other).place.bytes());
        let shared = pairs.take_while(|(one, other)| one == other);
        (shared.clone().filter(|&(byte, _)| byte == b'/').count(), shared.count())
    }

    fn link(&self, name: String, group: &Group) -> Result<Linked, LoadError> {
        let objects = group.chosen.iter().chain(&group.forced).map(|&id| self.get(id).object.clone());
        Linked::new(name, &[Image::of(objects.collect())])
    }
}

impl Group<'_> {
    fn holds(&self, id: CandidateId) -> bool {
        self.chosen.contains(&id) || self.forced.contains(&id)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::objects::{Gap, Symbols};

    /// Each object is `name: definitions > uses`. One named `lib(...)` is a member of an archive.
    fn programs(objects: &[&str]) -> Vec<String> {
        let candidate = |text: &&str| {
            let (name, symbols) = text.split_once(':').unwrap();
            let (strong, wanted) = symbols.split_once('>').unwrap_or((symbols, ""));
            let [strong, wanted] = [strong, wanted].map(|names| names.split_whitespace().map(Into::into).collect());
            let object = Object::missing(name.into(), Symbols { strong, wanted, ..Symbols::default() }, Gap::Native);
            let role = if name.starts_with("lib(") { Role::Member } else { Role::Loose };
            Candidate { object: object.into(), place: name.into(), role }
        };
        let names = |program: &Linked| program.objects.iter().map(|object| &*object.name).collect::<Vec<_>>().join(" ");
        split("all", &objects.iter().map(candidate).collect::<Vec<_>>()).unwrap().iter().map(names).collect()
    }

    #[test]
    fn objects_that_do_not_clash_are_one_program() {
        assert_eq!(programs(&["a: main > f", "b: f", "lib(c): unused"]), ["a b lib(c)"]);
        assert_eq!(programs(&["b: f", "c: g"]), ["b c"]);
    }

    #[test]
    fn each_main_takes_the_nearest_definitions() {
        let objects = ["x/main: main > f g", "x/f: f", "y/main: main > f", "y/f: f", "common: g"];
        assert_eq!(programs(&objects), ["x/main x/f common", "y/main y/f"]);
    }

    #[test]
    fn an_overridden_member_is_dropped_and_a_loose_rival_makes_a_variant() {
        assert_eq!(programs(&["a: main hook > run", "lib(run): run > hook", "lib(hook): hook"]), ["a lib(run)"]);
        assert_eq!(programs(&["a: main > f", "b: f", "c: f", "d: g"]), ["a b d", "a c d"]);
        assert_eq!(programs(&["a: main f", "b: f"]), ["a", "b"]);
    }
}
