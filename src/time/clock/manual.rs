//! Time that moves when it is told to.

use core::fmt;
use core::time::Duration;

use super::deadline::{Deadline, child_with_timeout};
use super::queue::Queue;
use super::shared::{Clock, ClockRef};
use super::sleep::ClockSleep;
use crate::raw::shim::Arc;
use crate::raw::{Expiry, Lazy, VirtualTime, unwind};
use crate::sealed::Private;
use crate::signal::{AbortController, AbortSignal};
use crate::time::{StartedTimeout, Timer};

/// Use this clock, which you advance yourself, for virtual time in tests and for tick-driven time
/// in firmware. For real time, prefer the default `SystemClock`, which needs no setting up.
///
/// Clones share one clock. It is a [`Timer`], and so is a reference to it. Its deadlines don't
/// keep it alive: when its last clone and sleep are gone, they are disarmed.
///
/// Without std it needs the feature `critical-section`, and may then be advanced from an interrupt
/// handler. Firing a deadline allocates its error, so the allocator must be usable there.
///
/// With `std` it takes a mutex, even if `critical-section` is on too, as on ESP-IDF. An interrupt
/// handler must then not use it at all, nor abort or drop a signal that has a deadline on it,
/// because the handler would deadlock if it had interrupted the mutex's holder.
///
/// ```
/// use aborter::ManualClock;
/// use std::time::Duration;
///
/// static CLOCK: ManualClock = ManualClock::new();
///
/// let signal = CLOCK.timeout(Duration::from_secs(60));
/// CLOCK.advance(Duration::from_secs(59));
/// assert!(!signal.is_aborted());
/// CLOCK.advance(Duration::from_secs(1));
/// assert!(signal.error().unwrap().is_timeout());
/// ```
#[doc(alias = "useFakeTimers", alias = "pause")]
#[derive(Clone, Default)]
pub struct ManualClock {
    clock: Lazy<Clock>,
}

impl ManualClock {
    /// A clock that stands at zero. It allocates when it is first used.
    pub const fn new() -> Self {
        Self { clock: Lazy::new() }
    }

    /// How far the clock has been advanced. In a deadline's callback, that deadline's own time.
    pub fn now(&self) -> Duration {
        self.clock.get().map_or(Duration::ZERO, Clock::now)
    }

    /// Moves time on by `duration`, and fires what falls due before it returns.
    ///
    /// Deadlines and sleeps fire in order of time, ties in the order in which they were armed.
    /// That includes those that a callback arms on the way. It wakes tasks but doesn't poll them,
    /// so to time a delay and then a timeout, advance twice with a poll between.
    ///
    /// Calls that nest or race add up, and share the firing. Time stops at [`Duration::MAX`].
    ///
    /// # Panics
    /// If a callback or a waker panics, the rest still fire, and then the first panic resumes.
    #[doc(alias = "tick", alias = "advanceTimersByTime")]
    pub fn advance(&self, duration: Duration) {
        let clock = self.clock.force();
        clock.queue.with(|queue| queue.horizon = queue.horizon.saturating_add(duration));
        unwind::persist(|| {
            while let Some(entry) = clock.queue.with(Queue::pop) {
                clock.fire(entry);
            }
        });
    }

    /// A signal that aborts with a timeout once this clock has advanced by `duration`.
    ///
    /// With zero it is born aborted, and with a duration too large to represent, closed.
    #[must_use]
    #[track_caller]
    pub fn timeout(&self, duration: Duration) -> AbortSignal {
        let (clock, at) = ((&self.share(), Some(self.time())), self.now().saturating_add(duration));
        child_with_timeout(&AbortSignal::never(), clock, at, duration)
    }

    /// Aborts `controller` with a timeout once this clock has advanced by `duration`, unless the
    /// [`Deadline`] is reset or dropped first. Zero fires before the call returns.
    #[track_caller]
    pub fn abort_after(&self, controller: &AbortController, duration: Duration) -> Deadline {
        Deadline::new(&self.share(), controller, duration)
    }

    fn share(&self) -> ClockRef {
        ClockRef::Manual(self.clock.share())
    }

    fn time(&self) -> VirtualTime {
        let clock = Arc::downgrade(&self.clock.share());
        VirtualTime::new((), move || Some(clock.upgrade()?.now()), |it| it)
    }
}

impl Timer for ManualClock {
    type Sleep = ClockSleep;

    fn sleep(&self, duration: Duration) -> ClockSleep {
        let clock = self.share();
        ClockSleep::new(clock.after(duration), clock)
    }

    fn start_abort_timeout(&self, duration: Duration, _: Private) -> StartedTimeout<ClockSleep> {
        let at = self.now().saturating_add(duration);
        let expiry = Some(Expiry::new(at, Some(self.time())));
        StartedTimeout::new(expiry, duration, || ClockSleep::new(at, self.share()))
    }
}

impl Timer for &ManualClock {
    type Sleep = ClockSleep;

    fn sleep(&self, duration: Duration) -> ClockSleep {
        ManualClock::sleep(self, duration)
    }

    fn start_abort_timeout(
        &self,
        duration: Duration,
        private: Private,
    ) -> StartedTimeout<ClockSleep> {
        ManualClock::start_abort_timeout(self, duration, private)
    }
}

impl fmt::Debug for ManualClock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ManualClock").field("now", &self.now()).finish()
    }
}
