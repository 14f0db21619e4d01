//! The options that make clang see a source as the project's own compiler does.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::arguments::{CompilerCommand, compiler_name};
use super::compilation::{Environment, SEARCH_VARIABLES};

/// The options that change a compiler's target or its own search path.
const STEERING: [&str; 9] =
    ["-m", "-B", "-nostd", "-specs=", "-stdlib=", "-isysroot", "--sysroot=", "--target=", "--gcc-toolchain="];

/// The target of a cross compiler that cannot be asked.
pub(crate) fn target_by_name(compiler: &str) -> Vec<String> {
    let prefix = compiler_name(compiler).map(|(prefix, _)| prefix);
    prefix
        .filter(|prefix| prefix.contains('-') || *prefix == "avr")
        .map(|triple| format!("--target={triple}"))
        .into_iter()
        .collect()
}

/// What each compiler of a build said about itself, by the question.
#[derive(Default)]
pub(crate) struct Toolchains(Mutex<FxHashMap<Vec<String>, Vec<String>>>);

impl Toolchains {
    pub fn options(
        &self,
        directory: &Path,
        command: &CompilerCommand,
        language: &str,
        environment: &Environment,
    ) -> Vec<String> {
        let steering = command.options.iter().filter(|option| STEERING.iter().any(|start| option.starts_with(start)));
        let mut question = vec![command.compiler.clone(), format!("-x{language}")];
        question.extend(steering.cloned());
        let mut answers = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let answer = answers.entry(question).or_insert_with_key(|question| {
            ask(directory, question, environment).unwrap_or_else(|| target_by_name(&command.compiler))
        });
        answer.clone()
    }
}

fn ask(directory: &Path, question: &[String], environment: &Environment) -> Option<Vec<String>> {
    let mut command = Command::new(&question[0]);
    command.args(&question[1..]).args(["-E", "-dM", "-v", "-"]).current_dir(directory).stdin(Stdio::null());
    command.env_clear().envs(environment).env("LC_ALL", "C");
    for variable in SEARCH_VARIABLES.into_iter().chain(["DEPENDENCIES_OUTPUT"]) {
        command.env_remove(variable);
    }
    let output = command.output().ok().filter(|output| output.status.success())?;
    let (macros, log) = (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    let target = log.lines().find_map(|line| line.strip_prefix("Target: "))?;
    let mut options = vec![format!("--target={target}"), "-nostdlibinc".to_owned()];
    options.extend(dialect(&macros));

    let (_, listed) = log.split_once("#include <...> search starts here:\n")?;
    let folders: Vec<_> = listed.lines().map_while(|line| line.strip_prefix(' ')).map(PathBuf::from).collect();
    // Clang's own headers take the place of the compiler's, which come last for what only they have.
    let is_compilers_own = |folder: &&PathBuf| folder.join("stdarg.h").exists() && !folder.join("stdio.h").exists();
    let (before, after) = folders.split_at(folders.iter().position(|folder| is_compilers_own(&folder)).unwrap_or(0));
    let (own, system): (Vec<_>, Vec<_>) = after.iter().partition(is_compilers_own);
    options.extend(before.iter().map(|folder| format!("-isystem{}", folder.display())));
    // Those of the compiler's that clang has too would be reached by `#include_next`, and use GCC's built-ins.
    options.extend(system.into_iter().map(|folder| format!("-idirafter{}", folder.display())));
    options.extend(own.into_iter().map(|folder| format!("{LAST_RESORT}{}", folder.display())));
    Some(options)
}

/// Marks a folder that is searched only after a header was found nowhere else.
pub(super) const LAST_RESORT: &str = "last-resort=";

/// The compiler's default standard, from its predefined macros.
fn dialect(macros: &str) -> Option<String> {
    let year = |name: &str| macros.split_once(&format!("#define {name} "))?.1.get(..4)?.parse::<u32>().ok();
    let (family, standards, year): (_, &[u32], _) = match year("__cplusplus") {
        Some(year) => ("gnu++", &[1998, 2011, 2014, 2017, 2020, 2023], year),
        None => ("gnu", &[1999, 2011, 2017, 2023], year("__STDC_VERSION__")?),
    };
    Some(format!("-std={family}{:02}", standards.iter().find(|&&standard| standard >= year)? % 100))
}
