//! From the paths on the command line to the modules that LLVM reads.

mod compile_commands;
mod native;
mod omission;
mod programs;

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use flare_cli::{count, warn};
use flare_ir::{Input, LoadError};
use object::read::archive::ArchiveFile;
use rustc_hash::FxHashSet;
use walkdir::WalkDir;
use wildmatch::WildMatch;
use xxhash_rust::xxh3::xxh3_128;

use crate::Settings;
pub use omission::Omission;
pub use programs::Programs;

/// The distinct modules of a program, in a fixed order.
pub(crate) struct Modules {
    pub inputs: Vec<Input>,
    pub hashes: Vec<u128>,
}

pub(crate) fn gather(settings: &Settings) -> Result<Modules> {
    let excluded = settings.exclude.iter().map(|pattern| Exclusion::new(pattern)).collect();
    let mut gatherer = Gatherer { excluded, found: Vec::new(), native: Vec::new() };
    for path in &settings.inputs {
        if path.is_dir() { gatherer.directory(path)? } else { gatherer.file(path)? }
    }
    ensure!(!gatherer.found.is_empty(), "no input is left to analyse");
    if let Some(first) = gatherer.native.first() {
        let objects = count(gatherer.native.len(), "native object");
        warn(&format!("left out {objects} such as {first}: code without bitcode is treated as unknown"));
    }
    // A build tree holds each object twice: alone, and in its archive.
    let mut seen = FxHashSet::default();
    let hashed = gatherer.found.into_iter().map(|input| (xxh3_128(&input.bytes), input));
    let (hashes, inputs) = hashed.filter(|&(hash, _)| seen.insert(hash)).unzip();
    Ok(Modules { inputs, hashes })
}

/// Adds to a clash of definitions the `--exclude` that resolves it.
pub(crate) fn with_way_out(error: LoadError) -> anyhow::Error {
    let LoadError::Duplicate { first, second, .. } = &error else { return anyhow!("{error}") };
    // Where the two paths part is usually a directory of tests or tools, with more clashes in it.
    let mut components = first.split('/').zip(second.split('/'));
    let (one, other) = components.find(|(one, other)| one != other).unwrap_or((first, second));
    anyhow!(
        "{error}\nThey belong to different programs. Name the files of one program only, or leave the others out, \
         with --exclude '{one}' or --exclude '{other}'"
    )
}

/// A pattern of `--exclude`. It names whole components of a path, or a member of an archive.
struct Exclusion(WildMatch);

impl Exclusion {
    fn new(pattern: &str) -> Exclusion {
        Exclusion(WildMatch::new(&format!("*/{}/*", Self::as_components(pattern.trim_start_matches("./")))))
    }

    fn matches(&self, name: &str) -> bool {
        self.0.matches(&format!("/{}/", Self::as_components(name)))
    }

    fn as_components(name: &str) -> String {
        name.replace(['(', ')'], "/").trim_matches('/').to_owned()
    }
}

struct Gatherer {
    excluded: Vec<Exclusion>,
    found: Vec<Input>,
    native: Vec<String>,
}

impl Gatherer {
    fn excludes(&self, name: &str) -> bool {
        self.excluded.iter().any(|exclusion| exclusion.matches(name))
    }

    fn file(&mut self, path: &Path) -> Result<()> {
        let name = path.display().to_string();
        if self.excludes(&name) {
            return Ok(());
        }
        let bytes = read(path)?;
        let extension = extension(path);
        if is_bitcode(&bytes) || bytes.is_empty() {
            self.found.push(Input { name, bytes });
        } else if is_archive(&bytes) {
            let members = self.archive(path, &bytes)?;
            ensure!(members > 0, "the archive {name} holds no bitcode; {}", rebuild_with_lto());
        } else if let Some(kind) = native::kind(&bytes) {
            let Some(bitcode) = native::embedded_bitcode(&bytes) else { bail!(kind.advice(&name)) };
            self.found.push(Input { name, bytes: bitcode.to_vec() });
        } else if extension == "json" {
            let compiled = compile_commands::build(path, bytes, |file| self.excludes(file))?;
            self.found.extend(compiled);
        } else if let Some(command) = command_that_compiles(extension, &name) {
            bail!("{name} is source code, not bitcode; compile it first: {command}");
        } else {
            self.found.push(Input { name, bytes });
        }
        Ok(())
    }

    fn directory(&mut self, directory: &Path) -> Result<()> {
        let before = self.found.len();
        let is_hidden = |entry: &walkdir::DirEntry| entry.file_name().as_encoded_bytes().starts_with(b".");
        let tree = WalkDir::new(directory).sort_by_file_name().into_iter();
        for entry in tree.filter_entry(|entry| entry.depth() == 0 || !is_hidden(entry)) {
            let path = entry.with_context(|| format!("cannot list {}", directory.display()))?.into_path();
            let name = path.display().to_string();
            if !path.is_file() || self.excludes(&name) || is_left_by_linker(&name) {
                continue;
            }
            match extension(&path) {
                "a" | "rlib" if is_archive(&magic(&path)) => drop(self.archive(&path, &read(&path)?)?),
                "o" | "obj" => drop(self.object(name, &read(&path)?)),
                "bc" => self.file(&path)?,
                "ll" if !path.with_extension("bc").exists() && !is_lexer(&path) => self.file(&path)?,
                _ => {}
            }
        }
        if self.found.len() == before {
            let database = directory.join("compile_commands.json");
            let advice = if database.exists() { format!("pass {}", database.display()) } else { rebuild_with_lto() };
            bail!("found no bitcode under {}; {advice}", directory.display());
        }
        Ok(())
    }

    /// Returns how many members hold bitcode.
    fn archive(&mut self, path: &Path, bytes: &[u8]) -> Result<usize> {
        let damaged = || format!("the archive {} is damaged", path.display());
        let mut with_bitcode = 0;
        for member in ArchiveFile::parse(bytes).with_context(damaged)?.members() {
            let member = member.with_context(damaged)?;
            let member_name = String::from_utf8_lossy(member.name());
            let name = format!("{}({member_name})", path.display());
            with_bitcode += usize::from(if self.excludes(&name) {
                true
            } else if member.is_thin() {
                self.object(name, &read(&path.with_file_name(&*member_name))?)
            } else {
                self.object(name, member.data(bytes).with_context(damaged)?)
            });
        }
        Ok(with_bitcode)
    }

    /// Takes an object file's bitcode, and returns whether it has any.
    fn object(&mut self, name: String, bytes: &[u8]) -> bool {
        let bitcode = if is_bitcode(bytes) { Some(bytes) } else { native::embedded_bitcode(bytes) };
        match bitcode {
            Some(bitcode) => self.found.push(Input { name, bytes: bitcode.to_vec() }),
            None if name.ends_with(".rmeta)") => {}
            None => self.native.push(name),
        }
        bitcode.is_some()
    }
}

fn read(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).with_context(|| format!("cannot read {}", path.display()))
}

fn extension(path: &Path) -> &str {
    path.extension().and_then(|extension| extension.to_str()).unwrap_or_default()
}

fn is_bitcode(bytes: &[u8]) -> bool {
    bytes.starts_with(b"BC\xc0\xde") || bytes.starts_with(b"\xde\xc0\x17\x0b")
}

fn is_archive(bytes: &[u8]) -> bool {
    bytes.starts_with(&object::archive::MAGIC) || bytes.starts_with(&object::archive::THIN_MAGIC)
}

fn magic(path: &Path) -> [u8; 8] {
    let mut magic = [0; 8];
    File::open(path).and_then(|mut file| file.read_exact(&mut magic)).map_or([0; 8], |()| magic)
}

/// Whether a file exists and is of a kind that could be an input.
pub(crate) fn holds_code(path: &Path) -> bool {
    let is_source = extension(path) == "ll" || command_that_compiles(extension(path), "").is_some();
    path.is_file() && (is_source || is_bitcode(&magic(path)) || is_archive(&magic(path)))
}

/// `--save-temps` leaves several copies of the whole program beside its objects.
fn is_left_by_linker(name: &str) -> bool {
    let stages = ["preopt", "promote", "internalize", "import", "opt", "precodegen"];
    let is_stage = |(number, stage)| name.ends_with(&format!(".{number}.{stage}.bc"));
    stages.into_iter().enumerate().any(is_stage) || name.ends_with(".lto.o")
}

/// Flex's C++ scanners end in `.ll` too.
fn is_lexer(path: &Path) -> bool {
    fs::read_to_string(path).is_ok_and(|text| text.lines().any(|line| line.trim_end() == "%%"))
}

/// The name of a tool from the LLVM release that Flare reads, such as `clang-22`.
fn llvm_tool(tool: &str) -> String {
    format!("{tool}-{}", flare_ir::llvm_version().split('.').next().unwrap_or_default())
}

fn rebuild_with_lto() -> String {
    let [clang, archiver] = ["clang", "llvm-ar"].map(llvm_tool);
    format!("rebuild with `make CC={clang} CFLAGS='-g -flto' LDFLAGS=-flto AR={archiver}`")
}

fn command_that_compiles(extension: &str, name: &str) -> Option<String> {
    match extension {
        "c" | "h" | "m" => Some(format!("{} -g -c -emit-llvm {name}", llvm_tool("clang"))),
        "cc" | "cpp" | "cxx" | "c++" | "C" | "hpp" | "mm" => {
            Some(format!("{} -g -c -emit-llvm {name}", llvm_tool("clang++")))
        }
        "rs" => Some(format!("rustc -g --emit=llvm-bc {name}")),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exclusions_name_whole_components() {
        let excludes = |pattern, name| Exclusion::new(pattern).matches(name);
        assert!(excludes("tests/", "build/tests/a.o") && excludes("a.o", "a.o") && excludes("./b/*.o", "./b/a.o"));
        assert!(excludes("a.o", "lib.a(a.o)") && excludes("lib.a(a.o)", "b/lib.a(a.o)"));
        assert!(!excludes("a.o", "data.o") && !excludes("test", "tests/a.o"));
    }
}
