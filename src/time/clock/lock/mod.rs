//! The lock around a clock's queue. No user code runs while it is held.

#[cfg_attr(not(feature = "std"), path = "critical.rs")]
mod mutex;
pub(super) use mutex::Lock;
