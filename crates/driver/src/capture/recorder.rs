//! Enters each step of a build in the journal, and compiles C and C++ to bitcode while their sources are sure to exist.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::ThreadPool;
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_128;

use super::journal::{Journal, Link, LinkKind, Operand, Unit, UnitId};
use super::link_command::{LinkCommand, Members, Product};
use super::steps::{Step, Tool};
use super::trace::Ending;
use crate::compile::{
    Clang, Compilation, CompilerCommand, Crate, CrateKind, Environment, Language, Stage, Store, Toolchains,
    expand_response_files,
};
use crate::objects::formats::{extension, is_archive, is_bitcode, resolved};
use crate::objects::native::{self, Native};
use crate::objects::{Gap, Symbols, archive};

pub(super) struct Recorder<'a> {
    /// The project's folders. A library from elsewhere is not part of it. Files are named from the first.
    pub roots: &'a [PathBuf],
    pub store: &'a Store,
    pub clang: &'a Clang<'a>,
    /// The main pool has a thread waiting for the build, and it may be the only one.
    pub pool: ThreadPool,
    pub toolchains: Toolchains,
    pub journal: Mutex<Journal>,
    pub notes: Mutex<Notes>,
}

/// What matters to this build only.
#[derive(Default)]
pub(super) struct Notes {
    /// The sources that the project's own compiler refused.
    pub refused: BTreeSet<PathBuf>,
    /// Compiled by a command that then failed to link them.
    pub unlinked: Vec<UnitId>,
    pub archives: BTreeSet<PathBuf>,
}

/// The operands of one link, as they are found.
#[derive(Default)]
struct Operands {
    found: Vec<Operand>,
    is_doubtful: bool,
}

/// An object file, alone or in an archive.
struct Piece<'a> {
    /// Of a member, as if it were beside its archive.
    path: PathBuf,
    archive: Option<&'a Path>,
    bytes: &'a [u8],
}

impl Recorder<'_> {
    /// The part of a step that has to be done before it starts: what `strip` or `objcopy` is about to change.
    pub fn prepare(&self, step: &Step) -> Vec<Vec<Option<Vec<UnitId>>>> {
        let Tool::Rewriter(files) = &step.tool else { return Vec::new() };
        let known = |piece: Piece| self.known(&piece);
        files.iter().map(|(input, _)| for_each_piece(input, known)).collect()
    }

    pub fn record(&self, step: Step, prepared: Vec<Vec<Option<Vec<UnitId>>>>, ending: &Ending) {
        let Step { directory, environment, tool } = step;
        match tool {
            Tool::Compiler(command) => self.compiler(&directory, &command, &environment, ending),
            Tool::Rustc(compiled) if ending.is_success() => self.rustc(&directory, compiled),
            Tool::Rustc(failed) => drop(self.notes().refused.insert(failed.path())),
            Tool::Linker(words) if ending.is_success() => {
                self.link(&directory, LinkCommand::parse(&directory, &words, None), &[]);
            }
            Tool::Archiver(path) => drop(self.notes().archives.insert(path)),
            Tool::Rewriter(files) if ending.is_success() => {
                for ((_, output), before) in files.iter().zip(prepared) {
                    let after = for_each_piece(output, |piece| (xxh3_128(piece.bytes), piece.path));
                    for ((hash, path), units) in after.into_iter().zip(before) {
                        units.into_iter().for_each(|units| self.journal().add_object(&path, hash, units));
                    }
                }
            }
            Tool::Linker(_) | Tool::Rewriter(_) => {}
        }
    }

    pub fn finish(self) -> (Journal, Notes) {
        // `ar` may run once for each member, so its archives are read only now.
        let archives = self.notes().archives.clone();
        for path in archives {
            let units = for_each_piece(&path, |piece| self.known(&piece)).into_iter().flatten().flatten().collect();
            self.journal().archives.insert(path, units);
        }
        (std::mem::take(&mut self.journal()), std::mem::take(&mut self.notes()))
    }

    fn compiler(&self, directory: &Path, command: &CompilerCommand, environment: &Environment, ending: &Ending) {
        let compile = |(source, language): &(String, Language)| {
            let path = resolved(directory, source);
            let (compilation, code) = match *language {
                Language::Header => {
                    self.journal().precompiled.insert(path);
                    return None;
                }
                Language::Other => (None, Err(Gap::OtherLanguage)),
                Language::Source(_) if source == "-" => (None, Err(Gap::NotCompiled("it came from a pipe".to_owned()))),
                Language::Source(language) => {
                    let toolchain = self.toolchains.of(directory, command, language, environment);
                    let (source, headers) = ((source.as_str(), language), self.journal().precompiled.clone());
                    let compilation = Compilation::new(directory, command, source, toolchain, environment, &headers);
                    let compilation = compilation.named_from(&self.roots[0]);
                    let code = self.clang.compile(&compilation).map(|bitcode| bitcode.hash);
                    (Some(compilation), code)
                }
            };
            Some(Unit { path, compilation, code, symbols: Symbols::default(), is_new: true })
        };
        let units: Vec<_> = self.pool.install(|| command.sources.par_iter().filter_map(compile).collect());
        if !ending.is_success() {
            for unit in units {
                if command.stage == Stage::Link && unit.code.is_ok() {
                    let unit = self.journal().add_unit(unit);
                    self.notes().unlinked.push(unit);
                } else {
                    self.notes().refused.insert(unit.path);
                }
            }
        } else if command.stage != Stage::Link {
            units.into_iter().for_each(|unit| self.object(directory, command, unit));
        } else if units.len() == command.sources.len() {
            let sources: Vec<_> = units.into_iter().map(|unit| (unit.path.clone(), self.enter(unit))).collect();
            let words = expand_response_files(directory, &command.for_linker);
            let mut link = LinkCommand::parse(directory, &words, environment.get("LIBRARY_PATH"));
            link.output = link.output.or(command.output.clone());
            self.link(directory, link, &sources);
        }
    }

    fn object(&self, directory: &Path, command: &CompilerCommand, mut unit: Unit) {
        let by_source = unit.path.with_extension(if command.stage == Stage::Assembly { "s" } else { "o" });
        let output = command.output.as_ref().map_or(by_source.file_name().unwrap_or_default(), AsRef::as_ref);
        let output = resolved(directory, output);
        let Some(bytes) = native::map(&output) else { return };
        if unit.code.is_err() {
            unit.symbols = Symbols::of_machine_code(&bytes);
            // A project that is built with clang's LTO has bitcode of its own.
            if let [module] = native::modules(&bytes)[..] {
                (unit.compilation, unit.code) = (None, Ok(self.store.keep(module.to_vec()).hash));
            }
        }
        let units = self.enter(unit);
        self.journal().add_object(&output, xxh3_128(&bytes), units);
    }

    /// Assembly that the build made from C stands for that C.
    fn enter(&self, unit: Unit) -> Vec<UnitId> {
        let assembly = native::map(&unit.path).filter(|_| unit.code == Err(Gap::OtherLanguage));
        let compiled =
            assembly.and_then(|bytes| self.known(&Piece { path: unit.path.clone(), archive: None, bytes: &bytes }));
        compiled.unwrap_or_else(|| vec![self.journal().add_unit(unit)])
    }

    fn rustc(&self, directory: &Path, compiled: Crate) {
        let native = self.operands(&LinkCommand::parse(directory, &compiled.for_linker(), None), &[]).found;
        let first = compiled.outputs[0].clone();
        let kind = match compiled.kind {
            CrateKind::Executable => LinkKind::Executable,
            CrateKind::Library if compiled.is_primary() => LinkKind::Library,
            CrateKind::Library | CrateKind::Tool => LinkKind::Auxiliary,
        };
        let link = |output: &PathBuf| {
            Some(Link {
                directory: directory.to_owned(),
                output: output.canonicalize().ok()?,
                fingerprint: native::fingerprint(&native::map(output)?),
                kind,
                operands: vec![Operand::Crate(first.clone())],
                wanted: Vec::new(),
                wrapped: Vec::new(),
                exported: None,
                is_doubtful: false,
                is_new: true,
            })
        };
        let links: Vec<_> = compiled.outputs.iter().filter_map(link).collect();
        let mut journal = self.journal();
        // Cargo gives a crate a new file name when its features or dependencies change, and leaves the old file.
        let is_replaced = |(output, (old, _)): (&PathBuf, &(Crate, _))| {
            (old.path(), old.kind, output.parent()) == (compiled.path(), compiled.kind, first.parent())
        };
        let replaced: Vec<_> =
            journal.crates.iter().filter(|&entry| is_replaced(entry)).map(|(old, _)| old.clone()).collect();
        for link in journal.links.iter_mut().filter(|link| !link.is_new) {
            if matches!(&link.operands[..], [Operand::Crate(made)] if replaced.contains(made)) {
                link.kind = LinkKind::Auxiliary;
            }
        }
        journal.links.extend(links);
        journal.crates.insert(first, (compiled, native));
    }

    /// `sources` were compiled by the same command.
    fn link(&self, directory: &Path, command: LinkCommand, sources: &[(PathBuf, Vec<UnitId>)]) {
        let output = resolved(directory, command.output.as_deref().unwrap_or("a.out"));
        let (Some(bytes), Ok(real)) = (native::map(&output), output.canonicalize()) else { return };
        let Operands { found: operands, is_doubtful } = self.operands(&command, sources);
        if operands.is_empty() {
            return;
        }
        let LinkCommand { product, mut wanted, wrapped, .. } = command;
        let kind = match product {
            Product::Executable => LinkKind::Executable,
            Product::SharedLibrary => LinkKind::Library,
            Product::Object => {
                let units = operands.into_iter().flat_map(|operand| match operand {
                    Operand::Objects(units) | Operand::Archive(units) => units,
                    Operand::Library { .. } | Operand::Crate(_) => Vec::new(),
                });
                return self.journal().add_object(&output, xxh3_128(&bytes), units.collect());
            }
        };
        if kind == LinkKind::Executable {
            wanted.push("main".to_owned());
        }
        let dynamic = Symbols::of_machine_code(&bytes);
        let exported = dynamic.mentioned().next().map(|_| dynamic.defined().map(str::to_owned).collect());
        let fingerprint = native::fingerprint(&bytes);
        let link = Link {
            directory: directory.to_owned(),
            output: real,
            fingerprint,
            kind,
            operands,
            wanted,
            wrapped,
            exported,
            is_doubtful,
            is_new: true,
        };
        self.journal().links.push(link);
    }

    fn operands(&self, command: &LinkCommand, sources: &[(PathBuf, Vec<UnitId>)]) -> Operands {
        let mut operands = Operands::default();
        for (path, members) in &command.inputs {
            let operand = match sources.iter().find(|(source, _)| source == path) {
                Some((_, units)) => Some(Operand::Objects(units.clone())),
                None => self.operand(path, *members, &mut operands.is_doubtful),
            };
            operands.found.extend(operand);
        }
        operands
    }

    fn operand(&self, path: &Path, members: Members, is_doubtful: &mut bool) -> Option<Operand> {
        let bytes = native::map(path)?;
        let is_own = self.roots.iter().any(|root| path.starts_with(root));
        let mut units_of = |piece: Piece| {
            let earlier = || {
                let units = self.journal().earlier_object(&piece.path, piece.archive)?.to_vec();
                *is_doubtful = true;
                Some(units)
            };
            self.known(&piece).or_else(earlier).unwrap_or_else(|| self.unseen(&piece))
        };
        if is_archive(&bytes) {
            if let Some(made) = self.static_crate(path, &bytes) {
                return Some(made);
            }
            let is_known = || for_each_piece(path, |piece| self.known(&piece)).iter().any(Option::is_some);
            let units = (is_own || is_known()).then(|| for_each_piece(path, units_of).concat())?;
            return Some(if members == Members::All { Operand::Objects(units) } else { Operand::Archive(units) });
        }
        let piece = Piece { path: path.to_owned(), archive: None, bytes: &bytes };
        if !is_bitcode(&bytes) && native::kind(&bytes)? == Native::Linked {
            let (path, fingerprint) = (path.canonicalize().ok()?, native::fingerprint(&bytes));
            if self.journal().library(&path, fingerprint).is_some() {
                return Some(Operand::Library { path, fingerprint });
            }
            // Like a member of an archive, it is missed only if the program needs it.
            return is_own.then(|| Operand::Archive(self.unseen(&piece)));
        }
        let is_startup_code = !is_own && ["/usr", "/lib"].iter().any(|folder| path.starts_with(folder));
        (!is_startup_code).then(|| Operand::Objects(units_of(piece)))
    }

    /// The crate that an archive is, if rustc made it.
    fn static_crate(&self, path: &Path, bytes: &[u8]) -> Option<Operand> {
        if extension(path) != "a" || self.journal().crates.is_empty() {
            return None;
        }
        let fingerprint = native::fingerprint(bytes);
        self.journal().links.iter().rfind(|link| link.fingerprint == fingerprint)?.operands.first().cloned()
    }

    fn known(&self, piece: &Piece) -> Option<Vec<UnitId>> {
        let hash = xxh3_128(piece.bytes);
        self.journal().object(&piece.path, hash).map(<[_]>::to_vec)
    }

    fn unseen(&self, piece: &Piece) -> Vec<UnitId> {
        let path = match (piece.archive, piece.path.file_name()) {
            (Some(archive), Some(member)) => format!("{}({})", archive.display(), member.display()).into(),
            _ => piece.path.clone(),
        };
        let unit = |code, symbols| Unit { path: path.clone(), compilation: None, code, symbols, is_new: false };
        let modules = native::modules(piece.bytes).into_iter().map(|module| self.store.keep(module.to_vec()).hash);
        let mut units: Vec<_> = modules.map(|hash| unit(Ok(hash), Symbols::default())).collect();
        if units.is_empty() {
            let symbols = Symbols::of_machine_code(piece.bytes);
            // A file whose code is all switched off.
            if symbols.mentioned().next().is_some() || native::kind(piece.bytes) == Some(Native::GccLto) {
                units.push(unit(Err(Gap::Unseen), symbols));
            }
        }
        let mut journal = self.journal();
        units.into_iter().map(|unit| journal.add_unit(unit)).collect()
    }

    fn journal(&self) -> MutexGuard<'_, Journal> {
        self.journal.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn notes(&self) -> MutexGuard<'_, Notes> {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Visits an archive's members, or any other file as a whole.
fn for_each_piece<T>(path: &Path, mut visit: impl FnMut(Piece) -> T) -> Vec<T> {
    let Some(bytes) = native::map(path) else { return Vec::new() };
    if !is_archive(&bytes) {
        return vec![visit(Piece { path: path.to_owned(), archive: None, bytes: &bytes })];
    }
    let members = archive::members(path, &bytes).unwrap_or_default();
    let place = |name: &str| resolved(path.parent().unwrap_or(path), name);
    members
        .iter()
        .map(|member| visit(Piece { path: place(&member.name), archive: Some(path), bytes: &member.bytes }))
        .collect()
}
