//! Why nothing was found: what each entry of the rules matched.

use std::io::{self, Write};

use flare_cli::{count, printable};
use flare_driver::JsonReport;
use rustc_hash::FxHashMap;
use serde_json::json;

use crate::sites::{Coverage, sorted};
use crate::spec::Role;

/// Adds what the same entries matched in another program. An entry is idle only if it is so in all.
pub(super) fn merge(all: &mut Vec<Coverage>, more: &[Coverage]) {
    let positions: FxHashMap<_, _> = all.iter().map(|covered| covered.entry.clone()).zip(0usize..).collect();
    for Coverage { entry, sites, problem } in more {
        match positions.get(entry) {
            Some(&at) => {
                all[at].sites += sites;
                all[at].problem.take_if(|_| problem.is_none());
            }
            None => all.push(Coverage { entry: entry.clone(), sites: *sites, problem: problem.clone() }),
        }
    }
}

/// Whether it is not just one of the many built-in entries that matched nothing.
pub(super) fn is_notable(covered: &Coverage) -> bool {
    covered.sites > 0 || covered.entry.file.is_some()
}

/// A warning for each of the user's entries that matched nothing.
pub(crate) fn unmatched_entries(coverage: &[Coverage]) -> impl Iterator<Item = String> {
    coverage.iter().filter_map(|Coverage { entry, problem, .. }| {
        let (file, role) = (entry.file.as_ref()?, entry.role.name());
        Some(format!("{file}:{}: the {role} `{entry}` matches nothing: {}", entry.line, problem.as_ref()?))
    })
}

/// A sentence for each file whose sources, sinks or sanitizers all matched nothing.
pub(crate) fn blind_spots(coverage: &[Coverage]) -> Vec<String> {
    let list_of = |covered: &Coverage| (covered.entry.role, covered.entry.file.clone());
    let matched = sorted(coverage.iter().filter(|covered| covered.sites > 0).map(list_of));
    let unmatched = sorted(coverage.iter().map(list_of)).into_iter().filter(|list| !matched.contains(list));
    let sentence = |(role, file): (Role, Option<_>)| match file {
        Some(file) => Some(format!("{file} matches nothing: the program has none of its {}", role.plural())),
        None if role.is_defence() => None,
        None => Some(format!("the program has none of the built-in {}; name your own with --{0}", role.plural())),
    };
    unmatched.filter_map(sentence).collect()
}

pub(crate) fn write_text<'a>(coverage: impl IntoIterator<Item = &'a Coverage>, out: &mut dyn Write) -> io::Result<()> {
    let shown: Vec<_> = coverage.into_iter().collect();
    let width = shown.iter().map(|covered| covered.entry.to_string().len()).max().unwrap_or(0);
    for Coverage { entry, sites, problem } in shown {
        let origin = entry.file.as_ref().map_or("built in".to_owned(), |file| format!("{file}:{}", entry.line));
        let problem = problem.as_ref().map(|problem| format!(": {problem}")).unwrap_or_default();
        let line = format!(
            "  {:<9} {:<width$}  {:<11} {origin}{problem}",
            entry.role.name(),
            entry.to_string(),
            count(*sites, "site")
        );
        writeln!(out, "{}", printable(&line))?;
    }
    Ok(())
}

pub(crate) fn write_json(coverage: &[Coverage], warnings: Vec<String>, report: &mut JsonReport) -> io::Result<()> {
    let entries = coverage.iter().filter(|covered| is_notable(covered)).map(|Coverage { entry, sites, problem }| {
        let (file, line) = entry.file.as_deref().map(|file| (file, entry.line)).unzip();
        json!({"role": entry.role, "entry": entry.to_string(), "file": file, "line": line, "sites": sites, "problem": problem})
    });
    report.list("entries", entries)?;
    report.list("warnings", warnings)
}
