//! What a handler does about each request to stop, on any system.
//!
//! A Unix signal handler runs this code, so it must not allocate, lock or panic.

use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicUsize};
use std::process;
use std::time::Instant;

use crate::raw::os;

pub(super) const THREAD_NAME: &str = "aborter-signals";

/// Interrupts that are closer together than this many milliseconds are one press of Ctrl-C.
const SAME_PRESS: usize = 250;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum StopRequest {
    Interrupt,
    Terminate,
}

/// Tells a process from those that it was forked from. Both numbers are needed: the process id
/// could be a dead ancestor's, and the count of forks changes only a moment after the child starts.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct ProcessId(u32, usize);

impl ProcessId {
    pub(crate) fn current() -> Self {
        Self(process::id(), os::forks())
    }
}

pub(super) enum NextStep {
    /// The request is the first, so the handler must wake the thread that reports it.
    Report,
    Ignore,
    EndProcess,
}

/// The requests that a process has had. The atomics publish nothing but their own values.
pub(super) struct RequestHistory {
    start: Instant,
    is_reported: AtomicBool,
    /// The milliseconds from `start` to the first interrupt, and at least one. Zero before that.
    first_interrupt: AtomicUsize,
}

impl RequestHistory {
    pub(super) fn new() -> Self {
        Self { start: Instant::now(), is_reported: false.into(), first_interrupt: 0.into() }
    }

    pub(super) fn record(&self, request: StopRequest) -> NextStep {
        if request == StopRequest::Interrupt {
            let now = (self.start.elapsed().as_millis() as usize).max(1);
            let first = self.first_interrupt.compare_exchange(0, now, Relaxed, Relaxed);
            if first.is_err_and(|first| now.abs_diff(first) > SAME_PRESS) {
                return NextStep::EndProcess;
            }
        }
        if self.is_reported.swap(true, Relaxed) { NextStep::Ignore } else { NextStep::Report }
    }
}
