//! The limits on reading bitcode. They keep the work linear on any input, and passing one only merges fields.

// Types

/// A type of more scalars than this is kept as one lump, or a load of a large array would be thousands of values.
pub const MAX_LEAVES: usize = 32;
/// So is one that is nested deeper. Positions inside deeper constants are not kept: they could be exponentially many.
pub const MAX_DEPTH: u32 = 8;
/// A longer vector holds small numbers, and no pointers to keep apart.
pub const MAX_LANES: u64 = 8;
/// The most pieces that a copy of a structure is cut into. Each is a load and a store.
pub const MAX_CUTS: usize = 64;
/// How deep a global's type is searched for the field at an offset.
pub const MAX_FIELD_NESTING: usize = 32;

// Constants

/// In a longer array, all elements share one position: such a table is indexed by a variable anyway.
pub const MAX_SEPARATE_ELEMENTS: u32 = 64;
/// No memory is mapped this near to address zero, so such numbers are tags and not addresses.
pub const UNMAPPED: i64 = 4096;

// Chains that unreachable code or damaged metadata may close into a cycle

pub const MAX_CASTS: usize = 16;
pub const MAX_INLINING: usize = 1_000;
/// An offset that is chosen among more constants counts as any multiple of its element.
pub const MAX_CHOSEN_STEPS: usize = 8;
