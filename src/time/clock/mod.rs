//! What the two clocks share: a queue under a lock, and a way to tell the time.

mod deadline;
mod heap;
mod lock;
mod manual;
mod queue;
mod sleep;
with_threads! {
    mod system;
    pub use system::SystemClock;
}

use alloc::boxed::Box;
use core::panic::Location;
use core::time::Duration;

pub use deadline::Deadline;
use heap::Key;
use lock::Lock;
pub use manual::ManualClock;
use queue::{Entry, Queue, is_due};
pub use sleep::ClockSleep;

use crate::raw::shim::{AtomicUsize, Relaxed};

/// Moves a clock along by itself.
trait Driver: Send + Sync {
    fn now(&self) -> Duration;

    /// Follows a change of [`Queue::alarm`] to an earlier time.
    fn wake(&self);
}

struct Clock {
    queue: Lock<Queue>,
    driver: Option<Box<dyn Driver>>,
    /// Counts the entries that have fallen due, so that a sleep can tell without the lock that
    /// it isn't one of them. A wake orders the count before the poll that it causes.
    fired: AtomicUsize,
}

unwind_safe!(Clock);

impl Default for Clock {
    fn default() -> Self {
        Self::new(None)
    }
}

impl Clock {
    fn new(driver: Option<Box<dyn Driver>>) -> Self {
        Self { queue: Lock::new(Queue::default()), driver, fired: AtomicUsize::new(0) }
    }

    fn now(&self) -> Duration {
        match &self.driver {
            Some(driver) => driver.now(),
            None => self.queue.with(|queue| queue.now),
        }
    }

    /// The time at which `duration` from now is over. For zero, one that the queue has passed.
    #[inline]
    fn after(&self, duration: Duration) -> Duration {
        if duration.is_zero() { Duration::ZERO } else { self.now().saturating_add(duration) }
    }

    /// Gives the entry back if it is due already.
    #[inline]
    fn insert(&self, at: Duration, entry: Entry) -> Result<Key, Entry> {
        self.schedule(at, |queue| {
            if is_due(at, queue.now) { Err(entry) } else { Ok(queue.entries.insert(at, entry)) }
        })
    }

    /// Restarts a timeout that is still in the queue. Gives it back if that makes it due.
    #[track_caller]
    fn restart(&self, key: Key, duration: Duration) -> Option<Entry> {
        let (at, location) = (self.after(duration), Location::caller());
        self.schedule(at, |queue| {
            if let (_, Entry::Abort(timeout)) = queue.entries.get(key)? {
                (timeout.duration, timeout.location) = (duration, location);
            }
            if is_due(at, queue.now) {
                return queue.entries.remove(key);
            }
            queue.entries.reschedule(key, at);
            None
        })
    }

    /// Makes a change that may put an entry at `at`, and sees that the driver is awake by then.
    #[inline]
    fn schedule<R>(&self, at: Duration, change: impl FnOnce(&mut Queue) -> R) -> R {
        let (result, is_earlier) = self.queue.with(|queue| {
            let is_earlier = queue.now < at && at < queue.alarm;
            if is_earlier {
                queue.alarm = at;
            }
            (change(queue), is_earlier)
        });
        if let (true, Some(driver)) = (is_earlier, &self.driver) {
            driver.wake();
        }
        result
    }

    #[inline]
    fn remove(&self, key: Key) -> Option<Entry> {
        self.queue.with(|queue| queue.entries.remove(key))
    }

    fn fire(&self, entry: Entry) {
        self.fired.fetch_add(1, Relaxed);
        entry.fire();
    }
}
