//! What the rules ask of the typed graph.

use flare_driver::Names;
use flare_ir::FunctionId;
use flare_ir::typed::{Positions, Question, Source, Storage};

use super::sorted;
use crate::rewrites::REWRITES;
use crate::spec::{Entry, Role, Rule, Selector, Subject};

/// `defences` are the names of the sanitizers and validators.
pub(crate) fn question(names: &Names, rules: &[Rule], defences: &[&str]) -> Question {
    let entries = |role| rules.iter().flat_map(move |rule| rule.entries_for(role));
    let mut distinct: Vec<_> = entries(Role::Source).collect();
    distinct.sort_by_key(|entry| (&entry.name, &entry.file, entry.line));
    distinct.dedup();
    let of_functions = distinct.iter().filter(|entry| entry.subject == Subject::Function).flat_map(|entry| {
        let rewritten = REWRITES.iter().filter(|it| it.written == entry.name).map(|it| it.compiled);
        let functions = rewritten.chain([entry.name.as_str()]).flat_map(|name| names.find(name));
        functions.flat_map(|found| sources_of(entry, found.function))
    });
    Question {
        sources: sorted(of_functions.chain(distinct.iter().filter_map(|entry| storage_of(entry)).map(Source::Storage))),
        watched: sorted(entries(Role::Sink).filter_map(storage_of)),
        defences: sorted(defences.iter().flat_map(|name| names.find(name)).map(|found| found.function)),
    }
}

pub(super) fn sources_of(entry: &Entry, function: FunctionId) -> Vec<Source> {
    let positions = |first: usize, onward: bool| {
        let first = first.try_into().unwrap_or(u32::MAX);
        Positions { first, last: if onward { u32::MAX } else { first } }
    };
    let source = |selector: &Selector| match *selector {
        Selector::Result => Source::Result(function),
        Selector::Arguments(which) => Source::Arguments(function, positions(which.first, which.onward)),
        Selector::Parameters(which) => Source::Parameters(function, positions(which.first, which.onward)),
    };
    if entry.selectors.is_empty() { vec![Source::Call(function)] } else { entry.selectors.iter().map(source).collect() }
}

pub(super) fn storage_of(entry: &Entry) -> Option<Storage> {
    match (entry.subject, entry.field()) {
        (Subject::Global, _) => Some(Storage::Global(entry.name.clone())),
        (_, Some((record, member))) => Some(Storage::Field { record: record.to_owned(), member: member.to_owned() }),
        _ => None,
    }
}
