//! What a run takes from the machine: memory, time and disk, and what happens when LLVM takes too much.

pub(crate) mod cache;
pub(crate) mod containment;
pub(crate) mod memory;
pub(crate) mod stages;
