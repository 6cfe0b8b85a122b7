//! What waits on a clock, in the order in which it falls due.
//!
//! Times count from the start of the clock. The queue lives under a lock, so it never drops an
//! [`Entry`] there: each is handed back to the caller.

use alloc::collections::BTreeMap;
use core::panic::Location;
use core::task::Waker;
use core::time::Duration;

use crate::AbortError;
use crate::raw::{Source, unwind};

/// Where sums of times saturate. It is never due.
pub(super) const NEVER: Duration = Duration::MAX;

pub(super) fn is_due(at: Duration, now: Duration) -> bool {
    at <= now && at != NEVER
}

/// An entry's place in the queue. None is given out twice, so a stale one finds nothing.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Key {
    pub(super) at: Duration,
    sequence: u64,
}

pub(super) enum Entry {
    Wake(Waker),
    Abort(Timeout),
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
            Self::Abort(Timeout { source, duration, location }) => {
                source.hold().settle(Some(AbortError::timed_out(None, duration, location).word()));
            }
        }
    }
}

#[derive(Default)]
pub(super) struct Queue {
    entries: BTreeMap<Key, Entry>,
    sequence: u64,
    /// Time has run up to here.
    pub(super) horizon: Duration,
    /// Follows `horizon` one entry at a time, so that each fires at its own instant.
    now: Duration,
    /// When a driver will next look at the queue unasked. In the past while it is awake.
    pub(super) alarm: Duration,
}

impl Queue {
    pub(super) fn now(&self) -> Duration {
        self.now
    }

    /// Gives the entry back if it is due already.
    pub(super) fn insert(&mut self, at: Duration, entry: Entry) -> Result<Key, Entry> {
        if is_due(at, self.now) {
            return Err(entry);
        }
        let key = Key { at, sequence: self.sequence };
        self.sequence += 1;
        self.entries.insert(key, entry);
        Ok(key)
    }

    pub(super) fn remove(&mut self, key: Key) -> Option<Entry> {
        self.entries.remove(&key)
    }

    /// Takes the first entry within the horizon, or else tells when the next one is due.
    pub(super) fn pop(&mut self) -> Result<Entry, Duration> {
        let first = self.entries.keys().next().copied();
        let at = first.map_or(NEVER, |key| key.at);
        self.now = at.min(self.horizon);
        first.filter(|_| is_due(at, self.now)).and_then(|key| self.remove(key)).ok_or(at)
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        // Dropping an entry may close a signal, which drops its callbacks.
        unwind::each(core::mem::take(&mut self.entries).into_values(), drop);
    }
}
