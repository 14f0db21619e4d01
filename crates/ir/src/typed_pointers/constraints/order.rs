//! The order that units are lowered in, so that most calls find a summary.

use super::allocators::{self, Functions};
use super::lowering::Callers;
use super::symbols::is_entry;
use crate::ids::{IndexVec, index_vec};
use crate::lists::Lists;
use crate::prepare::{Prepared, Unit};
use crate::program::UnitId;
use crate::program::body::{Call, Class, Effect};
use crate::typed::reading::Types;
use crate::typed_pointers::layout::Layouts;

/// Whether a unit can hand a pointer back to its caller. One that is given only text, as those that report errors are, cannot.
fn has_summary(program: &Prepared, layouts: &Layouts, functions: &Functions, unit: &Unit) -> bool {
    let (body, declared) = (&unit.body, functions.get(&unit.body.function));
    let named = body.parameters.len() - usize::from(program.functions[body.function].signature.is_variadic);
    let is_text = |value| declared.and_then(|it| it.parameters.get(value)).is_some_and(|&ty| layouts.is_scalar(ty));
    let has_pointers = body.parameters[..named].iter().any(|it| body.class(*it) == Class::Pointer && !is_text(it));
    let returns = body.effects.iter().any(|(_, effect)| matches!(effect, Effect::Return));
    returns && (has_pointers || body.results.iter().any(|&it| body.class(it) == Class::Pointer))
}

/// The units in postorder of the direct calls that matter, and how each is called.
pub fn find(program: &Prepared, layouts: &Layouts, functions: &Functions) -> (Vec<UnitId>, IndexVec<UnitId, Callers>) {
    let callees = |id: UnitId| {
        program.unit(id).body.calls.iter().filter_map(Call::direct_callee).filter(|&it| program.units[it].is_some())
    };
    let calls: Vec<_> = program.numbered_units().flat_map(|(id, _)| callees(id).map(move |it| (id, it))).collect();
    let matters: IndexVec<UnitId, bool> = program
        .units
        .iter()
        .map(|unit| unit.as_ref().is_some_and(|it| has_summary(program, layouts, functions, it)))
        .collect();
    let count = program.units.len();
    let all_cycles = Lists::grouped(count, calls.iter().copied()).components();
    let is_recursive =
        |cycles: &[UnitId], caller: UnitId, callee: UnitId| cycles[caller.index()] == cycles[callee.index()];
    let followed = calls.iter().copied().filter(|&(from, to)| matters[to] || !is_recursive(&all_cycles, from, to));
    let followed = Lists::grouped(count, followed);
    let (cycles, allocates) =
        (followed.components(), allocators::find(program, functions, |it| it == Some(Types::UNKNOWN)));

    let (mut order, mut path, mut is_seen) = (Vec::new(), Vec::new(), index_vec![false; count]);
    for (root, _) in program.numbered_units() {
        if !std::mem::replace(&mut is_seen[root], true) {
            path.push((root, followed[root].iter()));
        }
        while let Some((id, rest)) = path.last_mut() {
            match rest.next() {
                // An allocator that frees memory calls half the program, which needs its summary.
                Some(&callee) if allocates[*id] && !allocates[callee] && is_recursive(&cycles, *id, callee) => {}
                Some(&callee) if !std::mem::replace(&mut is_seen[callee], true) => {
                    path.push((callee, followed[callee].iter()))
                }
                Some(_) => {}
                None => {
                    order.push(*id);
                    path.pop();
                }
            }
        }
    }

    let (mut ranks, mut early_calls, mut has_late_calls) =
        (index_vec![0; count], index_vec![0; count], index_vec![false; count]);
    order.iter().enumerate().for_each(|(rank, &unit)| ranks[unit] = rank);
    for (caller, callee) in calls {
        if ranks[callee] < ranks[caller] { early_calls[callee] += 1 } else { has_late_calls[callee] = true }
    }
    let callers = |unit: UnitId| {
        let is_open = has_late_calls[unit] || program.may_be_called_by_pointer(unit) || is_entry(program, unit);
        match early_calls[unit] {
            0 => Callers::Any,
            _ if !is_open => Callers::Known,
            _ if matters[unit] => Callers::Mixed,
            _ => Callers::Any,
        }
    };
    (order, program.units.indices().map(callers).collect())
}
