//! [`AbortableIo`] itself, and its `Stream` impl. The other files here add the other traits.

use core::fmt;
use core::pin::Pin;
use core::task::{Context, Poll, ready};

use futures_core::{FusedStream, Stream};
use pin_project_lite::pin_project;

use super::direction::Direction;
use crate::adapt::abortable::hint_with_error;
use crate::error::AbortError;
use crate::signal::{IntoSignal, SignalWaiter};

pin_project! {
    /// Use this wrapper to make a socket, file, channel or framed connection fail once a signal
    /// aborts, wherever it is passed. For a single call,
    /// [`abortable`](crate::AbortFutureExt::abortable) is enough.
    ///
    /// It implements whichever of these the wrapped value does:
    ///
    /// | Traits | Feature | After the abort |
    /// |---|---|---|
    /// | `Stream` | | one `Err(AbortError)`, then the end |
    /// | `Sink` | `futures-sink` | `SinkError::Aborted` |
    /// | `AsyncRead`, `AsyncBufRead`, `AsyncWrite`, `AsyncSeek` | `futures-io`, `tokio` | an `io::Error` |
    /// | `Read`, `BufRead`, `Write`, `Seek` | `std` | an `io::Error` |
    ///
    /// [`AbortError::find`] gets the abort back out of any of those errors.
    ///
    /// - Reading and writing may wait in different tasks, and an abort wakes both.
    /// - After a timeout, reading and writing each fail once with `TimedOut` and then with `Other`,
    ///   so that a loop which retries on `TimedOut` ends. Seeking counts as reading.
    /// - A `fill_buf` that succeeded is answered alike once more, if it is the very next call.
    ///   Helpers such as smol's ask twice, and panic if the answers differ.
    /// - A blocking call can't be interrupted: the signal is checked between calls.
    /// - After an abort, closing is still tried, but fails with the abort rather than wait.
    ///   A `Framed` flushes before it closes, so it never gets that far: wrap the `Framed` itself,
    ///   not the socket in it.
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
    ///
    /// Only a wrapper around the `Framed` can still say goodbye:
    ///
    /// ```
    /// # #[cfg(all(feature = "tokio", feature = "futures-sink"))] futures::executor::block_on(async {
    /// use aborter::{AbortSignal, AbortableIo};
    /// use futures::SinkExt;
    /// use tokio_util::codec::{Framed, LinesCodec};
    ///
    /// let signal = AbortSignal::aborted_with("leaving");
    /// let (mut socket, _peer) = tokio::io::duplex(64);
    ///
    /// let mut inside = Framed::new(AbortableIo::new(&mut socket, &signal), LinesCodec::new());
    /// assert!(SinkExt::<&str>::close(&mut inside).await.is_err());
    ///
    /// let mut outside = AbortableIo::new(Framed::new(socket, LinesCodec::new()), &signal);
    /// assert!(SinkExt::<&str>::close(&mut outside).await.is_ok());
    /// # });
    /// ```
    #[doc(alias = "abortableDuplex", alias = "abortableSink", alias = "addAbortSignal")]
    pub struct AbortableIo<'a, T> {
        #[pin]
        pub(super) inner: T,
        pub(super) reading: Direction<'a>,
        pub(super) writing: Direction<'a>,
        // Whether the last call was a `fill_buf` that checked the signal and succeeded.
        pub(super) may_peek_again: bool,
        stream_ended: bool,
    }
}

impl<'a, T> AbortableIo<'a, T> {
    /// Wraps `inner`. Pass `&signal` to borrow it, or `signal` for a wrapper that can be moved
    /// into a task.
    pub fn new(inner: T, signal: impl IntoSignal<'a>) -> Self {
        let waiter = SignalWaiter::of(signal);
        let (reading, writing) = (Direction::new(waiter.clone()), Direction::new(waiter));
        Self { inner, reading, writing, may_peek_again: false, stream_ended: false }
    }

    /// Borrows the wrapped value.
    pub fn get_ref(&self) -> &T {
        &self.inner
    }

    /// Borrows the wrapped value mutably. Calls made on it ignore the signal.
    pub fn get_mut(&mut self) -> &mut T {
        self.may_peek_again = false;
        &mut self.inner
    }

    /// Returns the wrapped value, before or after an abort.
    pub fn into_inner(self) -> T {
        self.inner
    }

    /// The wrapped value, and the directions of reading and writing, for any call but `fill_buf`.
    pub(super) fn begin_call(
        self: Pin<&mut Self>,
    ) -> (Pin<&mut T>, &mut Direction<'a>, &mut Direction<'a>) {
        let this = self.project();
        *this.may_peek_again = false;
        (this.inner, this.reading, this.writing)
    }
}

impl<S: Stream> Stream for AbortableIo<'_, S> {
    type Item = Result<S::Item, AbortError>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        if self.stream_ended {
            return Poll::Ready(None);
        }
        let (inner, reading, _) = self.as_mut().begin_call();
        let polled = reading.waiter.poll_unless_aborted(cx, |cx| inner.poll_next(cx));
        let next = ready!(polled).transpose();
        if !matches!(next, Some(Ok(_))) {
            let this = self.project();
            *this.stream_ended = true;
            this.reading.waiter.leave();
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
            .field("error", &self.reading.waiter.error())
            .finish_non_exhaustive()
    }
}
