//! The calls that use the default clock.

use core::time::Duration;

use super::choice::{ClockChoice, OwnClock};
use super::deadline::Deadline;
use super::sleep::ClockSleep;
use super::timeout::Timeout;
use crate::sealed::Private;
use crate::signal::{AbortController, AbortSignal};
use crate::time::{DefaultTimer, Timer};

impl Timer for DefaultTimer {
    type Sleep = ClockSleep;

    fn sleep(&self, duration: Duration) -> ClockSleep {
        ClockChoice::current().sleep(duration)
    }

    fn as_own_clock(&self, _: Private) -> Option<OwnClock<ClockSleep>> {
        OwnClock::new(None)
    }
}

impl AbortSignal {
    /// A signal that aborts with a timeout after `duration`, on the
    /// [default clock](DefaultTimer).
    ///
    /// It fires with nobody polling, so it also stops work that never yields, except
    /// [on the web](crate::SystemClock#on-the-web). With zero it is born aborted, and with a
    /// duration too large to represent, closed.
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
    /// If the default clock [can't be started](crate::SystemClock#panics).
    #[doc(alias = "AbortSignal.timeout")]
    #[must_use]
    #[track_caller]
    pub fn timeout(duration: Duration) -> Self {
        Self::never().with_timeout(duration)
    }

    /// A child signal that also aborts after `duration`, on the
    /// [default clock](DefaultTimer): a time limit for one step of a larger job.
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
    /// If the default clock [can't be started](crate::SystemClock#panics).
    #[must_use]
    #[track_caller]
    pub fn with_timeout(&self, duration: Duration) -> Self {
        Timeout::start(&ClockChoice::current(), duration).child_of(self)
    }
}

impl AbortController {
    /// Aborts with a timeout after `duration` on the [default clock](DefaultTimer), unless
    /// the [`Deadline`] is reset or dropped first. Zero fires before the call returns.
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
    /// If the default clock [can't be started](crate::SystemClock#panics).
    #[doc(alias = "setTimeout", alias = "cancel_after")]
    #[track_caller]
    pub fn abort_after(&self, duration: Duration) -> Deadline {
        Deadline::new(&ClockChoice::current().start(), self, duration)
    }
}

with_threads! {
    impl AbortSignal {
        /// Like [`with_timeout`](Self::with_timeout), until an instant. One in the past gives an
        /// aborted signal. [`deadline`](Self::deadline) has an example.
        ///
        /// # Panics
        /// If the default clock [can't be started](crate::SystemClock#panics).
        #[doc(alias = "timeout_at")]
        #[must_use]
        #[track_caller]
        pub fn with_deadline(&self, deadline: std::time::Instant) -> Self {
            let clock = ClockChoice::current();
            if !clock.timeline().has_instants() {
                return self.with_timeout(deadline.saturating_duration_since(std::time::Instant::now()));
            }
            let at = deadline.saturating_duration_since(crate::raw::os::start_of_time());
            let duration = at.saturating_sub(clock.timeline().now().unwrap_or_default());
            Timeout::until(&clock, at, duration).child_of(self)
        }
    }
}

without_threads! {
    impl ClockChoice {
        /// The default clock. Only a thread can choose one of its own.
        pub(super) fn current() -> Self {
            Self::SYSTEM
        }
    }
}
