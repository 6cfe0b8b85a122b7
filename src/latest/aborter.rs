use core::fmt;

use super::attempts::{Attempts, state_of};
use super::audience::Audience;
use super::{Attempt, State};
use crate::error::AbortError;
use crate::operation::{Operation, Run, TryRun};
use crate::raw::shim::Arc;
use crate::raw::{Lazy, unwind};
use crate::signal::{AbortGuard, AbortSignal, Registration};

/// Use an aborter when the latest request wins: for a search box, a preview, or anything else where
/// only the newest answer matters. Each [`run`](Self::run) aborts the one before it.
///
/// For a reply that goes on streaming after its future has returned, or for a plain thread, use
/// [`begin`](Self::begin). To stop many things at once and then go on, use a
/// [`ReusableAborter`](crate::ReusableAborter).
///
/// ```
/// # futures_lite::future::block_on(async {
/// let search = aborter::Aborter::new();
/// let old = search.run(|_signal| async { "r" });
/// let new = search.run(|_signal| async { "rust" });
///
/// assert!(old.await.unwrap_err().is_superseded());
/// assert_eq!(new.await, Ok("rust"));
/// # });
/// ```
///
/// Clones share one state. Each attempt settles exactly once, and one that was superseded or
/// aborted never returns `Ok`, whatever its work gave. Dropping an `Aborter` aborts nothing.
///
/// Listeners run on the thread that made the change, before its call returns, and a panic in one
/// resumes there once the rest have run. When calls race or nest, events may interleave, and
/// [`state`](Self::state) is the truth.
#[derive(Clone, Default)]
pub struct Aborter(pub(super) Lazy<Attempts>);

unwind_safe!(Aborter);

impl Aborter {
    /// An idle aborter. It allocates on first use, so it can be a `static`.
    pub const fn new() -> Self {
        Self(Lazy::new())
    }

    /// An aborter whose attempts also abort with `parent`, for good once that has aborted.
    ///
    /// ```
    /// let shutdown = aborter::AbortController::new();
    /// let search = aborter::Aborter::child_of(&shutdown.signal());
    /// shutdown.abort();
    /// assert!(futures_lite::future::block_on(search.run(|_| async {})).is_err());
    /// ```
    pub fn child_of(parent: &AbortSignal) -> Self {
        Self(Arc::new(Attempts::new(parent.clone())).into())
    }

    /// Starts an attempt. The one before it is aborted with
    /// [`Initiator::Superseded`](crate::Initiator::Superseded) during this call, not at the first
    /// poll. The [`Operation`] can be debounced, timed out and spawned.
    ///
    /// See [`Aborter`] for an example, and [`Operation`](Operation#returning-storing-and-spawning)
    /// for how to return, store or spawn the attempt.
    #[doc(alias = "try")]
    #[track_caller]
    pub fn run<F, Fut>(&self, work: F) -> Operation<Attempt<Run<F, Fut::IntoFuture>>>
    where
        F: FnOnce(AbortSignal) -> Fut,
        Fut: IntoFuture,
    {
        Attempt::start(self.0.share(), Run::new(work))
    }

    /// Like [`run`](Self::run), for work that can fail, which makes the state
    /// [`Rejected`](State::Rejected). See [`try_run`](crate::try_run) for an example, and for when
    /// to write out the error type or use `run` instead.
    #[track_caller]
    pub fn try_run<F, Fut, T, E>(&self, work: F) -> Operation<Attempt<TryRun<F, Fut::IntoFuture>>>
    where
        F: FnOnce(AbortSignal) -> Fut,
        Fut: IntoFuture<Output = Result<T, E>>,
        E: From<AbortError>, // Implement this for your error, or use `run`.
    {
        Attempt::start(self.0.share(), TryRun::new(work))
    }

    /// Aborts the attempt in flight, and tells whether there was one. The aborter is ready for the
    /// next [`run`](Self::run) at once: to stop for good, abort a [parent](Self::child_of).
    ///
    /// ```
    /// let aborter = aborter::Aborter::new();
    /// assert!(!aborter.abort());
    /// let _attempt = aborter.run(|_| async {});
    /// assert!(aborter.abort() && aborter.is_aborted());
    /// ```
    #[track_caller]
    pub fn abort(&self) -> bool {
        self.abort_with(AbortError::new())
    }

    /// Like [`abort`](Self::abort), with a message or an error.
    #[track_caller]
    pub fn abort_with(&self, error: impl Into<AbortError>) -> bool {
        let error = error.into();
        self.0.get().is_some_and(|attempts| attempts.stop(&error))
    }

    /// The state of the newest attempt.
    pub fn state(&self) -> State {
        self.0.get().map_or(State::Idle, |attempts| state_of(&attempts.newest))
    }

    /// Whether the state is [`State::Aborted`].
    pub fn is_aborted(&self) -> bool {
        self.state() == State::Aborted
    }

    /// Calls `listener` whenever an attempt is aborted: by a newer attempt, `abort`, a timeout, a
    /// drop or the parent. The call comes before the change of state is reported.
    ///
    /// ```
    /// let (aborter, (sender, errors)) = (aborter::Aborter::new(), std::sync::mpsc::channel());
    /// let _listener = aborter.on_abort(move |error| sender.send(error.clone()).unwrap());
    /// let _attempts = (aborter.run(|_| async {}), aborter.run(|_| async {}));
    /// assert!(errors.try_recv().unwrap().is_superseded());
    /// ```
    #[doc(alias = "onabort")]
    pub fn on_abort(&self, listener: impl Fn(&AbortError) + Send + Sync + 'static) -> Registration {
        Audience::listen(self.0.force(), |audience| audience.abort_listeners.add(listener))
    }

    /// Calls `listener` with each change of state.
    ///
    /// ```
    /// use aborter::{Aborter, State::*};
    ///
    /// let (aborter, (sender, states)) = (Aborter::new(), std::sync::mpsc::channel());
    /// let _listener = aborter.on_state_change(move |state| sender.send(state).unwrap());
    /// let _old = aborter.run(|_| async {});
    /// futures_lite::future::block_on(aborter.run(|_| async {})).unwrap();
    /// assert!(states.try_iter().eq([Pending, Superseded, Pending, Fulfilled]));
    /// ```
    #[doc(alias = "onstatechange")]
    pub fn on_state_change(
        &self,
        listener: impl Fn(State) + Send + Sync + 'static,
    ) -> Registration {
        Audience::listen(self.0.force(), |audience| {
            audience.state_listeners.add(move |state| listener(*state))
        })
    }

    /// Removes the callbacks of [`on_abort`](Self::on_abort) and
    /// [`on_state_change`](Self::on_state_change). It aborts nothing, and streams go on.
    #[doc(alias = "dispose")]
    pub fn clear_listeners(&self) {
        if let Some(audience) = self.0.get().and_then(Audience::of) {
            unwind::both(|| audience.abort_listeners.clear(), || audience.state_listeners.clear());
        }
    }

    /// A guard that aborts the attempt in flight when it is dropped, as when a view goes away.
    ///
    /// ```
    /// let view = aborter::Aborter::new().abort_on_drop();
    /// let attempt = view.run(|_| async {});
    /// drop(view);
    /// assert!(futures_lite::future::block_on(attempt).is_err());
    /// ```
    #[track_caller]
    pub fn abort_on_drop(&self) -> AbortGuard<Self> {
        AbortGuard::new(self.clone(), Self::abort_with)
    }
}

impl fmt::Debug for Aborter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Aborter").field(&self.state()).finish()
    }
}
