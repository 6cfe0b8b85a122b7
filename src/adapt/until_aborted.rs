//! The adapter behind `until_aborted`.

use core::fmt;
use core::iter::FusedIterator;
use core::pin::Pin;
use core::task::{Context, Poll};

use futures_core::{FusedStream, Stream};
use pin_project_lite::pin_project;

use super::Abortable;
use crate::signal::IntoSignal;

pin_project! {
    /// Use this adapter to end a stream or iterator quietly when a signal aborts. If the consumer
    /// must be able to tell an abort from the ordinary end, prefer [`Abortable`].
    ///
    /// Made by [`stream.until_aborted`](crate::AbortStreamExt::until_aborted) and
    /// [`iterator.until_aborted`](crate::AbortIteratorExt::until_aborted).
    ///
    /// # Examples
    ///
    /// ```
    /// use aborter::{AbortSignal, UntilAborted, prelude::*};
    ///
    /// let signal = AbortSignal::aborted_with("too late");
    /// let mut words: UntilAborted<'_, _> = "never read".split(' ').until_aborted(&signal);
    /// assert_eq!(words.next(), None);
    /// ```
    #[must_use = "adapters do nothing unless they are polled or iterated"]
    pub struct UntilAborted<'a, T> {
        #[pin]
        items: Abortable<'a, T>,
    }
}

impl<'a, T> UntilAborted<'a, T> {
    pub(super) fn new(inner: T, signal: impl IntoSignal<'a>) -> Self {
        Self { items: Abortable::new(inner, signal) }
    }
}

impl<S: Stream> Stream for UntilAborted<'_, S> {
    type Item = S::Item;

    #[inline]
    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<S::Item>> {
        self.project().items.poll_next(cx).map(|item| item?.ok())
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (0, self.items.inner().map_or(Some(0), |stream| stream.size_hint().1))
    }
}

impl<S: Stream> FusedStream for UntilAborted<'_, S> {
    fn is_terminated(&self) -> bool {
        self.items.is_terminated()
    }
}

impl<I: Iterator> Iterator for UntilAborted<'_, I> {
    type Item = I::Item;

    #[inline]
    fn next(&mut self) -> Option<I::Item> {
        self.items.next()?.ok()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (0, self.items.inner().map_or(Some(0), |iterator| iterator.size_hint().1))
    }
}

impl<I: Iterator> FusedIterator for UntilAborted<'_, I> {}

impl<T> fmt::Debug for UntilAborted<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("UntilAborted").field(&self.items).finish()
    }
}
