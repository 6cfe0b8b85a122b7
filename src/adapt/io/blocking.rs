//! `std::io`'s traits. Their provided loops, such as `write_all`, are left as they are, so that
//! each turn passes through a check.

use core::mem;
use std::io::{BufRead, IoSlice, IoSliceMut, Read, Result, Seek, SeekFrom, Write};

use super::AbortableIo;

impl<T> AbortableIo<'_, T> {
    /// The wrapped value, for a read or a seek, unless the signal has aborted.
    fn for_reading(&mut self) -> Result<&mut T> {
        self.may_peek_again = false;
        self.reading.check().map(|()| &mut self.inner)
    }

    /// The wrapped value, for a write or a flush, unless the signal has aborted.
    fn for_writing(&mut self) -> Result<&mut T> {
        self.may_peek_again = false;
        self.writing.check().map(|()| &mut self.inner)
    }
}

impl<T: Read> Read for AbortableIo<'_, T> {
    fn read(&mut self, buf: &mut [u8]) -> Result<usize> {
        self.for_reading()?.read(buf)
    }

    fn read_vectored(&mut self, bufs: &mut [IoSliceMut<'_>]) -> Result<usize> {
        self.for_reading()?.read_vectored(bufs)
    }
}

impl<T: BufRead> BufRead for AbortableIo<'_, T> {
    fn fill_buf(&mut self) -> Result<&[u8]> {
        if mem::take(&mut self.may_peek_again) {
            return self.inner.fill_buf();
        }
        self.reading.check()?;
        self.inner.fill_buf().inspect(|_| self.may_peek_again = true)
    }

    fn consume(&mut self, amount: usize) {
        self.get_mut().consume(amount);
    }
}

impl<T: Write> Write for AbortableIo<'_, T> {
    fn write(&mut self, buf: &[u8]) -> Result<usize> {
        self.for_writing()?.write(buf)
    }

    fn write_vectored(&mut self, bufs: &[IoSlice<'_>]) -> Result<usize> {
        self.for_writing()?.write_vectored(bufs)
    }

    fn flush(&mut self) -> Result<()> {
        self.for_writing()?.flush()
    }
}

impl<T: Seek> Seek for AbortableIo<'_, T> {
    fn seek(&mut self, to: SeekFrom) -> Result<u64> {
        self.for_reading()?.seek(to)
    }

    // `stream_position` and `seek_relative` are forwarded, because a `BufReader` does them without
    // throwing its buffer away.
    fn stream_position(&mut self) -> Result<u64> {
        self.for_reading()?.stream_position()
    }

    fn seek_relative(&mut self, offset: i64) -> Result<()> {
        self.for_reading()?.seek_relative(offset)
    }
}
