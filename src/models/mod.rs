//! Loom models of every protocol in the crate. `.ci/loom` runs them.
//!
//! Besides what a model asserts, loom fails it for a data race on any cell, for a leaked node,
//! segment or `Arc`, and for one that is freed without being ordered after every use.

mod attempts;
#[cfg(feature = "combinators")]
mod branches;
mod callbacks;
mod children;
mod deadlines;
mod fate;
mod gates;
mod groups;
mod last_handle;
mod latest;
mod lazy;
mod parents;
mod permits;
mod pool;
mod rounds;
mod support;
mod tallies;
mod three_threads;
mod waits;
