//! The parts of reports that both analyzers share.

pub(crate) mod dot;
pub(crate) mod dump;
pub(crate) mod json;
pub(crate) mod listing;
pub(crate) mod statistics;
pub(crate) mod steps;
