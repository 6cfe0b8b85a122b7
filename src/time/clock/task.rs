//! A clock that one task drives, given a way to read the time and a way to sleep.

use alloc::boxed::Box;
use core::task::{Context, Poll};
use core::time::Duration;

use atomic_waker::AtomicWaker;

use super::heap::HeapKey;
use super::queue::NEVER;
use super::shared::{Clock, Driver};
use crate::raw::shim::Arc;
use crate::raw::unwind;

/// Where a clock's task gets its time.
pub(super) trait TaskTime {
    /// Whether a sleep that is no longer needed must be ended at once, rather than left to run out.
    const ENDS_STALE_SLEEPS: bool;

    /// A time that has surely been reached.
    fn now(&self) -> Duration;

    /// Sleeps until `at`, in place of any earlier sleep. It may end early, and `at` may be
    /// [`NEVER`].
    fn poll_until(&mut self, at: Duration, cx: &mut Context<'_>) -> Poll<()>;
}

/// Wakes the clock's task. That task is the only waiter, and no interrupt handler polls it, so an
/// `AtomicWaker` never has to wait for anyone here.
impl Driver for Arc<AtomicWaker> {
    fn entry_changed(&self, _: HeapKey, _: Duration) {
        self.wake();
    }
}

/// The task's part of a clock.
pub(super) struct ClockTask<T> {
    time: T,
    waker: Arc<AtomicWaker>,
}

impl<T: TaskTime> ClockTask<T> {
    /// The task, and a clock for it to drive. The caller gives the clock its timeline.
    pub(super) fn new(time: T) -> (Self, Clock) {
        let waker = Arc::new(AtomicWaker::new());
        let driver: Option<Box<dyn Driver>> = Some(Box::new(waker.clone()));
        (
            Self { time, waker },
            Clock { driver, reports_every_change: T::ENDS_STALE_SLEEPS, ..Clock::default() },
        )
    }

    /// Fires what is due on `clock`, and has the task woken when there is more.
    pub(super) fn poll(&mut self, clock: &Clock, cx: &mut Context<'_>) {
        self.waker.register(cx.waker());
        loop {
            // One callback's panic must not stop the clock. Without std, it can't be helped.
            let now = self.time.now();
            _ = unwind::catch(|| clock.advance(|_| now));
            let first = clock.queue.with(|queue| {
                queue.alarm = queue.entries.first().unwrap_or(NEVER);
                queue.alarm
            });
            if self.time.poll_until(first, cx).is_pending() {
                return;
            }
        }
    }
}
