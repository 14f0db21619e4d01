//! From the journal to programs: brings the bitcode up to date, and links it as the build did.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;

use super::journal::{Journal, Link, Operand, Unit, UnitId};
use crate::compile::{Clang, Store, compile_all, compile_crates};
use crate::objects::formats::shown;
use crate::objects::{Blob, Choice, Gap, Image, Linked, Linker, Object, Symbols};

pub(super) struct Assembler<'a> {
    pub root: &'a Path,
    pub journal: &'a Journal,
    pub store: &'a Store,
    pub clang: &'a Clang<'a>,
    pub choice: &'a Choice,
}

#[derive(Default)]
pub(super) struct Objects {
    pub units: BTreeMap<UnitId, Arc<Object>>,
    crates: BTreeMap<PathBuf, Arc<Object>>,
}

impl Assembler<'_> {
    /// The objects that these links may take in, and those of `others`.
    pub fn objects(&self, links: &[usize], others: impl IntoIterator<Item = UnitId>) -> Objects {
        let (mut units, mut crates) = (BTreeSet::from_iter(others), BTreeSet::new());
        for reach in links.iter().map(|&link| self.journal.reach(link)) {
            units.extend(reach.units);
            crates.extend(reach.crates);
        }
        let units = compile_all(&Vec::from_iter(units), |id| (*id, self.unit(&self.journal.units[id])));
        let known = |output: &PathBuf| self.journal.crates.get(output).map(|(known, _)| known);
        let mut compiled = compile_crates(self.store, crates.iter().filter_map(known).collect());
        let crates = crates.into_iter().map(|output| {
            let path = known(&output).map_or(output.clone(), |known| known.path());
            let object = self.object(&path, compiled.remove(&output).unwrap_or(Err(Gap::Unseen)), &Symbols::default());
            (output, object)
        });
        Objects { units: units.into_iter().collect(), crates: crates.collect() }
    }

    /// `None` if the user has excluded its `main`, or all of it.
    pub fn program(&self, link: usize, objects: &Objects) -> Result<Option<Linked>> {
        let links = self.journal.reach(link).links;
        // Libraries first, as what they define and want steers the choice of members for their users.
        let mut images = BTreeMap::new();
        for &link in links.iter().rev() {
            let image = self.image(&self.journal.links[link], objects, &images);
            images.insert(link, image);
        }
        let images: Vec<_> = links.iter().filter_map(|link| images.remove(link)).collect();
        let own = &images[0].objects;
        if own.iter().all(|object| object.is_excluded())
            || own.iter().any(|object| object.is_excluded() && object.defines_main())
        {
            return Ok(None);
        }
        Ok(Some(Linked::new(shown(self.root, &self.journal.links[link].output), &images)?))
    }

    fn image(&self, link: &Link, objects: &Objects, libraries: &BTreeMap<usize, Image>) -> Image {
        let mut linker = Linker::new(&link.wanted, &link.wrapped);
        for operand in self.journal.operands(link) {
            match operand {
                Operand::Objects(units) => units.iter().for_each(|unit| linker.add(&objects.units[unit])),
                Operand::Archive(units) => linker.add_archive(units.iter().map(|unit| &objects.units[unit]).collect()),
                Operand::Crate(output) => linker.add(&objects.crates[&output]),
                Operand::Library { path, fingerprint } => {
                    if let Some(library) =
                        self.journal.library(&path, fingerprint).and_then(|link| libraries.get(&link))
                    {
                        linker.add_library(library);
                    }
                }
            }
        }
        linker.finish(link.exported.as_ref().map(|exported| exported.iter().cloned().collect()))
    }

    fn unit(&self, unit: &Unit) -> Arc<Object> {
        let recorded = || self.store.blob(unit.code.clone()?).ok_or(Gap::Unseen);
        // A source may have been edited since an earlier build.
        let code = match unit.compilation.as_ref().filter(|_| !unit.is_new && unit.path.exists()) {
            Some(compilation) => self.clang.compile(compilation),
            None => recorded(),
        };
        self.object(&unit.path, code, &unit.symbols)
    }

    fn object(&self, path: &Path, code: Result<Blob, Gap>, native: &Symbols) -> Arc<Object> {
        let name = shown(self.root, path);
        let mut object = match code {
            Ok(bitcode) => Object::new(name, bitcode),
            Err(gap) => Object::missing(name, native.clone(), gap),
        };
        if self.choice.excludes(&path.to_string_lossy()) {
            object.code = Err(Gap::Excluded);
        }
        Arc::new(object)
    }
}
