//! What the builds in one directory have compiled and linked. It is kept in the cache, for the next build does only
//! part of that again.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::goal::Goal;
use crate::compile::{Compilation, Crate};
use crate::objects::{Gap, Symbols};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct UnitId(u64);

/// One compiled file.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Unit {
    /// Its source, or else its object file.
    pub path: PathBuf,
    /// Kept only while it gives the same result, which it does not if a later step deleted or reused the source.
    pub compilation: Option<Compilation>,
    /// The hash of its bitcode.
    pub code: Result<u128, Gap>,
    /// Those of the machine code, if there is no bitcode.
    pub symbols: Symbols,
    /// Whether this build made it.
    #[serde(skip)]
    pub is_new: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Operand {
    Objects(Vec<UnitId>),
    Archive(Vec<UnitId>),
    /// A shared library of the project's.
    Library {
        path: PathBuf,
        fingerprint: u128,
    },
    /// By its first output.
    Crate(PathBuf),
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum LinkKind {
    Executable,
    /// It is analysed by itself only if no other program uses it.
    Library,
    /// Made only for the sake of something else, as Cargo's build scripts are.
    Auxiliary,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Link {
    /// Where the linker ran.
    pub directory: PathBuf,
    pub output: PathBuf,
    pub fingerprint: u128,
    pub kind: LinkKind,
    pub operands: Vec<Operand>,
    pub wanted: Vec<String>,
    pub wrapped: Vec<String>,
    /// What the dynamic linker sees of it, if it is dynamic.
    pub exported: Option<Vec<String>>,
    /// Whether it, or one of its objects, was made again while Flare was not watching.
    pub is_doubtful: bool,
    #[serde(skip)]
    pub is_new: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Journal {
    pub units: BTreeMap<UnitId, Unit>,
    /// What was last written to each path.
    objects: BTreeMap<PathBuf, Vec<UnitId>>,
    /// Object files are known by their hashes. So they are found again after any move, and in any archive.
    by_contents: BTreeMap<u128, Vec<(PathBuf, Vec<UnitId>)>>,
    pub archives: BTreeMap<PathBuf, Vec<UnitId>>,
    /// By first output, each with the native libraries that it names.
    pub crates: BTreeMap<PathBuf, (Crate, Vec<Operand>)>,
    /// The oldest first.
    pub links: Vec<Link>,
    pub precompiled: BTreeSet<PathBuf>,
    /// The programs and archives that each kind of command has made.
    pub made_for: BTreeMap<Goal, BTreeSet<PathBuf>>,
    units_made: u64,
}

/// All that one link takes in.
#[derive(Default)]
pub(super) struct Reach {
    /// Its own position among the links, then those of its shared libraries in the order in which they are searched.
    pub links: Vec<usize>,
    pub crates: BTreeSet<PathBuf>,
    pub units: BTreeSet<UnitId>,
}

impl Journal {
    pub fn add_unit(&mut self, unit: Unit) -> UnitId {
        self.units_made += 1;
        self.units.insert(UnitId(self.units_made), unit);
        UnitId(self.units_made)
    }

    pub fn add_object(&mut self, path: &Path, hash: u128, units: Vec<UnitId>) {
        let alike = self.by_contents.entry(hash).or_default();
        alike.retain(|(other, _)| other != path);
        alike.push((path.to_owned(), units.clone()));
        self.objects.insert(path.to_owned(), units);
    }

    /// Different sources can give the same machine code, so the path decides among those that do.
    pub fn object(&self, path: &Path, hash: u128) -> Option<&[UnitId]> {
        let likeness = |(other, _): &&(PathBuf, _)| (other == path, other.file_name() == path.file_name());
        Some(&self.by_contents.get(&hash)?.iter().max_by_key(likeness)?.1)
    }

    /// What an earlier build compiled to this path, or for a member of an archive to the only path that ends alike.
    pub fn earlier_object(&self, path: &Path, archive: Option<&Path>) -> Option<&[UnitId]> {
        let only_namesake = || {
            archive.filter(|&archive| self.archives.contains_key(archive))?;
            let mut namesakes = self.objects.iter().filter(|(other, _)| other.file_name() == path.file_name());
            namesakes.next().filter(|_| namesakes.next().is_none()).map(|(_, units)| units)
        };
        let units = self.objects.get(path).or_else(only_namesake)?;
        units.iter().all(|unit| self.units[unit].compilation.is_some()).then_some(units)
    }

    /// The units of the object files that still exist.
    pub fn loose_units(&self) -> impl Iterator<Item = (&Path, UnitId)> {
        let existing = self.objects.iter().filter(|(path, _)| path.exists());
        existing.flat_map(|(path, units)| units.iter().map(move |&unit| (path.as_path(), unit)))
    }

    /// The position of the link that made a shared library. A library is often linked again without its users.
    pub fn library(&self, path: &Path, fingerprint: u128) -> Option<usize> {
        let by_path = self.links.iter().rposition(|link| link.output == path);
        by_path.or_else(|| self.links.iter().rposition(|link| link.fingerprint == fingerprint))
    }

    pub fn reach(&self, link: usize) -> Reach {
        let mut reach = Reach { links: vec![link], ..Reach::default() };
        let mut visited = 0;
        while let Some(&link) = reach.links.get(visited) {
            visited += 1;
            for operand in self.operands(&self.links[link]) {
                match operand {
                    Operand::Objects(units) | Operand::Archive(units) => reach.units.extend(units),
                    Operand::Crate(output) => drop(reach.crates.insert(output)),
                    Operand::Library { path, fingerprint } => {
                        let library = self.library(&path, fingerprint).filter(|library| !reach.links.contains(library));
                        reach.links.extend(library);
                    }
                }
            }
        }
        reach
    }

    /// With each crate followed by those that it depends on, and then by their native libraries.
    pub fn operands(&self, link: &Link) -> Vec<Operand> {
        let (mut operands, mut seen) = (Vec::new(), BTreeSet::new());
        for operand in &link.operands {
            let Operand::Crate(output) = operand else {
                operands.push(operand.clone());
                continue;
            };
            let (mut pending, mut libraries) = (vec![output.clone()], Vec::new());
            while let Some(output) = pending.pop() {
                if seen.insert(output.clone()) {
                    if let Some((known, native)) = self.crates.get(&output) {
                        pending.extend(known.dependencies());
                        libraries.extend(native.iter().cloned());
                    }
                    operands.push(Operand::Crate(output));
                }
            }
            operands.extend(libraries);
        }
        operands
    }

    /// Forgets all that neither exists nor is part of something that does.
    pub fn tidy(&mut self) {
        let existing = (0..self.links.len()).filter(|&link| self.links[link].output.exists());
        let reaches: Vec<_> = existing.map(|link| self.reach(link)).collect();
        let mut positions = 0..;
        self.links.retain(|_| positions.next().is_some_and(|at| reaches.iter().any(|reach| reach.links.contains(&at))));
        self.crates.retain(|output, _| output.exists() || reaches.iter().any(|reach| reach.crates.contains(output)));
        self.objects.retain(|path, _| path.exists());
        self.archives.retain(|path, _| path.exists());
        self.made_for.values_mut().chain([&mut self.precompiled]).for_each(|paths| paths.retain(|path| path.exists()));

        let mut used: BTreeSet<_> = reaches.into_iter().flat_map(|reach| reach.units).collect();
        used.extend(self.archives.values().chain(self.objects.values()).flatten());
        for operand in self.crates.values().flat_map(|(_, native)| native) {
            if let Operand::Objects(units) | Operand::Archive(units) = operand {
                used.extend(units);
            }
        }
        self.units.retain(|unit, _| used.contains(unit));
        self.by_contents.retain(|_, alike| {
            alike.retain(|(_, units)| units.iter().all(|unit| used.contains(unit)));
            !alike.is_empty()
        });
    }
}
