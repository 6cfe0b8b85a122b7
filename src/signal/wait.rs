use core::pin::Pin;
use core::task::{Context, Poll, ready};

use futures_core::FusedFuture;

use super::{AbortController, AbortSignal, IntoSignal, SignalWaiter};
use crate::error::AbortError;

impl AbortSignal {
    /// Waits for the abort. On a closed signal it is pending for ever, which suits a `select!`;
    /// to hear of closing too, use [`settled`](Self::settled).
    ///
    /// ```
    /// # futures_lite::future::block_on(async {
    /// let controller = aborter::AbortController::new();
    /// let signal = controller.signal();
    /// std::thread::spawn(move || controller.abort_with("done"));
    /// assert_eq!(signal.aborted().await.message(), Some("done"));
    /// # });
    /// ```
    ///
    /// Dropping the future takes its waker off the signal. So a hand-written future must not poll
    /// a fresh `aborted()` each time, or it is never woken: see
    /// [`aborted_owned`](Self::aborted_owned).
    #[doc(alias("cancelled", "whenAborted"))]
    pub fn aborted(&self) -> Aborted<'_> {
        Aborted::new(self)
    }

    /// Like [`aborted`](Self::aborted), but the future owns the signal, so it is `'static`.
    /// Use it to spawn the wait, or to store it in a future of your own:
    ///
    /// ```
    /// use aborter::{AbortController, Aborted};
    /// use std::{pin::Pin, task::{Context, Poll}};
    ///
    /// struct Download {
    ///     aborted: Aborted<'static>, // Kept between polls, so that its waker is too.
    /// }
    ///
    /// impl Future for Download {
    ///     type Output = &'static str;
    ///
    ///     fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<&'static str> {
    ///         Pin::new(&mut self.aborted).poll(cx).map(|_| "stopped")
    ///     }
    /// }
    ///
    /// let controller = AbortController::new();
    /// let download = Download { aborted: controller.signal().aborted_owned() };
    /// std::thread::spawn(move || controller.abort());
    /// assert_eq!(futures_lite::future::block_on(download), "stopped");
    /// ```
    #[doc(alias = "cancelled_owned")]
    pub fn aborted_owned(self) -> Aborted<'static> {
        Aborted::new(self)
    }

    /// An owned future with no output that is ready at the abort: what axum, tonic and kube take to
    /// shut down on. On a closed signal it stays pending, like [`aborted`](Self::aborted).
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> std::io::Result<()> {
    /// let shutdown = aborter::AbortSignal::aborted_with("that was quick");
    /// let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    /// axum::serve(listener, axum::Router::new()).with_graceful_shutdown(shutdown.to_future()).await
    /// # }
    /// ```
    #[doc(alias("with_graceful_shutdown", "serve_with_shutdown"))]
    pub fn to_future(&self) -> SignalFuture {
        SignalFuture(self.clone().aborted_owned())
    }

    /// Waits until the signal aborts, or gives `None` once it has closed.
    ///
    /// ```
    /// # futures_lite::future::block_on(async {
    /// let signal = aborter::AbortController::new().signal();
    /// assert_eq!(signal.settled().await, None); // Its only controller is gone.
    /// # });
    /// ```
    pub fn settled(&self) -> Settled<'_> {
        Settled { waiter: SignalWaiter::of(self), done: false }
    }
}

impl AbortController {
    /// Waits for the abort of this controller's signal, like [`AbortSignal::aborted_owned`].
    ///
    /// ```
    /// let controller = aborter::AbortController::new();
    /// let aborted = controller.aborted();
    /// controller.abort_with("done");
    /// assert_eq!(futures_lite::future::block_on(aborted).message(), Some("done"));
    /// ```
    #[doc(alias = "cancelled")]
    pub fn aborted(&self) -> Aborted<'static> {
        self.signal().aborted_owned()
    }
}

/// Use this future, from [`AbortSignal::aborted`] or [`AbortSignal::aborted_owned`], to wait for an
/// abort. If the wait must also end when the signal closes, prefer [`Settled`].
///
/// The future is `Unpin`, fused and cancel-safe. Polled after its end, it gives the error again.
#[doc(alias("WaitForCancellationFuture", "WaitForCancellationFutureOwned"))]
#[derive(Debug)]
#[must_use = "futures do nothing unless polled"]
pub struct Aborted<'a> {
    waiter: SignalWaiter<'a>,
    done: bool,
}

impl<'a> Aborted<'a> {
    fn new(signal: impl IntoSignal<'a>) -> Self {
        Self { waiter: SignalWaiter::of(signal), done: false }
    }
}

impl Future for Aborted<'_> {
    type Output = AbortError;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<AbortError> {
        let error = ready!(self.waiter.poll_aborted(cx));
        self.done = true;
        Poll::Ready(error)
    }
}

impl FusedFuture for Aborted<'_> {
    fn is_terminated(&self) -> bool {
        self.done
    }
}

/// The future of [`AbortSignal::to_future`]. It is `Send`, `Sync`, `Unpin` and `'static`.
#[derive(Debug)]
#[must_use = "futures do nothing unless polled"]
pub struct SignalFuture(Aborted<'static>);

impl Future for SignalFuture {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        Pin::new(&mut self.0).poll(cx).map(drop)
    }
}

/// Use this future, from [`AbortSignal::settled`], to wait until a signal aborts or closes. To wait
/// only for an abort, as in a `select!`, prefer [`Aborted`].
///
/// The future is `Unpin`, fused and cancel-safe.
#[derive(Debug)]
#[must_use = "futures do nothing unless polled"]
pub struct Settled<'a> {
    waiter: SignalWaiter<'a>,
    done: bool,
}

impl Future for Settled<'_> {
    type Output = Option<AbortError>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let poll = self.waiter.poll_settled(cx);
        self.done = poll.is_ready();
        poll
    }
}

impl FusedFuture for Settled<'_> {
    fn is_terminated(&self) -> bool {
        self.done
    }
}
