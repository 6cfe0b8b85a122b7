//! One set of names for native, portable and model-checked atomics.

pub(crate) use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};

#[cfg_attr(all(test, aborter_loom), path = "model.rs")]
mod native;
pub(crate) use native::*;

#[cfg_attr(any(not(feature = "std"), aborter_loom), path = "one_lane.rs")]
pub(crate) mod lanes;

/// The fate of a closed signal: a null pointer with a tag. No error has these bits.
pub(crate) const CLOSED: *mut () = core::ptr::without_provenance_mut(1);
