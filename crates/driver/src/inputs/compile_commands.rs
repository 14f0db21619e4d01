//! Makes bitcode from a `compile_commands.json`. The project's own compiler is never run.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use flare_cli::decode_text;
use rustc_hash::FxHashSet;
use serde::Deserialize;

use crate::compile::{
    Clang, Compilation, CompilerCommand, Environment, Language, Stage, Store, Toolchain, compile_all,
    expand_response_files, is_compiler, is_launcher,
};
use crate::objects::formats::{resolved, shown};
use crate::objects::{Blob, Choice, Gap};

#[derive(Deserialize)]
struct Entry {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

pub(super) struct Compiled {
    pub source: PathBuf,
    pub name: String,
    /// Build systems keep the objects of one target together, so this is the object's path if that is known.
    pub place: String,
    pub code: Result<Blob, Gap>,
}

/// An entry, understood.
struct Job {
    directory: PathBuf,
    source: PathBuf,
    /// The source as the command writes it, which is how reports will name it.
    spelling: String,
    language: Option<Language>,
    command: CompilerCommand,
    environment: Environment,
}

pub(super) fn build(database: &Path, bytes: Vec<u8>, store: &Store, choice: &Choice) -> Result<Vec<Compiled>> {
    let parsed = decode_text(bytes).and_then(|text| Ok(serde_json::from_str::<Vec<Entry>>(&text)?));
    let entries = parsed.with_context(|| format!("{} is not a compilation database", database.display()))?;
    let folder = std::path::absolute(database)?.with_file_name("");
    let mut jobs: Vec<_> = entries.into_iter().map(|entry| Job::new(&folder, entry)).collect();
    let headers = jobs.extract_if(.., |job| job.language == Some(Language::Header));
    let precompiled: BTreeSet<_> = headers.map(|job| job.source).collect();
    jobs.retain(|job| job.command.stage != Stage::NoCode && !choice.excludes(&job.source.to_string_lossy()));
    let is_source = |job: &Job| matches!(job.language, Some(Language::Source(_)));
    ensure!(jobs.iter().any(is_source), "{} lists no C or C++ file", database.display());

    // A file is listed once for each target that it goes into, perhaps with other options.
    let mut seen = FxHashSet::default();
    let mut planned: Vec<_> = jobs.iter().map(|job| (job, job.compilation(&precompiled))).collect();
    planned
        .retain(|(_, compilation)| compilation.as_ref().map_or(true, |compilation| seen.insert(compilation.clone())));
    let (clang, here) = (Clang::new(store), std::env::current_dir().unwrap_or_default());
    let compiled = compile_all(&planned, |(job, compilation)| {
        let output = job.command.output.as_ref().map(|output| resolved(&job.directory, output));
        Compiled {
            source: job.source.clone(),
            name: shown(&here, &job.source),
            place: output.as_ref().unwrap_or(&job.source).display().to_string(),
            code: compilation.clone().and_then(|compilation| clang.compile(&compilation)),
        }
    });
    clang.ensure_found()?;
    Ok(compiled)
}

impl Job {
    fn new(folder: &Path, entry: Entry) -> Job {
        let directory = resolved(folder, entry.directory);
        let source = resolved(&directory, &entry.file);
        let words = entry.arguments.or_else(|| shlex::split(&entry.command?)).unwrap_or_default();
        // Before the compiler come launchers, `env` and its variables, or other commands of a shell.
        let is_prelude = |word: &String| is_launcher(word) || word.ends_with("env") || word.contains('=');
        let by_name = words
            .iter()
            .take_while(|word| !["-c", "-o"].contains(&word.as_str()))
            .position(|word| is_compiler(word) && !word.contains('=') && !word.starts_with('-'));
        let (prelude, words) =
            words.split_at(by_name.unwrap_or(words.iter().take_while(|word| is_prelude(word)).count()));
        let mut own = words.iter().take_while(|word| !["&&", "||", ";", "|"].contains(&word.as_str())).cloned();
        let compiler = own.next().unwrap_or_default();
        let command = CompilerCommand::parse(&compiler, &expand_response_files(&directory, &own.collect::<Vec<_>>()));

        let assigned =
            prelude.iter().filter_map(|word| word.split_once('=')).map(|(name, value)| (name.into(), value.into()));
        let inherited =
            std::env::vars_os().filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)));
        let environment = inherited.filter(|(name, _)| name.ends_with("PATH")).chain(assigned).collect();
        let (spelling, language) = match command.sources.iter().find(|(named, _)| resolved(&directory, named) == source)
        {
            Some((named, language)) => (named.clone(), Some(*language)),
            None => (entry.file.display().to_string(), command.language_of(&entry.file.to_string_lossy())),
        };
        Job { directory, source, spelling, language, command, environment }
    }

    fn compilation(&self, precompiled: &BTreeSet<PathBuf>) -> Result<Compilation, Gap> {
        let Some(Language::Source(language)) = self.language else { return Err(Gap::OtherLanguage) };
        if self.command.compiler.is_empty() {
            return Err(Gap::NotCompiled("its entry has no valid command".to_owned()));
        }
        let (source, target) = ((self.spelling.as_str(), language), Toolchain::by_name(&self.command.compiler));
        Ok(Compilation::new(&self.directory, &self.command, source, target, &self.environment, precompiled))
    }
}
