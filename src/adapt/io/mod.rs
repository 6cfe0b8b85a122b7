//! One wrapper for everything that is read from or written to.

#[cfg(feature = "std")]
mod blocking;
#[cfg(feature = "futures-io")]
mod futures_io;
#[cfg(feature = "futures-sink")]
mod sink;
#[cfg(feature = "tokio")]
mod tokio;

use core::fmt;
use core::pin::Pin;
use core::task::{Context, Poll, ready};

use futures_core::{FusedStream, Stream};
use pin_project_lite::pin_project;
#[cfg(feature = "futures-sink")]
pub use sink::SinkError;

use super::{hint_with_error, poll_unless_aborted};
use crate::error::AbortError;
use crate::signal::{IntoSignal, Watch};

pin_project! {
    /// Use this to make a socket, file, channel or framed connection fail once a signal aborts,
    /// wherever it is passed. For a single call, [`abortable`](crate::AbortFutureExt::abortable)
    /// is enough.
    ///
    /// It implements whichever of these the wrapped value does:
    ///
    /// | Traits | Feature | After the abort |
    /// |---|---|---|
    /// | `Stream` | | one `Err(AbortError)`, then the end |
    /// | `Sink` | `futures-sink` | `SinkError::Aborted` |
    /// | `AsyncRead`, `AsyncBufRead`, `AsyncWrite` | `futures-io`, `tokio` | an `io::Error` |
    /// | `Read`, `BufRead`, `Write` | `std` | an `io::Error` |
    ///
    /// [`AbortError::find`] gets the abort back out of any of those errors.
    ///
    /// - Reading and writing may wait in different tasks, and an abort wakes both.
    /// - A blocking call can't be interrupted: the signal is checked between calls.
    /// - After an abort, closing is still tried, but fails with the abort rather than wait.
    /// - An item sent after a successful `poll_ready` always reaches the sink.
    /// - The wrapped value outlives the abort, and [`into_inner`](Self::into_inner) returns it.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[cfg(feature = "std")] {
    /// use aborter::{AbortError, AbortSignal, AbortableIo};
    /// use std::{io, time::Duration};
    ///
    /// let signal = AbortSignal::timeout(Duration::from_millis(10));
    /// let mut endless = AbortableIo::new(io::repeat(0), &signal);
    ///
    /// let error = io::copy(&mut endless, &mut io::sink()).unwrap_err();
    /// assert_eq!(error.kind(), io::ErrorKind::TimedOut);
    /// assert_eq!(AbortError::find(&error), signal.error());
    /// # }
    /// ```
    #[doc(alias = "abortableDuplex", alias = "abortableSink", alias = "addAbortSignal")]
    pub struct AbortableIo<'a, T> {
        #[pin]
        inner: T,
        reading: Watch<'a>,
        writing: Watch<'a>,
        stream_ended: bool,
    }
}

impl<'a, T> AbortableIo<'a, T> {
    /// Wraps `inner`. Pass `&signal` to borrow it, or `signal` for a wrapper that can be moved
    /// into a task.
    pub fn new(inner: T, signal: impl IntoSignal<'a>) -> Self {
        let reading = Watch::of(signal);
        Self { inner, writing: reading.clone(), reading, stream_ended: false }
    }

    /// Borrows the wrapped value.
    pub fn get_ref(&self) -> &T {
        &self.inner
    }

    /// Borrows the wrapped value mutably. Calls made on it ignore the signal.
    pub fn get_mut(&mut self) -> &mut T {
        &mut self.inner
    }

    /// Returns the wrapped value, before or after an abort.
    pub fn into_inner(self) -> T {
        self.inner
    }

    /// Polls the reading side of the wrapped value, unless the signal has aborted.
    fn poll_reading<'s, R>(
        self: Pin<&'s mut Self>,
        cx: &mut Context<'_>,
        poll: impl FnOnce(Pin<&'s mut T>, &mut Context<'_>) -> Poll<R>,
    ) -> Poll<Result<R, AbortError>> {
        let this = self.project();
        poll_unless_aborted(this.reading, cx, |cx| poll(this.inner, cx))
    }
}

#[cfg(any(feature = "futures-io", feature = "futures-sink", feature = "tokio"))]
impl<T> AbortableIo<'_, T> {
    /// Polls the writing side of the wrapped value, unless the signal has aborted.
    fn poll_writing<R>(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        poll: impl FnOnce(Pin<&mut T>, &mut Context<'_>) -> Poll<R>,
    ) -> Poll<Result<R, AbortError>> {
        let this = self.project();
        poll_unless_aborted(this.writing, cx, |cx| poll(this.inner, cx))
    }

    /// Polls the wrapped value to close it, even after an abort, which only ends the waiting.
    fn poll_closing<R>(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        poll: impl FnOnce(Pin<&mut T>, &mut Context<'_>) -> Poll<R>,
    ) -> Poll<Result<R, AbortError>> {
        let this = self.project();
        super::ready_or_aborted(poll(this.inner, cx), this.writing, cx)
    }
}

impl<S: Stream> Stream for AbortableIo<'_, S> {
    type Item = Result<S::Item, AbortError>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        if self.stream_ended {
            return Poll::Ready(None);
        }
        let next = ready!(self.as_mut().poll_reading(cx, S::poll_next)).transpose();
        if !matches!(next, Some(Ok(_))) {
            let this = self.project();
            *this.stream_ended = true;
            this.reading.leave();
        }
        Poll::Ready(next)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        if self.stream_ended { (0, Some(0)) } else { hint_with_error(self.inner.size_hint()) }
    }
}

impl<S: Stream> FusedStream for AbortableIo<'_, S> {
    fn is_terminated(&self) -> bool {
        self.stream_ended
    }
}

impl<T: fmt::Debug> fmt::Debug for AbortableIo<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AbortableIo")
            .field("inner", &self.inner)
            .field("error", &self.reading.error())
            .finish_non_exhaustive()
    }
}
