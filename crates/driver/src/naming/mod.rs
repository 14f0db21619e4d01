//! Functions, files and lines as people write and read them.

pub(crate) mod names;
pub(crate) mod source_text;
pub(crate) mod suggest;
pub(crate) mod symbols;
pub(crate) mod words;
