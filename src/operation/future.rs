use core::fmt;
use core::panic::Location;
use core::pin::Pin;
use core::task::{Context, Poll, ready};
use core::time::Duration;

use futures_core::FusedFuture;
use pin_project_lite::pin_project;

use super::schedule::{Plan, PlannedTimeout, Runnable, Schedule, Timed, Untimed};
use super::{Scope, Work};
use crate::error::AbortError;
use crate::raw;
use crate::signal::AbortController;
use crate::time::Timer;

pin_project! {
    /// Use an operation to give async work a signal of its own, and to delay it, time it out or let
    /// it clean up. To only stop waiting for a future that takes no signal, prefer
    /// [`abortable`](crate::AbortFutureExt::abortable).
    ///
    /// An operation is a future. It comes from [`run`](crate::run),
    /// [`AbortSignal::run`](crate::AbortSignal::run), [`Aborter::run`](crate::Aborter::run) and
    /// their kin, and borrows none of them.
    ///
    /// ```
    /// # futures_lite::future::block_on(async {
    /// use std::time::Duration;
    ///
    /// let result = aborter::run(|signal| async move {
    ///     signal.aborted().await;
    ///     "what there was so far"
    /// })
    /// .timeout(Duration::from_millis(10))
    /// .grace(Duration::from_secs(1))
    /// .await;
    /// assert_eq!(result, Ok("what there was so far"));
    /// # });
    /// ```
    ///
    /// - The work starts at the first poll, after any delay, and never if it is aborted by then.
    /// - The signal is checked before each poll. Without a [grace](Self::grace), aborted work
    ///   never resumes: it is dropped, even if it ignores its signal.
    /// - A value that the work has produced is returned, even in the poll that raced the abort or
    ///   the timeout. Only an [`Aborter`](crate::Aborter) overrides that.
    /// - Dropping an unfinished operation aborts its signal with
    ///   [`Initiator::Dropped`](crate::Initiator::Dropped), so whatever it spawned stops too.
    /// - Finishing doesn't abort the signal, which goes on following its parent.
    ///
    /// # Returning, storing and spawning
    ///
    /// The parameters name the work and its schedule, not the output, and the work's type holds a
    /// closure. So return an `impl Future`, and store a boxed one. Edition 2024 needs `use<>` to
    /// see that `self` isn't borrowed.
    ///
    /// To be spawned, the work must own what it uses: write `|signal| async move { f(&x).await }`,
    /// not `move |signal| f(&x)`.
    ///
    /// ```
    /// use aborter::{AbortError, Aborter};
    /// use std::pin::Pin;
    ///
    /// type Hits = Result<usize, AbortError>;
    ///
    /// struct SearchBox {
    ///     latest: Aborter,
    ///     pending: Option<Pin<Box<dyn Future<Output = Hits> + Send>>>,
    /// }
    ///
    /// impl SearchBox {
    ///     fn search(&self, query: String) -> impl Future<Output = Hits> + use<> {
    ///         self.latest.run(|_signal| async move { count(&query).await })
    ///     }
    /// }
    /// # async fn count(query: &str) -> usize { query.len() }
    ///
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// let mut view = SearchBox { latest: Aborter::new(), pending: None };
    /// view.pending = Some(Box::pin(view.search("ru".into())));
    /// let task = tokio::spawn(view.search("rust".into()));
    ///
    /// assert!(view.pending.unwrap().await.unwrap_err().is_superseded());
    /// assert_eq!(task.await.unwrap(), Ok(4));
    /// # }
    /// ```
    ///
    /// # Panics
    ///
    /// If it is polled again after it has finished.
    #[must_use = "an operation does nothing unless it is awaited, and aborts when dropped"]
    pub struct Operation<W, S = Untimed> {
        // This field drops first, so that the signal is aborted by the time the work is dropped.
        scope: Option<Scope>,
        #[pin]
        work: W,
        #[pin]
        schedule: S,
    }
}

impl<W> Operation<W> {
    #[inline]
    pub(crate) fn new(scope: Scope, work: W) -> Self {
        Self { scope: Some(scope), work, schedule: Untimed }
    }
}

#[cfg(feature = "combinators")]
impl<W, S> Operation<W, S> {
    pub(super) fn map_work<V>(self, change: impl FnOnce(W) -> V) -> Operation<V, S> {
        Operation { scope: self.scope, work: change(self.work), schedule: self.schedule }
    }
}

/// Call these before the first poll, in any order. A later call replaces an earlier one's value.
impl<W: Work, S: Schedule> Operation<W, S> {
    /// A controller for this operation alone. Its `close` does nothing, and gives `false`.
    ///
    /// ```
    /// let operation = aborter::run(|_| std::future::pending::<()>());
    /// operation.controller().abort();
    /// assert!(futures_lite::future::block_on(operation).is_err());
    /// ```
    pub fn controller(&self) -> AbortController {
        let detached = || AbortController::unclosable(raw::Controller::new());
        self.scope.as_ref().map_or_else(detached, Scope::controller)
    }

    /// Starts the work `duration` after the first poll.
    ///
    /// [`debounce`](Self::debounce) has an example.
    pub fn delay(self, duration: Duration) -> Operation<W, Timed<S::Timer>> {
        self.work.set_waiting(!duration.is_zero());
        self.plan(|plan| plan.delay = duration)
    }

    /// [`delay`](Self::delay), under the name that it has on an [`Aborter`](crate::Aborter): an
    /// attempt that is superseded while it waits never starts, and reports
    /// [`Initiator::Debounce`](crate::Initiator::Debounce).
    ///
    /// ```
    /// # futures_lite::future::block_on(async {
    /// use aborter::{Aborter, Initiator};
    /// use std::time::Duration;
    ///
    /// let (search, quiet) = (Aborter::new(), Duration::from_millis(5));
    /// let typed = |text| search.run(move |_| async move { text }).debounce(quiet);
    /// let (old, new) = (typed("ru"), typed("rust"));
    /// assert_eq!(old.await.unwrap_err().initiator(), Initiator::Debounce);
    /// assert_eq!(new.await, Ok("rust"));
    /// # });
    /// ```
    pub fn debounce(self, duration: Duration) -> Operation<W, Timed<S::Timer>> {
        self.delay(duration)
    }

    /// Aborts `duration` after the work starts. It takes a `Duration`, or an `Option` of one.
    ///
    /// The timeout fires when the operation is polled. Work that never yields needs a deadline,
    /// such as `AbortSignal::with_timeout`, which fires with nobody polling. Either way,
    /// the work can read what is left from [`remaining`](crate::AbortSignal::remaining).
    ///
    /// Tokio's `timeout` counts from the call. This one counts from the first poll, and from the
    /// end of any [`debounce`](Self::debounce):
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() {
    /// use std::time::Duration;
    /// use tokio::time::sleep;
    ///
    /// let secs = Duration::from_secs;
    /// let reply = aborter::run(|_| sleep(secs(1))).debounce(secs(5)).timeout(secs(2)).timer(sleep);
    /// sleep(secs(60)).await;
    /// assert_eq!(reply.await, Ok(()));
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn timeout(self, duration: impl Into<Option<Duration>>) -> Operation<W, Timed<S::Timer>> {
        self.set_timeout(duration.into(), None)
    }

    /// Like [`timeout`](Self::timeout), with a message or an error to build on. Its initiator and
    /// cause are replaced by those of a timeout.
    ///
    /// ```
    /// # futures_lite::future::block_on(async {
    /// let reply = aborter::run(|_| std::future::pending::<()>());
    /// let result = reply.timeout_with(std::time::Duration::from_millis(5), "no reply").await;
    /// assert!(result.is_err_and(|e| e.is_timeout() && e.message() == Some("no reply")));
    /// # });
    /// ```
    #[track_caller]
    pub fn timeout_with(
        self,
        duration: impl Into<Option<Duration>>,
        error: impl Into<AbortError>,
    ) -> Operation<W, Timed<S::Timer>> {
        self.set_timeout(duration.into(), Some(error.into()))
    }

    /// After an abort, keeps polling the work for up to `duration`, so that it can clean up or
    /// finish. Work that hasn't started gets no grace, and nor does a plain sleep.
    ///
    /// The work's own signal is aborted all through the grace, so whatever it wraps in
    /// `.abortable(signal)` still stops at once. For a server's shutdown, see
    /// [`AbortGroup`](crate::AbortGroup#a-graceful-shutdown).
    ///
    /// A grace lasts only while its operation is polled. An inner operation's is therefore lost
    /// when an outer one that has no grace is aborted, or when either is dropped:
    ///
    /// ```
    /// # futures_lite::future::block_on(async {
    /// use aborter::AbortSignal;
    /// use std::time::Duration;
    ///
    /// let save = async |signal: AbortSignal| {
    ///     signal.aborted().await;
    ///     "saved"
    /// };
    /// let (soon, long) = (Duration::from_millis(5), Duration::from_secs(60));
    /// let outer = || aborter::run(|signal| signal.run(save).grace(long)).timeout(soon);
    /// assert!(outer().await.is_err());
    /// assert_eq!(outer().grace(long).await, Ok(Ok("saved")));
    /// # });
    /// ```
    pub fn grace(self, duration: Duration) -> Operation<W, Timed<S::Timer>> {
        self.plan(|plan| plan.grace = duration)
    }

    /// Takes time from `timer` rather than the default clock. See [`Timer`] for an example.
    #[inline]
    pub fn timer<T: Timer>(self, timer: T) -> Operation<W, Timed<T>> {
        let Self { scope, work, schedule } = self;
        Operation { scope, work, schedule: schedule.into_timed().with_timer(timer) }
    }

    #[inline(always)]
    #[track_caller]
    fn set_timeout(
        self,
        duration: Option<Duration>,
        error: Option<AbortError>,
    ) -> Operation<W, Timed<S::Timer>> {
        let location = Location::caller();
        self.plan(|plan| {
            plan.timeout = duration.map(|duration| PlannedTimeout { duration, error, location })
        })
    }

    #[inline(always)]
    pub(super) fn plan(self, edit: impl FnOnce(&mut Plan)) -> Operation<W, Timed<S::Timer>> {
        let Self { scope, work, schedule } = self;
        let mut schedule = schedule.into_timed();
        edit(&mut schedule.plan);
        Operation { scope, work, schedule }
    }
}

impl<W: Work, S: Runnable> Future for Operation<W, S> {
    type Output = W::Output;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<W::Output> {
        let mut this = self.project();
        let scope = this.scope.as_mut().expect("an operation was polled after it finished");
        let outcome = ready!(drive(scope, this.work.as_mut(), this.schedule.as_mut(), cx));
        this.schedule.stop(scope);
        this.work.as_mut().stop(scope);
        // The scope finishes only after both calls of `stop`. If a destructor panics in one of
        // them, the outcome is lost, and dropping the operation must abort the signal.
        scope.finish();
        // The scope outlives `conclude`, so that the signal is still open if `conclude` aborts it.
        let scope = EmptyOnDrop(this.scope);
        let output = this.work.conclude(outcome);
        // Closing the signal drops callbacks, which may panic. So the scope is dropped before the
        // return, where a panic would leak the output.
        drop(scope);
        Poll::Ready(output)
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

/// Polls an operation's timers and its work. Timers are polled first, so that they start with the
/// work, and so that work that uses up the task's budget, on a runtime that keeps one, can't starve
/// them. Only the first poll of a default clock's timeout comes after the work, so that work that
/// is ready at once never touches that clock's queue.
#[inline]
fn drive<W: Work>(
    scope: &mut Scope,
    mut work: Pin<&mut W>,
    mut schedule: Pin<&mut impl Runnable>,
    cx: &mut Context<'_>,
) -> Poll<Result<W::Value, AbortError>> {
    let error = loop {
        if let Some(error) = scope.error() {
            break error;
        }
        if schedule.as_mut().poll_delay(cx).is_ready() {
            work.set_waiting(false);
            let time_up = schedule.as_mut().poll_time_up(work.length(), scope, cx);
            if let Poll::Ready(time) = time_up {
                work.as_mut().elapse(time);
            }
            let polled = poll_work(scope, work.as_mut(), schedule.as_mut(), false, cx);
            if let Poll::Ready(Some(value)) = polled {
                return Poll::Ready(Ok(value));
            }
            schedule.as_mut().keep_waiting(cx);
            if let Some(error) = time_up.is_ready().then(|| schedule.timeout_error()).flatten() {
                if work.draining().is_some() {
                    // The losing branches are aborted already, and the winning branch's signal must
                    // stay live. So the timeout ends the drain without aborting the scope.
                    break error;
                }
                scope.abort(&error);
            }
        }
        if scope.park(cx.waker()) {
            return Poll::Pending;
        }
    };
    let grace = work.length().is_none().then(|| schedule.as_mut().poll_grace(cx)).flatten();
    if let Some(grace) = grace {
        match poll_work(scope, work.as_mut(), schedule, true, cx) {
            Poll::Ready(value) => return Poll::Ready(value.ok_or(error)),
            Poll::Pending => ready!(grace),
        }
    }
    Poll::Ready(work.take_decided().ok_or(error))
}

/// Polls the work, and ends its drain once the time for that is up.
#[inline(always)]
fn poll_work<W: Work>(
    scope: &Scope,
    mut work: Pin<&mut W>,
    mut schedule: Pin<&mut impl Runnable>,
    in_grace: bool,
    cx: &mut Context<'_>,
) -> Poll<Option<W::Value>> {
    let mut drain_is_over = |work: &W, cx: &mut Context<'_>| {
        work.draining().is_some_and(|length| schedule.as_mut().poll_drain(length, cx).is_ready())
    };
    let was_over = drain_is_over(&work, cx);
    match work.as_mut().poll(scope, in_grace, cx) {
        Poll::Pending if was_over || drain_is_over(&work, cx) => Poll::Ready(work.take_decided()),
        polled => polled,
    }
}

impl<W: Work, S: Runnable> FusedFuture for Operation<W, S> {
    fn is_terminated(&self) -> bool {
        self.scope.is_none()
    }
}

impl<W, S: fmt::Debug> fmt::Debug for Operation<W, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Operation")
            .field("signal", &self.scope.as_ref().map(Scope::signal))
            .field("schedule", &self.schedule)
            .finish_non_exhaustive()
    }
}
