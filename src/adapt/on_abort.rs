//! Asynchronous clean-up between a stream's abort and its error.

use core::fmt;
use core::pin::Pin;
use core::task::{Context, Poll, ready};

use futures_core::{FusedStream, Stream};
use pin_project_lite::pin_project;

use super::Abortable;
use crate::error::AbortError;

impl<'a, S: Stream> Abortable<'a, S> {
    /// Use this when an aborted stream has something to await before its consumer moves on, such
    /// as telling a server to unsubscribe.
    ///
    /// On abort the stream is dropped, `clean_up` is called, and its future runs to its end. Its
    /// output is discarded, and then the `Err` is yielded. It runs only while this adapter is
    /// polled, and not at all if the stream ends by itself.
    ///
    /// # Examples
    ///
    /// ```
    /// use aborter::{AbortSignal, prelude::*};
    /// use futures_lite::{StreamExt, future, stream};
    /// use std::{cell::Cell, pin::pin};
    ///
    /// let subscribed = Cell::new(true);
    /// let signal = AbortSignal::aborted_with("tab closed");
    /// let mut prices = pin!(stream::repeat(42).abortable(&signal).on_abort(|_error| async {
    ///     subscribed.set(false);
    /// }));
    ///
    /// assert!(future::block_on(prices.next()).unwrap().is_err());
    /// assert!(!subscribed.get());
    /// ```
    #[doc(alias = "onAbort")]
    pub fn on_abort<F, Fut>(self, clean_up: F) -> OnAbort<'a, S, F, Fut>
    where
        F: FnOnce(AbortError) -> Fut,
        Fut: Future,
    {
        OnAbort { items: self, clean_up: Some(clean_up), cleaning: None, error: None }
    }
}

pin_project! {
    /// Use this stream to await a clean-up between an abort and its error. For a clean-up that
    /// awaits nothing, a callback from [`AbortSignal::on_abort`](crate::AbortSignal::on_abort) is
    /// enough.
    ///
    /// Made by [`Abortable::on_abort`], which has an example.
    #[must_use = "streams do nothing unless they are polled"]
    pub struct OnAbort<'a, S, F, Fut> {
        #[pin]
        items: Abortable<'a, S>,
        clean_up: Option<F>,
        #[pin]
        cleaning: Option<Fut>,
        // The abort's error, which is held back while `cleaning` runs.
        error: Option<AbortError>,
    }
}

impl<S, F, Fut> Stream for OnAbort<'_, S, F, Fut>
where
    S: Stream,
    F: FnOnce(AbortError) -> Fut,
    Fut: Future,
{
    type Item = Result<S::Item, AbortError>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let mut this = self.project();
        match ready!(this.items.poll_next(cx)) {
            Some(Ok(item)) => return Poll::Ready(Some(Ok(item))),
            Some(Err(error)) => {
                *this.error = Some(error.clone());
                this.cleaning.set(this.clean_up.take().map(|clean_up| clean_up(error)));
            }
            None => *this.clean_up = None,
        }
        if let Some(cleaning) = this.cleaning.as_mut().as_pin_mut() {
            ready!(cleaning.poll(cx));
            this.cleaning.set(None);
        }
        Poll::Ready(this.error.take().map(Err))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        if self.error.is_some() { (1, Some(1)) } else { self.items.size_hint() }
    }
}

impl<S, F, Fut> FusedStream for OnAbort<'_, S, F, Fut>
where
    S: Stream,
    F: FnOnce(AbortError) -> Fut,
    Fut: Future,
{
    fn is_terminated(&self) -> bool {
        self.items.is_terminated() && self.error.is_none()
    }
}

impl<S, F, Fut> fmt::Debug for OnAbort<'_, S, F, Fut> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OnAbort")
            .field("items", &self.items)
            .field("cleaning", &self.cleaning.is_some())
            .finish_non_exhaustive()
    }
}
