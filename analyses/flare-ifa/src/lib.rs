//! Information-flow analysis of LLVM bitcode: which sources reach which sinks, and how.
//!
//! ```no_run
//! use flare_ifa::{Findings, Settings, Spec};
//!
//! let findings = Findings::new(&Settings::new(["app.bc"]), &Spec::default())?;
//! for flow in findings.flows() {
//!     let (source, sink) = (findings.source(flow), findings.sink(flow));
//!     println!("{}: {} at {} reaches {}", findings.rule(flow).id, source.name, source.place, sink.place);
//! }
//! # anyhow::Ok(())
//! ```
//!
//! LLVM's reader runs in the calling process, and may crash on damaged bitcode. Only the command contains that.

// The reports do not yet use all that evidence and specs offer.
#![allow(dead_code)]

mod baseline;
mod command;
mod evidence;
mod filter;
mod findings;
mod fingerprint;
mod flow;
mod report;
mod rewrites;
mod search;
mod sites;
mod spec;

#[doc(hidden)]
pub use command::main;
pub use findings::{End, Findings};
pub use flare_driver::{Place, ReportedStep, Settings, StepKind};
pub use flow::{Confidence, Flow};
pub use spec::{Rule, Severity, Spec};
