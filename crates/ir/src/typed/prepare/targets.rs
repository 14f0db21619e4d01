//! Finds the targets of calls through pointers: the functions that are stored in that field, passed for that parameter
//! or listed in that slot of a virtual table, and whose signature suits the call.

use crate::source_map::FunctionId;
use crate::typed::code::{Call, Callee, Code, Function, Index, Op, Operand, Origin, Treatment, Width};
use crate::typed::ids::{CallId, GlobalId, TypeId, ValueId};
use crate::typed::limits::{GUESSED_TARGETS, SURE_TARGETS};
use crate::typed::types::{Shape, Types};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// The second round follows the pointers that are passed to the targets of the first.
const ROUNDS: usize = 2;

/// Somewhere that a function's address can be.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Value(FunctionId, ValueId),
    Field(TypeId, u32),
    Global(GlobalId),
    /// In bytes, from where the object points into the table.
    Slot(i32),
    Function(FunctionId),
    Anywhere,
}

struct Resolver<'a> {
    code: &'a Code,
    stored: FxHashMap<Place, Vec<Place>>,
    callers: Vec<Vec<(FunctionId, CallId)>>,
    /// The functions whose address is taken, by their number of parameters.
    taken: FxHashMap<usize, Vec<FunctionId>>,
}

pub fn resolve(code: &mut Code) {
    let is_indirect = |call: &Call| matches!(call.callee, Callee::Indirect(_));
    let calls_of = |(id, function): (FunctionId, &Function)| {
        function
            .calls
            .iter_enumerated()
            .filter(|(_, it)| is_indirect(it))
            .map(|(call, _)| (id, call))
            .collect::<Vec<_>>()
    };
    let calls: Vec<_> = code.bodies().flat_map(calls_of).collect();
    let (mut stored, mut taken) = stores(code);
    for _ in 0..ROUNDS {
        let resolver = Resolver { code, stored, callers: code.callers(), taken };
        let found: Vec<_> = calls.par_iter().map(|&(function, call)| resolver.targets(function, call)).collect();
        Resolver { stored, taken, .. } = resolver;
        for (&(function, call), (targets, is_guess)) in calls.iter().zip(found) {
            let call = &mut code.functions[function.0 as usize].calls[call];
            call.is_doubtful = is_guess && targets.len() > 1 || targets.len() > SURE_TARGETS;
            call.targets = targets.into();
        }
    }
    let slots = stored.iter().filter(|(place, _)| matches!(place, Place::Slot(_)));
    let methods: FxHashSet<_> = slots.flat_map(|(_, methods)| methods).collect();
    let guesses =
        calls.iter().map(|&(function, call)| &code.function(function).calls[call]).filter(|it| it.is_doubtful);
    let is_virtual = |call: &&Call| call.targets.iter().all(|&target| methods.contains(&Place::Function(target)));
    code.guesses_classes = 2 * guesses.clone().filter(is_virtual).count() > guesses.count();
}

fn field(types: &Types, ty: TypeId, offset: i32) -> Option<Place> {
    let nesting = types.nesting(ty, types.normalized(ty, offset).try_into().ok()?);
    let (record, offset) = nesting.filter(|&(ty, _)| types.record(ty).is_some()).last()?;
    Some(Place::Field(record, offset))
}

fn place(code: &Code, function: &Function, at: Operand) -> Place {
    let Some(value) = at.base.map(|base| function.values[base]) else { return Place::Anywhere };
    match (field(&code.types, value.pointee, at.offset), value.origin) {
        (Some(field), _) => field,
        (None, Origin::Global(global)) => Place::Global(global),
        _ => Place::Anywhere,
    }
}

fn stores(code: &Code) -> (FxHashMap<Place, Vec<Place>>, FxHashMap<usize, Vec<FunctionId>>) {
    let (mut stored, mut taken) = (FxHashMap::<Place, Vec<Place>>::default(), Vec::new());
    for (id, global) in code.globals.iter_enumerated() {
        let mut start = None;
        for (at, &(offset, target, _)) in global.initial.iter().enumerate() {
            let Origin::Function(function) = target else { continue };
            let before = at.checked_sub(1).map(|before| global.initial[before]);
            let goes_on = before.is_some_and(|it| it.1.function().is_some() && offset - it.0 == code.types.word as i32);
            start = start.filter(|_| goes_on).or(Some(offset));
            let place = match global.symbol.as_str() {
                symbol if symbol.starts_with("_ZTV") || symbol.starts_with("??_7") => {
                    Place::Slot(offset - start.unwrap_or(0))
                }
                symbol if symbol.starts_with("vtable.") => Place::Slot(offset),
                _ => field(&code.types, code.types.element(global.ty), offset % global.stride(&code.types))
                    .unwrap_or(Place::Global(id)),
            };
            stored.entry(place).or_default().push(Place::Function(function));
            taken.push(function);
        }
    }
    for (id, function) in code.bodies() {
        for op in &function.ops {
            taken.extend(op.operands().into_iter().filter_map(|operand| function.function_in(operand)));
            if let Op::Store { at, from: Operand { base: Some(from), .. }, width: Width::Scalar(_) } = *op {
                let value = function.values[from];
                if value.is_pointer && (value.pointee == Types::FUNCTION || !code.types.is_known(value.pointee)) {
                    stored.entry(place(code, function, at)).or_default().push(Place::Value(id, from));
                }
            }
        }
        taken.extend(function.calls.iter().flat_map(|call| &call.arguments).filter_map(|&it| function.function_in(it)));
    }
    taken.sort_unstable();
    taken.dedup();
    let mut by_count = FxHashMap::<_, Vec<_>>::default();
    taken.into_iter().for_each(|id| by_count.entry(code.function(id).parameters.len()).or_default().push(id));
    (stored, by_count)
}

impl Resolver<'_> {
    /// With whether they were guessed from the signature.
    fn targets(&self, id: FunctionId, call: CallId) -> (Vec<FunctionId>, bool) {
        let function = self.code.function(id);
        let call = &function.calls[call];
        let Callee::Indirect(Operand { base: Some(pointer), .. }) = call.callee else { return (Vec::new(), false) };
        let (mut targets, mut is_lost) = (Vec::new(), false);
        let (mut pending, mut seen) = (vec![Place::Value(id, pointer)], FxHashSet::default());
        while let Some(place) = pending.pop() {
            match place {
                _ if !seen.insert(place) => {}
                Place::Function(target) => targets.push(target),
                Place::Anywhere => is_lost = true,
                Place::Value(function, value) => self.origins(function, value, &mut pending),
                _ => pending.extend(self.stored.get(&place).into_iter().flatten()),
            }
        }
        targets.retain(|&target| self.suits(function, call, target));
        let is_guess = is_lost || targets.is_empty();
        if is_guess {
            let candidates =
                self.taken.get(&call.arguments.len().min(call.fixed as usize)).into_iter().flatten().copied();
            let guessed =
                candidates.filter(|&it| !self.code.function(it).blocks.is_empty() && self.suits(function, call, it));
            let guessed: Vec<_> = guessed.take(GUESSED_TARGETS + 1).collect();
            if guessed.len() <= GUESSED_TARGETS {
                targets.extend(guessed);
            }
        }
        targets.sort_unstable();
        targets.dedup();
        (targets, is_guess)
    }

    fn origins(&self, id: FunctionId, value: ValueId, found: &mut Vec<Place>) {
        let function = self.code.function(id);
        if let Origin::Function(target) = function.values[value].origin {
            return found.push(Place::Function(target));
        }
        if let Some(position) = function.parameters.iter().position(|&parameter| parameter == value) {
            let passed = |&(caller, call): &(FunctionId, CallId)| {
                Some(Place::Value(caller, self.code.function(caller).calls[call].arguments.get(position)?.base?))
            };
            return found.extend(self.callers[id.0 as usize].iter().filter_map(passed));
        }
        for &op in function.definitions(value) {
            match function.ops[op] {
                Op::Move { from, .. } => found.extend(from.base.map(|base| Place::Value(id, base))),
                Op::Load { at, .. } => {
                    found.push(self.slot(function, at).unwrap_or_else(|| place(self.code, function, at)))
                }
                Op::Call(call) => {
                    let result = |&target: &FunctionId| Some(Place::Value(target, self.code.function(target).result?));
                    found.extend(function.calls[call].targets.iter().filter_map(result));
                }
                _ => {}
            }
        }
    }

    /// A virtual table is of no declared type, or a bare array of functions or words, and is read at a constant place.
    fn slot(&self, function: &Function, at: Operand) -> Option<Place> {
        let table = function.values[at.base?];
        let offset = match at.index {
            Index::None => at.offset,
            Index::Bytes(bytes) => at.offset.wrapping_add(bytes),
            _ => return None,
        };
        let is_bare = !matches!(self.code.types[table.pointee].shape, Shape::Record(_));
        let is_named = table.name.is_some() && table.origin != Origin::Parameter;
        Some(Place::Slot(offset))
            .filter(|slot| is_bare && !is_named && !table.is_storage() && self.stored.contains_key(slot))
    }

    fn suits(&self, caller: &Function, call: &Call, target: FunctionId) -> bool {
        let (target, types) = (self.code.function(target), &self.code.types);
        if target.blocks.is_empty() {
            return true;
        }
        let is_callback = call.treatment == Treatment::Callback;
        let suits = |(&parameter, argument): (&ValueId, &Operand)| {
            let Some(given) = argument.base.map(|base| caller.values[base]) else { return true };
            let wanted = target.values[parameter];
            let is_related = |outer, inner| types.contains(outer, 0, inner);
            let is_comparable = argument.offset == 0 && [given, wanted].iter().all(|it| types.is_known(it.pointee));
            given.is_pointer == wanted.is_pointer
                && (!is_comparable
                    || is_related(given.pointee, wanted.pointee)
                    || is_related(wanted.pointee, given.pointee)
                    || types.is_text(given.pointee) && types.is_text(wanted.pointee))
        };
        is_callback
            || target.parameters.len() <= call.arguments.len()
                && (self.code.is_small
                    || target.parameters.len() == call.fixed as usize
                        && target.result.is_some() == call.result.is_some())
                && target.parameters.iter().zip(&call.arguments).all(suits)
    }
}
