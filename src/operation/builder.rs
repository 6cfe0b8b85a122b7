//! [`Operation`], and the methods that set it up before its first poll.

use core::fmt;
use core::panic::Location;
use core::pin::Pin;
use core::time::Duration;

use pin_project_lite::pin_project;

use super::schedule::TimeoutOrigin;
use super::schedule::{Plan, Schedule, Timed, Untimed};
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
    pub(crate) fn new(scope: Scope, work: W) -> Self {
        Self { scope: Some(scope), work, schedule: Untimed }
    }
}

impl<W, S> Operation<W, S> {
    pub(super) fn parts(self: Pin<&mut Self>) -> (&mut Option<Scope>, Pin<&mut W>, Pin<&mut S>) {
        let this = self.project();
        (this.scope, this.work, this.schedule)
    }

    pub(super) fn has_finished(&self) -> bool {
        self.scope.is_none()
    }

    #[cfg(feature = "combinators")]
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
    #[track_caller]
    pub fn timeout(self, duration: impl Into<Option<Duration>>) -> Operation<W, Timed<S::Timer>> {
        self.set_timeout(duration.into(), TimeoutOrigin::Line(Location::caller()))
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
        self.set_timeout(
            duration.into(),
            TimeoutOrigin::Given(error.into(), AbortError::to_timeout),
        )
    }

    /// After an abort, keeps polling the work for up to `duration`, so that it can clean up or
    /// finish. Work that hasn't started gets no grace, and nor does a plain sleep.
    ///
    /// The work's own signal is aborted all through the grace, so whatever it wraps in
    /// `.abortable(signal)` still stops at once. For a server's shutdown, see
    /// [`AbortGroup`](crate::AbortGroup#a-graceful-shutdown).
    ///
    /// Under an [`Aborter`](crate::Aborter), the new attempt starts while the old one is still in
    /// its grace. If only one may have a device open, have each hold an async mutex.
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

    fn set_timeout(
        self,
        duration: Option<Duration>,
        origin: TimeoutOrigin,
    ) -> Operation<W, Timed<S::Timer>> {
        self.plan(|plan| {
            plan.timeout = duration.unwrap_or(Duration::MAX);
            plan.timeout_origin = Some(origin);
        })
    }

    pub(super) fn plan(self, edit: impl FnOnce(&mut Plan)) -> Operation<W, Timed<S::Timer>> {
        let Self { scope, work, schedule } = self;
        let mut schedule = schedule.into_timed();
        edit(&mut schedule.plan);
        Operation { scope, work, schedule }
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
