//! Time that moves when it is told to.

use core::fmt;
use core::time::Duration;

use super::choice::{ClockChoice, OwnClock};
use super::deadline::Deadline;
use super::shared::{Clock, ClockRef};
use super::sleep::ClockSleep;
use super::timeout::Timeout;
use crate::raw::Lazy;
use crate::raw::shim::Arc;
use crate::sealed::Private;
use crate::signal::{AbortController, AbortSignal};
use crate::time::Timer;

/// Use this clock, which you advance yourself, for virtual time in tests and for tick-driven time
/// in firmware. For real time, prefer the default `SystemClock`, which needs no setting up.
///
/// Clones share one clock. It is a [`Timer`], and so is a reference to it. With std, `enter` makes
/// it a thread's default clock. Its deadlines don't keep it alive: when its last clone, guard and
/// sleep are gone, they are disarmed. A detached callback that owns a clone of the clock that is to
/// abort its signal keeps both alive until then, so have it borrow a `static` clock instead.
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
        self.clock.force().advance(|horizon| horizon.saturating_add(duration));
    }

    /// A signal that aborts with a timeout once this clock has advanced by `duration`.
    ///
    /// With zero it is born aborted, and with a duration too large to represent, closed.
    #[must_use]
    #[track_caller]
    pub fn timeout(&self, duration: Duration) -> AbortSignal {
        Timeout::start(&self.choice(), duration).child_of(&AbortSignal::never())
    }

    /// Aborts `controller` with a timeout once this clock has advanced by `duration`, unless the
    /// [`Deadline`] is reset or dropped first. Zero fires before the call returns.
    #[track_caller]
    pub fn abort_after(&self, controller: &AbortController, duration: Duration) -> Deadline {
        Deadline::new(&ClockRef::Counted(self.clock.share()), controller, duration)
    }

    /// The clock, with a timeline by which signals can read it without keeping it alive.
    pub(super) fn share(&self) -> Arc<Clock> {
        let clock = self.clock.share();
        let weak = Arc::downgrade(&clock);
        clock.timeline.follow(false, move || Some(weak.upgrade()?.now()));
        clock
    }

    fn choice(&self) -> ClockChoice {
        ClockChoice(Some(self.share()))
    }
}

impl Timer for ManualClock {
    type Sleep = ClockSleep;

    fn sleep(&self, duration: Duration) -> ClockSleep {
        self.choice().sleep(duration)
    }

    fn as_own_clock(&self, _: Private) -> Option<OwnClock<ClockSleep>> {
        OwnClock::new(Some(self.choice()))
    }
}

impl Timer for &ManualClock {
    type Sleep = ClockSleep;

    fn sleep(&self, duration: Duration) -> ClockSleep {
        ManualClock::sleep(self, duration)
    }

    fn as_own_clock(&self, _: Private) -> Option<OwnClock<ClockSleep>> {
        ManualClock::as_own_clock(self, Private)
    }
}

impl fmt::Debug for ManualClock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ManualClock").field("now", &self.now()).finish()
    }
}
