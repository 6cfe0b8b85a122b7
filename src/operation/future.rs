//! Polling an operation through its stages: the delay, the work under its timeout, and the grace.

use core::ops::ControlFlow::{self, Break, Continue};
use core::pin::Pin;
use core::task::{Context, Poll, ready};
use core::time::Duration;

use futures_core::FusedFuture;

use super::{Operation, Progress, Scope, Stage, Timed, Untimed, Work};
use crate::time::Timer;

impl<W: Work, S: Runnable> Future for Operation<W, S> {
    type Output = W::Output;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<W::Output> {
        let (slot, mut work, schedule) = self.parts();
        let scope = slot.as_mut().expect("an operation was polled after it finished");
        let value = ready!(schedule.run(scope, work.as_mut(), cx));
        let decided = work.as_mut().stop(scope);
        let outcome = value
            .or(decided)
            .ok_or_else(|| scope.error().expect("an operation was polled after its work panicked"));
        // The scope finishes only after `stop`. If a destructor panics there, the outcome is lost,
        // and dropping the operation must abort the signal.
        scope.finish();
        // The scope outlives `conclude`, so that the signal is still open if `conclude` aborts it.
        let scope = EmptyOnDrop(slot);
        let output = work.conclude(outcome);
        // Closing the signal drops callbacks, which may panic. So the scope is dropped before the
        // return, where a panic would leak the output.
        drop(scope);
        Poll::Ready(output)
    }
}

impl<W: Work, S: Runnable> FusedFuture for Operation<W, S> {
    fn is_terminated(&self) -> bool {
        self.has_finished()
    }
}

/// Drops a finished operation's scope in place, which is quicker than moving it out first.
struct EmptyOnDrop<'a>(&'a mut Option<Scope>);

impl Drop for EmptyOnDrop<'_> {
    #[inline]
    fn drop(&mut self) {
        *self.0 = None;
    }
}

/// A schedule that an operation can poll.
pub trait Runnable {
    /// Polls `work` by this schedule, until it ends or must be cut short.
    fn run<W: Work>(
        self: Pin<&mut Self>,
        scope: &mut Scope,
        work: Pin<&mut W>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<W::Value>>;
}

/// With nothing timed, the work is the only stage.
impl Runnable for Untimed {
    #[inline]
    fn run<W: Work>(
        self: Pin<&mut Self>,
        scope: &mut Scope,
        work: Pin<&mut W>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<W::Value>> {
        if scope.is_aborted() {
            return Poll::Ready(None);
        }
        scope.hold().call_off_timeout();
        match work.poll(scope, Stage::Work, cx) {
            Progress::Pending => scope.poll_aborted(cx).map(|()| None),
            Progress::Decided { .. } => Poll::Ready(None),
            Progress::Ended(value) => Poll::Ready(value),
        }
    }
}

impl<T: Timer> Runnable for Timed<T> {
    #[inline]
    fn run<W: Work>(
        mut self: Pin<&mut Self>,
        scope: &mut Scope,
        work: Pin<&mut W>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<W::Value>> {
        let value = ready!(drive(scope, work, self.as_mut(), cx));
        scope.hold().call_off_timeout();
        self.stop();
        Poll::Ready(value)
    }
}

/// Takes an operation through its stages. Gives the work's value, unless the work was cut short.
///
/// In each stage the timers are polled before the work. So they start with the work, and work that
/// uses up the task's budget, on a runtime that keeps one, can't starve them.
#[inline]
fn drive<W: Work, T: Timer>(
    scope: &mut Scope,
    mut work: Pin<&mut W>,
    mut schedule: Pin<&mut Timed<T>>,
    cx: &mut Context<'_>,
) -> Poll<Option<W::Value>> {
    if schedule.stage == Stage::Delay {
        let Some(stage) = ready!(delay(scope, &*work, schedule.as_mut(), cx)) else {
            return Poll::Ready(None);
        };
        schedule.as_mut().enter(stage, scope);
    }
    if let Some(length) = work.length().filter(|_| schedule.stage == Stage::Sleep) {
        return sleep(length, scope, work, schedule, cx);
    }
    if schedule.stage == Stage::Work {
        if let Break(value) = ready!(work_in_time(scope, work.as_mut(), schedule.as_mut(), cx)) {
            return Poll::Ready(value);
        }
        if schedule.plan.grace.is_zero() || work.length().is_some() {
            return Poll::Ready(None);
        }
        schedule.as_mut().enter(Stage::Grace, scope);
    }
    grace(scope, work, schedule, cx)
}

/// Waits until the work may start, and gives its stage. Work that is aborted by then never starts,
/// and gets no grace.
#[inline]
fn delay<W: Work, T: Timer>(
    scope: &mut Scope,
    work: &W,
    schedule: Pin<&mut Timed<T>>,
    cx: &mut Context<'_>,
) -> Poll<Option<Stage>> {
    let (delay, allowed) = (schedule.plan.delay, schedule.plan.timeout);
    if scope.is_aborted() || !schedule.has_lasted(delay, cx) {
        return scope.poll_aborted(cx).map(|()| None);
    }
    work.set_waiting(false);
    let is_sleep = work.length().is_some_and(|length| length <= allowed);
    Poll::Ready(Some(if is_sleep { Stage::Sleep } else { Stage::Work }))
}

/// Waits out work that is nothing but time, and that its timeout won't cut short.
fn sleep<W: Work, T: Timer>(
    length: Duration,
    scope: &mut Scope,
    work: Pin<&mut W>,
    schedule: Pin<&mut Timed<T>>,
    cx: &mut Context<'_>,
) -> Poll<Option<W::Value>> {
    if scope.is_aborted() || !schedule.has_lasted(length, cx) {
        return scope.poll_aborted(cx).map(|()| None);
    }
    Poll::Ready(work.poll(scope, Stage::Sleep, cx).into_value())
}

/// Polls the work until it ends, which is `Break`, or until an abort or the timeout stops it. A
/// value from the poll that finds the time up still counts.
#[inline]
fn work_in_time<W: Work, T: Timer>(
    scope: &mut Scope,
    mut work: Pin<&mut W>,
    mut schedule: Pin<&mut Timed<T>>,
    cx: &mut Context<'_>,
) -> Poll<ControlFlow<Option<W::Value>>> {
    if scope.is_aborted() {
        return Poll::Ready(Continue(()));
    }
    let allowed = schedule.plan.timeout;
    let is_late = schedule.as_mut().has_lasted(allowed, cx);
    match poll_work(scope, work.as_mut(), schedule.as_mut(), cx) {
        Progress::Ended(value) => return Poll::Ready(Break(value)),
        // If an abort came during that poll, it may be what decided the outcome, and the other
        // branches are owed their grace.
        Progress::Decided { drain: None } if !scope.is_aborted() => {
            return Poll::Ready(Break(None));
        }
        // The losing branches are aborted already, and the winning branch's signal must stay live.
        // So the timeout ends a drain without aborting the scope.
        Progress::Decided { .. } if is_late => return Poll::Ready(Continue(())),
        Progress::Pending if is_late => schedule.plan.time_out(scope),
        Progress::Pending | Progress::Decided { .. } => schedule.poll_deferred(cx),
    }
    scope.poll_aborted(cx).map(Continue)
}

/// Goes on polling work that has been stopped, until it ends or its grace is over.
fn grace<W: Work, T: Timer>(
    scope: &Scope,
    work: Pin<&mut W>,
    mut schedule: Pin<&mut Timed<T>>,
    cx: &mut Context<'_>,
) -> Poll<Option<W::Value>> {
    let grace = schedule.plan.grace;
    let is_over = schedule.as_mut().has_lasted(grace, cx);
    match poll_work(scope, work, schedule, cx) {
        Progress::Pending | Progress::Decided { .. } if !is_over => Poll::Pending,
        progress => Poll::Ready(progress.into_value()),
    }
}

/// Polls the work. A drain runs beside the timeout or the grace, and ends the work when it is over.
fn poll_work<W: Work, T: Timer>(
    scope: &Scope,
    work: Pin<&mut W>,
    mut schedule: Pin<&mut Timed<T>>,
    cx: &mut Context<'_>,
) -> Progress<W::Value> {
    if !W::HAS_BRANCHES {
        return work.poll(scope, schedule.stage, cx);
    }
    let was_over = schedule.as_mut().has_drained(cx);
    match work.poll(scope, schedule.stage, cx) {
        Progress::Decided { drain: Some(length) }
            if was_over || schedule.poll_drain(length, cx).is_ready() =>
        {
            Progress::Ended(None)
        }
        progress => progress,
    }
}
