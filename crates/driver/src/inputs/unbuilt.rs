//! Notices a half-built tree: functions that have no body in the bitcode, although the project defines them.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::CString;
use std::fs;
use std::path::{Path, PathBuf};

use flare_cli::count;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use walkdir::WalkDir;

use crate::FunctionName;
use crate::compile::Language;
use crate::objects::formats::{file_name, shown};
use crate::objects::{Omission, such_as};

/// The search is only a courtesy, and must not take long in a tree that holds much else.
const MOST_ENTRIES: usize = 100_000;

/// An executable has the bitcode of only those objects that were compiled to embed it.
pub(super) fn in_executable(unresolved: &FxHashSet<&str>, linked_in: &[String]) -> Option<Omission> {
    let missing = linked_in.iter().filter(|symbol| unresolved.contains(symbol.as_str()) && !is_of_system(symbol));
    let names = Vec::from_iter(missing.map(|symbol| FunctionName::new(symbol).plain).collect::<BTreeSet<_>>());
    (!names.is_empty()).then(|| Omission {
        kind: "native-code",
        message: format!(
            "left out {} that have machine code only: {}",
            count(names.len(), "definition"),
            such_as(&names)
        ),
        cure: "compile every file with -fembed-bitcode, or let Flare run the build, with `-- make`".to_owned(),
        files: Vec::new(),
    })
}

pub(super) fn in_sources(
    unresolved: &FxHashSet<&str>,
    folders: &[PathBuf],
    may_be_missing: impl Fn(&Path) -> bool + Sync,
) -> Option<Omission> {
    let own = unresolved.iter().filter(|symbol| !is_of_system(symbol)).map(|symbol| FunctionName::new(symbol).plain);
    let mut by_last_name = FxHashMap::<_, Vec<_>>::default();
    for name in own.filter(|name| !name.starts_with("std::")) {
        by_last_name.entry(name.rsplit("::").next().unwrap_or_default().to_owned()).or_default().push(name);
    }
    if by_last_name.is_empty() {
        return None;
    }
    let is_missing = |written: &&str| {
        let namesakes = written.rsplit("::").next().and_then(|last| by_last_name.get(last));
        namesakes.into_iter().flatten().any(|name| name == written || name.ends_with(&format!("::{written}")))
    };
    let here = std::env::current_dir().unwrap_or_default();
    let search = |source: &PathBuf| {
        let text = String::from_utf8_lossy(&fs::read(source).ok()?).into_owned();
        let defined: Vec<_> = defined_functions(&text).filter(is_missing).map(str::to_owned).collect();
        (!defined.is_empty()).then(|| (shown(&here, source).trim_start_matches("./").to_owned(), defined))
    };
    let found: BTreeMap<_, _> =
        sources(folders).par_iter().filter(|source| may_be_missing(source)).filter_map(search).collect();
    let functions: BTreeSet<_> = found.values().flatten().collect();
    let (example, files) = (functions.first()?, Vec::from_iter(found.keys().cloned()));
    Some(Omission {
        kind: "not-built",
        message: format!(
            "left out {} that the program calls, such as `{example}`; the inputs have no bitcode for {}",
            count(functions.len(), "function"),
            such_as(&files)
        ),
        cure: "finish the build, or let Flare run a clean one, with `-- make` in place of the inputs".to_owned(),
        files,
    })
}

fn sources(folders: &[PathBuf]) -> Vec<PathBuf> {
    let mut outermost = Vec::from_iter(folders.iter().collect::<BTreeSet<_>>());
    outermost.dedup_by(|inner, outer| inner.starts_with(outer));
    let is_visible = |entry: &walkdir::DirEntry| entry.depth() == 0 || !file_name(entry.path()).starts_with('.');
    let walk = |folder| WalkDir::new(folder).sort_by_file_name().into_iter().filter_entry(is_visible);
    let files =
        outermost.into_iter().flat_map(walk).flatten().take(MOST_ENTRIES).filter(|entry| entry.file_type().is_file());
    files
        .map(walkdir::DirEntry::into_path)
        .filter(|path| matches!(Language::of_file(path), Some(Language::Source(_))))
        .collect()
}

/// Whether Flare's own C or C++ library has it. Many projects carry stand-ins for those, which they do not build.
fn is_of_system(symbol: &str) -> bool {
    // SAFETY: the name ends in a NUL, and the address is not used.
    #[allow(unsafe_code)]
    CString::new(symbol).is_ok_and(|name| !unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) }.is_null())
}

/// The names that stand before the first bracket of a line that starts at the margin and leads to a body.
fn defined_functions(text: &str) -> impl Iterator<Item = &str> {
    let starts = [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1));
    starts.filter_map(|start| {
        let rest =
            Some(&text[start..]).filter(|rest| rest.starts_with(char::is_alphabetic) && !rest.starts_with("static"))?;
        let (head, _) = rest.lines().next()?.split_once('(')?;
        rest.split_inclusive(['{', ';']).next().filter(|declarator| declarator.ends_with('{'))?;
        head.trim_end().rsplit(|c: char| !c.is_alphanumeric() && !"_:~".contains(c)).next()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn definitions_are_told_from_declarations_and_calls() {
        let text =
            "int a(void);\nchar *b(int x) { c(x); }\nint\nd (void)\n{\n  if (e()) {}\n}\nstatic f() {}\nvoid K::g() {}";
        assert_eq!(defined_functions(text).collect::<Vec<_>>(), ["b", "d", "K::g"]);
    }
}
