//! Builds bitcode, in memory, from a `compile_commands.json`. The project's own compiler is never run.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail, ensure};
use flare_cli::{count, decode_text, warn};
use flare_ir::Input;
use rayon::prelude::*;
use rustc_hash::FxHashSet;
use serde::Deserialize;

use super::{command_that_compiles, extension, llvm_tool};

const LAUNCHERS: [&str; 4] = ["ccache", "sccache", "distcc", "icecc"];
/// Options that write other files, or add or change code; those of the first list take the next argument.
const DROPPED_WITH_VALUE: [&str; 6] = ["-o", "-MF", "-MT", "-MQ", "-MJ", "--serialize-diagnostics"];
const DROPPED_PREFIXES: [&str; 14] = [
    "-o",
    "-O",
    "-M",
    "-Wp,-M",
    "-Werror",
    "-pedantic",
    "-gsplit",
    "-flto",
    "-fsanitize",
    "-fprofile",
    "-fplugin",
    "-ftest-coverage",
    "--coverage",
    "-save-temps",
];

#[derive(Deserialize)]
struct Entry {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

pub(super) fn build(database: &Path, bytes: Vec<u8>, excludes: impl Fn(&str) -> bool) -> Result<Vec<Input>> {
    let parsed = decode_text(bytes).and_then(|text| Ok(serde_json::from_str::<Vec<Entry>>(&text)?));
    let mut entries = parsed.with_context(|| format!("{} is not a compilation database", database.display()))?;
    let database = std::path::absolute(database)?;
    for entry in &mut entries {
        entry.directory = database.with_file_name(&entry.directory);
        entry.file = entry.directory.join(&entry.file);
    }
    // A file is listed once for each library that it goes into.
    let mut seen = FxHashSet::default();
    entries.retain(|entry| !excludes(&entry.file.to_string_lossy()) && seen.insert(entry.file.clone()));
    let (entries, foreign): (Vec<_>, Vec<_>) =
        entries.into_iter().partition(|entry| command_that_compiles(extension(&entry.file), "").is_some());
    if let Some(first) = foreign.first() {
        warn(&format!("left out {} not in C or C++, such as {}", count(foreign.len(), "file"), first.file.display()));
    }
    ensure!(!entries.is_empty(), "{} lists no C or C++ file", database.display());
    let clang = find_clang()?;
    // Collected first, so that the failure reported does not depend on timing.
    let compiled: Vec<_> = entries.par_iter().map(|entry| compile(&clang, entry)).collect();
    compiled.into_iter().collect()
}

fn find_clang() -> Result<String> {
    let matching = llvm_tool("clang");
    let runs = |clang: &String| Command::new(clang).arg("--version").output().is_ok();
    std::env::var("FLARE_CLANG")
        .ok()
        .or_else(|| [matching.clone(), "clang".to_owned()].into_iter().find(runs))
        .with_context(|| format!("a compilation database needs clang: install {matching}, or set FLARE_CLANG"))
}

fn compile(clang: &str, entry: &Entry) -> Result<Input> {
    let name = entry.file.display().to_string();
    let command = entry.arguments.clone().or_else(|| shlex::split(entry.command.as_deref()?));
    let mut arguments =
        clang_arguments(&command.with_context(|| format!("the entry for {name} has no valid command"))?);
    loop {
        let output = Command::new(clang)
            .args(&arguments)
            .args(["-g", "-O0", "-w", "-c", "-emit-llvm", "-o", "-"])
            .current_dir(&entry.directory)
            .stdin(Stdio::null())
            .output()
            .with_context(|| format!("cannot run {clang} in {}", entry.directory.display()))?;
        if output.status.success() {
            return Ok(Input { name, bytes: output.stdout });
        }
        // Databases written for GCC have options that clang refuses by name.
        let errors = String::from_utf8_lossy(&output.stderr);
        let refusals: Vec<_> = errors.lines().filter(|line| line.contains(": error: un")).collect();
        let before = arguments.len();
        arguments.retain(|argument| {
            !(argument.starts_with('-') && refusals.iter().any(|line| line.contains(&format!("'{argument}'"))))
        });
        if arguments.len() == before {
            let errors: Vec<_> = errors.lines().take(12).collect();
            bail!(
                "{clang} cannot compile {name}:\n{}\nBuild the project once if it generates headers, or leave the file \
                 out with --exclude.",
                errors.join("\n")
            );
        }
    }
}

fn clang_arguments(command: &[String]) -> Vec<String> {
    let mut words = command.iter().skip_while(|word| LAUNCHERS.iter().any(|launcher| word.ends_with(launcher)));
    let mut arguments = Vec::new();
    if words.next().is_some_and(|compiler| compiler.rsplit('/').next().is_some_and(|name| name.contains("++"))) {
        arguments.push("--driver-mode=g++".to_owned());
    }
    while let Some(word) = words.next() {
        if DROPPED_WITH_VALUE.contains(&word.as_str()) {
            words.next();
        } else if !DROPPED_PREFIXES.iter().any(|prefix| word.starts_with(prefix)) {
            arguments.push(word.clone());
        }
    }
    arguments
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_options_that_shape_the_source_are_kept() {
        let command = shlex::split("ccache /usr/bin/g++ -O2 -DA='\"b c\"' -MD -MF a.d -o a.o -I inc -c a.cc").unwrap();
        assert_eq!(clang_arguments(&command), ["--driver-mode=g++", "-DA=\"b c\"", "-I", "inc", "-c", "a.cc"]);
    }
}
