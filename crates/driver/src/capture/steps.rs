//! Recognises the programs of a build that make, change or link object files.

use std::path::{Path, PathBuf};

use super::trace::{Interest, Process};
use crate::compile::{CompilerCommand, Crate, Environment, Stage, expand_response_files, is_compiler, is_launcher};
use crate::objects::formats::{extension, file_name, resolved};
use crate::objects::native;

pub(super) struct Step {
    pub directory: PathBuf,
    pub environment: Environment,
    pub tool: Tool,
}

pub(super) enum Tool {
    Compiler(CompilerCommand),
    Rustc(Crate),
    Linker(Vec<String>),
    Archiver(PathBuf),
    /// `strip` or `objcopy`: each file that is read, with the one that is written.
    Rewriter(Vec<(PathBuf, PathBuf)>),
}

pub(super) fn recognize(process: &Process) -> Interest<Step> {
    let (words, executable) = (process.arguments(), process.executable());
    // A launcher may serve a compilation from its cache, and never start the compiler.
    let launchers = words.iter().take_while(|word| is_launcher(word)).count();
    let Some((called, arguments)) = words[launchers..].split_first() else { return Interest::Follow };
    let real = executable.to_string_lossy();
    let program = if !is_compiler(called) && is_compiler(&real) { &*real } else { called };
    let name = file_name(Path::new(program));
    // `x86_64-linux-gnu-ld.gold`, `llvm-ar-22`.
    let is = |tools: &[&str]| {
        let name = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '-');
        tools.contains(&name.rsplit('-').next().and_then(|name| name.split('.').next()).unwrap_or(name))
    };
    if !is_compiler(program) && !is(&["rustc", "ld", "mold", "ar", "strip", "objcopy"]) {
        // LeakSanitizer traces its own process, and fails if another does.
        let is_sanitized = !executable.starts_with("/usr")
            && native::map(&executable).is_some_and(|bytes| native::checks_leaks(&bytes));
        return if is_sanitized { Interest::Release } else { Interest::Follow };
    }

    let (directory, environment) = (process.directory(), process.environment());
    let program =
        if program.contains('/') { directory.join(program).display().to_string() } else { program.to_owned() };
    let expanded = || expand_response_files(&directory, arguments);
    let tool = if is_compiler(&program) {
        let command = CompilerCommand::parse(&program, &expanded());
        if command.sources.iter().any(|(source, _)| is_probe(&resolved(&directory, source))) {
            return Interest::Release;
        }
        (command.stage != Stage::NoCode && !command.for_linker.is_empty()).then_some(Tool::Compiler(command))
    } else if is(&["rustc"]) {
        Crate::parse(&program, &directory, arguments, &environment).map(Tool::Rustc)
    } else if is(&["ld", "mold"]) {
        // `mold -run make` links nothing itself.
        arguments.first().is_some_and(|first| !first.ends_with("-run")).then(|| Tool::Linker(expanded()))
    } else if is(&["ar"]) {
        let words = expanded();
        words
            .iter()
            .find(|word| extension(Path::new(word)) == "a")
            .map(|name| Tool::Archiver(resolved(&directory, name)))
    } else {
        let files = if is(&["strip"]) { stripped(&expanded()) } else { copied(&directory, &expanded()) };
        let files = files.iter().map(|(from, to)| (resolved(&directory, from), resolved(&directory, to)));
        Some(Tool::Rewriter(files.collect()))
    };
    tool.map_or(Interest::Follow, |tool| Interest::Record(Step { directory, environment, tool }))
}

/// Whether Autoconf, CMake or Meson wrote a source to test the compiler. Others' tests are dropped once they are gone.
fn is_probe(source: &Path) -> bool {
    let is_scratch = |folder: &Path| {
        let name = file_name(folder);
        ["CMakeTmp", "CMakeScratch", "meson-private"].contains(&name) || name.starts_with("CompilerId")
    };
    let name = file_name(source);
    name.starts_with("conftest.")
        || name.starts_with("CMake") && name.contains("Compiler")
        || source.ancestors().skip(1).take(2).any(is_scratch)
}

fn stripped(words: &[String]) -> Vec<(String, String)> {
    let output = words.iter().skip_while(|&word| word != "-o").nth(1);
    let files = words.iter().filter(|word| !word.starts_with('-'));
    files.map(|file| (file.clone(), output.unwrap_or(file).clone())).collect()
}

/// `objcopy` ends in its input and its output, or in one file that is both.
fn copied(directory: &Path, words: &[String]) -> Vec<(String, String)> {
    let Some(output) = words.last() else { return Vec::new() };
    let input = words.iter().rev().nth(1).filter(|word| directory.join(word).is_file());
    [input, Some(output)].into_iter().flatten().map(|input| (input.clone(), output.clone())).collect()
}
