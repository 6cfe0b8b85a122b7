//! `std::io`'s traits. Their provided loops, such as `write_all`, are left as they are, so that
//! each turn passes through a check.

use std::io::{BufRead, IoSlice, IoSliceMut, Read, Result, Write};

use super::AbortableIo;

impl<T> AbortableIo<'_, T> {
    /// The wrapped value, unless the signal has aborted.
    fn checked(&mut self) -> Result<&mut T> {
        self.reading.error().map_or(Ok(&mut self.inner), |error| Err(error.into()))
    }
}

impl<T: Read> Read for AbortableIo<'_, T> {
    fn read(&mut self, buf: &mut [u8]) -> Result<usize> {
        self.checked()?.read(buf)
    }

    fn read_vectored(&mut self, bufs: &mut [IoSliceMut<'_>]) -> Result<usize> {
        self.checked()?.read_vectored(bufs)
    }
}

impl<T: BufRead> BufRead for AbortableIo<'_, T> {
    fn fill_buf(&mut self) -> Result<&[u8]> {
        self.checked()?.fill_buf()
    }

    fn consume(&mut self, amount: usize) {
        self.inner.consume(amount);
    }
}

impl<T: Write> Write for AbortableIo<'_, T> {
    fn write(&mut self, buf: &[u8]) -> Result<usize> {
        self.checked()?.write(buf)
    }

    fn write_vectored(&mut self, bufs: &[IoSlice<'_>]) -> Result<usize> {
        self.checked()?.write_vectored(bufs)
    }

    fn flush(&mut self) -> Result<()> {
        self.checked()?.flush()
    }
}
