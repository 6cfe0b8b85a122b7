//! What waits on a clock, in the order in which it falls due.
//!
//! Times count from the start of the clock. The queue lives under a lock, and never drops a
//! [`ClockEntry`] while that lock is held: each entry is handed back to the caller.

use core::panic::Location;
use core::task::Waker;
use core::time::Duration;

use super::heap::Heap;
use crate::error::AbortError;
use crate::raw::{Source, unwind};

/// The time at which sums of times saturate. An entry at this time is never due.
pub(super) const NEVER: Duration = Duration::MAX;

pub(super) fn is_due(at: Duration, now: Duration) -> bool {
    at <= now && at != NEVER
}

pub(super) enum ClockEntry {
    Wake(Waker),
    /// Aborts a signal with a timeout, whose error will name this duration and line.
    TimeOut {
        source: Source,
        duration: Duration,
        location: &'static Location<'static>,
    },
    /// Aborts a signal from `with_grace` at the end of its grace, with its parent's error.
    #[allow(dead_code, reason = "only a build with the default clock has graces")]
    Abort(Source, AbortError),
}

impl ClockEntry {
    pub(super) fn fire(self) {
        let (source, error) = match self {
            Self::Wake(waker) => return waker.wake(),
            Self::TimeOut { source, duration, location } => {
                (source, AbortError::timed_out(None, duration, location))
            }
            Self::Abort(source, error) => (source, error),
        };
        source.hold().settle(Some(error.into_word()));
    }
}

#[derive(Default)]
pub(super) struct Queue {
    pub(super) entries: Heap<ClockEntry>,
    /// The time that the clock has reached. Entries up to this time are ready to fire.
    pub(super) horizon: Duration,
    /// The queue's own time. It catches up with `horizon` one entry at a time, so that each entry
    /// fires at its own instant.
    pub(super) now: Duration,
    /// When the driver will next look at the queue without being woken. This time is in the past
    /// while the driver is awake.
    pub(super) alarm: Duration,
}

impl Queue {
    /// Takes the first entry within the horizon.
    pub(super) fn pop(&mut self) -> Option<ClockEntry> {
        let first = self.entries.first().unwrap_or(NEVER);
        self.now = first.min(self.horizon);
        is_due(first, self.now).then(|| self.entries.pop())?
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        // Dropping an entry may close a signal, which drops its callbacks.
        unwind::each(core::mem::take(&mut self.entries).into_items(), drop);
    }
}
