//! The adapter behind `abortable`.

use core::fmt;
use core::iter::FusedIterator;
use core::pin::Pin;
use core::task::{Context, Poll, ready};

use futures_core::{FusedFuture, FusedStream, Stream};
use pin_project_lite::pin_project;

use crate::error::AbortError;
use crate::raw::Gated;
use crate::signal::{IntoSignal, SignalWaiter};

pin_project! {
    /// Use this adapter to end a future, stream or iterator with an error when a signal aborts.
    /// Prefer [`UntilAborted`](crate::UntilAborted) if an abort is an ordinary end,
    /// [`AbortableIo`](crate::AbortableIo) for a socket or a sink, and an
    /// [`Operation`](crate::Operation) if the work needs its own signal or a timeout.
    ///
    /// Made by [`future.abortable`](crate::AbortFutureExt::abortable),
    /// [`stream.abortable`](crate::AbortStreamExt::abortable) and
    /// [`iterator.abortable`](crate::AbortIteratorExt::abortable). The lifetime is that of a
    /// borrowed signal, and `'static` for an owned one.
    ///
    /// # Panics
    ///
    /// As a future, it panics if it is polled after it has completed.
    ///
    /// # Examples
    ///
    /// ```
    /// use aborter::{AbortSignal, Abortable, prelude::*};
    /// use std::ops::RangeFrom;
    ///
    /// fn ids(signal: AbortSignal) -> Abortable<'static, RangeFrom<u64>> {
    ///     (1..).abortable(signal)
    /// }
    ///
    /// assert_eq!(ids(AbortSignal::never()).next(), Some(Ok(1)));
    /// ```
    #[must_use = "adapters do nothing unless they are polled or iterated"]
    pub struct Abortable<'a, T> {
        #[pin]
        inner: Gated<'a, T>,
    }
}

impl<'a, T> Abortable<'a, T> {
    pub(super) fn new(inner: T, signal: impl IntoSignal<'a>) -> Self {
        Self { inner: Gated::new(inner, SignalWaiter::of(signal)) }
    }

    /// The wrapped value, or `None` once the adapter has ended.
    pub(super) fn inner(&self) -> Option<&T> {
        self.inner.get()
    }

    fn error(&self) -> Option<AbortError> {
        AbortError::from_reading(&self.inner.read())
    }

    /// Polls the wrapped value unless the signal has aborted. `None` once the adapter has ended.
    #[inline]
    fn poll_inner<R>(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        poll: impl FnOnce(Pin<&mut T>, &mut Context<'_>) -> Poll<R>,
    ) -> Option<Poll<Result<R, AbortError>>> {
        if !self.inner.is_open() {
            return self.error().map(|error| Poll::Ready(Err(error)));
        }
        let (inner, waiter) = self.parts()?;
        Some(waiter.ready_or_aborted(poll(inner, cx), cx))
    }

    /// The wrapped value and the signal's waiter, or `None` once the adapter has ended.
    #[inline]
    pub(super) fn parts(self: Pin<&mut Self>) -> Option<(Pin<&mut T>, &mut SignalWaiter<'a>)> {
        self.project().inner.get_pinned()
    }

    /// Lets go of the task's waker and the wrapped value, which may both be large.
    pub(super) fn finish(self: Pin<&mut Self>) {
        self.project().inner.end_pinned();
    }
}

impl<F: Future> Future for Abortable<'_, F> {
    type Output = Result<F::Output, AbortError>;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let poll = self.as_mut().poll_inner(cx, F::poll);
        let output = ready!(poll.expect("`Abortable` polled after it completed"));
        self.finish();
        Poll::Ready(output)
    }
}

impl<F: Future> FusedFuture for Abortable<'_, F> {
    fn is_terminated(&self) -> bool {
        self.inner().is_none()
    }
}

impl<S: Stream> Stream for Abortable<'_, S> {
    type Item = Result<S::Item, AbortError>;

    #[inline]
    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let poll = self.as_mut().poll_inner(cx, S::poll_next);
        let last = match ready!(poll.unwrap_or(Poll::Ready(Ok(None)))) {
            Ok(Some(item)) => return Poll::Ready(Some(Ok(item))),
            Ok(None) => None,
            Err(error) => Some(Err(error)),
        };
        self.finish();
        Poll::Ready(last)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.inner().map_or((0, Some(0)), |stream| hint_with_error(stream.size_hint()))
    }
}

impl<S: Stream> FusedStream for Abortable<'_, S> {
    fn is_terminated(&self) -> bool {
        self.inner().is_none()
    }
}

impl<I: Iterator> Iterator for Abortable<'_, I> {
    type Item = Result<I::Item, AbortError>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let next = if self.inner.is_open() {
            self.inner.get_mut()?.next().map(Ok)
        } else {
            self.error().map(Err)
        };
        if !matches!(next, Some(Ok(_))) {
            self.inner.end();
        }
        next
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.inner().map_or((0, Some(0)), |iterator| hint_with_error(iterator.size_hint()))
    }
}

impl<I: Iterator> FusedIterator for Abortable<'_, I> {}

impl<T> fmt::Debug for Abortable<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Abortable")
            .field("ended", &self.inner().is_none())
            .field("error", &self.error())
            .finish_non_exhaustive()
    }
}

/// Adjusts a size hint for an abort, which may put one error in place of the remaining items.
pub(super) fn hint_with_error((lower, upper): (usize, Option<usize>)) -> (usize, Option<usize>) {
    (lower.min(1), upper.and_then(|upper| upper.checked_add(1)))
}
