//! Reads a module a second time, for the typed graph: with declared types, and with every operation in its place.

mod calls;
mod function;
mod operands;
pub(super) mod raw;
mod signatures;
pub(super) mod types;

use super::handles::{Opcode, Val};
use super::locations::Placement;
use super::reader::{ModuleReader, Outline};
use crate::program::{Program, Symbol};
use crate::typed::reading::{Draft, FunctionDraft, Global, GlobalId, Origin, TYPE_DEPTH, Types};
use function::FunctionReader;
use index_vec::IndexVec;
use raw::{Class, operand};
use rustc_hash::FxHashMap;
use types::TypeReader;

/// What the first reading leaves for this one.
pub struct Groundwork<'m> {
    outline: Outline<'m>,
    /// By function. The made-up ones have only a symbol.
    placements: Vec<Placement>,
    symbols: Vec<String>,
    /// By global.
    is_sentinel: Vec<bool>,
}

impl<'m> Groundwork<'m> {
    pub fn new(outline: Outline<'m>, placements: Vec<Placement>, program: &Program) -> Groundwork<'m> {
        let symbols = program.source_map.functions.iter().map(|info| info.symbol.clone()).collect();
        let is_sentinel = program.globals.iter().map(|global| global.is_sentinel).collect();
        Groundwork { outline, placements, symbols, is_sentinel }
    }

    pub fn read(self) -> Draft {
        let Groundwork { outline, placements, symbols, is_sentinel } = self;
        let mut module = outline.reader(outline.layout);
        let mut tables = tables_with_globals(&module);
        let read = |(&function, placement): (_, Placement)| {
            module.debug = module.debug.around(function);
            FunctionReader::read(&module, &mut tables, function, &placement)
        };
        let mut functions: Vec<_> = outline.functions.iter().zip(placements).map(read).collect();
        functions.resize_with(symbols.len(), FunctionDraft::default);
        functions.iter_mut().zip(symbols).for_each(|(draft, symbol)| draft.symbol = symbol);
        for (draft, &function) in functions.iter_mut().zip(&outline.functions) {
            signatures::describe(module.debug, &mut tables.types, function, draft);
        }
        let identified = tables.types.identified();
        for hint in functions.iter_mut().flat_map(|draft| draft.hints.values_mut()) {
            *hint = identified.get(hint).copied().unwrap_or(*hint);
        }
        let function::Tables { types, names, mut globals, va_list, .. } = tables;
        globals.iter_mut().zip(is_sentinel).for_each(|(global, is_sentinel)| global.is_constant |= is_sentinel);
        Draft { types: types.finish(), names, globals, functions, va_list }
    }
}

fn tables_with_globals<'m>(module: &ModuleReader<'m>) -> function::Tables<'m> {
    let mut tables = function::Tables {
        types: TypeReader::new(module.debug, module.shapes.layout),
        names: IndexVec::new(),
        name_ids: FxHashMap::default(),
        globals: IndexVec::new(),
        va_list: module.target.va_list.map(|span| span.start()),
    };
    for &global in module.globals {
        let variable = module.debug.attached_to(global);
        let child = |index| variable.and_then(|node| module.debug.child(node, index));
        let name = variable.map(|node| module.debug.string(node, operand::VARIABLE_NAME));
        let ty = match (child(operand::VARIABLE_TYPE), global.held_type()) {
            (Some(node), _) => tables.types.declared(Some(node)),
            (None, Some(ty)) if !ty.is_struct() => tables.types.laid_out(ty),
            _ => Types::UNKNOWN,
        };
        let name = tables.name(name.filter(|name| !name.is_empty()).unwrap_or(global.name()));
        let global = Global {
            ty,
            // Those are C++'s virtual tables and type descriptions.
            is_constant: global.is_constant_global() || global.name().starts_with("_ZT"),
            is_scratch: child(operand::VARIABLE_SCOPE).is_some_and(|scope| scope.class() == Class::Subprogram)
                && global.held_type().is_some_and(|ty| ty.is_aggregate()),
            is_template: global.is_constant_global() && global.name().starts_with("__const."),
            initial: global.initializer().map_or_else(Vec::new, |value| addresses_in(module, value)),
            ..Global::new(global.name().into_owned(), name)
        };
        tables.globals.push(global);
    }
    tables
}

/// Each address in a constant with its offset, in order, and the offset that it points to.
fn addresses_in<'m>(module: &ModuleReader<'m>, constant: Val<'m>) -> Vec<(i32, Origin, i32)> {
    let (layout, mut found, mut pending) = (module.shapes.layout, Vec::new(), vec![(constant, 0u64, 0, 0)]);
    // Constants may share parts, so that there are exponentially many.
    for _ in 0..1 << 22 {
        let Some((value, at, inside, depth)) = pending.pop() else { break };
        if let Some(&symbol) = module.symbols.known.get(&value) {
            let origin = match symbol {
                Symbol::Function(id) => Origin::Function(id),
                Symbol::Global(id) => Origin::Global(GlobalId::from_raw(id.raw())),
            };
            found.extend(at.try_into().ok().map(|at| (at, origin, inside)));
        } else if depth == TYPE_DEPTH {
        } else if value.is_constant_struct() || value.is_constant_array() {
            let members =
                value.operands().zip(0..).filter(|(member, _)| member.is_user() && member.as_integer().is_none());
            let first = pending.len();
            pending.extend(members.filter_map(|(it, index)| {
                Some((it, at.checked_add(layout.offset(value.ty(), index)?)?, 0, depth + 1))
            }));
            pending[first..].reverse();
        } else if let Some(inner) = value.operand(0).filter(|_| value.opcode().is_some() || value.is_alias()) {
            let is_step = value.opcode() == Some(Opcode::LLVMGetElementPtr);
            let step = is_step.then(|| super::addressing::step(layout, value).range().as_exact()).flatten();
            pending.push((inner, at, step.unwrap_or(0).wrapping_add(inside), depth + 1));
        }
    }
    found
}
