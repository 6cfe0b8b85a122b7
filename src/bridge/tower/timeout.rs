//! A signal with a request's timeout, on the default clock or on a timer that the user gave.

use core::panic::Location;
use core::pin::Pin;
use core::task::Context;
use core::time::Duration;
use std::boxed::Box;

use crate::error::AbortError;
use crate::operation::Scope;
use crate::time::{AbortCause, Alarm, ClockChoice, Timeout, Timer, Timing};

/// A time limit, and the line that its error will name.
#[derive(Clone, Copy)]
pub(super) struct TimeLimit {
    pub(super) duration: Duration,
    pub(super) location: &'static Location<'static>,
}

impl TimeLimit {
    fn time_out(self, scope: &Scope) {
        let error = AbortError::timed_out(self.duration, self.location);
        scope.hold().settle(Some(error.into_word()));
    }
}

/// A scope, and the timeout that it may have. `S` is the sleep of the user's timer.
pub(super) struct TimedScope<S> {
    pub(super) scope: Scope,
    trigger: Option<Trigger<S>>,
}

/// What fires a timeout.
enum Trigger<S> {
    /// The default clock, with nobody polling.
    Clock(Alarm),
    /// The request's task, which polls this sleep. It is boxed because it moves from the future to
    /// the body.
    Sleep(Pin<Box<S>>, TimeLimit),
}

impl<S: Future> TimedScope<S> {
    /// Starts the timeout, if there is a `limit`. One of zero aborts the signal at once.
    #[inline]
    pub(super) fn start(
        scope: Scope,
        limit: Option<TimeLimit>,
        timer: Option<&impl Timer<Sleep = S>>,
    ) -> Self {
        let trigger = match (limit, timer) {
            (None, _) => {
                scope.hold().call_off_timeout();
                None
            }
            (Some(TimeLimit { duration, location }), None) => {
                let clock = ClockChoice::current();
                let timeout = Timeout::start(&clock, duration);
                timeout.show(scope.hold());
                let cause = AbortCause::Timeout(duration, location);
                timeout.alarm(scope.source(), cause).map(Trigger::Clock)
            }
            (Some(limit), Some(timer)) => {
                let mut timing = Timing::default();
                let start = timing.start_timeout(timer, scope.hold(), limit.duration);
                // Some timers round zero up.
                if limit.duration.is_zero() {
                    limit.time_out(&scope);
                    None
                } else {
                    Some(Trigger::Sleep(
                        Box::pin(timing.sleep(timer, limit.duration, start)),
                        limit,
                    ))
                }
            }
        };
        Self { scope, trigger }
    }

    /// Polls the user's timer, if there is one, and aborts the signal once that is ready.
    pub(super) fn poll_timer(&mut self, cx: &mut Context<'_>) {
        if let Some(Trigger::Sleep(sleep, limit)) = &mut self.trigger {
            if !self.scope.is_aborted() && sleep.as_mut().poll(cx).is_ready() {
                limit.time_out(&self.scope);
            }
        }
    }
}

impl<S> TimedScope<S> {
    /// Aborts the signal if `limit`, its timeout on the default clock, is due, without waiting for
    /// the clock to get to it.
    pub(super) fn fire_if_due(&self, limit: TimeLimit) {
        if let Some(Trigger::Clock(alarm)) = &self.trigger {
            // The first test takes no lock.
            if self.scope.hold().time_left() == Some(Duration::ZERO) && alarm.is_due() {
                limit.time_out(&self.scope);
            }
        }
    }

    pub(super) fn call_off(&mut self) {
        self.trigger = None;
        self.scope.hold().call_off_timeout();
    }
}

impl<S> Drop for TimedScope<S> {
    fn drop(&mut self) {
        if self.scope.unfinished.is_none() {
            self.call_off();
        }
    }
}
