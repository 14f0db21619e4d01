//! The types that the source program declares, for the values of its bodies.

use super::body::Value;
use super::ids::{GlobalId, VariableId};
use crate::ids::IndexVec;
use crate::source_map::FunctionId;
use crate::typed::reading::{TypeId, Types};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

pub struct Declarations {
    pub types: Types,
    /// `None` for one that the compiler made up. Globals that are added later have no entry.
    pub globals: IndexVec<GlobalId, Option<TypeId>>,
    /// Only for the functions that have debug information.
    pub functions: FxHashMap<FunctionId, Declared>,
}

/// Of one function, and so of each of its copies.
#[derive(Default)]
pub struct Declared {
    pub variables: IndexVec<VariableId, TypeId>,
    /// What the parameters point to, as far as the signature tells.
    pub parameters: FxHashMap<Value, TypeId>,
    /// What the result points to.
    pub result: Option<TypeId>,
    /// The type of each stack slot that is exactly one variable.
    pub slots: FxHashMap<Value, TypeId>,
    /// The addresses of fields, each with the size of its structure. The linker merges structures of one layout, so
    /// their names tell nothing.
    pub selections: FxHashMap<Value, u32>,
    /// Those of them that are arrays of characters or numbers.
    pub scalar_arrays: FxHashSet<Value>,
    /// The pointers that are made by subtracting a variable number of bytes.
    pub retreats: FxHashSet<Value>,
    /// The results of calls that are given nothing but constant sizes, each with their product.
    pub sizes: FxHashMap<Value, u32>,
    /// Likewise, where a pointer comes first, as a pool does.
    pub piece_sizes: FxHashMap<Value, u32>,
    /// The addresses that are made with several indexes at once, one of them variable.
    pub indexings: FxHashMap<Value, Indexing>,
    /// Then a register may serve several expressions, and fields are reached by their offsets alone.
    pub is_optimised: bool,
}

/// A distance: so many bytes, and any multiple of each stride.
#[derive(Clone, Default)]
pub struct Indexing {
    pub bytes: i32,
    pub strides: SmallVec<[i32; 2]>,
}
