//! When an operation starts, times out, and gives up on cleaning up.

use alloc::boxed::Box;
use core::fmt;
use core::panic::Location;
use core::pin::Pin;
use core::task::{Context, Poll, ready};
use core::time::Duration;

use pin_project_lite::pin_project;

use super::Scope;
use crate::error::AbortError;
use crate::raw::ExpiryChange;
use crate::sealed::Private;
use crate::time::{DefaultTimer, StartedTimeout, TimeSource, Timer, poll_sleep};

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
        pub(super) plan: Plan,
        // The stage that `sleep` is timing. Stages follow one another, so one sleep is enough.
        stage: Stage,
        // Whether `sleep` is a timeout whose first poll has been put off.
        is_deferred: bool,
        // How the timeout has changed the deadline that the signal reports.
        expiry_change: Option<ExpiryChange>,
        #[pin]
        sleep: Option<T::MaybeSleep>,
        // A drain runs beside the timeout or the grace. Few operations have one, so it is boxed.
        drain: Option<Pin<Box<Option<T::MaybeSleep>>>>,
    }
}

#[derive(Debug, Default)]
pub(super) struct Plan {
    pub(super) delay: Duration,
    pub(super) timeout: Option<PlannedTimeout>,
    pub(super) grace: Duration,
}

#[derive(Debug)]
pub(super) struct PlannedTimeout {
    pub(super) duration: Duration,
    pub(super) error: Option<AbortError>,
    pub(super) location: &'static Location<'static>,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Delay,
    Work,
    Grace,
}

/// A schedule to which a delay, a timeout, a grace or a timer can be added.
pub trait Schedule {
    type Timer: TimeSource;

    fn into_timed(self) -> Timed<Self::Timer>;
}

impl Schedule for Untimed {
    type Timer = DefaultTimer;

    fn into_timed(self) -> Timed {
        Timed::new(DefaultTimer, Plan::default(), Stage::Delay)
    }
}

impl<T: TimeSource> Schedule for Timed<T> {
    type Timer = T;

    fn into_timed(self) -> Self {
        self
    }
}

impl<T: TimeSource> Timed<T> {
    #[inline]
    fn new(timer: T, plan: Plan, stage: Stage) -> Self {
        Self {
            timer,
            plan,
            stage,
            is_deferred: false,
            expiry_change: None,
            sleep: None,
            drain: None,
        }
    }

    #[inline(always)]
    pub(super) fn with_timer<U: Timer>(self, timer: U) -> Timed<U> {
        Timed { expiry_change: self.expiry_change, ..Timed::new(timer, self.plan, self.stage) }
    }
}

impl<T: Timer> Timed<T> {
    /// Starts the timeout, and makes the signal report its deadline. Returns whether the first poll
    /// of the timeout's sleep is put off.
    #[inline(always)]
    fn start_timeout(self: Pin<&mut Self>, duration: Duration, scope: &Scope) -> bool {
        let mut this = self.project();
        let StartedTimeout { sleep, expiry, may_defer } =
            this.timer.start_abort_timeout(duration, Private);
        *this.is_deferred = may_defer && sleep.is_some();
        *this.stage = Stage::Work;
        this.sleep.set(sleep);
        *this.expiry_change = expiry.and_then(|own| scope.hold().expiry().shorten(own));
        *this.is_deferred
    }

    /// Ready once `duration` has passed since the first call for `stage`.
    fn poll_stage(
        self: Pin<&mut Self>,
        stage: Stage,
        duration: Duration,
        cx: &mut Context<'_>,
    ) -> Poll<()> {
        let mut this = self.project();
        if core::mem::replace(this.stage, stage) != stage {
            this.sleep.set(None);
        }
        // Some timers round zero up.
        if duration.is_zero() {
            return Poll::Ready(());
        }
        poll_sleep(this.sleep, this.timer, duration, cx)
    }
}

impl<T: TimeSource> fmt::Debug for Timed<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.plan.fmt(f)
    }
}

/// A schedule that an operation can poll. The provided methods suit a schedule with nothing timed.
pub trait Runnable {
    /// Ready once the work may start.
    fn poll_delay(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<()> {
        Poll::Ready(())
    }

    /// Ready, with the time that has passed, at the timeout or after `length` if that is sooner.
    fn poll_time_up(
        self: Pin<&mut Self>,
        _length: Option<Duration>,
        _: &Scope,
        _: &mut Context<'_>,
    ) -> Poll<Duration> {
        Poll::Pending
    }

    /// Called after a poll in which the work was pending, to poll a timeout that was put off.
    fn keep_waiting(self: Pin<&mut Self>, _: &mut Context<'_>) {}

    fn timeout_error(&self) -> Option<AbortError> {
        None
    }

    /// Ready once the grace is over. `None` if there is no grace, or no work was started.
    fn poll_grace(self: Pin<&mut Self>, _: &mut Context<'_>) -> Option<Poll<()>> {
        None
    }

    /// Ready once `length` has passed since the first call.
    fn poll_drain(self: Pin<&mut Self>, _length: Duration, _: &mut Context<'_>) -> Poll<()> {
        Poll::Ready(())
    }

    /// Drops the sleeps, and takes the timeout out of what the signal reports.
    fn stop(self: Pin<&mut Self>, _: &Scope) {}
}

impl Runnable for Untimed {}

impl<T: Timer> Runnable for Timed<T> {
    #[inline]
    fn poll_delay(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        if self.stage == Stage::Delay && !self.plan.delay.is_zero() {
            let delay = self.plan.delay;
            ready!(self.poll_stage(Stage::Delay, delay, cx));
        }
        Poll::Ready(())
    }

    #[inline(always)]
    fn poll_time_up(
        mut self: Pin<&mut Self>,
        length: Option<Duration>,
        scope: &Scope,
        cx: &mut Context<'_>,
    ) -> Poll<Duration> {
        let timeout = self.plan.timeout.as_ref().map(|timeout| timeout.duration);
        let allowed = timeout.unwrap_or(Duration::MAX);
        let allowed = length.map_or(allowed, |length| length.min(allowed));
        if self.stage == Stage::Grace {
            // Only a timeout that came during a drain starts a grace with the signal still live.
            return Poll::Ready(allowed);
        }
        let starts_timeout =
            self.stage == Stage::Delay && length.is_none() && allowed != Duration::MAX;
        if starts_timeout && self.as_mut().start_timeout(allowed, scope) {
            return Poll::Pending;
        }
        self.poll_stage(Stage::Work, allowed, cx).map(|()| allowed)
    }

    #[inline]
    fn keep_waiting(self: Pin<&mut Self>, cx: &mut Context<'_>) {
        let this = self.project();
        let deferred = this.sleep.as_pin_mut().filter(|_| core::mem::take(this.is_deferred));
        if deferred.is_some_and(|sleep| sleep.poll(cx).is_ready()) {
            // The time ran out during the work's poll. The operation's next poll will find the
            // timeout over.
            cx.waker().wake_by_ref();
        }
    }

    fn timeout_error(&self) -> Option<AbortError> {
        let PlannedTimeout { duration, error, location } = self.plan.timeout.as_ref()?;
        Some(AbortError::timed_out(error.clone(), *duration, location))
    }

    fn poll_grace(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Option<Poll<()>> {
        let grace = self.plan.grace;
        let applies = self.stage != Stage::Delay && !grace.is_zero();
        applies.then(|| self.poll_stage(Stage::Grace, grace, cx))
    }

    fn poll_drain(self: Pin<&mut Self>, length: Duration, cx: &mut Context<'_>) -> Poll<()> {
        let this = self.project();
        poll_sleep(
            this.drain.get_or_insert_with(|| Box::pin(None)).as_mut(),
            this.timer,
            length,
            cx,
        )
    }

    #[inline(always)]
    fn stop(self: Pin<&mut Self>, scope: &Scope) {
        let mut this = self.project();
        if let Some(change) = this.expiry_change.take() {
            scope.hold().expiry().undo(change);
        }
        this.sleep.set(None);
        *this.drain = None;
    }
}
