//! The state that the readers of functions share.

use super::constants::Symbols;
use super::fields::Fields;
use super::handles::{Layout, Val};
use super::locations::Locations;
use super::metadata::{DebugInfo, Node};
use super::shapes::Shapes;
use crate::program::offset::Offset;
use crate::program::{Field, Symbol, Target};
use crate::source_map::FunctionId;
use rustc_hash::FxHashMap;

/// The library functions that the memory intrinsics are reported as.
pub const MEMORY_FUNCTIONS: [&str; 3] = ["memcpy", "memmove", "memset"];

/// What is known before any function is read.
pub struct Outline<'m> {
    pub layout: Layout<'m>,
    pub debug: DebugInfo<'m>,
    pub target: Target,
    pub symbols: Symbols<'m>,
    pub functions: Vec<Val<'m>>,
    pub globals: Vec<Val<'m>>,
    /// Optimised code reaches fields by their offsets alone.
    pub is_unoptimised: bool,
    /// Parallel to `MEMORY_FUNCTIONS`.
    pub memory_functions: [FunctionId; 3],
    /// Each declared variable that holds outside data, with its made-up function.
    pub input_variables: Vec<(Val<'m>, FunctionId)>,
}

/// One thread's. The fields that it has from the [`Outline`] are described there.
pub struct ModuleReader<'m> {
    pub shapes: Shapes<'m>,
    /// `None` if any code is optimised.
    pub fields: Option<Fields<'m>>,
    pub symbols: &'m Symbols<'m>,
    pub globals: &'m [Val<'m>],
    pub locations: Locations<'m>,
    /// What each expression of the debug information adds to a pointer, if it is known to.
    pub addends: FxHashMap<Node<'m>, Option<i64>>,
    pub debug: DebugInfo<'m>,
    pub target: Target,
    pub memory_functions: [FunctionId; 3],
    pub input_variables: &'m [(Val<'m>, FunctionId)],
}

impl<'m> Outline<'m> {
    /// LLVM remembers offsets in a layout, so two threads cannot have the same.
    pub fn reader(&'m self, layout: Layout<'m>) -> ModuleReader<'m> {
        ModuleReader {
            shapes: Shapes::new(layout),
            fields: self.is_unoptimised.then(|| Fields::new(layout)),
            symbols: &self.symbols,
            globals: &self.globals,
            locations: Locations::default(),
            addends: FxHashMap::default(),
            debug: self.debug,
            target: self.target,
            memory_functions: self.memory_functions,
            input_variables: &self.input_variables,
        }
    }
}

impl ModuleReader<'_> {
    /// The field that lies at an offset in a global.
    pub fn field_at(&mut self, symbol: Symbol, offset: Offset) -> Option<Field> {
        let Symbol::Global(id) = symbol else { return None };
        self.fields
            .as_mut()?
            .at(self.globals.get(id.index())?.held_type()?, offset.range().as_exact()?.try_into().ok()?)
    }
}
