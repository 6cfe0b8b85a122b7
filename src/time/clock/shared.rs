//! What the two clocks share: a queue under a lock, and a way to tell the time.

use core::ops::Deref;
use core::panic::Location;
use core::time::Duration;

use super::heap::HeapKey;
use super::lock::Lock;
use super::queue::{ClockEntry, Queue, is_due};
use crate::raw::shim::{Arc, AtomicUsize, Relaxed, Weak};

/// Advances a clock in real time: the default clock's thread, or JavaScript's event loop.
pub(super) trait Driver: Sync {
    fn now(&self) -> Duration;

    /// Called after [`Queue::alarm`] has moved to an earlier time.
    fn wake(&self);

    /// Called after an entry is removed or restarted, which may leave nothing to wait for.
    #[cfg(all(feature = "web", target_family = "wasm", target_os = "unknown"))]
    fn entry_withdrawn(&self);

    /// If this driver was left behind in the parent of a forked process, the clock that the child
    /// uses in its place. Locks that other threads held at the fork are never released, so the old
    /// clock must not be touched.
    fn successor(&self) -> Option<fn() -> &'static Clock>;
}

/// A `ManualClock`, or one lane of the default clock.
#[derive(Default)]
pub(super) struct Clock {
    pub(super) queue: Lock<Queue>,
    pub(super) driver: Option<&'static dyn Driver>,
    /// Counts the entries that have fired. While the count is unchanged, a sleep knows without the
    /// lock that it hasn't fired. A wake orders the increment before the poll that it causes.
    pub(super) fired: AtomicUsize,
}

unwind_safe!(Clock);

impl Clock {
    pub(super) fn now(&self) -> Duration {
        match self.driver {
            Some(driver) => driver.now(),
            None => self.queue.with(|queue| queue.now),
        }
    }

    /// The time `duration` from now. For a zero duration it is time zero, which is always due.
    #[inline]
    pub(super) fn after(&self, duration: Duration) -> Duration {
        if duration.is_zero() { Duration::ZERO } else { self.now().saturating_add(duration) }
    }

    /// Queues `entry` to fire at `at`, or gives the entry back if it is due already.
    #[inline]
    pub(super) fn insert(&self, at: Duration, entry: ClockEntry) -> Result<HeapKey, ClockEntry> {
        self.schedule(at, |queue| {
            if is_due(at, queue.now) { Err(entry) } else { Ok(queue.entries.insert(at, entry)) }
        })
    }

    /// Restarts a timeout that is still in the queue. If that makes it due, returns its entry.
    #[track_caller]
    pub(super) fn restart(&self, key: HeapKey, length: Duration) -> Option<ClockEntry> {
        let (at, caller) = (self.after(length), Location::caller());
        let due = self.schedule(at, |queue| {
            if let (_, ClockEntry::TimeOut { duration, location, .. }) = queue.entries.get(key)? {
                (*duration, *location) = (length, caller);
            }
            if is_due(at, queue.now) {
                return queue.entries.remove(key);
            }
            queue.entries.reschedule(key, at);
            None
        });
        self.report_withdrawal();
        due
    }

    /// Makes a change that may put an entry at `at`, and sees that the driver is awake by then.
    #[inline]
    fn schedule<R>(&self, at: Duration, change: impl FnOnce(&mut Queue) -> R) -> R {
        let (result, is_earlier) = self.queue.with(|queue| {
            let is_earlier = at < queue.alarm && queue.now < at;
            if is_earlier {
                queue.alarm = at;
            }
            (change(queue), is_earlier)
        });
        if let (true, Some(driver)) = (is_earlier, self.driver) {
            driver.wake();
        }
        result
    }

    #[inline]
    pub(super) fn remove(&self, key: HeapKey) -> Option<ClockEntry> {
        let entry = self.queue.with(|queue| queue.entries.remove(key));
        self.report_withdrawal();
        entry
    }

    /// Tells the driver that an entry was removed or restarted. Only the web's driver needs to
    /// know, because a JavaScript timer that is left set keeps Node running. A thread that sleeps
    /// until the time of a removed entry does no harm.
    #[inline]
    fn report_withdrawal(&self) {
        #[cfg(all(feature = "web", target_family = "wasm", target_os = "unknown"))]
        if let Some(driver) = self.driver {
            driver.entry_withdrawn();
        }
    }

    pub(super) fn fire(&self, entry: ClockEntry) {
        self.fired.fetch_add(1, Relaxed);
        entry.fire();
    }

    /// See [`Driver::successor`].
    #[inline]
    pub(super) fn successor(&self) -> Option<fn() -> &'static Self> {
        self.driver?.successor()
    }
}

/// Points to a clock. The default clock is never freed, so threads need no count on it.
#[derive(Clone)]
pub(super) enum ClockRef<Counted = Arc<Clock>> {
    Manual(Counted),
    Default(&'static Clock),
}

impl ClockRef {
    #[inline]
    pub(super) fn downgrade(&self) -> ClockRef<Weak<Clock>> {
        match self {
            Self::Manual(clock) => ClockRef::Manual(Arc::downgrade(clock)),
            Self::Default(clock) => ClockRef::Default(clock),
        }
    }
}

impl ClockRef<Weak<Clock>> {
    /// `None` if the clock has been dropped, or left behind by a `fork`.
    #[inline]
    pub(super) fn upgrade(&self) -> Option<ClockRef> {
        match self {
            Self::Manual(clock) => clock.upgrade().map(ClockRef::Manual),
            Self::Default(clock) => clock.successor().is_none().then_some(ClockRef::Default(clock)),
        }
    }
}

impl Deref for ClockRef {
    type Target = Clock;

    #[inline]
    fn deref(&self) -> &Clock {
        match self {
            Self::Manual(clock) => clock,
            Self::Default(clock) => clock,
        }
    }
}
