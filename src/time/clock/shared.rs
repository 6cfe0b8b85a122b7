//! What all the clocks share: a queue under a lock, and a way to tell the time.

use alloc::boxed::Box;
use core::ops::Deref;
use core::panic::Location;
use core::time::Duration;

use super::heap::HeapKey;
use super::lock::Lock;
use super::queue::{AbortCause, ClockEntry, NEVER, Queue, is_due};
use crate::raw::shim::{Arc, AtomicUsize, Relaxed, Weak};
use crate::raw::{Timeline, os, unwind};

/// Fires a clock's entries as time passes: a thread, a task, or JavaScript's event loop.
pub(super) trait Driver: Send + Sync {
    /// Called after the entry with `key` has been given the time `at`, if [`Queue::alarm`] has
    /// moved to that time. With [`Clock::reports_every_change`], it is called for any other entry
    /// too, and with [`NEVER`] for one that has left the queue.
    fn entry_changed(&self, key: HeapKey, at: Duration);

    /// If this driver was left behind in the parent of a forked process, the clock that the child
    /// uses in its place. Locks that other threads held at the fork are never released, so the old
    /// clock must not be touched.
    fn successor(&self) -> Option<fn() -> &'static Clock> {
        None
    }
}

/// A `ManualClock`, a clock that a task drives, or one lane of the system clock.
#[derive(Default)]
pub(crate) struct Clock {
    pub(super) queue: Lock<Queue>,
    pub(super) timeline: Timeline,
    /// A `ManualClock` has no driver.
    pub(super) driver: Option<Box<dyn Driver>>,
    pub(super) reports_every_change: bool,
    /// Counts the entries that have fired. While the count is unchanged, a sleep knows without the
    /// lock that it hasn't fired. A wake orders the increment before the poll that it causes.
    pub(super) fired: AtomicUsize,
}

unwind_safe!(Clock);

impl Clock {
    /// The time, which stands still once the clock has lost its driver.
    pub(super) fn now(&self) -> Duration {
        let driven = self.driver.as_ref().and_then(|_| self.timeline.now());
        driven.unwrap_or_else(|| self.queue.with(|queue| queue.now))
    }

    /// The time `duration` from now. For a zero duration it is time zero, which is always due.
    pub(super) fn after(&self, duration: Duration) -> Duration {
        if duration.is_zero() { Duration::ZERO } else { self.now().saturating_add(duration) }
    }

    /// Queues `entry` to fire at `at`, or gives the entry back if it is due already.
    #[cfg_attr(feature = "std", inline(always))]
    pub(super) fn insert(&self, at: Duration, entry: ClockEntry) -> Result<HeapKey, ClockEntry> {
        let mut is_early = false;
        let key = self.queue.with(
            #[inline(always)]
            |queue| {
                if is_due(at, queue.now) {
                    return Err(entry);
                }
                is_early = queue.advance_alarm(at);
                Ok(queue.entries.insert(at, entry))
            },
        )?;
        self.report(key, at, is_early);
        Ok(key)
    }

    /// Restarts a timeout that is still in the queue. If that makes it due, returns its entry.
    #[track_caller]
    pub(super) fn restart(&self, key: HeapKey, duration: Duration) -> Option<ClockEntry> {
        let (at, location) = (self.after(duration), Location::caller());
        let (due, is_early) = self.queue.with(|queue| {
            if let (_, ClockEntry::Abort(_, AbortCause::Timeout(length, line))) =
                queue.entries.get(key)?
            {
                (*length, *line) = (duration, location);
            }
            if is_due(at, queue.now) {
                return Some((queue.entries.remove(key), false));
            }
            queue.entries.reschedule(key, at);
            Some((None, queue.advance_alarm(at)))
        })?;
        self.report(key, if due.is_some() { NEVER } else { at }, is_early);
        due
    }

    #[inline(always)]
    pub(super) fn remove(&self, key: HeapKey) -> Option<ClockEntry> {
        let entry = self.queue.with(|queue| queue.entries.remove(key));
        self.report(key, NEVER, false);
        entry
    }

    /// When the entry with `key` will fire, if it is still in the queue.
    pub(super) fn time_of(&self, key: HeapKey) -> Option<Duration> {
        self.queue.with(|queue| queue.entries.get(key).map(|(at, _)| at))
    }

    #[inline]
    fn report(&self, key: HeapKey, at: Duration, is_early: bool) {
        if let Some(driver) = self.driver.as_ref().filter(|_| is_early || self.reports_every_change)
        {
            driver.entry_changed(key, at);
        }
    }

    pub(super) fn fire(&self, entry: ClockEntry) {
        self.fired.fetch_add(1, Relaxed);
        entry.fire();
    }

    /// Moves the queue's horizon, and fires every entry within it, even if some of them panic.
    pub(super) fn advance(&self, horizon: impl FnOnce(Duration) -> Duration) {
        self.queue.with(|queue| queue.horizon = horizon(queue.horizon));
        unwind::persist(|| {
            while let Some(entry) = self.queue.with(Queue::pop) {
                self.fire(entry);
            }
        });
    }

    /// See [`Driver::successor`].
    #[inline]
    pub(super) fn successor(&self) -> Option<fn() -> &'static Self> {
        self.driver.as_ref().filter(|_| os::forks() > 0)?.successor()
    }
}

/// Points to a clock. The system clock is never freed, so threads need no count on it.
#[derive(Clone)]
pub(super) enum ClockRef<Counted = Arc<Clock>> {
    Counted(Counted),
    System(&'static Clock),
}

impl ClockRef {
    #[inline]
    pub(super) fn downgrade(&self) -> ClockRef<Weak<Clock>> {
        match self {
            Self::Counted(clock) => ClockRef::Counted(Arc::downgrade(clock)),
            Self::System(clock) => ClockRef::System(clock),
        }
    }
}

impl ClockRef<Weak<Clock>> {
    /// `None` if the clock has been dropped, or left behind by a `fork`.
    #[inline]
    pub(super) fn upgrade(&self) -> Option<ClockRef> {
        match self {
            Self::Counted(clock) => clock.upgrade().map(ClockRef::Counted),
            Self::System(clock) => clock.successor().is_none().then_some(ClockRef::System(clock)),
        }
    }
}

impl Deref for ClockRef {
    type Target = Clock;

    fn deref(&self) -> &Clock {
        match self {
            Self::Counted(clock) => clock,
            Self::System(clock) => clock,
        }
    }
}
