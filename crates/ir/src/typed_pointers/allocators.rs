//! The program's own allocators.

use crate::ids::{IndexVec, Reach};
use crate::lists::Lists;
use crate::prepare::{Prepared, Unit};
use crate::program::UnitId;
use crate::program::body::{Class, Effect};
use crate::program::declarations::Declared;
use crate::source_map::FunctionId;
use crate::typed::reading::{TypeId, Types};
use crate::typed_pointers::layout::Layouts;
use crate::vertex::OriginKind;
use rustc_hash::FxHashMap;

pub type Functions = FxHashMap<FunctionId, Declared>;

/// The units whose result is declared to point to a suitable type, and that allocate or call another such.
pub fn find(program: &Prepared, functions: &Functions, suits: fn(Option<TypeId>) -> bool) -> IndexVec<UnitId, bool> {
    let result = |unit: &Unit| functions.get(&unit.body.function).and_then(|declared| declared.result);
    let candidates = || program.numbered_units().filter(|(_, unit)| suits(result(unit)));
    let is_heap = |(_, effect): &(_, Effect)| matches!(effect, Effect::Allocate { kind: OriginKind::Heap, .. });
    let calls = candidates()
        .flat_map(|(id, unit)| unit.body.calls.iter().filter_map(move |it| Some((it.direct_callee()?, id))));
    let direct = candidates().filter(|(_, unit)| unit.body.effects.iter().any(is_heap)).map(|(id, _)| id);
    Lists::grouped(program.units.len(), calls.collect::<Vec<_>>().into_iter()).reached_from(direct)
}

/// Old programs declare their allocators to return `char *`. That says nothing of the block.
pub fn erase_results(program: &Prepared, layouts: &Layouts, functions: &mut Functions) {
    let result = |functions: &Functions, unit: &Unit| functions.get(&unit.body.function)?.result;
    let allocates = find(program, functions, |it| it.is_some());
    let is_candidate = |&(id, unit): &(UnitId, &Unit)| {
        let takes_pointer = unit.body.parameters.iter().any(|&it| unit.body.class(it) == Class::Pointer);
        allocates[id] && !takes_pointer && result(functions, unit).is_some_and(|ty| layouts.is_scalar(ty))
    };
    let mut candidates: Vec<(UnitId, &Unit)> = program.numbered_units().filter(is_candidate).collect();
    loop {
        let is_untyped =
            |id: UnitId| program.units[id].as_ref().is_some_and(|it| result(functions, it) == Some(Types::UNKNOWN));
        let erased: Vec<_> = candidates.extract_if(.., |(_, unit)| returns_only_blocks(unit, is_untyped)).collect();
        if erased.is_empty() {
            return;
        }
        for (_, unit) in erased {
            functions.entry(unit.body.function).and_modify(|it| it.result = Some(Types::UNKNOWN));
        }
    }
}

fn returns_only_blocks(unit: &Unit, is_untyped: impl Fn(UnitId) -> bool) -> bool {
    let body = &unit.body;
    let backward = Lists::grouped(body.values.len(), body.moves.iter().map(|edge| (edge.to, edge.from)));
    let is_returned = backward.reached_from(body.results.iter().copied());
    let typed_calls = body.calls.iter().filter(|call| !call.direct_callee().is_some_and(&is_untyped));
    let loaded = body.effects.iter().filter_map(|it| if let Effect::Load { to, .. } = it.1 { Some(to) } else { None });
    let others = typed_calls
        .flat_map(|call| call.results.iter().copied())
        .chain(loaded)
        .chain(body.addresses.iter().map(|it| it.0));
    !others.filter(|it| it.is_some()).any(|value| is_returned[value])
}
