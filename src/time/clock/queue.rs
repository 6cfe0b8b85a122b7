//! What waits on a clock, in the order in which it falls due.
//!
//! Times count from the start of the clock. The queue lives under a lock, so it never drops an
//! [`Entry`] there: each is handed back to the caller.

use alloc::boxed::Box;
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

pub(super) enum Entry {
    Wake(Waker),
    /// Boxed, so that an entry is two words: copying a larger one slows every sleep.
    Abort(Box<Timeout>),
}

/// A signal to abort, and what its error will say.
pub(super) struct Timeout {
    pub(super) source: Source,
    pub(super) duration: Duration,
    pub(super) location: &'static Location<'static>,
}

impl Entry {
    pub(super) fn fire(self) {
        match self {
            Self::Wake(waker) => waker.wake(),
            Self::Abort(timeout) => {
                let Timeout { source, duration, location } = *timeout;
                source.hold().settle(Some(AbortError::timed_out(None, duration, location).word()));
            }
        }
    }
}

#[derive(Default)]
pub(super) struct Queue {
    pub(super) entries: Heap<Entry>,
    /// Time has run up to here.
    pub(super) horizon: Duration,
    /// Follows `horizon` one entry at a time, so that each fires at its own instant.
    pub(super) now: Duration,
    /// When a driver will next look at the queue unasked. In the past while it is awake.
    pub(super) alarm: Duration,
}

impl Queue {
    /// Takes the first entry within the horizon, or else tells when the next one is due.
    pub(super) fn pop(&mut self) -> Result<Entry, Duration> {
        let first = self.entries.first();
        let next = first.map_or(NEVER, |(at, _)| at);
        self.now = next.min(self.horizon);
        let due = first.filter(|_| is_due(next, self.now));
        due.and_then(|(_, key)| self.entries.remove(key)).ok_or(next)
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        // Dropping an entry may close a signal, which drops its callbacks.
        unwind::each(core::mem::take(&mut self.entries).into_items(), drop);
    }
}
