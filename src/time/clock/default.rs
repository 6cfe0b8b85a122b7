//! The calls that use the default clock.

use core::time::Duration;

use super::choice::{ClockChoice, OwnClock};
use super::deadline::Deadline;
use super::queue::AbortCause;
use super::sleep::ClockSleep;
use super::timeout::Timeout;
use crate::error::AbortError;
use crate::raw::shim::Arc;
use crate::raw::{self, Source, Subscription};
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

    /// A signal that aborts `grace` after this one does, with the same error. Use it for the second
    /// stage of a shutdown, or to give clean-up a limited time after the work has been aborted.
    ///
    /// If this signal has aborted already, the grace counts from this call. If this signal closes,
    /// so does the new one. Its [`remaining`](Self::remaining) is this one's plus `grace` until the
    /// grace starts, and from then on what is left of the grace. The grace runs on the clock that
    /// is the default at this call.
    ///
    /// ```
    /// # futures_lite::future::block_on(async {
    /// use aborter::{AbortSignal, prelude::*};
    /// use std::time::Duration;
    ///
    /// async fn upload() { std::future::pending().await }
    /// async fn delete_partial_file() {}
    ///
    /// let signal = AbortSignal::timeout(Duration::from_millis(5));
    /// assert!(upload().abortable(&signal).await.is_err());
    ///
    /// // Under `signal` itself, the clean-up would never start.
    /// let clean_up = signal.with_grace(Duration::from_secs(2));
    /// assert!(delete_partial_file().abortable(clean_up).await.is_ok());
    /// # });
    /// ```
    ///
    /// # Panics
    /// If the default clock [can't be started](crate::SystemClock#panics).
    #[doc(alias("shield", "WithoutCancel"))]
    #[must_use]
    pub fn with_grace(&self, grace: Duration) -> Self {
        if grace.is_zero() {
            return Self { raw: self.child().raw.into_signal() };
        }
        let Some(parent) = self.raw.hold().filter(|_| grace != Duration::MAX) else {
            return Self::never();
        };
        // Start the clock here, so that a failure to start it panics in this call, not in the
        // abort.
        let clock = ClockChoice::current();
        clock.start();

        // The new signal is a child of `self`, so that it closes with `self` and is dropped in
        // constant stack. It is shielded, so the abort of `self` doesn't reach it directly. The
        // callback passes that abort on after the grace.
        let child = raw::Controller::for_grace(&self.raw, grace, clock.timeline());
        if let Some(child) = &child {
            // Like any deadline, a grace doesn't keep its clock alive.
            let (signal, clock) = (child.hold().clone(), clock.0.as_ref().map(Arc::downgrade));
            let start = parent.subscribe(move |word: &_| {
                let source = Source::inherit(signal);
                if let Some(clock) = clock.map_or(Some(None), |clock| clock.upgrade().map(Some)) {
                    start_grace(&ClockChoice(clock), source, grace, AbortError::from_word(word));
                }
            });
            child.hold().keep(CancelOnDrop(start));
        }
        child.map_or_else(Self::never, |child| Self { raw: child.into_signal() })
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

/// Cancels a callback when it is dropped.
struct CancelOnDrop(Subscription);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

/// Has the signal of `source` abort with `error` once `grace` has passed.
fn start_grace(clock: &ClockChoice, source: Source, grace: Duration, error: AbortError) {
    let (timeout, signal) = (Timeout::start(clock, grace), source.hold().clone());
    timeout.show(&signal);
    if let Some(alarm) = timeout.alarm(source, AbortCause::Error(error)) {
        signal.keep(alarm);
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
            let at = deadline.saturating_duration_since(raw::os::start_of_time());
            let duration = at.saturating_sub(clock.timeline().now().unwrap_or_default());
            Timeout::until(&clock, at, duration).child_of(self)
        }
    }
}
