//! The findings of one or more programs, and the formats that they are written in.

mod card;
pub(crate) mod coverage;
pub(crate) mod dot;
mod folding;
pub(crate) mod html;
pub(crate) mod json;
mod merged;
mod phrases;
pub(crate) mod reached;
mod repeats;
pub(crate) mod sarif;
pub(crate) mod text;
mod transcriber;

pub(crate) use merged::Report;
pub(crate) use transcriber::Detail;
