//! Matches indirect calls with the functions that the shared analysis finds for them.
//!
//! Where the pointer's set is known, almost any function in it is accepted, since C programs cast function pointers
//! freely. Where it is wild the signature must match, unless there is a sign of a cast. Wild calls of one signature and
//! vtable slot form a group with one target list, but for those that have a limit of their own.

use super::constraint::Passing;
use super::limits::MAX_PROGRAM_WITH_WILD_EXITS;
use super::setting::Setting;
use crate::ids::{IndexVec, ids};
use crate::memory::{CallTargets, GroupId, TargetList, Var};
use crate::prepare::casts::{fits_exactly, fits_loosely};
use crate::program::body::{Call, Callee};
use crate::program::offset::Span;
use crate::program::{CallId, Signature, UnitId};
use crate::source_map::FunctionId;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

/// Fewer functions are matched against groups sooner than another thread could help.
const MATCHES_PER_TASK: usize = 20_000;

ids! {
    /// A call whose targets the shared analysis finds.
    SiteId "site{}";
}

struct Site {
    unit: UnitId,
    call: CallId,
    passing: Passing,
    listed: Vec<UnitId>,
    group: Option<GroupId>,
    is_wild: bool,
}

struct Group {
    example: (UnitId, CallId),
    slot: Option<Span>,
    passing: Passing,
    targets: Vec<UnitId>,
    /// How many of the wild functions it has been matched against.
    matched: usize,
}

/// The signature, the number of arguments, and the slot.
type GroupKey = (Option<Signature>, usize, Option<Span>, Passing);

/// What passes pointers to a target.
#[derive(Clone, Copy)]
enum Caller {
    Site(UnitId, CallId),
    Group(GroupId),
}

impl Caller {
    fn argument(self, position: u32) -> Var {
        match self {
            Caller::Site(unit, call) => Var::Argument(unit, call, position),
            Caller::Group(group) => Var::GroupArgument(group, position),
        }
    }

    fn result(self, position: u32) -> Var {
        match self {
            Caller::Site(unit, call) => Var::Result(unit, call, position),
            Caller::Group(group) => Var::GroupResult(group, position),
        }
    }
}

#[derive(Default)]
pub struct Targets {
    sites: IndexVec<SiteId, Site>,
    by_call: FxHashMap<(UnitId, CallId), SiteId>,
    groups: IndexVec<GroupId, Group>,
    by_signature: FxHashMap<GroupKey, GroupId>,
    /// `None` is code outside the program.
    wild_functions: Vec<Option<FunctionId>>,
    has_wild_outside_code: bool,
    offers: Vec<(SiteId, Option<UnitId>)>,
    offered: FxHashSet<(SiteId, Option<UnitId>)>,
    gone_wild: Vec<SiteId>,
    is_entered: FxHashSet<UnitId>,
    /// The units that shared calls have newly been found to enter.
    pub entered: Vec<UnitId>,
}

/// Whether a wild call may reach the function. A limit on memory must lose nothing, so it makes this as lax as can be.
fn fits_wildly(setting: &Setting, call: &Call, function: FunctionId) -> bool {
    let (program, signature) = (setting.program, &setting.program.functions[function].signature);
    let is_cast = || call.signature.as_ref().is_some_and(|it| program.casts.is_uncallable(it));
    fits_exactly(call, signature)
        || (fits_loosely(call, signature) && (setting.is_degraded || program.casts.is_uncalled(function) || is_cast()))
}

/// Whether a wild call may reach outside code, such as `what` of a library's exception. In a large program that would
/// connect all wild calls.
fn may_leave_wildly(setting: &Setting, call: &Call, slot: Option<Span>) -> bool {
    let is_small = setting.program.instructions <= MAX_PROGRAM_WITH_WILD_EXITS;
    call.signature.is_some() && (setting.is_degraded || (slot.is_some() && is_small))
}

impl Group {
    /// Adds those of the wild functions that are new to it, and fit. Returns where they are among its targets.
    fn match_anew(&mut self, setting: &Setting, wild_functions: &[Option<FunctionId>]) -> Range<usize> {
        let (program, call) = (setting.program, setting.call(self.example.0, self.example.1));
        let target = |&function: &Option<FunctionId>| match function {
            Some(id) => function.filter(|_| fits_wildly(setting, call, id) && program.slots.admit(self.slot, id)),
            None => may_leave_wildly(setting, call, self.slot).then_some(program.outside.code),
        };
        let first = self.targets.len();
        self.targets.extend(wild_functions[self.matched..].iter().filter_map(target).map(UnitId::from));
        self.matched = wild_functions.len();
        first..self.targets.len()
    }
}

impl Targets {
    /// Returns the site if its targets depend on a pointer.
    pub fn add_site(&mut self, setting: &Setting, unit: UnitId, call: CallId, passing: Passing) -> Option<SiteId> {
        let site = self.sites.push(Site { unit, call, passing, listed: Vec::new(), group: None, is_wild: false });
        self.by_call.insert((unit, call), site);
        match setting.call(unit, call).callee {
            Callee::Direct(callee) => {
                self.offer(site, Some(callee));
                None
            }
            _ => Some(site),
        }
    }

    /// `None` is code outside the program.
    pub fn offer(&mut self, site: SiteId, function: Option<UnitId>) {
        if self.offered.insert((site, function)) {
            self.offers.push((site, function));
        }
    }

    pub fn make_wild(&mut self, site: SiteId) {
        self.gone_wild.push(site);
    }

    pub fn add_wild_function(&mut self, function: FunctionId) {
        self.wild_functions.push(Some(function));
    }

    pub fn add_wild_outside_code(&mut self) {
        if !std::mem::replace(&mut self.has_wild_outside_code, true) {
            self.wild_functions.push(None);
        }
    }

    /// The units that each shared or indirect call may reach. The calls of a group share a list, unless they have more.
    pub fn all(&self) -> CallTargets {
        let sorted = |mut targets: Vec<UnitId>| {
            targets.sort_unstable();
            targets.dedup();
            targets
        };
        let groups: IndexVec<GroupId, _> = self.groups.iter().map(|group| sorted(group.targets.clone())).collect();
        let mut lists = FxHashMap::<_, TargetList>::default();
        let of_site = |site: &Site| {
            let common = site.group.map_or(&[][..], |group| &groups[group]);
            let own = sorted(site.listed.iter().copied().filter(|it| common.binary_search(it).is_err()).collect());
            let list = lists.entry((site.group, own));
            let list = list.or_insert_with_key(|(_, own)| sorted([common, own].concat()).into_iter().collect());
            ((site.unit, site.call), list.clone())
        };
        self.sites.iter().map(of_site).collect()
    }

    /// Settles all that has been found since the last time. Returns the inclusions that follow, each from and to.
    pub fn take_bindings(&mut self, setting: &Setting) -> Vec<(Var, Var)> {
        let mut bindings = Vec::new();
        for index in std::mem::take(&mut self.gone_wild) {
            let site = &mut self.sites[index];
            let call = setting.call(site.unit, site.call);
            site.is_wild = true;
            if let Some(limit) = setting.program.call_limits.get(&(site.unit, site.call)) {
                site.listed.retain(|function| limit.binary_search(&function.as_function()).is_ok());
                let fits = |&&it: &&FunctionId| fits_wildly(setting, call, it);
                limit.iter().filter(fits).for_each(|&function| self.offer(index, Some(function.into())));
                continue;
            }
            let slot = setting.program.slots.of_call(site.unit, site.call);
            let group = *self
                .by_signature
                .entry((call.signature.clone(), call.arguments.len(), slot, site.passing))
                .or_insert_with(|| {
                    self.groups.push(Group {
                        example: (site.unit, site.call),
                        slot,
                        passing: site.passing,
                        targets: Vec::new(),
                        matched: 0,
                    })
                });
            site.group = Some(group);
            if site.passing == Passing::Shared {
                let (own, all) = (Caller::Site(site.unit, site.call), Caller::Group(group));
                bindings.extend((0..call.arguments.len() as u32).map(|at| (own.argument(at), all.argument(at))));
                bindings.extend((0..call.results.len() as u32).map(|at| (all.result(at), own.result(at))));
            }
        }
        let mut to_bind = Vec::new();
        for (index, function) in std::mem::take(&mut self.offers) {
            let site = &mut self.sites[index];
            let call = setting.call(site.unit, site.call);
            let signature = |unit: UnitId| &setting.program.functions[unit.as_function()].signature;
            let limit = setting.program.call_limits.get(&(site.unit, site.call)).filter(|_| site.is_wild);
            let accepted = match function {
                Some(unit) if matches!(call.callee, Callee::Direct(_)) => Some(unit),
                None if site.is_wild => None,
                Some(function) if limit.is_some_and(|it| it.binary_search(&function.as_function()).is_err()) => None,
                Some(function) => fits_loosely(call, signature(function)).then_some(function),
                None => call.signature.is_some().then_some(setting.program.outside.code.into()),
            };
            site.listed.extend(accepted);
            if let (Some(callee), Passing::Shared) = (accepted, site.passing) {
                to_bind.push((Caller::Site(site.unit, site.call), call, callee));
            }
        }
        let mut unmatched: Vec<_> =
            self.groups.iter_mut_enumerated().filter(|(_, group)| group.matched < self.wild_functions.len()).collect();
        let matches: usize = unmatched.iter().map(|(_, group)| self.wild_functions.len() - group.matched).sum();
        let groups_per_task = (unmatched.len() * MATCHES_PER_TASK / matches.max(1)).max(1);
        let match_anew = |(_, group): &mut (GroupId, &mut Group)| group.match_anew(setting, &self.wild_functions);
        let found: Vec<_> = unmatched.par_iter_mut().with_min_len(groups_per_task).map(match_anew).collect();
        for ((index, group), new) in unmatched.into_iter().zip(found).filter(|(it, _)| it.1.passing == Passing::Shared)
        {
            let call = setting.call(group.example.0, group.example.1);
            to_bind.extend(group.targets[new].iter().map(|&function| (Caller::Group(index), call, function)));
        }
        for (caller, call, callee) in to_bind {
            let Some(body) = setting.program.units[callee].as_ref().map(|it| &it.body) else { continue };
            let arguments = 0..call.arguments.len().min(body.parameters.len()) as u32;
            bindings.extend(arguments.map(|at| (caller.argument(at), Var::Parameter(callee, at))));
            bindings.extend((0..body.results.len() as u32).map(|at| (Var::Return(callee, at), caller.result(at))));
            if self.is_entered.insert(callee) {
                self.entered.push(callee);
            }
        }
        bindings
    }
}
