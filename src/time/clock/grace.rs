//! A signal that aborts some time after its parent.

use core::time::Duration;

use super::choice::ClockChoice;
use super::queue::AbortCause;
use super::shared::Clock;
use super::timeout::Timeout;
use crate::error::AbortError;
use crate::raw::shim::{Arc, Weak};
use crate::raw::{Controller, Delivery, ErrorWord, Hold, Reaction, Source};
use crate::signal::{AbortSignal, Registration};

impl AbortSignal {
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
        let Some(child) = Controller::for_grace(&self.raw, grace, clock.timeline()) else {
            return Self::never();
        };
        let (signal, clock) = (child.hold().clone(), clock.0.as_ref().map(Arc::downgrade));
        let start = parent.subscribe(StartGrace { signal, clock, grace });
        child.hold().keep(Registration::of(start));
        Self { raw: child.into_signal() }
    }
}

/// The callback that has `signal` abort with its parent's error once `grace` has passed.
struct StartGrace {
    signal: Hold,
    /// The clock, or `None` for the system's. Like any deadline, a grace doesn't keep it alive.
    clock: Option<Weak<Clock>>,
    grace: Duration,
}

impl Reaction for StartGrace {
    fn react(self, error: &ErrorWord, _: &mut Delivery) {
        let source = Source::inherit(self.signal.clone());
        let clock = ClockChoice(self.clock.as_ref().and_then(Weak::upgrade));
        if self.clock.is_some() && clock.0.is_none() {
            return;
        }
        let timeout = Timeout::start(&clock, self.grace);
        timeout.show(&self.signal);
        if let Some(alarm) = timeout.alarm(source, AbortCause::Error(AbortError::from_word(error)))
        {
            self.signal.keep(alarm);
        }
    }
}
