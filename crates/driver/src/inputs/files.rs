//! Inputs that are files and directories.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use flare_cli::{count, note};
use rayon::prelude::*;
use rustc_hash::FxHashSet;
use walkdir::WalkDir;

use super::{compile_commands, unbuilt};
use crate::Settings;
use crate::compile::{Language, Store};
use crate::objects::formats::{extension, is_archive, is_bitcode, llvm_tool, magic};
use crate::objects::native::{self, Native};
use crate::objects::{
    Blob, Candidate, Choice, Gap, Linked, Object, Omission, Role, Symbols, archive, gaps_in, split, such_as,
};
use crate::resources::containment;

const RUN_THE_BUILD: &str = "let Flare run a clean build, with `-- make` in place of the inputs";

/// Whether the inputs are modules that the user chose one by one, and that make one program as they are.
pub(super) fn are_modules(settings: &Settings) -> bool {
    let is_module = |path: &PathBuf| {
        let start = magic(path);
        let is_text = !is_archive(&start) && (!start.contains(&0) || start == [0; 8]) && native::kind(&start).is_none();
        !path.is_dir() && (is_bitcode(&start) || is_text && extension(path) != "json")
    };
    settings.build.is_empty() && settings.inputs.iter().all(is_module)
}

pub(super) fn read_modules(paths: &[PathBuf], choice: &Choice) -> Result<Vec<(String, Blob)>> {
    let module = |path: &PathBuf| {
        let (name, bytes) = (path.display().to_string(), read(path)?);
        refuse_source(path, &bytes)?;
        Ok((name, Blob::new(bytes)))
    };
    let chosen = paths.par_iter().filter(|path| !choice.excludes(&path.to_string_lossy()));
    // Collected first, so that the failure reported does not depend on timing.
    chosen.map(module).collect::<Vec<_>>().into_iter().collect()
}

pub(super) fn programs(paths: &[PathBuf], store: &Store, choice: &Choice) -> Result<(Vec<Linked>, Vec<Omission>)> {
    let mut gatherer = Gatherer { store, choice, found: Found::default() };
    for path in paths {
        if path.is_dir() { gatherer.directory(path)? } else { gatherer.file(path)? }
    }
    let Found { modules, mut others, skipped, source_folders, sources, linked_in, named } = gatherer.found;
    if !skipped.is_empty() {
        note(&format!("skipped {} that held no bitcode: {}", count(skipped.len(), "file"), such_as(&skipped)));
    }
    // A build tree holds each object twice: alone, and in its archive. It is then a member.
    let members: FxHashSet<_> =
        modules.iter().filter(|module| module.role == Role::Member).map(|module| module.code.hash).collect();
    let mut seen = FxHashSet::default();
    let modules: Vec<_> = modules.into_iter().filter(|module| seen.insert(module.code.hash)).collect();
    let names: Vec<_> = modules.iter().map(|module| module.name.clone()).collect();
    let bytes = modules.iter().map(|module| module.code.bytes.len()).sum();
    let candidate = |Module { name, place, role, code }| {
        let role = if members.contains(&code.hash) && !named.contains(&name) { Role::Member } else { role };
        Candidate { object: Arc::new(Object::new(name, code)), place, role }
    };
    let mut candidates: Vec<_> =
        containment::contain(&names, bytes, || modules.into_par_iter().map(candidate).collect());
    for unreadable in candidates.extract_if(.., |candidate| candidate.object.code.is_err()) {
        if let Err(Gap::Unreadable(reason)) = &unreadable.object.code {
            ensure!(!named.contains(&unreadable.object.name), "{reason}");
        }
        others.push(Arc::unwrap_or_clone(unreadable.object));
    }

    let mut programs = split(&paths[0].display().to_string(), &candidates)?;
    let mut omissions = gaps_in(candidates.iter().map(|candidate| &*candidate.object).chain(&others));
    choice.keep_programs(&mut programs, |program| program.name.clone())?;
    let accounted: FxHashSet<_> = others.iter().flat_map(|object| object.symbols.defined()).collect();
    let mut unresolved: FxHashSet<_> = programs.iter().flat_map(Linked::unresolved).collect();
    unresolved.retain(|symbol| !accounted.contains(symbol));
    omissions.extend(unbuilt::in_executable(&unresolved, &linked_in));
    omissions.extend(unbuilt::in_sources(&unresolved, &source_folders, |source| {
        !sources.contains(source) && !choice.excludes(&source.to_string_lossy())
    }));
    Ok((programs, omissions))
}

struct Module {
    name: String,
    place: String,
    role: Role,
    code: Blob,
}

#[derive(Default)]
struct Found {
    modules: Vec<Module>,
    /// The objects that have no bitcode.
    others: Vec<Object>,
    /// The files that only have the name of bitcode.
    skipped: Vec<String>,
    /// Where the project's sources may be.
    source_folders: Vec<PathBuf>,
    /// Those that a compilation database lists.
    sources: FxHashSet<PathBuf>,
    /// What the executables among the inputs define.
    linked_in: Vec<String>,
    /// The modules that the command line names.
    named: FxHashSet<String>,
}

struct Gatherer<'a> {
    store: &'a Store,
    choice: &'a Choice,
    found: Found,
}

impl Gatherer<'_> {
    fn file(&mut self, path: &Path) -> Result<()> {
        let name = path.display().to_string();
        // `--exclude build` is about the sources that build/compile_commands.json lists.
        if self.choice.excludes(&name) && extension(path) != "json" {
            return Ok(());
        }
        let bytes = read(path)?;
        if is_archive(&bytes) {
            ensure!(self.archive(path, &bytes)? > 0, "the archive {name} holds no bitcode; {RUN_THE_BUILD}");
        } else if let Some(kind) = native::kind(&bytes) {
            ensure!(self.object(name.clone(), &bytes, Role::Loose), advice(&kind, &name));
            if kind == Native::Linked {
                self.found.linked_in.extend(native::definitions(&bytes));
            }
        } else if extension(path) == "json" && !is_bitcode(&bytes) {
            self.database(path, bytes)?;
        } else {
            refuse_source(path, &bytes)?;
            self.found.named.insert(name.clone());
            self.add(name, bytes, Role::Loose);
        }
        Ok(())
    }

    fn database(&mut self, path: &Path, bytes: Vec<u8>) -> Result<()> {
        self.found.source_folders.extend(std::path::absolute(path)?.parent().map(Path::to_owned));
        for compiled in compile_commands::build(path, bytes, self.store, self.choice)? {
            let compile_commands::Compiled { source, name, place, code } = compiled;
            match code {
                Ok(code) => self.found.modules.push(Module { name, place, role: Role::Loose, code }),
                Err(gap) => self.found.others.push(Object::missing(name, Symbols::default(), gap)),
            }
            self.found.source_folders.extend(source.parent().map(Path::to_owned));
            self.found.sources.insert(source);
        }
        Ok(())
    }

    fn directory(&mut self, directory: &Path) -> Result<()> {
        let before = self.found.modules.len();
        let is_hidden = |entry: &walkdir::DirEntry| entry.file_name().as_encoded_bytes().starts_with(b".");
        let tree = WalkDir::new(directory).sort_by_file_name().into_iter();
        for entry in tree.filter_entry(|entry| entry.depth() == 0 || !is_hidden(entry)) {
            let path = entry.with_context(|| format!("cannot list {}", directory.display()))?.into_path();
            let path = path.strip_prefix(".").unwrap_or(&path);
            let name = path.display().to_string();
            if !path.is_file() || self.choice.excludes(&name) || is_left_by_linker(&name) {
                continue;
            }
            if let Err(error) = self.entry(path, name.clone()) {
                self.found.others.push(Object::missing(
                    name,
                    Symbols::default(),
                    Gap::Unreadable(format!("{error:#}")),
                ));
            }
        }
        if self.found.modules.len() == before {
            let database = directory.join("compile_commands.json");
            let advice = if database.exists() { &format!("pass {}", database.display()) } else { RUN_THE_BUILD };
            bail!("found no bitcode under {}; {advice}", directory.display());
        }
        self.found.source_folders.push(directory.to_owned());
        Ok(())
    }

    fn entry(&mut self, path: &Path, name: String) -> Result<()> {
        match extension(path).as_str() {
            "a" | "rlib" if is_archive(&magic(path)) => drop(self.archive(path, &read(path)?)?),
            "o" | "obj" => drop(self.object(name, &read(path)?, Role::Loose)),
            "ll" if ["bc", "BC"].iter().any(|binary| path.with_extension(binary).exists()) => {}
            "bc" | "ll" => match read(path)? {
                bytes if is_bitcode(&bytes) || is_textual_ir(&bytes) => self.add(name, bytes, Role::Loose),
                bytes if bytes.is_empty() => bail!("it is empty"),
                _ => self.found.skipped.push(name),
            },
            _ => {}
        }
        Ok(())
    }

    /// Returns how many members hold bitcode.
    fn archive(&mut self, path: &Path, bytes: &[u8]) -> Result<usize> {
        let has_bitcode = |member: &archive::Member| {
            let name = format!("{}({})", path.display(), member.name);
            self.choice.excludes(&name) || self.object(name, &member.bytes, Role::Member)
        };
        Ok(archive::members(path, bytes)?.iter().map(has_bitcode).map(usize::from).sum())
    }

    /// Takes an object file's bitcode, and returns whether it has any.
    fn object(&mut self, name: String, bytes: &[u8], role: Role) -> bool {
        match native::modules(bytes)[..] {
            [] if bytes.is_empty() || native::kind(bytes).is_some() => {
                self.found.others.push(Object::missing(name, Symbols::of_machine_code(bytes), Gap::Native));
                return false;
            }
            [] => {
                self.found.skipped.push(name);
                return false;
            }
            [only] => self.add(name, only.to_vec(), role),
            ref several => {
                for (number, module) in (1..).zip(several) {
                    self.add(format!("{name}({number})"), module.to_vec(), role);
                }
            }
        }
        true
    }

    fn add(&mut self, name: String, bytes: Vec<u8>, role: Role) {
        self.found.modules.push(Module { place: name.replace('(', "/"), name, role, code: Blob::new(bytes) });
    }
}

fn read(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).with_context(|| format!("cannot read {}", path.display()))
}

/// Whether a file exists and is of a kind that could be an input.
pub(crate) fn holds_code(path: &Path) -> bool {
    let is_source = extension(path) == "ll" || command_that_compiles(path).is_some();
    path.is_file() && (is_source || is_bitcode(&magic(path)) || is_archive(&magic(path)))
}

/// Whether a word names an input and no command. Many projects have a folder called `make` or `cmake`.
pub(crate) fn is_input(word: &Path) -> bool {
    let folders = std::env::var_os("PATH").unwrap_or_default();
    let is_command = std::env::split_paths(&folders).any(|folder| folder.join(word).is_file());
    holds_code(word) || word.is_file() && extension(word) == "json" || word.is_dir() && !is_command
}

/// `--save-temps` leaves several copies of the whole program beside its objects.
fn is_left_by_linker(name: &str) -> bool {
    let stages = ["preopt", "promote", "internalize", "import", "opt", "precodegen"];
    let is_stage = |(number, stage)| name.ends_with(&format!(".{number}.{stage}.bc"));
    stages.into_iter().enumerate().any(is_stage) || name.ends_with(".lto.o")
}

/// Flex's scanners end in `.ll` too, and Borland's makefiles in `.bc`.
fn is_textual_ir(bytes: &[u8]) -> bool {
    let starts = ["source_filename ", "target triple ", "target datalayout ", "define ", "declare "];
    let is_ir = |line: &str| starts.iter().any(|start| line.starts_with(start)) && line.contains(['@', '"']);
    String::from_utf8_lossy(bytes).lines().any(|line| is_ir(line) || line.starts_with('@') && line.contains(" = "))
}

fn refuse_source(path: &Path, bytes: &[u8]) -> Result<()> {
    match command_that_compiles(path).filter(|_| !is_bitcode(bytes) && !bytes.is_empty()) {
        Some(command) => bail!("{0} is source code, not bitcode; compile it first: {command} {0}", path.display()),
        None => Ok(()),
    }
}

fn command_that_compiles(path: &Path) -> Option<String> {
    let clang = match Language::of_file(path) {
        Some(Language::Source(language)) if language.contains("++") => "clang++",
        Some(Language::Header) if extension(path) != "h" => "clang++",
        Some(Language::Source(_) | Language::Header) => "clang",
        _ => return (extension(path) == "rs").then(|| "rustc -g --emit=llvm-bc".to_owned()),
    };
    Some(format!("{} -g -c -emit-llvm", llvm_tool(clang)))
}

fn advice(kind: &Native, name: &str) -> String {
    match kind {
        Native::Linked => format!("{name} is an executable or shared library, not bitcode; {RUN_THE_BUILD}"),
        Native::Object => {
            let clang = llvm_tool("clang");
            format!("{name} is a native object file, not bitcode; compile it with `{clang} -g -c -emit-llvm` or -flto")
        }
        Native::GccLto => format!("{name} holds GCC's intermediate code, not LLVM bitcode; {RUN_THE_BUILD}"),
    }
}
