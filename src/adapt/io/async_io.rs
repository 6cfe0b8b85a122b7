//! What the async I/O traits of `futures-io` and of tokio have in common.

use core::pin::Pin;
use core::task::{Context, Poll};
use std::io::Result;

use super::AbortableIo;
use super::direction::Direction;

impl<T> AbortableIo<'_, T> {
    /// Polls a read or a seek, unless the signal has aborted.
    pub(super) fn poll_reading<R>(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        poll: impl FnOnce(Pin<&mut T>, &mut Context<'_>) -> Poll<Result<R>>,
    ) -> Poll<Result<R>> {
        let (inner, reading, _) = self.begin_call();
        reading.poll_io(cx, |cx| poll(inner, cx))
    }

    /// Polls for buffered data, unless the signal has aborted. A call that directly follows a
    /// successful `fill_buf` skips that check.
    pub(super) fn poll_peeking<'s>(
        self: Pin<&'s mut Self>,
        cx: &mut Context<'_>,
        poll: impl FnOnce(Pin<&'s mut T>, &mut Context<'_>) -> Poll<Result<&'s [u8]>>,
    ) -> Poll<Result<&'s [u8]>> {
        let this = self.project();
        if core::mem::take(this.may_peek_again) {
            return this.reading.end_wait(poll(this.inner, cx), cx);
        }
        let polled = this.reading.poll_io(cx, |cx| poll(this.inner, cx));
        *this.may_peek_again = matches!(polled, Poll::Ready(Ok(_)));
        polled
    }

    /// Polls a write or a flush, unless the signal has aborted.
    pub(super) fn poll_writing<R>(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        poll: impl FnOnce(Pin<&mut T>, &mut Context<'_>) -> Poll<Result<R>>,
    ) -> Poll<Result<R>> {
        let (inner, _, writing) = self.begin_call();
        writing.poll_io(cx, |cx| poll(inner, cx))
    }

    /// Polls the wrapped value to close it, even after an abort. The abort only turns `Pending`
    /// into an error.
    pub(super) fn poll_closing(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        poll: impl FnOnce(Pin<&mut T>, &mut Context<'_>) -> Poll<Result<()>>,
    ) -> Poll<Result<()>> {
        let (inner, _, writing) = self.begin_call();
        writing.end_wait(poll(inner, cx), cx)
    }
}

impl Direction<'_> {
    fn poll_io<R>(
        &mut self,
        cx: &mut Context<'_>,
        poll: impl FnOnce(&mut Context<'_>) -> Poll<Result<R>>,
    ) -> Poll<Result<R>> {
        self.check()?;
        self.end_wait(poll(cx), cx)
    }

    /// Passes on a ready result, and otherwise waits for the abort as well.
    fn end_wait<R>(&mut self, polled: Poll<Result<R>>, cx: &mut Context<'_>) -> Poll<Result<R>> {
        self.waiter.ready_or_aborted(polled, cx).map(|it| it.map_err(|abort| self.fail(abort))?)
    }
}
