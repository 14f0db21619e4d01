//! What to look for: rules, each a set of sources, sinks, sanitizers and validators.

mod entry;
mod parse;
mod rule;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use flare_cli::read_text;

pub(crate) use entry::{Accepts, Entry, Role, Selector, SourceClass, Subject};
use parse::{Header, SpecFile, parse};
pub(crate) use rule::Harm;
pub use rule::{Rule, Severity};

pub(crate) const BUILTIN_RULES: &str = include_str!("../../rules/builtin.rules");
/// The rule that a plain list of sinks makes.
const CUSTOM: &str = "custom";

/// Where the rules come from. With nothing set, all built-in rules run.
#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "What to look for")]
pub struct Spec {
    /// Built-in rules, by name, or files of rules
    #[arg(long, value_name = "NAME|FILE", value_delimiter = ',')]
    pub rules: Vec<String>,
    /// Sources, in place of the rules' own
    #[arg(long, value_name = "FILE")]
    pub sources: Vec<PathBuf>,
    /// Sinks, in place of the built-in rules
    #[arg(long, value_name = "FILE")]
    pub sinks: Vec<PathBuf>,
    /// Functions that make data harmless or test that it is, for every rule or under a `[rule-name]` line for one
    #[arg(long, value_name = "FILE")]
    pub sanitizers: Vec<PathBuf>,
}

/// Changes to the sources of every rule.
#[derive(clap::Args, Default)]
#[command(next_help_heading = "What to look for")]
pub(crate) struct SourceChoice {
    /// Sources beside the rules' own; a line such as `[sources network]` gives their class
    #[arg(long, value_name = "FILE")]
    add_sources: Vec<PathBuf>,
    /// Only sources of these classes: network, file, arguments, environment, system, or your own
    #[arg(long, value_name = "CLASS", value_delimiter = ',')]
    source_class: Vec<String>,
}

impl SourceChoice {
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.add_sources.iter().map(PathBuf::as_path)
    }

    fn apply(&self, rules: &mut [Rule], builtin: &[Rule]) -> Result<()> {
        for path in &self.add_sources {
            extend(rules, path, read(path, Role::Source)?, builtin)?;
        }
        let entries = rules.iter().flat_map(|rule| &rule.entries);
        let classes: BTreeSet<_> = entries.filter_map(|entry| entry.class.clone()).collect();
        let names: Vec<_> = classes.iter().map(SourceClass::name).collect();
        if let Some(unknown) = self.source_class.iter().find(|name| !names.contains(&name.as_str())) {
            bail!("no source has the class `{unknown}`; this run has {}", names.join(", "));
        }
        let is_chosen = |class: &SourceClass| self.source_class.iter().any(|name| name == class.name());
        for rule in rules.iter_mut().filter(|_| !self.source_class.is_empty()) {
            rule.entries.retain(|entry| entry.class.as_ref().is_none_or(is_chosen));
        }
        Ok(())
    }
}

impl Spec {
    pub(crate) fn load(&self, choice: &SourceChoice) -> Result<Vec<Rule>> {
        let builtin = builtin_rules();
        let mut rules = if self.rules.is_empty() && self.sinks.is_empty() { builtin.clone() } else { Vec::new() };
        for name in &self.rules {
            for rule in named_rules(name.trim(), &builtin)? {
                rules.retain(|earlier| earlier.id != rule.id);
                rules.push(rule);
            }
        }
        for path in &self.sinks {
            add_sinks(&mut rules, read(path, Role::Sink)?, &builtin);
        }
        for rule in rules.iter_mut().filter(|_| !self.sources.is_empty()) {
            rule.entries.retain(|entry| entry.role != Role::Source);
        }
        for (paths, role) in [(&self.sources, Role::Source), (&self.sanitizers, Role::Sanitizer)] {
            for path in paths {
                extend(&mut rules, path, read(path, role)?, &builtin)?;
            }
        }
        for rule in rules.iter_mut().filter(|rule| rule.entries_for(Role::Source).next().is_none()) {
            rule.entries.extend(builtin[0].entries_for(Role::Source).cloned());
        }
        choice.apply(&mut rules, &builtin)?;
        Ok(rules)
    }

    pub(crate) fn files(&self) -> impl Iterator<Item = &Path> {
        let lists = [&self.sources, &self.sinks, &self.sanitizers].into_iter().flatten().map(PathBuf::as_path);
        lists.chain(self.rules.iter().map(Path::new))
    }
}

pub(crate) fn builtin_rules() -> Vec<Rule> {
    rules_of(parse(BUILTIN_RULES, None, None).expect("the built-in rules are tested"))
}

fn named_rules(name: &str, builtin: &[Rule]) -> Result<Vec<Rule>> {
    if name == "all" {
        return Ok(builtin.to_vec());
    }
    if let Some(rule) = builtin.iter().find(|rule| rule.id == name) {
        return Ok(vec![rule.clone()]);
    }
    ensure!(
        Path::new(name).exists() || flare_cli::is_embedded(Path::new(name)),
        "`{name}` is neither a file nor a built-in rule ({})",
        ids(builtin)
    );
    let rules = rules_of(parse(&read_text(Path::new(name))?, Some(name), None)?);
    if let Some(rule) = rules.iter().find(|rule| rule.entries_for(Role::Sink).next().is_none()) {
        bail!("{name}: the rule `{}` has no sinks; list them under `[sinks]`", rule.id);
    }
    Ok(rules)
}

fn rules_of(file: SpecFile) -> Vec<Rule> {
    let mut rules = Vec::new();
    file.headers.iter().for_each(|header| declare(&mut rules, header, &[]));
    if rules.is_empty() {
        declare(&mut rules, &Header { id: CUSTOM.to_owned(), ..Header::default() }, &[]);
    }
    distribute(&mut rules, file);
    rules
}

/// Reads the entries of one role, so that a single file with sections can serve every option.
fn read(path: &Path, role: Role) -> Result<SpecFile> {
    let name = path.display().to_string();
    let mut file = parse(&read_text(path)?, Some(&name), Some(role))?;
    file.entries.retain(|(_, entry)| entry.role == role || entry.role.is_defence() && role.is_defence());
    let is_usable = role == Role::Sanitizer || !file.entries.is_empty();
    ensure!(is_usable, "{name} lists no {}, so it matches nothing; write one function's name a line", role.plural());
    Ok(file)
}

fn add_sinks(rules: &mut Vec<Rule>, mut file: SpecFile, builtin: &[Rule]) {
    let custom = file.headers.len();
    file.headers.push(Header { id: CUSTOM.to_owned(), ..Header::default() });
    for (header, _) in &mut file.entries {
        declare(rules, &file.headers[*header.get_or_insert(custom)], builtin);
    }
    distribute(rules, file);
}

fn extend(rules: &mut [Rule], path: &Path, file: SpecFile, builtin: &[Rule]) -> Result<()> {
    let is_known = |header: &&Header| rules.iter().chain(builtin).any(|rule| rule.id == header.id);
    if let Some(Header { id, line, .. }) = file.headers.iter().find(|header| !is_known(header)) {
        bail!("{}:{line}: there is no rule `{id}`; this run has {}", path.display(), ids(rules));
    }
    distribute(rules, file);
    Ok(())
}

fn declare(rules: &mut Vec<Rule>, header: &Header, builtin: &[Rule]) {
    if rules.iter().all(|rule| rule.id != header.id) {
        let namesake = builtin.iter().find(|rule| rule.id == header.id);
        let title = header.title.as_ref().or(namesake.map(|rule| &rule.title));
        rules.push(Rule {
            id: header.id.clone(),
            title: title.map_or("Data from a source reaches a sink", String::as_str).to_owned(),
            cwe: header.cwe.or(namesake.and_then(|rule| rule.cwe)),
            severity: header.severity.or(namesake.map(|rule| rule.severity)).unwrap_or_default(),
            harm: header.harm.or(namesake.map(|rule| rule.harm)).unwrap_or_default(),
            entries: Vec::new(),
        });
    }
}

fn distribute(rules: &mut [Rule], file: SpecFile) {
    for (header, entry) in file.entries {
        let applies = |rule: &&mut Rule| header.is_none_or(|header| file.headers[header].id == rule.id);
        rules.iter_mut().filter(applies).for_each(|rule| rule.entries.push(entry.clone()));
    }
}

fn ids(rules: &[Rule]) -> String {
    rules.iter().map(|rule| rule.id.as_str()).collect::<Vec<_>>().join(", ")
}
