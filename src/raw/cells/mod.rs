//! Containers that know nothing of signals.

pub(super) mod cell;
pub(super) mod chain;
pub(super) mod count;
pub(super) mod latest;
pub(super) mod lazy;
pub(super) mod list;
pub(super) mod permits;
pub(super) mod pool;
pub(super) mod prefetch;
pub(super) mod rank;
pub(super) mod thin;
