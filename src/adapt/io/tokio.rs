//! The I/O traits of tokio.

use core::pin::Pin;
use core::task::{Context, Poll};
use std::io::{IoSlice, Result, SeekFrom};

use tokio::io::{AsyncBufRead, AsyncRead, AsyncSeek, AsyncWrite, ReadBuf};

use super::AbortableIo;

impl<T: AsyncRead> AsyncRead for AbortableIo<'_, T> {
    fn poll_read(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<Result<()>> {
        self.poll_reading(cx, |inner, cx| inner.poll_read(cx, buf))
    }
}

impl<T: AsyncBufRead> AsyncBufRead for AbortableIo<'_, T> {
    fn poll_fill_buf(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<&[u8]>> {
        self.poll_peeking(cx, T::poll_fill_buf)
    }

    fn consume(self: Pin<&mut Self>, amount: usize) {
        self.begin_call().0.consume(amount);
    }
}

impl<T: AsyncWrite> AsyncWrite for AbortableIo<'_, T> {
    fn poll_write(self: Pin<&mut Self>, cx: &mut Context<'_>, buf: &[u8]) -> Poll<Result<usize>> {
        self.poll_writing(cx, |inner, cx| inner.poll_write(cx, buf))
    }

    fn is_write_vectored(&self) -> bool {
        self.inner.is_write_vectored()
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bufs: &[IoSlice<'_>],
    ) -> Poll<Result<usize>> {
        self.poll_writing(cx, |inner, cx| inner.poll_write_vectored(cx, bufs))
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<()>> {
        self.poll_writing(cx, T::poll_flush)
    }

    fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<()>> {
        self.poll_closing(cx, T::poll_shutdown)
    }
}

impl<T: AsyncSeek> AsyncSeek for AbortableIo<'_, T> {
    fn start_seek(self: Pin<&mut Self>, to: SeekFrom) -> Result<()> {
        let (inner, reading, _) = self.begin_call();
        reading.check().and_then(|()| inner.start_seek(to))
    }

    fn poll_complete(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<u64>> {
        self.poll_reading(cx, T::poll_complete)
    }
}
