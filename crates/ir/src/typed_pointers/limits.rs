//! The tuning constants of the typed pointer analysis. Past each, precision drops and nothing is missed.

/// The solver's steps: this many, and so many more for each instruction. Past that the default analysis answers.
pub const BASE_STEPS: u64 = 10_000_000;
pub const STEPS_PER_INSTRUCTION: u64 = 150;
/// The parts of one type that are kept apart. The rest of it counts as having no known layout.
pub const MAX_PARTS: usize = 20_000;
/// The words of a stretch with no known layout that each get a cell. Further ones share the last.
pub const MAX_OPAQUE_WORDS: i32 = 128;
/// A copy of more words is followed by the names of its fields, whatever objects they are in.
pub const MAX_COPIED_WORDS: i32 = 64;
/// A copy of any number of elements is followed object by object if each has no more words.
pub const MAX_ELEMENT_WORDS: i32 = 8;
/// Each call that gives an array to a record of no more words gets an allocation of its own.
pub const MAX_CONTAINER_WORDS: i32 = 6;
/// The copies between a load and a store that are followed for each row of a table.
pub const MAX_ROW_MOVES: usize = 6;
/// The fields behind one pointer that a function's callers read and write for it, each in its own context.
pub const PORTS_PER_POINTER: usize = 8;
pub const PORTS_PER_FUNCTION: usize = 16;
/// An output of a function with more sources gets no summary, and the solver joins its calls.
pub const MAX_SUMMARY_SOURCES: usize = 8;
/// The nodes that are visited to find those sources.
pub const MAX_SUMMARY_NODES: usize = 128;
/// A cast that admits nothing keeps what it is given, if that is no more places.
pub const MAX_STARVED_PLACES: usize = 4;
/// A `void *` that is made from more types may be any.
pub const MAX_CAST_SOURCES: usize = 12;
/// A pointer that may be at more offsets of one type may be anywhere in it.
pub const MAX_SPOTS_PER_TYPE: usize = 16;
/// The entries of a longer array of function pointers are taken for one.
pub const MAX_TABLE_ENTRIES: u32 = 512;
/// A smaller block of constant size is taken to hold whole objects of one type, and nothing else.
pub const ARENA_BYTES: u32 = 512;
/// The offsets that are kept apart in memory without a type, when they are those of fields, and otherwise.
pub const MAX_UNTYPED_FIELDS: u32 = 1024;
pub const MAX_UNTYPED_OFFSETS: u32 = 32;
