//! A program's declarations, with the layouts of their types.

use super::layout::{Cell, Layouts};
use crate::prepare::{Prepared, Unit};
use crate::program::declarations::{Declarations, Declared};
use crate::program::offset::Span;
use crate::program::{GlobalId, Symbol};
use crate::source_map::FunctionId;
use crate::typed::reading::{TypeId, Types};
use rustc_hash::FxHashMap;

pub struct Typing {
    pub layouts: Layouts,
    pub globals: Vec<Option<TypeId>>,
    pub functions: FxHashMap<FunctionId, Declared>,
}

impl Typing {
    pub fn new(program: &Prepared, Declarations { types, globals, mut functions }: Declarations) -> Typing {
        let layouts = Layouts::from(types);
        super::allocators::erase_results(program, &layouts, &mut functions);
        Typing { layouts, globals: globals.raw, functions }
    }

    /// Code that is mostly optimised has lost its casts, without which the solver cannot keep objects apart.
    pub fn is_optimised(&self) -> bool {
        2 * self.functions.values().filter(|it| it.is_optimised).count() > self.functions.len()
    }

    pub fn of(&self, program: &Prepared, unit: &Unit) -> Option<&Declared> {
        self.functions.get(&unit.body.function).filter(|_| program.is_analysed[unit.body.function])
    }

    /// The type of a global, if that is known.
    pub fn at_address(&self, program: &Prepared, symbol: Symbol) -> Option<TypeId> {
        let Symbol::Global(id) = symbol else { return Some(Types::FUNCTION) };
        let global = &program.globals[id];
        let is_text = global.is_constant && !global.is_external && global.initial_pointers.is_empty();
        let literal = (is_text && global.name.starts_with(['.', '?'])).then_some(Types::BYTE);
        // Newer compilers declare a virtual table as one pointer.
        self.globals.get(id.index()).copied().flatten().or(literal).filter(|_| !global.is_vtable)
    }

    /// The cells that a global's initialiser sets at these bytes.
    pub fn initial_cells(&self, id: GlobalId, at: Span) -> &[Cell] {
        let ty = self.globals.get(id.index()).copied().flatten().unwrap_or(Types::UNKNOWN);
        let (layout, word) = (self.layouts.of(self.layouts.pointee(ty)), self.layouts.word());
        let start = layout.normalized(at.start().rem_euclid(layout.size.max(1)));
        let repeats = at.is_exact() || layout.arrays_around(start).any(|(_, element)| at.stride() % element == 0);
        &layout.cells
            [layout.cells_in(if repeats { start..start.saturating_add(at.breadth().1) } else { 0..i32::MAX }, word)]
    }
}
