//! A request's timeout, on the default clock or on a timer that the user gave.

use core::panic::Location;
use core::pin::Pin;
use core::task::{Context, Waker};
use core::time::Duration;
use std::boxed::Box;
use std::sync::Arc;
use std::task::Wake;

use crate::error::AbortError;
use crate::raw::{self, Expiry, ExpiryChange, Hold, Source};
use crate::sealed::Private;
use crate::time::{ClockSleep, SystemClock, Timer};

/// How long a request may take, and the line that its timeout's error will name.
#[derive(Clone, Copy)]
pub(super) struct TimeoutSetting {
    pub(super) duration: Duration,
    pub(super) location: &'static Location<'static>,
}

impl TimeoutSetting {
    fn time_out(self, signal: &Hold) {
        signal.settle(Some(AbortError::timed_out(None, self.duration, self.location).into_word()));
    }
}

/// A running timeout. Dropping it calls it off. `S` is the sleep of the user's timer.
pub(super) struct RequestTimeout<S> {
    setting: TimeoutSetting,
    trigger: TimeoutTrigger<S>,
    /// How the timeout has changed the deadline that the signal reports.
    expiry_change: Option<ExpiryChange>,
}

enum TimeoutTrigger<S> {
    /// The default clock's thread aborts the signal, through an [`AbortOnWake`].
    Clock { _sleep: ClockSleep, expiry: Option<Expiry> },
    /// The request's task polls this sleep. It is boxed because it moves from the future to the
    /// body.
    Sleep(Pin<Box<S>>),
}

/// The waker of a sleep on the default clock. A [`Deadline`](crate::Deadline) would fire in the
/// same way, but its error would name this file instead of the user's line.
struct AbortOnWake {
    source: Source,
    setting: TimeoutSetting,
}

impl Wake for AbortOnWake {
    fn wake(self: Arc<Self>) {
        self.setting.time_out(self.source.hold());
    }
}

impl<S: Future> RequestTimeout<S> {
    /// Starts a timeout, and has the signal report it. If the time is up already, this aborts the
    /// signal and gives `None`.
    #[inline]
    pub(super) fn start(
        setting: TimeoutSetting,
        timer: Option<&impl Timer<Sleep = S>>,
        controller: &raw::Controller,
    ) -> Option<Self> {
        let (expiry, trigger) = if let Some(timer) = timer {
            let started = timer.start_abort_timeout(setting.duration, Private);
            (started.expiry, started.sleep.map(|sleep| TimeoutTrigger::Sleep(Box::pin(sleep))))
        } else {
            let started = SystemClock.start_abort_timeout(setting.duration, Private);
            let trigger = started.sleep.and_then(|mut sleep| {
                let source = controller.source();
                let waker = Waker::from(Arc::new(AbortOnWake { source, setting }));
                let poll = Pin::new(&mut sleep).poll(&mut Context::from_waker(&waker));
                let expiry = started.expiry.clone();
                poll.is_pending().then_some(TimeoutTrigger::Clock { _sleep: sleep, expiry })
            });
            (started.expiry, trigger)
        };
        let Some(trigger) = trigger else {
            setting.time_out(controller.hold());
            return None;
        };
        let expiry_change = expiry.and_then(|own| controller.hold().expiry().shorten(own));
        Some(Self { setting, trigger, expiry_change })
    }

    /// Polls the user's timer, if there is one, and aborts `signal` once the timer is ready. Don't
    /// call this after the signal has aborted.
    #[inline]
    pub(super) fn poll(&mut self, signal: &Hold, cx: &mut Context<'_>) {
        if let TimeoutTrigger::Sleep(sleep) = &mut self.trigger {
            if sleep.as_mut().poll(cx).is_ready() {
                self.setting.time_out(signal);
            }
        }
    }
}

impl<S> RequestTimeout<S> {
    /// Aborts `signal` if its timeout on the default clock is due, without waiting for the clock's
    /// thread.
    pub(super) fn fire_if_due(&self, signal: &Hold) {
        if let TimeoutTrigger::Clock { expiry: Some(expiry), .. } = &self.trigger {
            if expiry.remaining() == Some(Duration::ZERO) {
                self.setting.time_out(signal);
            }
        }
    }

    /// Calls the timeout off, and takes it out of what `signal` reports.
    #[inline]
    pub(super) fn call_off(self, signal: &Hold) {
        if let Some(change) = self.expiry_change {
            signal.expiry().undo(change);
        }
    }
}
