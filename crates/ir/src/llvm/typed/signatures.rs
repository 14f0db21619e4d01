//! A function's declared signature, and which parameter of the source each word that it is passed belongs to.

use super::raw::{Class, operand};
use super::types::TypeReader;
use crate::llvm::handles::Val;
use crate::llvm::metadata::{DebugInfo, Node};
use crate::typed::reading::{FunctionDraft, Shape, TypeId, Types};

pub fn describe<'m>(debug: DebugInfo<'m>, reader: &mut TypeReader<'m>, function: Val<'m>, draft: &mut FunctionDraft) {
    draft.function.has_sret = function.parameter_type_attribute(0, "sret").is_some();
    let Some(signature) = debug.attached_to(function).and_then(|node| debug.child(node, operand::SUBPROGRAM_TYPE))
    else {
        return;
    };
    let mut nodes = debug.children(signature, operand::BASE);
    // That marks a variadic function.
    if nodes.len() > 1 && nodes.last() == Some(&None) {
        nodes.pop();
    }
    let Some(parameters) = nodes.get(1..) else { return };
    let is_mutable =
        |node: Option<Node<'m>>| node.is_some_and(|it| debug.string(it, operand::NAME).starts_with("&mut "));
    let declared: Vec<_> = nodes.iter().map(|&node| (reader.declared(node), is_mutable(node))).collect();

    let passed = function.parameters().count() - usize::from(draft.function.has_sret);
    let by_value = |(node, &(ty, _)): (&Option<Node<'m>>, &(TypeId, bool))| {
        let node = reader.unqualified((*node)?);
        let is_record = node.class() == Class::Composite && reader.types().record(ty).is_some();
        (is_record && !node.type_facts().is_passed_by_reference()).then_some(ty)
    };
    let records: Vec<_> = parameters.iter().zip(&declared[1..]).map(by_value).collect();
    let positions = positions(reader.types(), &records, passed);
    if let Some(positions) = &positions {
        declare_parameters(reader.types(), &declared, positions, draft);
    }
    let is_identity =
        |positions: &Vec<u8>| positions.iter().enumerate().all(|(at, &position)| at == usize::from(position));
    draft.function.positions = positions.filter(|it| !is_identity(it)).unwrap_or_default();
    draft.declared = Some(declared);
}

/// `records` has the type of each parameter that is a record passed by value. Such a one takes no word if it is empty
/// and may take two; how many do follows from the number that are `passed`.
fn positions(types: &Types, records: &[Option<TypeId>], passed: usize) -> Option<Vec<u8>> {
    let is_empty = |ty: TypeId| types[ty].size <= 1 && types.record(ty).is_some_and(|it| it.members.is_empty());
    let mut words: Vec<usize> = records.iter().map(|record| usize::from(!record.is_some_and(is_empty))).collect();
    if words.iter().sum::<usize>() < passed && records.len() == passed {
        words.fill(1);
    }
    let likelihood = |at: usize| {
        let ty = records[at].filter(|&ty| words[at] == 1 && types[ty].size <= 4 * types.word)?;
        let is_slice = types.record(ty)?.name.starts_with(['&', '*']);
        Some((!is_slice, types[ty].size <= types.word || types[ty].size > 2 * types.word, at))
    };
    let mut split: Vec<_> = (0..records.len()).filter_map(likelihood).collect();
    split.sort_unstable();
    let extra = passed.checked_sub(words.iter().sum())?;
    split.get(..extra)?.iter().for_each(|&(_, _, at)| words[at] = 2);
    let repeated = words.iter().enumerate().flat_map(|(position, &count)| std::iter::repeat_n(position, count));
    repeated.map(|position| position.try_into().ok()).collect()
}

fn declare_parameters(types: &Types, declared: &[(TypeId, bool)], positions: &[u8], draft: &mut FunctionDraft) {
    let function = &mut draft.function;
    let result = declared[0].0;
    let mut parameters = function.parameters.iter();
    if let Some(&hidden) = function.has_sret.then(|| parameters.next()).flatten() {
        function.values[hidden].pointee = types.element(result);
    }
    for (&parameter, &position) in parameters.zip(positions) {
        let (value, ty) = (&mut function.values[parameter], declared[usize::from(position) + 1].0);
        if let (Shape::Pointer(pointee), false) = (&types[ty].shape, types.is_known(value.pointee)) {
            value.pointee = types.element(*pointee);
        }
    }
    if let Some(value) = function.result.filter(|_| !function.has_sret) {
        let is_aggregate = function.values[value].capacity != crate::typed::reading::OPEN;
        function.values[value].pointee = if is_aggregate { result } else { types.pointee_at(result, 0) };
    }
}
