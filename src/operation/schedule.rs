//! An operation's plan of times, and the sleeps that keep it.

use alloc::boxed::Box;
use core::fmt;
use core::panic::Location;
use core::pin::Pin;
use core::task::{Context, Poll};
use core::time::Duration;

use pin_project_lite::pin_project;

use super::{Scope, Stage};
use crate::error::AbortError;
use crate::time::{DefaultTimer, TimeSource, Timer, Timing};

/// The schedule of an [`Operation`](crate::Operation) with nothing timed. It takes no space and
/// needs no clock. [`run`](crate::run) gives one.
#[derive(Debug)]
#[non_exhaustive]
pub struct Untimed;

pin_project! {
    /// The schedule of an [`Operation`](crate::Operation) that takes its time from `T`, as after
    /// [`debounce`](crate::Operation::debounce) or [`timeout`](crate::Operation::timeout).
    pub struct Timed<T: TimeSource = DefaultTimer> {
        timer: T,
        timing: Timing,
        pub(super) plan: Plan,
        // The stage that `sleep` is timing. Stages follow one another, so one sleep is enough.
        pub(super) stage: Stage,
        // When a timeout on one of this crate's clocks started, until its sleep is made. That waits
        // until the work has been found pending, so work that is ready at once never needs one.
        deferred: Option<Duration>,
        #[pin]
        sleep: Option<T::MaybeSleep>,
        // A drain runs beside the timeout or the grace. Few operations have one, so it is boxed.
        drain: Option<Pin<Box<Option<T::MaybeSleep>>>>,
    }
}

#[derive(Debug)]
pub(super) struct Plan {
    pub(super) delay: Duration,
    /// It is `Duration::MAX` if there is no timeout.
    pub(super) timeout: Duration,
    pub(super) timeout_origin: Option<TimeoutOrigin>,
    pub(super) grace: Duration,
}

/// What a timeout's error is made from.
#[derive(Debug)]
pub(super) enum TimeoutOrigin {
    /// The line that set the timeout.
    Line(&'static Location<'static>),
    /// The user's error, and [`AbortError::to_timeout`]. A program that gives no error then has no
    /// code to copy one.
    Given(AbortError, fn(&AbortError, Duration) -> AbortError),
}

impl Plan {
    const NONE: Self = Self {
        delay: Duration::ZERO,
        timeout: Duration::MAX,
        timeout_origin: None,
        grace: Duration::ZERO,
    };

    /// Aborts `scope` with the timeout's error.
    pub(super) fn time_out(&self, scope: &mut Scope) {
        scope.abort(&match &self.timeout_origin {
            Some(TimeoutOrigin::Line(location)) => AbortError::timed_out(self.timeout, location),
            Some(TimeoutOrigin::Given(error, to_timeout)) => to_timeout(error, self.timeout),
            None => return,
        });
    }
}

/// A schedule to which a delay, a timeout, a grace or a timer can be added.
pub trait Schedule {
    type Timer: TimeSource;

    fn into_timed(self) -> Timed<Self::Timer>;
}

impl Schedule for Untimed {
    type Timer = DefaultTimer;

    fn into_timed(self) -> Timed {
        Timed::new(DefaultTimer, Plan::NONE, Stage::Delay)
    }
}

impl<T: TimeSource> Schedule for Timed<T> {
    type Timer = T;

    fn into_timed(self) -> Self {
        self
    }
}

impl<T: TimeSource> Timed<T> {
    fn new(timer: T, plan: Plan, stage: Stage) -> Self {
        let timing = Timing::default();
        Self { timer, timing, plan, stage, deferred: None, sleep: None, drain: None }
    }

    #[inline]
    pub(super) fn with_timer<U: Timer>(self, timer: U) -> Timed<U> {
        Timed::new(timer, self.plan, self.stage)
    }
}

impl<T: Timer> Timed<T> {
    /// Ends the stage that is being timed, and enters `stage`. The timeout starts with the work.
    #[inline(always)]
    pub(super) fn enter(self: Pin<&mut Self>, stage: Stage, scope: &Scope) {
        let mut this = self.project();
        this.timing.begin();
        end(this.sleep.as_mut());
        (*this.stage, *this.deferred) = (stage, None);
        match (stage, this.plan.timeout) {
            (Stage::Work, Duration::MAX) => scope.hold().call_off_timeout(),
            (Stage::Work, allowed) => {
                *this.deferred = this.timing.start_timeout(this.timer, scope.hold(), allowed);
            }
            _ => {}
        }
    }

    /// Whether this stage has lasted `length`. If not, the task is woken when it has.
    #[cfg_attr(feature = "std", inline(always))]
    pub(super) fn has_lasted(self: Pin<&mut Self>, length: Duration, cx: &mut Context<'_>) -> bool {
        let this = self.project();
        // Some timers round zero up.
        length.is_zero()
            || (this.deferred.is_none()
                && this.timing.poll_sleep(this.timer, this.sleep, length, cx).is_ready())
    }

    /// Makes and polls the timeout's sleep, if that was put off until the work was found pending.
    #[inline(always)]
    pub(super) fn poll_deferred(self: Pin<&mut Self>, cx: &mut Context<'_>) {
        let mut this = self.project();
        let Some(start) = this.deferred.take() else { return };
        this.sleep.set(Some(this.timing.sleep(this.timer, this.plan.timeout, Some(start))));
        if this.sleep.as_pin_mut().is_some_and(|sleep| sleep.poll(cx).is_ready()) {
            // The time ran out during the work's poll. The operation's next poll will find the
            // timeout over.
            cx.waker().wake_by_ref();
        }
    }

    /// Polls the drain, which starts at the first call.
    pub(super) fn poll_drain(
        self: Pin<&mut Self>,
        length: Duration,
        cx: &mut Context<'_>,
    ) -> Poll<()> {
        let this = self.project();
        if length.is_zero() {
            return Poll::Ready(());
        }
        let sleep = this.drain.get_or_insert_with(|| Box::pin(None)).as_mut();
        this.timing.poll_sleep(this.timer, sleep, length, cx)
    }

    /// Whether a drain has started, and is over.
    pub(super) fn has_drained(self: Pin<&mut Self>, cx: &mut Context<'_>) -> bool {
        let sleep = self.project().drain.as_mut().and_then(|sleep| sleep.as_mut().as_pin_mut());
        sleep.is_some_and(|sleep| sleep.poll(cx).is_ready())
    }

    /// Drops the sleeps, and lets go of the clock.
    #[inline(always)]
    pub(super) fn stop(self: Pin<&mut Self>) {
        let this = self.project();
        end(this.sleep);
        end(Pin::new(this.drain));
        *this.timing = Timing::default();
    }
}

/// Drops a sleep. The test spares a call when there is none, as there usually isn't.
fn end<S>(mut sleep: Pin<&mut Option<S>>) {
    if sleep.is_some() {
        sleep.set(None);
    }
}

impl<T: TimeSource> fmt::Debug for Timed<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.plan.fmt(f)
    }
}
