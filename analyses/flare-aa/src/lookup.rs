//! From what a user types to pointers and functions, or to a suggestion.

use anyhow::{Result, anyhow, bail, ensure};
use flare_driver::nearest;
use flare_ir::{FieldError, FunctionId, PointerId};
use rustc_hash::FxHashMap;

use crate::Aliases;
use crate::variables::{Pointer, Variable};

const SUGGESTIONS: usize = 3;
const LISTED: usize = 12;

impl Aliases {
    /// Finds `function:variable`, a global's name, `file:line` or `file:line:variable`.
    ///
    /// A name that several variables share, as in nested blocks, stands for all of them; `name@line` picks one. Where
    /// types are assumed, fields may follow: `parse:job->name`.
    pub fn pointer(&self, typed: &str) -> Result<Pointer> {
        let members = self.variable(typed).or_else(|error| {
            let name = split_scope(typed).1;
            let field = [name.find("->"), name.find(['.', '['])].into_iter().flatten().min();
            field.map_or(Err(error), |at| self.field(typed, typed.len() - name.len() + at))
        })?;
        Ok(Pointer { label: typed.to_owned(), members })
    }

    /// The path of fields begins at `start`.
    fn field(&self, typed: &str, start: usize) -> Result<Vec<PointerId>> {
        let ((variable, path), facts) = (typed.split_at(start), &self.analysis.facts);
        let bases = match non_empty(self.structures(variable)) {
            Some(bases) => bases,
            // Without types, a structure is no variable at all.
            None if !facts.has_typed_objects() && self.functions(split_scope(variable).0).is_ok() => {
                bail!("`{typed}`: {}", FieldError::Untyped)
            }
            None => self.variable(variable)?,
        };
        // Variables of one name may have different types.
        let (found, failed): (Vec<_>, Vec<_>) =
            bases.iter().map(|&base| facts.select(base, path)).partition(Result::is_ok);
        match failed.into_iter().find_map(Result::err).filter(|_| found.is_empty()) {
            Some(ref error @ FieldError::NoSuchField { ref field, ref fields, .. }) => {
                bail!(
                    "`{typed}`: {error}{}",
                    did_you_mean(nearest(field, fields.iter().map(String::as_str), SUGGESTIONS))
                )
            }
            Some(error) => bail!("`{typed}`: {error}"),
            None => Ok(found.into_iter().flatten().flatten().collect()),
        }
    }

    /// Pointers to the structures of this name: those of the function, or else the global ones.
    fn structures(&self, typed: &str) -> Vec<PointerId> {
        let (scope, name) = split_scope(typed);
        let functions = if scope.is_empty() { Some(Vec::new()) } else { self.functions(scope).ok() };
        let Some(functions) = functions else { return Vec::new() };
        let is_local = |function: FunctionId| functions.contains(&self.first_copies[function.0 as usize]);
        let namesakes = || self.analysis.facts.structures().filter(|it| it.1 == name);
        let is_hidden = || self.variables_called(name).any(|variable| variable.function.is_some_and(is_local));
        non_empty(namesakes().filter(|it| it.0.is_some_and(is_local)).map(|it| it.2).collect())
            .unwrap_or_else(|| namesakes().filter(|it| it.0.is_none() && !is_hidden()).map(|it| it.2).collect())
    }

    fn variable(&self, typed: &str) -> Result<Vec<PointerId>> {
        let found = match file_and_line(typed) {
            Some((file, line)) => self.only_pointer_at(file, line)?,
            None => self.named(typed)?,
        };
        Ok(found.iter().flat_map(|variable| &variable.pointer.members).copied().collect())
    }

    /// The first copy of each defined function of this name.
    pub(crate) fn functions(&self, typed: &str) -> Result<Vec<FunctionId>> {
        let found = self.names().find(typed.trim_start_matches('@').trim_end_matches("()"));
        if found.is_empty() {
            bail!("there is no function `{typed}`{}", did_you_mean(self.names().nearest_function(typed)));
        }
        let defined = found.iter().filter(|found| self.analysis.facts.source_map.function(found.function).is_defined);
        let functions: Vec<_> = defined.map(|found| self.first_copies[found.function.0 as usize]).collect();
        ensure!(!functions.is_empty(), "the program calls `{typed}` but does not define it");
        Ok(functions)
    }

    fn named(&self, typed: &str) -> Result<Vec<&Variable>> {
        let (scope, name) = split_scope(typed);
        let name = name.trim_start_matches('@').trim_start_matches("::");
        let (name, line) = name
            .rsplit_once('@')
            .and_then(|(name, line)| Some((name, Some(line.parse().ok()?))))
            .unwrap_or((name, None));
        let is_on_line = |variable: &&Variable| line.is_none() || self.line_of(variable) == line;
        let namesakes = || self.variables_called(name).filter(is_on_line);
        let globals = || namesakes().filter(|variable| variable.function.is_none()).collect::<Vec<_>>();
        if let Some((file, line)) = file_and_line(scope) {
            let found: Vec<_> = namesakes()
                .filter(|variable| self.is_in(variable, file) && self.line_of(variable) == Some(line))
                .collect();
            ensure!(!found.is_empty(), "no pointer `{name}` is declared at {scope}");
            return Ok(found);
        }
        if scope.is_empty() {
            let everywhere = self.variables.iter().map(|variable| variable.pointer.label.as_str());
            let hint = || did_you_mean(nearest(name, everywhere, SUGGESTIONS));
            return non_empty(globals()).ok_or_else(|| anyhow!("there is no global pointer `{name}`{}", hint()));
        }
        let functions = self.functions(scope)?;
        let is_local = |variable: &&Variable| variable.function.is_some_and(|function| functions.contains(&function));
        non_empty(namesakes().filter(is_local).collect()).or_else(|| non_empty(globals())).ok_or_else(|| {
            let locals: Vec<_> = self.variables.iter().filter(is_local).collect();
            anyhow!("`{scope}` has no pointer `{name}`{}", self.hint_among(name, &locals))
        })
    }

    fn hint_among(&self, name: &str, locals: &[&Variable]) -> String {
        let names: Vec<_> = locals.iter().map(|variable| variable.name.as_str()).collect();
        let near = nearest(name, names.iter().copied(), SUGGESTIONS);
        if self.names().files().is_empty() {
            "; without debug information (-g) pointers are numbered, as --list shows".to_owned()
        } else if !near.is_empty() || names.is_empty() {
            did_you_mean(
                locals
                    .iter()
                    .filter(|local| near.contains(&local.name.as_str()))
                    .map(|local| local.pointer.label.as_str()),
            )
        } else {
            let more = if names.len() > LISTED { ", ..." } else { "" };
            format!("; it has {}{more}", names[..names.len().min(LISTED)].join(", "))
        }
    }

    fn only_pointer_at(&self, file: &str, line: u32) -> Result<Vec<&Variable>> {
        let files = self.names().files();
        if !files.iter().any(|known| known.is_named(file)) {
            ensure!(!files.is_empty(), "`{file}:{line}` needs debug information; compile with -g");
            let last_parts = files.iter().filter_map(|known| known.name.rsplit('/').next());
            bail!("the program has no file `{file}`{}", did_you_mean(nearest(file, last_parts, SUGGESTIONS)));
        }
        let is_named: Vec<_> = files.iter().map(|known| known.is_named(file)).collect();
        let file_of = |variable: &Variable| self.names().location(variable.location?).file;
        let mut in_file: Vec<_> = self
            .variables
            .iter()
            .filter(|variable| file_of(variable).is_some_and(|file| is_named[file as usize]))
            .collect();
        in_file.sort_by_key(|variable| self.line_of(variable).unwrap_or(0).abs_diff(line));
        let on_line = in_file.partition_point(|variable| self.line_of(variable) == Some(line));
        if on_line == 0 {
            let near = in_file.iter().take(SUGGESTIONS).map(|variable| variable.pointer.label.as_str());
            bail!("no pointer is declared at {file}:{line}{}", did_you_mean(near));
        }
        in_file.truncate(on_line);
        if in_file.iter().any(|variable| variable.name != in_file[0].name) {
            let choices: Vec<_> = in_file.iter().map(|variable| format!("{file}:{line}:{}", variable.name)).collect();
            bail!("several pointers are declared at {file}:{line}{}", did_you_mean(choices.iter().map(String::as_str)));
        }
        Ok(in_file)
    }

    fn variables_called(&self, name: &str) -> impl Iterator<Item = &Variable> {
        let by_name = self.by_name.get_or_init(|| {
            let mut by_name = FxHashMap::<_, Vec<_>>::default();
            self.variables
                .iter()
                .enumerate()
                .for_each(|(at, variable)| by_name.entry(variable.name.clone()).or_default().push(at));
            by_name
        });
        by_name.get(name).into_iter().flatten().map(|&at| &self.variables[at])
    }

    fn line_of(&self, variable: &Variable) -> Option<u32> {
        Some(self.names().location(variable.location?).line)
    }

    fn is_in(&self, variable: &Variable, file: &str) -> bool {
        variable.location.and_then(|location| self.names().file(location)).is_some_and(|known| known.is_named(file))
    }
}

fn file_and_line(typed: &str) -> Option<(&str, u32)> {
    let (file, line) = typed.rsplit_once(':')?;
    Some((file, line.parse().ok()?))
}

/// Splits at the last colon that is not half of a `::`.
fn split_scope(typed: &str) -> (&str, &str) {
    let is_single = |&at: &usize| !typed[..at].ends_with(':') && !typed[at + 1..].starts_with(':');
    typed
        .rmatch_indices(':')
        .map(|(at, _)| at)
        .find(is_single)
        .map_or(("", typed), |at| (&typed[..at], &typed[at + 1..]))
}

fn non_empty<T>(items: Vec<T>) -> Option<Vec<T>> {
    (!items.is_empty()).then_some(items)
}

fn did_you_mean<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let quoted: Vec<_> = names.into_iter().map(|name| format!("`{name}`")).collect();
    if quoted.is_empty() { String::new() } else { format!("; did you mean {}?", quoted.join(" or ")) }
}
