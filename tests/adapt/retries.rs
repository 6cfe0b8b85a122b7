//! `AbortableIo` under callers that ask twice: `fill_buf` helpers, and loops that retry.

use std::io::{self, BufRead, Cursor, ErrorKind, Read, SeekFrom, Write};

use aborter::{AbortController, AbortError, AbortSignal, AbortableIo};
use futures::io::AllowStdIo;
use futures_lite::future::block_on;
use tokio_util::compat::{FuturesAsyncReadCompatExt, TokioAsyncReadCompatExt};

/// Has data, and aborts while it is being read.
struct Aborting(AbortController);

impl Read for Aborting {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.abort();
        b"data".as_slice().read(buffer)
    }
}

/// A wrapper that implements each family of traits, as a reader that smol's helpers take.
fn readers() -> [Box<dyn futures_lite::AsyncBufRead + Unpin>; 3] {
    let [blocking, smol, tokio] = [(); 3].map(|()| {
        let controller = AbortController::new();
        (controller.signal(), io::BufReader::new(Aborting(controller)))
    });
    [
        Box::new(AllowStdIo::new(AbortableIo::new(blocking.1, blocking.0))),
        Box::new(AbortableIo::new(AllowStdIo::new(smol.1), smol.0)),
        Box::new(AbortableIo::new(AllowStdIo::new(tokio.1).compat(), tokio.0).compat()),
    ]
}

#[test]
fn smols_fill_buf_gets_the_data_of_an_aborted_read_and_a_second_peek_gets_the_abort() {
    use futures_lite::AsyncBufReadExt;

    for mut reader in readers() {
        assert_eq!(block_on(reader.fill_buf()).unwrap(), b"data");
        for _ in 0..3 {
            assert!(AbortError::find(&block_on(reader.fill_buf()).unwrap_err()).is_some());
        }
    }
}

#[test]
fn a_reader_that_polls_once_for_each_peek_stops_at_the_third() {
    use futures::AsyncBufReadExt;

    for mut reader in readers() {
        let peeks = [(); 4].map(|()| block_on(reader.fill_buf()).is_ok());
        assert_eq!(peeks, [true, true, false, false]);
    }
}

#[test]
fn any_call_between_two_peeks_makes_the_second_check_the_signal() {
    type File = AbortableIo<'static, Cursor<Vec<u8>>>;
    let calls: [fn(&mut File); 5] = [
        |file| file.consume(0),
        |file| _ = file.read(&mut [0]),
        |file| _ = file.flush(),
        |file| _ = io::Seek::rewind(file),
        |file| _ = file.get_mut(),
    ];
    for call in calls {
        let controller = AbortController::new();
        let mut file = AbortableIo::new(Cursor::new(b"data".to_vec()), controller.signal());
        file.fill_buf().unwrap();
        call(&mut file);
        controller.abort();
        assert!(file.fill_buf().is_err());
    }
}

/// Makes each call thrice on a new wrapper that has timed out, after a call in the other direction.
macro_rules! assert_times_out_once {
    ($inner:expr, |$file:ident| $first:expr, [$($call:expr),* $(,)?]) => {$({
        let signal = AbortSignal::timeout(std::time::Duration::ZERO);
        let mut $file = AbortableIo::new($inner, &signal);
        assert_eq!($first.unwrap_err().kind(), ErrorKind::TimedOut);
        for kind in [ErrorKind::TimedOut, ErrorKind::Other, ErrorKind::Other] {
            let error = $call.unwrap_err();
            assert_eq!((error.kind(), AbortError::find(&error)), (kind, signal.error()));
        }
    })*};
}

#[test]
fn each_direction_of_a_blocking_wrapper_times_out_once() {
    use std::io::Seek;

    assert_times_out_once!(
        Cursor::new(vec![0]),
        |file| file.flush(),
        [file.read(&mut [0]), file.read_vectored(&mut []), file.fill_buf(), file.rewind()]
    );
    assert_times_out_once!(
        Cursor::new(vec![0]),
        |file| file.read(&mut [0]),
        [file.write(b"x"), file.write_vectored(&[]), file.flush()]
    );
}

/// The same for each family of async traits, whose extension traits the caller has imported.
macro_rules! assert_async_calls_time_out_once {
    ($inner:expr, $stuck:expr, $read:path, $buffered:path, $write:path, $seek:path, $close:ident) => {{
        use {$buffered as B, $read as R, $seek as S, $write as W};

        assert_times_out_once!(
            $inner,
            |file| block_on(W::flush(&mut file)),
            [
                block_on(R::read(&mut file, &mut [0])),
                block_on(B::fill_buf(&mut file)),
                block_on(S::seek(&mut file, SeekFrom::Start(0))),
            ]
        );
        assert_times_out_once!(
            $stuck,
            |file| block_on(R::read(&mut file, &mut [0])),
            [
                block_on(W::write(&mut file, b"x")),
                block_on(W::write_vectored(&mut file, &[])),
                block_on(W::flush(&mut file)),
                block_on(W::$close(&mut file)),
            ]
        );
    }};
}

/// A connection that can't close, because it has more to flush than its peer will take.
fn stuck() -> (tokio::io::BufWriter<tokio::io::DuplexStream>, impl Sized) {
    let (ours, peer) = tokio::io::duplex(1);
    let mut ours = tokio::io::BufWriter::new(ours);
    block_on(tokio::io::AsyncWriteExt::write_all(&mut ours, b"unsent")).unwrap();
    (ours, peer)
}

#[test]
fn each_direction_of_an_async_wrapper_times_out_once() {
    let (mut connection, _peer) = stuck();
    assert_async_calls_time_out_once!(
        Cursor::new(vec![0]),
        &mut connection,
        tokio::io::AsyncReadExt,
        tokio::io::AsyncBufReadExt,
        tokio::io::AsyncWriteExt,
        tokio::io::AsyncSeekExt,
        shutdown
    );
    assert_async_calls_time_out_once!(
        futures_lite::io::Cursor::new(vec![0]),
        (&mut connection).compat(),
        futures_lite::AsyncReadExt,
        futures_lite::AsyncBufReadExt,
        futures_lite::AsyncWriteExt,
        futures_lite::AsyncSeekExt,
        close
    );
}

#[test]
#[cfg_attr(miri, ignore = "it opens sockets")]
fn a_loop_that_retries_a_sockets_own_timeouts_ends_at_the_signals() {
    let (ours, _peer) = crate::sockets::connection();
    ours.set_nonblocking(false).and(ours.set_read_timeout(Some(crate::support::ms(1)))).unwrap();
    let clock = aborter::ManualClock::new();
    let mut socket = AbortableIo::new(ours, clock.timeout(crate::support::ms(3)));
    let retried = [ErrorKind::TimedOut, ErrorKind::WouldBlock];
    let last = (0..100).find_map(|_| {
        clock.advance(crate::support::ms(1));
        socket.read(&mut [0]).err().filter(|error| !retried.contains(&error.kind()))
    });
    assert!(AbortError::find(&last.expect("it spins")).is_some_and(|error| error.is_timeout()));
}

#[test]
fn every_family_of_traits_seeks_until_the_abort() {
    let controller = AbortController::new();
    let mut file = AbortableIo::new(Cursor::new([0; 9]), controller.signal());
    let mut smol = AbortableIo::new(futures_lite::io::Cursor::new([0; 9]), controller.signal());
    let mut seek_each = |to| {
        [
            io::Seek::seek(&mut file, SeekFrom::Start(to)).ok(),
            io::Seek::seek_relative(&mut file, 1).and(io::Seek::stream_position(&mut file)).ok(),
            block_on(tokio::io::AsyncSeekExt::seek(&mut file, SeekFrom::Current(1))).ok(),
            block_on(futures_lite::AsyncSeekExt::seek(&mut smol, SeekFrom::Start(to))).ok(),
        ]
    };
    assert_eq!(seek_each(3), [Some(3), Some(4), Some(5), Some(3)]);
    controller.abort();
    assert_eq!(seek_each(0), [None; 4]);
    assert!(tokio::io::AsyncSeek::start_seek(std::pin::pin!(&mut file), SeekFrom::End(0)).is_err());
    assert_eq!((file.get_ref().position(), smol.get_ref().position()), (5, 3));
}
