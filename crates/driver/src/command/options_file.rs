//! `flare.toml`: the options that a project keeps, turned into the arguments that the command line does not give.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command, ValueHint};
use flare_cli::{embed_text, note, read_text};
use toml::{Table, Value};

use crate::nearest;

const FILE_NAME: &str = "flare.toml";
const ANALYZERS: [&str; 2] = ["flare-ifa", "flare-aa"];
/// The arguments that say what to analyse. The command line's replace both of the file's.
const SUBJECTS: [&str; 2] = ["inputs", "build"];

struct OptionsFile {
    path: PathBuf,
    text: String,
}

/// Adds the file's options to `typed`, which starts with the program's name.
pub(crate) fn complete(command: &Command, mut typed: Vec<OsString>) -> Result<Vec<OsString>> {
    // Clap itself answers `--help`, and explains a mistake, when it parses the result.
    let mut lenient = command.clone().arg_required_else_help(false).ignore_errors(true);
    let Ok(matches) = lenient.try_get_matches_from_mut(&typed) else { return Ok(typed) };
    let given: Vec<_> = lenient.get_arguments().filter(|argument| is_given(&matches, argument)).collect();
    if given.iter().any(|argument| argument.is_exclusive_set() || argument.get_id() == "no_config") {
        return Ok(typed);
    }
    let Some(path) = matches.get_one::<PathBuf>("config").cloned().or_else(find) else { return Ok(typed) };
    let file = OptionsFile { text: read_text(&path)?, path };

    let (mut options, mut subject) = (Vec::new(), Vec::new());
    for (key, value) in file.entries(command.get_name())? {
        let argument = file.argument(&lenient, &key)?;
        let is_subject = |argument: &Arg| SUBJECTS.contains(&argument.get_id().as_str());
        let clash = |one: &Arg, other: &Arg| lenient.get_arg_conflicts_with(one).contains(&other);
        let overrides = |&typed: &&Arg| {
            typed == argument
                || clash(typed, argument)
                || clash(argument, typed)
                || is_subject(typed) && is_subject(argument)
        };
        if !given.iter().any(overrides) {
            let words =
                file.words(argument, &key, &value).with_context(|| format!("{}: `{key}`", file.path.display()))?;
            if is_subject(argument) { &mut subject } else { &mut options }.extend(words);
        }
    }
    // A file that was not asked for may come with the code that is being audited.
    if matches.get_one::<PathBuf>("config").is_none() {
        note(&format!("using the options in {}", file.path.display()));
    }
    typed.splice(typed.len().min(1)..typed.len().min(1), options);
    typed.extend(subject);
    Ok(typed)
}

fn is_given(matches: &ArgMatches, argument: &Arg) -> bool {
    matches.value_source(argument.get_id().as_str()) == Some(ValueSource::CommandLine)
}

/// Looks in the working directory, and in those above it that are of the same repository.
fn find() -> Option<PathBuf> {
    let here = std::env::current_dir().ok()?;
    let levels = here.ancestors().position(|folder| folder.join(".git").exists()).unwrap_or(0);
    (0..=levels).map(|level| Path::new(&"../".repeat(level)).join(FILE_NAME)).find(|path| path.is_file())
}

impl OptionsFile {
    /// Those at the top, overridden by those in the analyzer's own table.
    fn entries(&self, analyzer: &str) -> Result<Table> {
        let mut entries: Table = self.text.parse().with_context(|| format!("cannot read {}", self.path.display()))?;
        for name in ANALYZERS {
            match entries.remove(name) {
                Some(Value::Table(own)) if name == analyzer => entries.extend(own),
                Some(Value::Table(_)) | None => {}
                Some(_) => bail!("{}: `{name}` must be a table: [{name}]", self.path.display()),
            }
        }
        Ok(entries)
    }

    fn argument<'a>(&self, command: &'a Command, key: &str) -> Result<&'a Arg> {
        let name = |argument: &'a Arg| argument.get_long().unwrap_or(argument.get_id().as_str());
        let is_about_the_command = |argument: &&Arg| {
            argument.is_exclusive_set()
                || ["help", "version", "config", "no-config"].contains(&argument.get_long().unwrap_or_default())
        };
        let usable =
            || command.get_arguments().filter(|argument| !is_about_the_command(argument) && !argument.is_hide_set());
        usable().find(|argument| name(argument) == key).with_context(|| {
            let other = ANALYZERS.into_iter().find(|&other| other != command.get_name()).unwrap_or_default();
            let advice = match nearest(key, usable().map(name), 1).pop() {
                Some(near) => format!("did you mean `{near}`? If it is for {other}"),
                None => format!("if it is for {other}"),
            };
            format!(
                "{}: {} has no option `{key}`; {advice}, put it under [{other}]",
                self.path.display(),
                command.get_name()
            )
        })
    }

    fn words(&self, argument: &Arg, key: &str, value: &Value) -> Result<Vec<OsString>> {
        let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        if matches!(argument.get_action(), ArgAction::SetTrue) {
            let is_set = value.as_bool().context("expected true or false")?;
            return Ok(if is_set { vec![format!("--{key}").into()] } else { Vec::new() });
        }
        let text = |item: &Value| match item {
            Value::String(text) => Ok(text.clone()),
            Value::Integer(number) => Ok(number.to_string()),
            other => bail!("expected text, a number or a list of them, not {}", other.type_str()),
        };
        let texts = items.iter().map(text).collect::<Result<Vec<_>>>()?;
        let words: Vec<_> = if key == "build" {
            let shell = if value.is_str() { command_words(&texts[0]) } else { texts };
            [format!("--build-directory={}", self.folder().join(".").display()), "--".to_owned()]
                .into_iter()
                .chain(shell)
                .collect()
        } else if argument.is_positional() {
            texts.iter().map(|text| self.value(argument, key, text)).collect()
        } else if argument.get_num_args().is_some_and(|range| range.max_values() > 1) {
            [format!("--{key}")].into_iter().chain(texts).collect()
        } else {
            texts.iter().map(|text| format!("--{key}={}", self.value(argument, key, text))).collect()
        };
        Ok(words.into_iter().map(Into::into).collect())
    }

    /// A path starts from the file's folder. Text of several lines is the contents of the file that the option takes.
    fn value(&self, argument: &Arg, key: &str, text: &str) -> String {
        let path = self.folder().join(text);
        let may_be_file = argument.get_value_names().into_iter().flatten().any(|name| name.contains("FILE"));
        let is_path =
            matches!(argument.get_value_hint(), ValueHint::AnyPath | ValueHint::DirPath | ValueHint::FilePath);
        if may_be_file && text.contains('\n') {
            // Blank lines go first, so that a message about a line gives its number in the whole file.
            let above = self.text.find(text).map_or(0, |start| self.text[..start].matches('\n').count());
            embed_text(&format!("{}#{key}", self.path.display()), "\n".repeat(above) + text)
        } else if is_path && text != "-" || may_be_file && path.is_file() {
            path.display().to_string()
        } else {
            text.to_owned()
        }
    }

    fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }
}

/// Only a command that needs a shell gets one, since `make -C DIR` tells more than `sh` does.
fn command_words(command: &str) -> Vec<String> {
    let is_plain = !command.contains(['&', '|', ';', '$', '`', '<', '>', '*', '?', '~', '(', '\n']);
    let words =
        shlex::split(command).filter(|words| is_plain && words.first().is_some_and(|first| !first.contains('=')));
    words.unwrap_or_else(|| ["sh", "-ec", command].map(Into::into).to_vec())
}
