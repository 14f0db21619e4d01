//! The analyzers' answers, by source line.

use std::collections::{BTreeMap, BTreeSet};
use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use serde_json::Value;

use crate::case;
use crate::process::output;

fn analyzer(name: &str, bitcode: &Path, models: Option<&Path>) -> Result<Command> {
    let own = env::current_exe()?;
    let folders = env::var_os("FLARE_BIN").map(PathBuf::from).into_iter();
    let binary = folders
        .chain(own.ancestors().skip(1).take(2).map(Path::to_owned))
        .map(|folder| folder.join(name))
        .find(|binary| binary.is_file())
        .with_context(|| format!("{name} is not built: use `cargo test --workspace`, or set FLARE_BIN"))?;
    let mut command = Command::new(binary);
    command.arg(bitcode).args(["--format", "json", "--no-cache"]);
    if let Some(models) = models {
        command.arg("--models").arg(models);
    }
    Ok(command)
}

fn report(command: &mut Command, list: &str) -> Result<Vec<Value>> {
    let mut report: Value = serde_json::from_str(&output(command, &[0, 1])?)?;
    Ok(serde_json::from_value(report[list].take())?)
}

fn line(site: &Value) -> u64 {
    site["line"].as_u64().unwrap_or(0)
}

/// The lines of each flow's source and sink. The sources are the markers, unless a file of others is given.
pub fn flows(bitcode: &Path, models: Option<&Path>, sources: Option<&Path>) -> Result<BTreeSet<(u64, u64)>> {
    let mut command = analyzer("flare-ifa", bitcode, models)?;
    command.arg("--sources").arg(sources.unwrap_or(&case::folder().join("sources.txt")));
    command.arg("--sinks").arg(case::folder().join("sinks.txt"));
    Ok(report(&mut command, "flows")?.iter().map(|flow| (line(&flow["source"]), line(&flow["sink"]))).collect())
}

/// Whether the marker on each line may alias, in any of the copies that inlining made of it.
pub fn aliases(bitcode: &Path, models: Option<&Path>) -> Result<BTreeMap<u64, bool>> {
    let mut answers = BTreeMap::new();
    for check in report(analyzer("flare-aa", bitcode, models)?.arg("--check"), "checks")? {
        *answers.entry(line(&check)).or_default() |= check["may_alias"] == true;
    }
    Ok(answers)
}
