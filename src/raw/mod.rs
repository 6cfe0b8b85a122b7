//! Every `unsafe` line of the crate, behind safe types.
//!
//! | Module | Its job |
//! |---|---|
//! | [`shim`] | one set of names for std's, loom's and portable atomics |
//! | [`cells`] | containers that know nothing of signals |
//! | [`os`] | calls to the operating system |
//! | [`signal`] | the node behind a signal. Its docs state the invariants that the code cites |
//!
//! `docs/internals.md` gives the reasons behind this shape.

#![allow(unsafe_code)]

mod cells;
pub(crate) mod os;
pub(crate) mod shim;
mod signal;
pub(crate) mod unwind;

pub(crate) use cells::cell::CellVisit;
pub(crate) use cells::latest::{Latest, Lease};
pub(crate) use cells::lazy::{Lazy, LazyBox};
pub(crate) use cells::permits::{Counter, Issuer, Permit, Watcher};
pub(crate) use cells::pool::{Pool, PoolKey};
pub(crate) use signal::*;
