//! An abortable future that gives a value which has arrived, rather than the abort.

use core::fmt;
use core::pin::Pin;
use core::task::{Context, Poll, ready};

use futures_core::FusedFuture;
use pin_project_lite::pin_project;

use super::abortable::Abortable;
use crate::error::AbortError;

impl<'a, F: Future> Abortable<'a, F> {
    /// Use this when dropping the future would lose a value, as with a channel's receiver.
    ///
    /// Once the future has been polled, it is polled once more before an abort is reported. If the
    /// signal aborts before the first poll, the future never starts. That is the rule of
    /// tokio-util's `run_until_cancelled`; plain `abortable` has the opposite bias.
    ///
    /// ```
    /// use aborter::{AbortController, prelude::*};
    /// use futures::{FutureExt, channel::oneshot};
    ///
    /// let controller = AbortController::new();
    /// let (sender, receiver) = oneshot::channel();
    /// let receiver = receiver.shared();
    /// let mut plain = receiver.clone().abortable(controller.signal());
    /// let mut preferring = receiver.abortable(controller.signal()).prefer_ready();
    /// assert!((&mut plain).now_or_never().is_none() && (&mut preferring).now_or_never().is_none());
    ///
    /// sender.send(7).unwrap();
    /// controller.abort();
    /// assert!(plain.now_or_never().unwrap().is_err());
    /// assert_eq!(preferring.now_or_never(), Some(Ok(Ok(7))));
    /// ```
    #[doc(alias = "run_until_cancelled")]
    pub fn prefer_ready(self) -> PreferReady<'a, F> {
        PreferReady { future: self }
    }
}

pin_project! {
    /// Use this future when a value that has arrived must win over an abort. If the abort should
    /// win, prefer a plain [`Abortable`].
    ///
    /// Made by [`Abortable::prefer_ready`], which has an example.
    ///
    /// # Panics
    ///
    /// If it is polled after it has completed.
    #[must_use = "futures do nothing unless they are polled"]
    pub struct PreferReady<'a, F> {
        #[pin]
        future: Abortable<'a, F>,
    }
}

impl<F: Future> Future for PreferReady<'_, F> {
    type Output = Result<F::Output, AbortError>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let mut abortable = self.project().future;
        let (mut future, waiter) =
            abortable.as_mut().parts().expect("`PreferReady` polled after it completed");
        let mut has_started = waiter.is_parked();
        // The future's last poll comes after the abort has been seen, so that poll finds whatever
        // was sent before the abort.
        let mut abort = waiter.error();
        let output = loop {
            if has_started || abort.is_none() {
                if let Poll::Ready(value) = future.as_mut().poll(cx) {
                    break Ok(value);
                }
            }
            if let Some(error) = abort {
                break Err(error);
            }
            (has_started, abort) = (true, Some(ready!(waiter.poll_aborted(cx))));
        };
        abortable.finish();
        Poll::Ready(output)
    }
}

impl<F: Future> FusedFuture for PreferReady<'_, F> {
    fn is_terminated(&self) -> bool {
        self.future.is_terminated()
    }
}

impl<F> fmt::Debug for PreferReady<'_, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("PreferReady").field(&self.future).finish()
    }
}
