//! Why nothing was found: what each entry of the rules matched.

use std::io::{self, Write};

use flare_cli::{count, printable};
use flare_driver::JsonReport;
use serde_json::json;

use crate::findings::Findings;
use crate::sites::{Coverage, sorted};
use crate::spec::Role;

/// A warning for each of the user's entries that matched nothing.
pub(crate) fn unmatched_entries(findings: &Findings) -> impl Iterator<Item = String> {
    findings.evidence.bindings.coverage.iter().filter_map(|Coverage { entry, problem, .. }| {
        let (file, role) = (entry.file.as_ref()?, entry.role.name());
        Some(format!("{file}:{}: the {role} `{entry}` matches nothing: {}", entry.line, problem.as_ref()?))
    })
}

/// A sentence for each file whose sources, sinks or sanitizers all matched nothing.
pub(crate) fn blind_spots(findings: &Findings) -> Vec<String> {
    let coverage = &findings.evidence.bindings.coverage;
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

/// The many built-in entries that matched nothing are shown only if `is_complete`.
pub(crate) fn write_text(findings: &Findings, is_complete: bool, out: &mut dyn Write) -> io::Result<()> {
    let is_shown = |covered: &&Coverage| is_complete || covered.sites > 0 || covered.entry.file.is_some();
    let shown = findings.evidence.bindings.coverage.iter().filter(is_shown);
    let width = shown.clone().map(|covered| covered.entry.to_string().len()).max().unwrap_or(0);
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

pub(crate) fn write_json(findings: &Findings, report: &mut JsonReport) -> io::Result<()> {
    let is_shown = |covered: &&Coverage| covered.sites > 0 || covered.entry.file.is_some();
    let entries = findings.evidence.bindings.coverage.iter().filter(is_shown).map(|Coverage { entry, sites, problem }| {
        let (file, line) = entry.file.as_deref().map(|file| (file, entry.line)).unzip();
        json!({"role": entry.role, "entry": entry.to_string(), "file": file, "line": line, "sites": sites, "problem": problem})
    });
    report.list("entries", entries)?;
    report.list("warnings", blind_spots(findings))
}
