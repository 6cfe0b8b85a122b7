//! Work that is one future, made by a closure.

use core::pin::Pin;
use core::task::{Context, Poll};

use pin_project_lite::pin_project;

use super::{Operation, Progress, Scope, Stage, Work};
use crate::error::AbortError;
use crate::signal::AbortSignal;

/// Runs `work` with a signal of its own, which aborts if the [`Operation`] times out or is
/// dropped. To follow another signal too, use [`AbortSignal::run`].
///
/// `work` is a closure that makes the future: `|_| fetch()`, not `fetch()`. If that gives a
/// `Result`, the operation gives one inside another, for `.await??`; [`try_run`] merges the two.
///
/// ```
/// # futures_lite::future::block_on(async {
/// let answer = aborter::run(|_signal| async { 42 }).await;
/// assert_eq!(answer, Ok(42));
/// # });
/// ```
///
/// The closure owns its signal, so a future that it returns can't borrow that signal:
///
/// ```compile_fail,E0515
/// # async fn work(_: &aborter::AbortSignal) {}
/// let operation = aborter::run(|signal| work(&signal));
/// ```
///
/// An async closure keeps the signal for as long as the work runs:
///
/// ```
/// # async fn work(_: &aborter::AbortSignal) {}
/// let operation = aborter::run(async |signal| work(&signal).await);
/// # assert_eq!(futures_lite::future::block_on(operation), Ok(()));
/// ```
#[track_caller]
pub fn run<F, Fut>(work: F) -> Operation<Run<F, Fut::IntoFuture>>
where
    F: FnOnce(AbortSignal) -> Fut,
    Fut: IntoFuture,
{
    AbortSignal::never().run(work)
}

/// Like [`run`], for work that can fail: an abort becomes the work's own error type.
///
/// With `?` inside the work, or after the `.await`, the compiler may say "type annotations needed":
/// write the error type out, as below. It must be `From<AbortError>`, as `io::Error`,
/// `Box<dyn Error>` and `anyhow::Error` are. For one that isn't, and isn't yours, use [`run`].
///
/// ```
/// # fn main() -> std::io::Result<()> { futures_lite::future::block_on(async {
/// let answer = aborter::try_run(|signal| async move {
///     signal.check()?;
///     Ok::<_, std::io::Error>(42)
/// })
/// .await?;
/// assert_eq!(answer, 42);
/// # Ok(()) }) }
/// ```
#[track_caller]
pub fn try_run<F, Fut, T, E>(work: F) -> Operation<TryRun<F, Fut::IntoFuture>>
where
    F: FnOnce(AbortSignal) -> Fut,
    Fut: IntoFuture<Output = Result<T, E>>,
    E: From<AbortError>, // Implement this for your error, or use `run`.
{
    AbortSignal::never().try_run(work)
}

impl AbortSignal {
    /// Runs `work` with a child of this signal, as an [`Operation`].
    ///
    /// ```
    /// # futures_lite::future::block_on(async {
    /// let shutdown = aborter::AbortController::new();
    /// let request = shutdown.signal().run(|_signal| std::future::pending::<()>());
    /// shutdown.abort();
    /// assert!(request.await.is_err());
    /// # });
    /// ```
    #[doc(alias = "run_until_cancelled")]
    #[track_caller]
    pub fn run<F, Fut>(&self, work: F) -> Operation<Run<F, Fut::IntoFuture>>
    where
        F: FnOnce(AbortSignal) -> Fut,
        Fut: IntoFuture,
    {
        Operation::new(Scope::new(self), Run::new(work))
    }

    /// Like [`run`](Self::run), for work that can fail. See [`try_run`] for an example, and for
    /// when to write out the error type or use `run` instead.
    #[track_caller]
    pub fn try_run<F, Fut, T, E>(&self, work: F) -> Operation<TryRun<F, Fut::IntoFuture>>
    where
        F: FnOnce(AbortSignal) -> Fut,
        Fut: IntoFuture<Output = Result<T, E>>,
        E: From<AbortError>, // Implement this for your error, or use `run`.
    {
        Operation::new(Scope::new(self), TryRun::new(work))
    }
}

pin_project! {
    /// The work of [`run`]: a closure, and then its future.
    pub struct Run<F, Fut> {
        #[pin]
        state: RunState<F, Fut>,
    }
}

pin_project! {
    #[project = RunStateRef]
    #[project_replace = RunStateOwned]
    enum RunState<F, Fut> {
        Unstarted { start: F },
        Started { #[pin] future: Fut },
        Stopped,
    }
}

impl<F, Fut> Run<F, Fut> {
    pub(crate) fn new(start: F) -> Self {
        Self { state: RunState::Unstarted { start } }
    }
}

#[diagnostic::do_not_recommend]
impl<F, Fut, Into> Work for Run<F, Fut>
where
    F: FnOnce(AbortSignal) -> Into,
    Into: IntoFuture<IntoFuture = Fut>,
    Fut: Future,
{
    type Value = Fut::Output;
    type Output = Result<Fut::Output, AbortError>;

    fn poll(
        self: Pin<&mut Self>,
        scope: &Scope,
        _: Stage,
        cx: &mut Context<'_>,
    ) -> Progress<Fut::Output> {
        let mut state = self.project().state;
        if matches!(*state, RunState::Unstarted { .. }) {
            if let RunStateOwned::Unstarted { start } =
                state.as_mut().project_replace(RunState::Stopped)
            {
                state.set(RunState::Started { future: start(scope.signal()).into_future() });
            }
        }
        match state.project() {
            RunStateRef::Started { future } => match future.poll(cx) {
                Poll::Ready(value) => Progress::Ended(Some(value)),
                Poll::Pending => Progress::Pending,
            },
            _ => panic!("an operation was polled after its work panicked"),
        }
    }

    fn stop(self: Pin<&mut Self>, _: &Scope) -> Option<Fut::Output> {
        self.project().state.set(RunState::Stopped);
        None
    }

    fn conclude(self: Pin<&mut Self>, outcome: Self::Output) -> Self::Output {
        outcome
    }
}

pin_project! {
    /// The work of [`try_run`].
    pub struct TryRun<F, Fut> {
        #[pin]
        run: Run<F, Fut>,
    }
}

impl<F, Fut> TryRun<F, Fut> {
    pub(crate) fn new(start: F) -> Self {
        Self { run: Run::new(start) }
    }
}

#[diagnostic::do_not_recommend]
impl<F, Fut, T, E> Work for TryRun<F, Fut>
where
    Run<F, Fut>: Work<Value = Result<T, E>>,
    E: From<AbortError>,
{
    type Value = Result<T, E>;
    type Output = Result<T, E>;

    fn poll(
        self: Pin<&mut Self>,
        scope: &Scope,
        stage: Stage,
        cx: &mut Context<'_>,
    ) -> Progress<Self::Value> {
        self.project().run.poll(scope, stage, cx)
    }

    fn stop(self: Pin<&mut Self>, scope: &Scope) -> Option<Self::Value> {
        self.project().run.stop(scope)
    }

    fn conclude(self: Pin<&mut Self>, outcome: Result<Self::Value, AbortError>) -> Self::Output {
        outcome?
    }
}

/// Tells from the value of [`Run`] or [`TryRun`] whether the work itself has failed.
pub trait Outcome: Work {
    fn is_failure(value: &Self::Value) -> bool;
}

impl<F, Fut> Outcome for Run<F, Fut>
where
    Self: Work,
{
    fn is_failure(_: &Self::Value) -> bool {
        false
    }
}

impl<F, Fut, T, E> Outcome for TryRun<F, Fut>
where
    Self: Work<Value = Result<T, E>>,
{
    fn is_failure(value: &Result<T, E>) -> bool {
        value.is_err()
    }
}

opaque_debug!(Run<F, Fut>, TryRun<F, Fut>);
