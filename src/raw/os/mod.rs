//! Safe wrappers of calls to the operating system. They share no memory with the rest of `raw`, so
//! they need no loom model.

#[cfg(all(feature = "os-signals", any(unix, windows)))]
pub(crate) mod signals;

with_threads! {
    #[cfg_attr(not(unix), path = "not_unix.rs")]
    mod unix;
    mod per_process;
    mod thread;
    mod time;

    pub(crate) use per_process::PerProcess;
    pub(crate) use thread::{park, park_timeout, spawn_background};
    pub(crate) use time::{now, start_of_time};
    pub(crate) use unix::{forks, watch_forks};
}

without_threads! {
    with_any_clock! {
        /// Returns zero: a build with no threads doesn't watch for a `fork`.
        pub(crate) fn forks() -> usize {
            0
        }
    }
}

with_web! {
    pub(crate) mod web;

    pub(crate) use web::now;
}

without_system_clock! {
    /// Returns `None`, because a build with no system clock has no real time to read.
    pub(crate) fn now() -> Option<core::time::Duration> {
        None
    }
}
