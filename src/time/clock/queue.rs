//! What waits on a clock, in the order in which it falls due.
//!
//! Times count from the start of the clock. The queue lives under a lock, so it never drops an
//! [`ClockEntry`] there: each is handed back to the caller.

use core::panic::Location;
use core::task::Waker;
use core::time::Duration;

use super::heap::Heap;
use crate::error::AbortError;
use crate::raw::{Source, unwind};

/// Where sums of times saturate. It is never due.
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
    /// Aborts a signal with the error of the one that it has followed after a grace.
    #[cfg_attr(not(feature = "std"), expect(dead_code, reason = "a grace needs the default clock"))]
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
    /// Time has run up to here.
    pub(super) horizon: Duration,
    /// Follows `horizon` one entry at a time, so that each fires at its own instant.
    pub(super) now: Duration,
    /// When a driver will next look at the queue unasked. In the past while it is awake.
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
