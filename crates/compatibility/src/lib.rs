//! Code written against the public API of release 8ae1e0d. It is never run: that it compiles is the test.
//!
//! Structs and enums that were exhaustive are taken apart in full, so that a new field or variant fails here as it
//! would for a user. Never change this code to follow a change of the API.

pub mod analyzers;
pub mod driver;
pub mod engine;
pub mod lowering;
