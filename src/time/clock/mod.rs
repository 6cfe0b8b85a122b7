//! What the two clocks share: a queue under a lock, and a way to tell the time.

mod deadline;
mod lock;
mod manual;
mod queue;
mod sleep;
with_threads! {
    mod system;
    pub use system::SystemClock;
}

use alloc::boxed::Box;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::time::Duration;

pub use deadline::Deadline;
use lock::Lock;
pub use manual::ManualClock;
use queue::{Entry, Key, Queue};
pub use sleep::ClockSleep;

/// Moves a clock along by itself.
trait Driver: Send + Sync + UnwindSafe + RefUnwindSafe {
    fn now(&self) -> Duration;

    /// Follows a change of [`Queue::alarm`] to an earlier time.
    fn wake(&self);
}

struct Clock {
    queue: Lock<Queue>,
    driver: Option<Box<dyn Driver>>,
}

impl Default for Clock {
    fn default() -> Self {
        Self::new(None)
    }
}

impl Clock {
    fn new(driver: Option<Box<dyn Driver>>) -> Self {
        Self { queue: Lock::new(Queue::default()), driver }
    }

    fn now(&self) -> Duration {
        match &self.driver {
            Some(driver) => driver.now(),
            None => self.queue.with(|queue| queue.now()),
        }
    }

    /// The time at which `duration` from now is over. For zero, one that the queue has passed.
    fn after(&self, duration: Duration) -> Duration {
        if duration.is_zero() { Duration::ZERO } else { self.now().saturating_add(duration) }
    }

    /// Gives the entry back if it is due already.
    fn insert(&self, at: Duration, entry: Entry) -> Result<Key, Entry> {
        let (key, is_earlier) = self.queue.with(|queue| {
            let is_earlier = at < queue.alarm;
            let key = queue.insert(at, entry)?;
            queue.alarm = queue.alarm.min(at);
            Ok((key, is_earlier))
        })?;
        if let (true, Some(driver)) = (is_earlier, &self.driver) {
            driver.wake();
        }
        Ok(key)
    }

    fn remove(&self, key: Key) -> Option<Entry> {
        self.queue.with(|queue| queue.remove(key))
    }
}
