//! Numbers the sites that entries match, and says why one matches none.

use flare_driver::{Analysis, Match, Names, SourceText};
use flare_ir::typed::{Code, source_position};
use flare_ir::{FlowFacts, FunctionId, LocationId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::bindings::{Endpoint, Site};
use crate::rewrites::{REWRITES, Rewrite};
use crate::spec::{Entry, Role, Selector, Subject};

/// A place as the source code has it. Inlining may have made several locations of it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Position {
    InSource { file: u32, line: u32, column: u32 },
    Unknown(LocationId),
}

impl Position {
    pub fn of(names: &Names, location: LocationId) -> Position {
        let at = names.location(location);
        match at.file {
            Some(file) if at.line > 0 => Position::InSource { file, line: at.line, column: at.column },
            _ => Position::Unknown(location),
        }
    }
}

pub(super) struct Binder<'a> {
    pub analysis: &'a Analysis<FlowFacts>,
    pub code: &'a Code,
    /// By function: the positions of its calls among all.
    callers: Vec<Vec<usize>>,
    /// The calls that do not list their many callees, and so are not among those.
    wide_calls: Vec<usize>,
    pub sites: Vec<Site>,
    text: SourceText<'a>,
    site_numbers: FxHashMap<(&'a str, Position, Option<usize>), u32>,
}

/// A function that an entry means: by its name, or because an optimiser calls it in place of that one.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub found: Match,
    pub rewrite: Option<&'static Rewrite>,
}

/// What one entry has matched so far.
#[derive(Default)]
pub(super) struct Matched {
    pub endpoints: Vec<Endpoint>,
    /// Includes sites with no endpoint, such as a sink whose argument is a constant.
    pub sites: FxHashSet<u32>,
    pub is_called: bool,
}

impl<'a> Binder<'a> {
    pub fn new(analysis: &'a Analysis<FlowFacts>, code: &'a Code) -> Binder<'a> {
        let mut callers = vec![Vec::new(); analysis.facts.source_map.functions.len()];
        for (number, call) in analysis.facts.calls.iter().enumerate() {
            call.callees.iter().for_each(|callee| callers[callee.0 as usize].push(number));
        }
        let (facts, text) = (&analysis.facts, SourceText::new(&analysis.names));
        let is_wide = |&call: &usize| facts.calls[call].callees.len() < facts.callees(call).len();
        let wide_calls = (0..facts.calls.len()).filter(is_wide).collect();
        Binder { analysis, code, callers, wide_calls, sites: Vec::new(), text, site_numbers: FxHashMap::default() }
    }

    pub fn calls_of(&self, function: FunctionId) -> Vec<usize> {
        let may_reach = |&&call: &&usize| self.analysis.facts.callees(call).binary_search(&function).is_ok();
        self.callers[function.0 as usize].iter().chain(self.wide_calls.iter().filter(may_reach)).copied().collect()
    }

    /// Whether the source program calls the target at a location where the bitcode does.
    pub fn is_meant(&self, target: Target, location: LocationId) -> bool {
        let (names, map) = (&self.analysis.names, &self.analysis.facts.source_map);
        let caller = names.location(location).function;
        // A fortified header's wrapper calls the real function; the site is the call of the wrapper.
        let is_in_wrapper = map.function(caller).symbol.contains(".inline")
            && names.function(caller).plain == names.function(target.found.function).plain;
        let is_in_wrapper = is_in_wrapper || names.function(target.found.function).is_inside(names.function(caller));
        let is_spelled = |rewrite: &Rewrite| self.code_at(location).is_some_and(|code| rewrite.is_spelled_by(code));
        !is_in_wrapper && target.rewrite.is_none_or(is_spelled)
    }

    /// Which argument of the source a word is, of the `count` that a call passes. `None` if a header added it.
    pub fn position(&self, target: Target, location: LocationId, passed: usize, count: usize) -> Option<u32> {
        if target.found.is_by_symbol {
            return Some(passed as u32);
        }
        let (names, callee) = (&self.analysis.names, target.found.function);
        let positions = self.code.positions_at(names.location(location).function, location, callee);
        let hidden = if !positions.is_empty() { 0..0 } else { names.function(callee).hidden_arguments(count) };
        let shown = Some(if passed >= hidden.end { passed - hidden.len() } else { passed })
            .filter(|_| !hidden.contains(&passed))?;
        let position = source_position(positions, shown);
        target.rewrite.map_or(Some(position), |rewrite| *rewrite.positions.get(position as usize)?)
    }

    pub fn call_site(&mut self, entry: &Entry, target: Target, location: LocationId) -> u32 {
        let names = &self.analysis.names;
        let site = self.site(Subject::Function, &names.function(target.found.function).plain, location, None);
        if let Some(rewrite) = target.rewrite {
            self.sites[site as usize].name = rewrite.written.to_owned();
        }
        if entry.role == Role::Source {
            self.sites[site as usize].literal =
                self.code.literal_at(names.location(location).function, location).map(str::to_owned);
        }
        site
    }

    pub fn site(&mut self, subject: Subject, name: &'a str, location: LocationId, parameter: Option<usize>) -> u32 {
        *self.site_numbers.entry((name, Position::of(&self.analysis.names, location), parameter)).or_insert_with(|| {
            self.sites.push(Site { name: name.to_owned(), location, parameter, subject, class: None, literal: None });
            self.sites.len() as u32 - 1
        })
    }

    fn code_at(&self, location: LocationId) -> Option<&str> {
        self.text.line(location)?.get((self.analysis.names.location(location).column as usize).checked_sub(1)?..)
    }

    pub fn why_idle(&self, entry: &Entry, functions: &[Match], matched: &Matched) -> String {
        match entry.subject {
            Subject::Global | Subject::Field if entry.role == Role::Source => {
                return "the program never reads it".to_owned();
            }
            Subject::Global => return "the program has no global variable of that name".to_owned(),
            Subject::Field => return "the program's debug information has no such field".to_owned(),
            Subject::ArrayIndex | Subject::StackSize => return "the program has none that is not constant".to_owned(),
            Subject::ReturnValue if !functions.is_empty() => return "the program does not define it".to_owned(),
            Subject::Function | Subject::ReturnValue => {}
        }
        let is_defined =
            functions.iter().any(|found| self.analysis.facts.source_map.function(found.function).is_defined);
        let wants_parameter = entry.selectors.iter().any(|selector| matches!(selector, Selector::Parameters(_)));
        if let Some(Rewrite { compiled, .. }) = REWRITES
            .iter()
            .find(|rewrite| rewrite.written == entry.name && !self.analysis.names.find(rewrite.compiled).is_empty())
            && !matched.is_called
        {
            return format!("it is never called, though optimised builds may turn it into `{compiled}`, which is");
        }
        if functions.is_empty() {
            let nearest = self.analysis.names.nearest_function(&entry.name);
            let hint = nearest.map(|name| format!("; the nearest is `{name}`")).unwrap_or_default();
            return format!("the program has no function of that name{hint}");
        }
        match (wants_parameter, is_defined, matched.is_called) {
            _ if !matched.sites.is_empty() && entry.selectors.is_empty() => {
                "no result of it is used; name the argument that it writes, such as `arg0`"
            }
            _ if !matched.sites.is_empty() => "the program never reads that data",
            (true, true, _) => "it has no such parameter; they count from 0",
            (true, false, _) => "the program does not define it; for what a call writes, use `argN`",
            (false, true, false) => "it is never called; if the compiler inlined it, build with -O0",
            (false, false, false) => "it is never called",
            _ if entry.selectors.is_empty() => "it takes no arguments",
            _ => "no call passes such an argument; they count from 0",
        }
        .to_owned()
    }
}

pub(super) fn names_argument(entry: &Entry, position: u32) -> bool {
    let is_named =
        |selector: &Selector| matches!(selector, Selector::Arguments(which) if which.contains(position as usize));
    entry.selectors.iter().any(is_named)
        || entry.selectors.is_empty() && matches!(entry.role, Role::Sink | Role::Validator(_))
}
