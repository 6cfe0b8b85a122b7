//! The one way in which futures and adapters wait for a signal.

use core::fmt;
use core::task::{Context, Poll};

use super::AbortSignal;
use super::abort_signal::describe;
use crate::error::AbortError;
use crate::raw::{CowSignal, Waiter};
use crate::sealed::Private;

/// A signal for an adapter: `&AbortSignal`, which counts no reference, or `AbortSignal`, which
/// lets the adapter be `'static`. This trait is sealed.
/// [`abortable`](crate::AbortFutureExt::abortable) has an example.
#[diagnostic::on_unimplemented(
    message = "expected `AbortSignal` or `&AbortSignal`, found `{Self}`",
    note = "a controller, a reusable aborter or a group gives its signal with `.signal()`"
)]
pub trait IntoSignal<'a>: Lend<'a> {}

impl<'a> IntoSignal<'a> for &'a AbortSignal {}
impl IntoSignal<'static> for AbortSignal {}

/// The private half of [`IntoSignal`].
pub trait Lend<'a> {
    fn lend(self, _: Private) -> CowSignal<'a>;
}

impl<'a> Lend<'a> for &'a AbortSignal {
    fn lend(self, _: Private) -> CowSignal<'a> {
        CowSignal::borrowed(&self.raw)
    }
}

impl Lend<'static> for AbortSignal {
    fn lend(self, _: Private) -> CowSignal<'static> {
        CowSignal::owned(self.raw)
    }
}

/// A signal, and the waker of the one task that waits for it.
pub(crate) type SignalWaiter<'a> = Waiter<CowSignal<'a>>;

impl<'a> SignalWaiter<'a> {
    pub(crate) fn of(signal: impl IntoSignal<'a>) -> Self {
        Self::new(signal.lend(Private))
    }

    pub(crate) fn error(&self) -> Option<AbortError> {
        AbortError::from_reading(&self.target().signal().read())
    }

    /// Polls for the signal's error, and is ready with `None` once the signal has closed.
    pub(crate) fn poll_settled(&mut self, cx: &mut Context<'_>) -> Poll<Option<AbortError>> {
        let reading = self.poll(cx.waker());
        if reading.is_live() {
            Poll::Pending
        } else {
            Poll::Ready(AbortError::from_reading(&reading))
        }
    }

    #[inline]
    pub(crate) fn poll_aborted(&mut self, cx: &mut Context<'_>) -> Poll<AbortError> {
        AbortError::from_reading(&self.poll(cx.waker())).map_or(Poll::Pending, Poll::Ready)
    }

    /// Calls `poll` unless the signal has aborted.
    ///
    /// The task is parked on the signal only when it has to wait, so ready work pays for one load.
    pub(crate) fn poll_unless_aborted<T>(
        &mut self,
        cx: &mut Context<'_>,
        poll: impl FnOnce(&mut Context<'_>) -> Poll<T>,
    ) -> Poll<Result<T, AbortError>> {
        match self.error() {
            Some(error) => Poll::Ready(Err(error)),
            None => self.ready_or_aborted(poll(cx), cx),
        }
    }

    /// Passes on a ready value, and otherwise waits for the abort as well.
    #[inline]
    pub(crate) fn ready_or_aborted<T>(
        &mut self,
        polled: Poll<T>,
        cx: &mut Context<'_>,
    ) -> Poll<Result<T, AbortError>> {
        match polled {
            Poll::Ready(value) => Poll::Ready(Ok(value)),
            Poll::Pending => self.poll_aborted(cx).map(Err),
        }
    }
}

/// The clone watches the same signal, and isn't waiting yet.
impl Clone for SignalWaiter<'_> {
    fn clone(&self) -> Self {
        Self::new(self.target().clone())
    }
}

impl fmt::Debug for SignalWaiter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        describe(f, "AbortSignal", &self.target().signal().read())
    }
}

/// Waits for something that ends a signal each time it changes, and then makes a new one.
#[derive(Default)]
pub(crate) struct ChangeWaiter(Option<SignalWaiter<'static>>);

impl ChangeWaiter {
    /// Ready once the signal from the last call has settled, and at once if there was none. It then
    /// holds the signal from `next`, so the caller can look again without missing a change.
    pub(crate) fn poll(
        &mut self,
        cx: &mut Context<'_>,
        next: impl FnOnce() -> AbortSignal,
    ) -> Poll<()> {
        if let Some(waiter) = &mut self.0 {
            core::task::ready!(waiter.poll_settled(cx));
        }
        self.0 = Some(SignalWaiter::of(next()));
        Poll::Ready(())
    }

    pub(crate) fn is_waiting(&self) -> bool {
        self.0.is_some()
    }

    pub(crate) fn stop(&mut self) {
        self.0 = None;
    }
}
