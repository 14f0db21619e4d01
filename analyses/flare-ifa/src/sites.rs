//! Where in the program the entries of a rule apply.

use flare_core::Vertex;
use flare_driver::{Analysis, Match, SourceText};
use flare_ir::{Argument, CallSite, FlowFacts, FunctionId, LocationId};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::rewrites::{REWRITES, Rewrite};
use crate::spec::{Entry, Role, Rule, Selector, SourceClass, Subject};

/// A call, or a parameter, as the source code has it. Inlining may have made several calls of it.
#[derive(Clone, Debug)]
pub(crate) struct Site {
    /// The function called, or the one whose parameter this is.
    pub name: String,
    pub location: LocationId,
    pub parameter: Option<usize>,
    pub subject: Subject,
    /// For a source, the most threatening class among the entries that match it.
    pub class: Option<SourceClass>,
    /// The call's first constant string argument, by which a person knows it: the `GIT_SSH` of `getenv("GIT_SSH")`.
    pub literal: Option<String>,
}

/// A vertex at which a flow can start or end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Endpoint {
    pub site: u32,
    pub argument: Option<u32>,
    pub location: LocationId,
    pub vertex: Vertex,
    /// The call goes through a pointer, and this is one of several possible targets.
    pub is_guess: bool,
    /// Taints a source's pointer but not the bytes behind it. It makes no flow, but explains one better: its path
    /// shows how the pointer was passed along, which the shorter path of the bytes skips.
    pub is_pointer_only: bool,
}

/// A rule, in terms of the graph. Endpoints are sorted by site.
pub(crate) struct Bound {
    pub sources: Vec<Endpoint>,
    pub sinks: Vec<Endpoint>,
    pub gates: Vec<Vertex>,
}

/// What an entry matched.
pub(crate) struct Coverage {
    pub entry: Entry,
    pub sites: usize,
    /// Why it matched nothing that data can flow through.
    pub problem: Option<String>,
}

pub(crate) struct Bindings {
    pub sites: Vec<Site>,
    pub rules: Vec<Bound>,
    pub coverage: Vec<Coverage>,
}

#[derive(PartialEq, Eq, Hash)]
enum Position {
    InSource { file: u32, line: u32, column: u32 },
    Unknown(LocationId),
}

pub(crate) fn bind(analysis: &Analysis<FlowFacts>, rules: &[Rule]) -> Bindings {
    let mut callers = vec![Vec::new(); analysis.facts.source_map.functions.len()];
    for call in &analysis.facts.calls {
        call.callees.iter().for_each(|callee| callers[callee.0 as usize].push(call));
    }
    let mut binder = Binder {
        analysis,
        text: SourceText::new(&analysis.names),
        callers,
        sites: Vec::new(),
        site_numbers: FxHashMap::default(),
    };
    let mut by_entry = FxHashMap::default();
    let mut coverage = Vec::new();
    for entry in rules.iter().flat_map(|rule| &rule.entries) {
        by_entry.entry(entry).or_insert_with(|| {
            let (endpoints, covered) = binder.entry(entry);
            coverage.push(covered);
            endpoints
        });
    }
    coverage.sort_by_key(|covered| covered.entry.role);
    let endpoints = |rule: &Rule, role| sorted(rule.entries_for(role).flat_map(|entry| &by_entry[entry]).copied());
    let bind_rule = |rule| Bound {
        sources: endpoints(rule, Role::Source),
        sinks: endpoints(rule, Role::Sink),
        gates: sorted(endpoints(rule, Role::Sanitizer).iter().map(|gate| gate.vertex)),
    };
    Bindings { rules: rules.iter().map(bind_rule).collect(), sites: binder.sites, coverage }
}

pub(crate) fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<_> = items.into_iter().collect();
    items.sort_unstable();
    items.dedup();
    items
}

struct Binder<'a> {
    analysis: &'a Analysis<FlowFacts>,
    text: SourceText<'a>,
    callers: Vec<Vec<&'a CallSite>>,
    sites: Vec<Site>,
    site_numbers: FxHashMap<(&'a str, Position, Option<usize>), u32>,
}

/// What one entry has matched so far.
#[derive(Default)]
struct Matched {
    endpoints: Vec<Endpoint>,
    /// Includes sites with no endpoint, such as a sink whose argument is a constant.
    sites: FxHashSet<u32>,
    is_called: bool,
}

impl<'a> Binder<'a> {
    fn entry(&mut self, entry: &Entry) -> (Vec<Endpoint>, Coverage) {
        if entry.subject != Subject::Function || matches!(entry.role, Role::Validator(_)) {
            return (Vec::new(), Coverage { entry: entry.clone(), sites: 0, problem: None });
        }
        let functions = self.analysis.names.find(&entry.name);
        let mut matched = Matched::default();
        for &found in &functions {
            self.parameters(entry, found.function, &mut matched);
            for call in self.callers[found.function.0 as usize].clone() {
                self.call(entry, found, None, call, &mut matched);
            }
        }
        for rewrite in REWRITES.iter().filter(|rewrite| rewrite.written == entry.name) {
            for found in self.analysis.names.find(rewrite.compiled) {
                for call in self.callers[found.function.0 as usize].clone() {
                    if self.code_at(call.location).is_some_and(|code| rewrite.is_spelled_by(code)) {
                        self.call(entry, found, Some(rewrite), call, &mut matched);
                    }
                }
            }
        }
        for &site in &matched.sites {
            let class = &mut self.sites[site as usize].class;
            *class = class.take().into_iter().chain(entry.class.clone()).min();
        }
        let is_idle = matched.sites.is_empty() || entry.role == Role::Source && matched.endpoints.is_empty();
        let problem = (is_idle && entry.file.is_some()).then(|| self.why_idle(entry, &functions, &matched));
        (matched.endpoints, Coverage { entry: entry.clone(), sites: matched.sites.len(), problem })
    }

    fn parameters(&mut self, entry: &Entry, function: FunctionId, matched: &mut Matched) {
        let facts = &self.analysis.facts;
        let Some(location) = facts.source_map.function(function).location else { return };
        for (position, vertices) in facts.parameters[function.0 as usize].iter().enumerate() {
            if entry
                .selectors
                .iter()
                .any(|selector| matches!(selector, Selector::Parameters(which) if which.contains(position)))
            {
                let site = self.site(&self.analysis.names.function(function).plain, location, Some(position));
                matched.sites.insert(site);
                let pointers = facts.parameter_values[function.0 as usize].get(position).into_iter().flatten();
                let vertices =
                    vertices.iter().map(|&vertex| (vertex, false)).chain(pointers.map(|&vertex| (vertex, true)));
                matched.endpoints.extend(vertices.map(|(vertex, is_pointer_only)| Endpoint {
                    site,
                    argument: None,
                    location,
                    vertex,
                    is_guess: false,
                    is_pointer_only,
                }));
            }
        }
    }

    fn call(
        &mut self,
        entry: &Entry,
        found: Match,
        rewrite: Option<&Rewrite>,
        call: &'a CallSite,
        matched: &mut Matched,
    ) {
        let (names, map) = (&self.analysis.names, &self.analysis.facts.source_map);
        let (name, caller) = (names.function(found.function), names.location(call.location).function);
        // A fortified header's wrapper calls the real function; the site is the call of the wrapper.
        if map.function(caller).symbol.contains(".inline") && names.function(caller).plain == name.plain {
            return;
        }
        matched.is_called = true;
        let hidden = if found.is_by_symbol { 0..0 } else { name.hidden_arguments(call.arguments.len()) };
        let visible = call.arguments.iter().enumerate().filter(|(passed, _)| !hidden.contains(passed));
        let position =
            |compiled: u32| rewrite.map_or(Some(compiled), |rewrite| *rewrite.positions.get(compiled as usize)?);
        let arguments =
            (0..).zip(visible).filter_map(|(compiled, (_, argument))| Some((position(compiled)?, argument)));
        let Some(vertices) = select(entry, call, arguments) else { return };
        let site = self.site(&name.plain, call.location, None);
        if let Some(rewrite) = rewrite {
            self.sites[site as usize].name = rewrite.written.to_owned();
        }
        let (location, is_guess) = (call.location, call.is_indirect && call.callees.len() > 1);
        matched.sites.insert(site);
        // A call that may go elsewhere cleans nothing.
        if entry.role == Role::Sanitizer && is_guess {
            return;
        }
        for (argument, vertex) in vertices {
            let whole = Endpoint { site, argument, location, vertex, is_guess, is_pointer_only: false };
            let pointer = call.result_value.filter(|_| entry.role == Role::Source && argument.is_none());
            matched.endpoints.push(whole);
            matched.endpoints.extend(pointer.map(|vertex| Endpoint { vertex, is_pointer_only: true, ..whole }));
        }
    }

    fn code_at(&self, location: LocationId) -> Option<&str> {
        self.text.line(location)?.get((self.analysis.names.location(location).column as usize).checked_sub(1)?..)
    }

    fn site(&mut self, name: &'a str, location: LocationId, parameter: Option<usize>) -> u32 {
        let at = self.analysis.names.location(location);
        let position = match at.file {
            Some(file) if at.line > 0 => Position::InSource { file, line: at.line, column: at.column },
            _ => Position::Unknown(location),
        };
        *self.site_numbers.entry((name, position, parameter)).or_insert_with(|| {
            self.sites.push(Site {
                name: name.to_owned(),
                location,
                parameter,
                subject: Subject::Function,
                class: None,
                literal: None,
            });
            self.sites.len() as u32 - 1
        })
    }

    fn why_idle(&self, entry: &Entry, functions: &[Match], matched: &Matched) -> String {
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

/// The vertices that an entry means at a call, each with its argument's position. `None` if it does not fit the call.
fn select<'a>(
    entry: &Entry,
    call: &CallSite,
    arguments: impl Iterator<Item = (u32, &'a Argument)>,
) -> Option<Vec<(Option<u32>, Vertex)>> {
    let is_bare = entry.selectors.is_empty();
    let is_named = |position| {
        entry
            .selectors
            .iter()
            .any(|selector| matches!(selector, Selector::Arguments(which) if which.contains(position)))
    };
    let named: Vec<_> =
        arguments.filter(|&(position, _)| is_named(position as usize) || is_bare && entry.role == Role::Sink).collect();
    let of_call = |vertex: &Vertex| (None, *vertex);
    let mut vertices = Vec::new();
    match entry.role {
        Role::Source => {
            if is_bare {
                vertices.extend(call.inputs.iter().map(of_call));
            }
            // The inputs of an indirect call may be those of another target.
            if is_bare && (!call.has_inputs || call.callees.len() > 1) || entry.selectors.contains(&Selector::Result) {
                vertices.extend(call.result.iter().map(of_call));
            }
            vertices.extend(named.iter().filter_map(|&(position, argument)| Some((Some(position), argument.written?))));
            (is_bare || !named.is_empty() || entry.selectors.contains(&Selector::Result)).then_some(vertices)
        }
        Role::Sink => {
            vertices.extend(named.iter().filter_map(|&(position, argument)| Some((Some(position), argument.read?))));
            (!named.is_empty()).then_some(vertices)
        }
        Role::Validator(_) => None,
        Role::Sanitizer => {
            vertices
                .extend(call.gates.iter().chain(named.iter().flat_map(|(_, argument)| &argument.gates)).map(of_call));
            (is_bare || !named.is_empty()).then_some(vertices)
        }
    }
}
