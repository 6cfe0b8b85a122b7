//! What waits on a clock, in the order in which it falls due.
//!
//! Times count from the start of the clock. The queue lives under a lock, and never drops a
//! [`ClockEntry`] while that lock is held: each entry is handed back to the caller.

use core::panic::Location;
use core::task::Waker;
use core::time::Duration;

use super::heap::Heap;
use crate::error::AbortError;
use crate::raw::Source;
#[cfg(feature = "tower")]
use crate::raw::{Latest, shim::Arc};

/// The time at which sums of times saturate. An entry at this time is never due.
pub(super) const NEVER: Duration = Duration::MAX;

pub(super) fn is_due(at: Duration, now: Duration) -> bool {
    at <= now && at != NEVER
}

pub(super) enum ClockEntry {
    Wake(Waker),
    Abort(Source, AbortCause),
}

/// What a clock aborts a signal with.
pub(crate) enum AbortCause {
    /// A timeout, whose error will name this duration and line. The error is made only if needed.
    Timeout(Duration, &'static Location<'static>),
    /// The error of a signal whose grace is over.
    #[allow(dead_code, reason = "only a build with the default clock has graces")]
    Error(AbortError),
    #[cfg(feature = "tower")]
    #[allow(dead_code, reason = "only a build with threads has the tower layer")]
    Idle(Arc<IdleTimeout>),
}

/// A timeout that doesn't fire before the latest time in `due`.
#[cfg(feature = "tower")]
pub(crate) struct IdleTimeout {
    pub(super) duration: Duration,
    pub(super) location: &'static Location<'static>,
    pub(super) due: Latest<Duration>,
}

impl AbortCause {
    #[track_caller]
    pub(super) fn timeout(duration: Duration) -> Self {
        Self::Timeout(duration, Location::caller())
    }

    fn into_error(self) -> AbortError {
        match self {
            Self::Timeout(duration, location) => AbortError::timed_out(duration, location),
            Self::Error(error) => error,
            #[cfg(feature = "tower")]
            Self::Idle(idle) => AbortError::timed_out(idle.duration, idle.location),
        }
    }
}

impl ClockEntry {
    pub(super) fn fire(self) {
        match self {
            Self::Wake(waker) => waker.wake(),
            Self::Abort(source, cause) => {
                _ = source.hold().settle(Some(cause.into_error().into_word()))
            }
        }
    }

    /// The time that the entry has been put off to, without the queue's being told.
    fn postponed_to(&self) -> Option<Duration> {
        match self {
            #[cfg(feature = "tower")]
            Self::Abort(_, AbortCause::Idle(idle)) => idle.due.load().map(|at| *at),
            _ => None,
        }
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
    /// Brings the alarm forward to `at`, if it is set for later. Returns whether it was.
    pub(super) fn advance_alarm(&mut self, at: Duration) -> bool {
        let is_early = at < self.alarm;
        if is_early {
            self.alarm = at;
        }
        is_early
    }

    /// Takes the first entry within the horizon.
    pub(super) fn pop(&mut self) -> Option<ClockEntry> {
        loop {
            let first = self.entries.first().unwrap_or(NEVER);
            self.now = first.min(self.horizon);
            let (key, entry) = self.entries.peek().filter(|_| is_due(first, self.now))?;
            match entry.postponed_to() {
                Some(later) if later > first => self.entries.reschedule(key, later),
                _ => return self.entries.remove(key),
            }
        }
    }
}

/// Drops every entry, even if dropping some of them panics.
#[cfg(panic = "unwind")]
impl Drop for Queue {
    fn drop(&mut self) {
        // Dropping an entry may close a signal, which drops its callbacks.
        crate::raw::unwind::each(core::mem::take(&mut self.entries).into_items(), drop);
    }
}
