//! The ways to count a piece of work in a group.

use core::fmt;
use core::panic::Location;
use core::pin::Pin;
use core::task::{Context, Poll, ready};

use futures_core::FusedFuture;
use pin_project_lite::pin_project;

use super::AbortGroup;
use super::lines::Line;
use crate::error::AbortError;
use crate::operation::{Operation, Progress, Run, Scope, Stage, Work};
use crate::raw::Permit;
use crate::signal::AbortSignal;

impl AbortGroup {
    /// A guard that counts as work until it is dropped. See [`Busy`] for an example.
    #[doc(alias = "token")]
    #[inline]
    #[track_caller]
    pub fn busy(&self) -> Busy {
        self.busy_at(Location::caller())
    }

    /// Like [`busy`](Self::busy), but refuses the work if the group has stopped for good. Use it as
    /// a gate before work that must not start during a shutdown.
    ///
    /// Once the [`shut_down`](Self::shut_down) that gave `true` has returned, and
    /// [`idle`](Self::idle) has been ready after that, no work that came in this way is running or
    /// will run. The same holds for a shutdown of a group above, and for the abort of the signal
    /// that this group was made a [child of](Self::child_of).
    ///
    /// ```
    /// let writes = aborter::AbortGroup::new();
    /// let write = writes.try_busy().unwrap();
    /// writes.shut_down_with("closing the database");
    /// assert_eq!(writes.try_busy().unwrap_err().message(), Some("closing the database"));
    /// drop(write);
    /// futures_lite::future::block_on(writes.idle());
    /// ```
    ///
    /// # Errors
    /// The error of the shutdown, or of the parent signal. A plain [`abort`](Self::abort) only ends
    /// a round, and refuses nothing.
    #[doc(alias("gate", "enter"))]
    #[track_caller]
    pub fn try_busy(&self) -> Result<Busy, AbortError> {
        // The first look keeps a stream of refused work from holding up `idle`.
        self.0.force().check_not_stopped()?;
        let busy = self.busy();
        // This thread counts and then looks. A shutdown sets its flag, and `idle` then reads the
        // count. All four steps are `SeqCst`, so at least one side sees the other.
        self.0.force().check_not_stopped().map(|()| busy)
    }

    /// Like [`busy`](Self::busy), but counts the work under `location`.
    #[inline]
    pub(crate) fn busy_at(&self, location: &'static Location<'static>) -> Busy {
        Busy(self.0.force().start_work(location))
    }

    /// Counts `future` from this call until it ends or is dropped. It doesn't abort it: give it
    /// the group's [`signal`](Self::signal) for that, or use [`run`](Self::run).
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// let workers = aborter::AbortGroup::new();
    /// tokio::spawn(workers.track(workers.signal().aborted_owned()));
    /// workers.shut_down();
    /// workers.idle().await;
    /// # }
    /// ```
    #[doc(alias = "track_future")]
    #[inline]
    #[track_caller]
    pub fn track<F: IntoFuture>(&self, future: F) -> Tracked<F::IntoFuture> {
        Tracked { inner: Some(future.into_future()), busy: Some(self.busy()) }
    }

    /// Runs `work` as an [`Operation`] on this round's signal, and counts it from this call until
    /// it ends or is dropped. See [`AbortGroup`] for an example.
    #[track_caller]
    pub fn run<F, Fut>(&self, work: F) -> Operation<Tracked<Run<F, Fut::IntoFuture>>>
    where
        F: FnOnce(AbortSignal) -> Fut,
        Fut: IntoFuture,
    {
        let work = Tracked { inner: Some(Run::new(work)), busy: Some(self.busy()) };
        let location = Location::caller();
        Operation::new(self.with_signal(|round| Scope::at(location, round)), work)
    }
}

/// Use this guard to count work that is not a future: a thread, a closure, or the life of a struct.
/// For a future, prefer [`AbortGroup::track`], which holds a guard for you.
///
/// It comes from [`AbortGroup::busy`], and the group is not idle until it is dropped. A clone
/// counts again, under the same line.
///
/// ```
/// let group = aborter::AbortGroup::new();
/// let (busy, signal) = (group.busy(), group.signal());
/// std::thread::spawn(move || {
///     signal.wait_blocking();
///     drop(busy);
/// });
///
/// assert_eq!(group.outstanding().len(), 1);
/// group.shut_down();
/// futures_lite::future::block_on(group.idle());
/// ```
#[doc(alias = "TaskTrackerToken")]
#[must_use = "the work stops being counted when this is dropped: give it a name, such as `_busy`"]
#[derive(Clone)]
pub struct Busy(Permit<Line>);

unwind_safe!(Busy);

impl fmt::Debug for Busy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Busy").field(&format_args!("{}", self.0.location)).finish()
    }
}

pin_project! {
    /// Use this wrapper, from [`AbortGroup::track`], to count a future as a group's work. For work
    /// that is not a future, prefer [`Busy`]. An operation from [`AbortGroup::run`] also wraps its
    /// work in this type.
    ///
    /// # Panics
    ///
    /// If it is polled again after it has finished.
    #[must_use = "futures do nothing unless polled"]
    pub struct Tracked<F> {
        // This field drops first, so that whatever the work owns is gone when the group is idle.
        #[pin]
        inner: Option<F>,
        busy: Option<Busy>,
    }
}

opaque_debug!(Tracked<F>);

impl<F> Tracked<F> {
    fn inner(self: Pin<&mut Self>) -> Pin<&mut F> {
        self.project().inner.as_pin_mut().expect("a tracked future was polled after it finished")
    }

    fn finish(self: Pin<&mut Self>) {
        let mut this = self.project();
        this.inner.set(None);
        *this.busy = None;
    }
}

impl<F: Future> Future for Tracked<F> {
    type Output = F::Output;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        let output = ready!(self.as_mut().inner().poll(cx));
        self.finish();
        Poll::Ready(output)
    }
}

impl<F: Future> FusedFuture for Tracked<F> {
    fn is_terminated(&self) -> bool {
        self.inner.is_none()
    }
}

#[diagnostic::do_not_recommend]
impl<W: Work> Work for Tracked<W> {
    type Value = W::Value;
    type Output = W::Output;
    const HAS_BRANCHES: bool = W::HAS_BRANCHES;

    fn poll(
        self: Pin<&mut Self>,
        scope: &Scope,
        stage: Stage,
        cx: &mut Context<'_>,
    ) -> Progress<W::Value> {
        self.inner().poll(scope, stage, cx)
    }

    fn stop(self: Pin<&mut Self>, scope: &Scope) -> Option<Self::Value> {
        self.inner().stop(scope)
    }

    fn conclude(mut self: Pin<&mut Self>, outcome: Result<W::Value, AbortError>) -> W::Output {
        let output = self.as_mut().inner().conclude(outcome);
        self.finish();
        output
    }
}
