//! Information-flow analysis of LLVM bitcode: which sources reach which sinks, and how.
//!
//! ```no_run
//! use flare_ifa::{Findings, Settings, Spec};
//!
//! let findings = Findings::new(&Settings::new(["app.bc"]), &Spec::default())?;
//! for finding in findings.findings().iter().filter(|finding| finding.confidence().is_shown()) {
//!     let (flow, at) = (finding.flow(), findings.at(finding));
//!     println!("{}: {}: {} reaches {}", at.place, findings.rule(flow).id, findings.source(flow).name, at.name);
//! }
//! # anyhow::Ok(())
//! ```
//!
//! LLVM's reader runs in the calling process, and may crash on damaged bitcode. Only the command contains that.

mod baseline;
mod command;
mod evidence;
mod filter;
mod finding;
mod findings;
mod fingerprint;
mod flow;
mod namesakes;
mod report;
mod rewrites;
mod search;
mod sites;
mod spec;

#[doc(hidden)]
pub use command::main;
pub use finding::Finding;
pub use findings::{End, Findings};
pub use flare_driver::{Place, ReportedStep, Settings, StepKind};
pub use flow::{Confidence, Flow};
pub use spec::{Rule, Severity, Spec};
