//! Functions, files and positions as reports show them and as users write them.

use std::fmt;
use std::path::{Component, Path, PathBuf};

use flare_cli::printable;
use flare_ir::{FunctionId, Location, LocationId, SourceMap};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::Serialize;
use wildmatch::WildMatch;

use super::symbols::{FunctionName, undecorated};
use crate::nearest;

/// The names in a program.
pub struct Names {
    functions: Vec<FunctionName>,
    by_spelling: FxHashMap<String, Vec<Match>>,
    files: Vec<File>,
    locations: Vec<Location>,
}

/// A source file. The debug information may name it in several ways; it is listed once.
pub struct File {
    /// As the compiler was given it, or relative to `--source-root`.
    pub name: String,
    pub path: PathBuf,
}

/// A function that a name means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Match {
    pub function: FunctionId,
    /// Only the symbol matched, so arguments are numbered as the bitcode passes them.
    pub is_by_symbol: bool,
}

/// A position, ready to print.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Place<'a> {
    pub file: Option<&'a str>,
    pub line: Option<u32>,
    pub column: Option<u32>,
    pub function: &'a str,
}

impl Names {
    pub(crate) fn new(map: &SourceMap, source_root: Option<&Path>) -> Names {
        let functions: Vec<_> = map.functions.par_iter().map(|function| FunctionName::new(&function.symbol)).collect();
        let mut by_spelling = FxHashMap::<_, Vec<_>>::default();
        for (id, (info, name)) in (0..).zip(map.functions.iter().zip(&functions)) {
            // An assembler label hides a C function's name; a C++ function's unqualified name would match too much.
            let labelled = info.source_name.as_deref().filter(|_| name.aliases.is_empty());
            let in_source = name.aliases.iter().chain([&name.plain]).map(String::as_str).chain(labelled);
            let symbols = [info.symbol.as_str(), undecorated(&info.symbol)];
            for (spelling, is_by_symbol) in in_source.map(|name| (name, false)).chain(symbols.map(|name| (name, true)))
            {
                let matches = by_spelling.entry(spelling.replace(' ', "")).or_default();
                if matches.last().is_none_or(|last: &Match| last.function.0 != id) {
                    matches.push(Match { function: FunctionId(id), is_by_symbol });
                }
            }
        }
        let (files, renumbered) = distinct_files(map, source_root);
        let renumber =
            |location: &Location| Location { file: location.file.map(|file| renumbered[file as usize]), ..*location };
        Names { functions, by_spelling, files, locations: map.locations.iter().map(renumber).collect() }
    }

    pub fn function(&self, id: FunctionId) -> &FunctionName {
        &self.functions[id.0 as usize]
    }

    pub(crate) fn plain_names(&self) -> Vec<&str> {
        self.functions.iter().map(|name| name.plain.as_str()).collect()
    }

    /// The functions that go by a name under any spelling. `*` is a wildcard.
    pub fn find(&self, pattern: &str) -> Vec<Match> {
        let pattern = pattern.replace(' ', "");
        if let Some(exact) = self.by_spelling.get(&pattern) {
            return exact.clone();
        }
        if !pattern.contains('*') {
            return Vec::new();
        }
        let wildcard = WildMatch::new(&pattern);
        // Most spellings are ruled out far sooner by the pattern's plain parts.
        let mut parts = pattern.split(['*', '?']);
        let (start, longest) = (parts.next().unwrap_or_default(), parts.max_by_key(|it| it.len()).unwrap_or_default());
        let may_match = |spelling: &str| spelling.starts_with(start) && spelling.contains(longest);
        let matching =
            self.by_spelling.iter().filter(|(spelling, _)| may_match(spelling) && wildcard.matches(spelling));
        let mut matches: Vec<_> = matching.flat_map(|(_, matches)| matches).copied().collect();
        matches.sort_unstable();
        matches.dedup_by_key(|found| found.function);
        matches
    }

    pub fn nearest_function(&self, typed: &str) -> Option<&str> {
        nearest(typed, self.functions.iter().map(|name| name.plain.as_str()), 1).pop()
    }

    /// What [`Location::file`] indexes, for locations from [`Self::location`].
    pub fn files(&self) -> &[File] {
        &self.files
    }

    pub fn location(&self, id: LocationId) -> Location {
        self.locations[id.0 as usize]
    }

    pub fn file(&self, id: LocationId) -> Option<&File> {
        self.location(id).file.map(|file| &self.files[file as usize])
    }

    pub fn place(&self, id: LocationId) -> Place<'_> {
        let location = self.location(id);
        Place {
            file: self.file(id).map(|file| file.name.as_str()),
            line: Some(location.line).filter(|&line| line > 0),
            column: Some(location.column).filter(|&column| column > 0),
            function: &self.function(location.function).plain,
        }
    }
}

impl File {
    /// Whether `typed` is this file's path, or a tail of it.
    pub fn is_named(&self, typed: &str) -> bool {
        self.name == typed || self.path.ends_with(typed.trim_start_matches("./"))
    }
}

/// `file:line`, or the function where there is no debug information.
impl fmt::Display for Place<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.file, self.line) {
            (Some(file), Some(line)) => f.pad(&format!("{}:{line}", printable(file))),
            _ => f.pad(&format!("{}()", printable(self.function))),
        }
    }
}

fn distinct_files(map: &SourceMap, source_root: Option<&Path>) -> (Vec<File>, Vec<u32>) {
    let root = source_root.map(normalized);
    let mut files = Vec::new();
    let mut numbers = FxHashMap::default();
    let renumbered = map.files.iter().map(|file| {
        let compiled = normalized(&Path::new(&file.directory).join(&file.name));
        *numbers.entry(compiled.clone()).or_insert_with(|| {
            let path = root.as_ref().and_then(|root| moved_under(root, &compiled)).unwrap_or(compiled);
            let relative = root.as_ref().and_then(|root| path.strip_prefix(root).ok()?.to_str());
            // Clang reaches the C++ headers by a long way round.
            let direct = path.to_str().filter(|_| file.name.starts_with('/') && file.name.contains("/../"));
            files.push(File {
                name: relative.or(direct).unwrap_or(file.name.trim_start_matches("./")).to_owned(),
                path,
            });
            files.len() as u32 - 1
        })
    });
    let renumbered = renumbered.collect();
    (files, renumbered)
}

/// Finds a file that was compiled elsewhere, by the longest tail of its path that exists under `root`.
fn moved_under(root: &Path, compiled: &Path) -> Option<PathBuf> {
    if compiled.starts_with(root) || compiled.starts_with("/usr/include") {
        return None;
    }
    let tails =
        (1..compiled.iter().count()).map(|skipped| root.join(compiled.iter().skip(skipped).collect::<PathBuf>()));
    tails.into_iter().find(|path| path.is_file())
}

/// Absolute and without `..`, whether or not the file exists.
fn normalized(path: &Path) -> PathBuf {
    if path.components().any(|component| component == Component::ParentDir)
        && let Ok(real) = path.canonicalize()
    {
        return real;
    }
    let mut normal = PathBuf::new();
    for component in std::path::absolute(path).as_deref().unwrap_or(path).components() {
        if component == Component::ParentDir {
            normal.pop();
        } else {
            normal.push(component);
        }
    }
    normal
}
