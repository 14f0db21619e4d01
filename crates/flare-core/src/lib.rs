//! Indexed context-sensitive reachability on program-valid graphs.
//!
//! A path is *valid* when its calls and returns match like parentheses, except that it may return from functions that
//! it started in, and may end inside calls. That question is reduced to plain reachability and indexed, as in "Indexing
//! Context-Sensitive Reachability" (Shi, Wang and Zhang). This crate knows nothing of LLVM: any such graph will do.
//!
//! ```
//! use flare_core::{GraphBuilder, Label, Method, Reachability, Vertex};
//!
//! // In main: b = id(a); d = id(c);
//! let mut builder = GraphBuilder::new();
//! let first = builder.add_vertices(0, 4);
//! let [a, b, c, d] = [0, 1, 2, 3].map(|offset| Vertex(first.0 + offset));
//! let parameter = builder.add_vertices(1, 1);
//! for (site, argument, result) in [(0, a, b), (1, c, d)] {
//!     builder.add_edge(argument, parameter, Label::Call(site));
//!     builder.add_edge(parameter, result, Label::Return(site));
//! }
//!
//! let reachability = Reachability::build(builder.build()?, Method::Auto, None)?;
//! assert!(reachability.reaches(a, b));
//! assert!(!reachability.reaches(a, d));
//! let path: Vec<Vertex> = reachability.path(c, d).unwrap().iter().map(|step| step.vertex).collect();
//! assert_eq!(path, [c, parameter, d]);
//! # Ok::<(), flare_core::Error>(())
//! ```

mod components;
mod condensation;
mod csr;
mod error;
mod graph;
mod index;
#[doc(hidden)]
pub mod lists;
mod matrix;
mod method;
mod options;
mod paths;
mod prefetch;
mod reachability;
mod reduction;
mod storage;
mod summaries;
mod tabulation;
mod text;
mod view;

pub use error::Error;
pub use graph::{Graph, GraphBuilder, Label, Vertex};
pub use matrix::Matrix;
pub use method::Method;
pub use options::{Options, Workload};
pub use paths::Step;
pub use reachability::{Reachability, Stats};
