//! Real time, kept by one thread for the whole process.

use std::boxed::Box;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::OnceLock;
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use super::queue::{Entry, NEVER, Queue};
use super::{Clock, ClockSleep, Deadline, Driver};
use crate::raw::shim::Arc;
use crate::raw::unwind;
use crate::signal::{AbortController, AbortSignal};
use crate::time::{DefaultTimer, Timer};

/// The default [`Timer`]: real time, under any executor or none.
///
/// The first use starts one thread, `aborter-clock`, for the whole process. It sleeps until
/// something is due, and doesn't keep the process alive. A program that times nothing, or gives
/// its operations another timer, never starts it.
///
/// The callbacks of a deadline run on that thread, so keep them short: no other timeout fires
/// meanwhile. One that panics doesn't stop it. The clock doesn't follow a runtime's paused time;
/// for that, pass the runtime's sleep function to `.timer(..)`.
///
/// ```
/// use aborter::{SystemClock, Timer};
/// use std::time::{Duration, Instant};
///
/// let start = Instant::now();
/// futures_lite::future::block_on(SystemClock.sleep(Duration::from_millis(5)));
/// assert!(start.elapsed() >= Duration::from_millis(5));
/// ```
///
/// # Panics
/// If the system refuses to start the thread, the call that needed it panics, rather than set a
/// timeout that would never fire. Nothing has been armed by then, and the next call tries again.
#[derive(Clone, Copy, Debug, Default)]
pub struct SystemClock;

impl Timer for SystemClock {
    type Sleep = ClockSleep;

    fn sleep(&self, duration: Duration) -> ClockSleep {
        ClockSleep::new(Arc::clone(clock()), duration)
    }
}

impl Timer for DefaultTimer {
    type Sleep = ClockSleep;

    fn sleep(&self, duration: Duration) -> ClockSleep {
        SystemClock.sleep(duration)
    }
}

impl AbortSignal {
    /// A signal that aborts with a timeout after `duration`, on the [`SystemClock`].
    ///
    /// It fires with nobody polling, so it also stops work that never yields. With zero it is
    /// born aborted, and with a duration too large to represent, closed.
    ///
    /// ```
    /// use aborter::AbortSignal;
    /// use std::time::Duration;
    ///
    /// let signal = AbortSignal::timeout(Duration::from_millis(5));
    /// while !signal.is_aborted() {
    ///     // Refine the answer.
    /// }
    /// assert!(signal.error().unwrap().is_timeout());
    /// ```
    ///
    /// # Panics
    /// If the clock's thread [can't be started](SystemClock#panics).
    #[doc(alias = "AbortSignal.timeout")]
    #[must_use]
    #[track_caller]
    pub fn timeout(duration: Duration) -> Self {
        Deadline::signal(clock(), AbortController::new(), duration)
    }

    /// A child signal that also aborts after `duration`, on the [`SystemClock`]: a time limit for
    /// one step of a larger job.
    ///
    /// ```
    /// use aborter::AbortController;
    /// use std::time::Duration;
    ///
    /// let job = AbortController::new();
    /// let step = job.signal().with_timeout(Duration::from_millis(5));
    /// assert!(step.wait_blocking().unwrap().is_timeout());
    /// assert!(!job.is_aborted());
    /// ```
    ///
    /// # Panics
    /// If the clock's thread [can't be started](SystemClock#panics).
    #[must_use]
    #[track_caller]
    pub fn with_timeout(&self, duration: Duration) -> Self {
        Deadline::signal(clock(), self.child(), duration)
    }
}

impl AbortController {
    /// Aborts with a timeout after `duration` on the [`SystemClock`], unless the [`Deadline`] is
    /// reset or dropped first. Zero fires before the call returns.
    ///
    /// ```
    /// use aborter::AbortController;
    /// use std::time::Duration;
    ///
    /// let controller = AbortController::new();
    /// let _deadline = controller.abort_after(Duration::from_millis(5));
    /// assert!(controller.signal().wait_blocking().unwrap().is_timeout());
    /// ```
    ///
    /// # Panics
    /// If the clock's thread [can't be started](SystemClock#panics).
    #[doc(alias = "setTimeout", alias = "cancel_after")]
    #[track_caller]
    pub fn abort_after(&self, duration: Duration) -> Deadline {
        Deadline::new(clock(), self, duration)
    }
}

struct ClockThread {
    start: Instant,
    thread: Thread,
}

impl Driver for ClockThread {
    fn now(&self) -> Duration {
        self.start.elapsed()
    }

    fn wake(&self) {
        self.thread.unpark();
    }
}

fn clock() -> &'static Arc<Clock> {
    // A panic leaves the cell empty, so the next call tries again.
    static CLOCK: OnceLock<Arc<Clock>> = OnceLock::new();
    CLOCK.get_or_init(|| {
        let thread = match thread::Builder::new().name("aborter-clock".into()).spawn(keep_time) {
            Ok(handle) => handle.thread().clone(),
            Err(error) => panic!("could not start the system clock's thread: {error}"),
        };
        Arc::new(Clock::new(Some(Box::new(ClockThread { start: Instant::now(), thread }))))
    })
}

fn keep_time() {
    let clock = clock();
    loop {
        let now = clock.now();
        match clock.queue.with(|queue| pop_or_set_alarm(queue, now)) {
            Ok(entry) => {
                catch_unwind(AssertUnwindSafe(|| clock.fire(entry)))
                    .unwrap_or_else(unwind::discard);
            }
            Err(NEVER) => thread::park(),
            Err(alarm) => thread::park_timeout(alarm.saturating_sub(clock.now())),
        }
    }
}

/// Takes an entry that is due, or else tells until when the thread may sleep.
fn pop_or_set_alarm(queue: &mut Queue, now: Duration) -> Result<Entry, Duration> {
    queue.horizon = now;
    queue.pop().map_err(|next| {
        // An alarm stands even if its entry has left. Otherwise each of a run of timeouts that
        // never fire would find the thread idle, and wake it.
        if queue.alarm <= now {
            queue.alarm = next;
        }
        queue.alarm
    })
}
