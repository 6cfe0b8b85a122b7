//! Stands in for `unix.rs` where there is no `fork`, and no signal is sent to a thread.

pub(crate) fn forks() -> usize {
    0
}

pub(crate) fn watch_forks() {}

pub(super) fn without_fork<T>(work: impl FnOnce() -> T) -> T {
    work()
}

pub(super) fn with_signals_blocked<T>(work: impl FnOnce() -> T) -> T {
    work()
}
