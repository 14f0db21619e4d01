//! What Flare's analyzers share: the way from paths on a command line to an indexed graph, and the way back from
//! vertices to names, lines and readable steps.
//!
//! This crate serves `flare-ifa` and `flare-aa`, and changes with them. Depend on those instead.

mod analysis;
mod cache;
mod capture;
mod command;
mod compile;
mod containment;
mod dot;
mod dump;
mod inputs;
mod json;
mod listing;
mod memory;
mod names;
mod objects;
mod options_file;
mod plan;
mod settings;
mod source_text;
mod stages;
mod statistics;
mod steps;
mod suggest;
mod symbols;
mod typed;
mod words;

pub use analysis::{Analysis, Facts};
pub use command::{Destination, Invocation, main};
pub use dot::Drawing;
pub use inputs::Programs;
pub use json::{JsonItems, JsonReport};
pub use listing::{Folded, columns, excerpt, fold, listing};
pub use names::{File, Match, Names, Place};
pub use objects::Omission;
pub use settings::Settings;
pub use source_text::SourceText;
pub use steps::{Action, ReportedStep, Step, StepKind};
pub use suggest::nearest;
pub use symbols::FunctionName;
pub use typed::{Ask, Typed};
pub use words::{meaningful_lines, split_words};
