//! Signals and deadlines on the default clock.

use core::time::Duration;

use super::deadline::{Deadline, arm, child_with_timeout};
use super::driver::{lane, now};
use super::queue::ClockEntry;
use super::shared::ClockRef;
use crate::error::AbortError;
use crate::raw::{self, Expiry, Source, Subscription};
use crate::signal::{AbortController, AbortSignal};

impl AbortSignal {
    /// A signal that aborts with a timeout after `duration`, on the
    /// [`SystemClock`](crate::SystemClock).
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
    /// [`SystemClock`](crate::SystemClock): a time limit for one step of a larger job.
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
        let clock = ClockRef::Default(lane());
        child_with_timeout(self, (&clock, None), now().saturating_add(duration), duration)
    }

    /// A signal that aborts `grace` after this one does, with the same error. Use it for the second
    /// stage of a shutdown, or to give clean-up a limited time after the work has been aborted.
    ///
    /// If this signal has aborted already, the grace counts from this call. If this signal closes,
    /// so does the new one. Its [`remaining`](Self::remaining) is this one's plus `grace` until the
    /// grace starts, and from then on what is left of the grace.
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
        lane();

        // The new signal is a child of `self`, so that it closes with `self` and is dropped in
        // constant stack. It is shielded, so the abort of `self` doesn't reach it directly. The
        // callback passes that abort on after the grace.
        let expiry = self.raw.expiry_for_child().map(|expiry| {
            let (at, clock) = expiry.parts();
            Expiry::new(at.saturating_add(grace), clock.cloned())
        });
        let child = raw::Controller::shielded_child_of(&self.raw, expiry);
        if let Some(child) = &child {
            let hold = child.hold().clone();
            let start = parent.subscribe(move |word, _| {
                start_grace(Source::inherit(hold), grace, AbortError::from_word(word));
            });
            child.hold().keep(CancelOnDrop(start));
        }
        child.map_or_else(Self::never, |child| Self { raw: child.into_signal() })
    }
}

impl AbortController {
    /// Aborts with a timeout after `duration` on the [`SystemClock`](crate::SystemClock), unless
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
        Deadline::new(&ClockRef::Default(lane()), self, duration)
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
fn start_grace(source: Source, grace: Duration, error: AbortError) {
    let (at, hold) = (now().saturating_add(grace), source.hold().clone());
    hold.expiry().set(Expiry::new(at, None));
    arm(&ClockRef::Default(lane()), at, &hold, ClockEntry::Abort(source, error));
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
            let at = deadline.saturating_duration_since(raw::os::start_of_time());
            let clock = ClockRef::Default(lane());
            child_with_timeout(self, (&clock, None), at, at.saturating_sub(now()))
        }
    }
}
