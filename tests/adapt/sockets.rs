//! `AbortableIo` on loopback TCP, under tokio and under smol.

use std::future::poll_fn;
use std::io::{self, ErrorKind};
use std::net::{TcpListener, TcpStream};
use std::pin::pin;
use std::sync::mpsc::{self, Sender};
use std::time::Duration;

use aborter::{AbortController, AbortError, AbortableIo};
use futures_lite::future::{Boxed, block_on};

/// Two ends of a connection: one for a runtime, and a blocking peer.
pub fn connection() -> (TcpStream, TcpStream) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let ours = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    ours.set_nonblocking(true).unwrap();
    let (peer, _) = listener.accept().unwrap();
    peer.set_read_timeout(Some(PATIENCE)).unwrap();
    (ours, peer)
}

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(60);

/// Far more than the kernel buffers for a peer that doesn't read.
pub const FLOOD: usize = 64 << 20;

/// Watches a call that is meant to block in a task of its own.
pub struct Blocked<T>(mpsc::Receiver<Option<T>>);

impl<T> Blocked<T> {
    /// Hands `spawn` the task, and returns once `call` has had to wait.
    pub fn start<F>(call: F, spawn: impl FnOnce(Boxed<()>)) -> Self
    where
        F: Future<Output = T> + Send + 'static,
        T: Send + 'static,
    {
        let (report, reports) = mpsc::channel();
        spawn(Box::pin(report_polls(call, report)));
        assert!(reports.recv_timeout(PATIENCE).unwrap().is_none(), "it never blocked");
        Self(reports)
    }

    pub fn finish(self) -> T {
        let polls = std::iter::repeat_with(|| self.0.recv_timeout(PATIENCE).expect("it hangs"));
        polls.take(1000).flatten().next().expect("it spins")
    }
}

/// Sends `None` each time that `call` has to wait, and then its output.
async fn report_polls<T>(call: impl Future<Output = T>, report: Sender<Option<T>>) {
    let mut call = pin!(call);
    let output = poll_fn(|cx| {
        let polled = call.as_mut().poll(cx);
        if polled.is_pending() {
            report.send(None).unwrap();
        }
        polled
    });
    report.send(Some(output.await)).unwrap();
}

/// The same tests for each runtime, whose module names its traits, `wrap`, `split` and `spawn`.
macro_rules! socket_tests {
    ($close:ident) => {
        use std::io::{IoSlice, Read, Write};

        use super::*;

        #[test]
        #[cfg_attr(miri, ignore = "it opens sockets")]
        fn one_abort_ends_a_blocked_read_exact_and_write_all_in_separate_tasks() {
            let (controller, (ours, _peer)) = (AbortController::new(), connection());
            let (mut reader, mut writer) = split(AbortableIo::new(wrap(ours), controller.signal()));
            let read = async move { reader.read_exact(&mut [0; 8]).await.map(drop) };
            let write = async move { writer.write_all(&vec![0; FLOOD]).await };
            let calls = [Blocked::start(read, spawn), Blocked::start(write, spawn)];

            controller.abort_with("closing");
            for call in calls {
                let error: io::Error = call.finish().unwrap_err();
                assert_eq!(error.kind(), ErrorKind::Other);
                assert_eq!(AbortError::find(&error), controller.signal().error());
            }
        }

        #[test]
        #[cfg_attr(miri, ignore = "it opens sockets")]
        fn a_deadline_times_out_a_buffered_read() {
            let (clock, (ours, _peer)) = (aborter::ManualClock::new(), connection());
            let mut socket = AbortableIo::new(BufReader::new(wrap(ours)), clock.timeout(PATIENCE));
            let line = async move { socket.read_line(&mut String::new()).await };
            let line = Blocked::start(line, spawn);
            clock.advance(PATIENCE);
            let error = line.finish().unwrap_err();
            assert_eq!(error.kind(), ErrorKind::TimedOut);
            assert!(AbortError::find(&error).unwrap().is_timeout());
        }

        #[test]
        #[cfg_attr(miri, ignore = "it opens sockets")]
        fn bytes_flow_until_the_abort_and_the_socket_still_closes_after_it() {
            let (controller, (ours, mut peer)) = (AbortController::new(), connection());
            let mut socket = AbortableIo::new(BufReader::new(wrap(ours)), controller.signal());
            peer.write_all(b"one\ntwo\nthree\n").unwrap();
            block_on(async {
                let (mut line, mut bytes) = (String::new(), [0; 4]);
                socket.read_line(&mut line).await.unwrap();
                socket.read_exact(&mut bytes).await.unwrap();
                assert_eq!((&*line, &bytes), ("one\n", b"two\n"));
                socket.write_all(b"ab").await.unwrap();
                socket.flush().await.unwrap();

                controller.abort();
                assert!(socket.read(&mut bytes).await.is_err());
                assert!(socket.fill_buf().await.is_err());
                assert!(socket.write(b"c").await.is_err());
                assert!(socket.flush().await.is_err());
                socket.$close().await.unwrap();
            });
            let mut received = String::new();
            peer.read_to_string(&mut received).unwrap();
            assert_eq!(received, "ab");
        }

        #[test]
        fn vectored_writes_send_every_buffer_until_the_abort() {
            let controller = AbortController::new();
            let mut bytes = AbortableIo::new(Vec::new(), controller.signal());
            let halves = [IoSlice::new(b"a"), IoSlice::new(b"b")];
            let mut write = || block_on(AsyncWriteExt::write_vectored(&mut bytes, &halves)).ok();
            assert_eq!(write(), Some(2));
            controller.abort();
            assert_eq!(write(), None);
        }
    };
}

pub mod on_tokio {
    use std::pin::Pin;
    use std::sync::LazyLock;
    use std::task::{Context, Poll};

    use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader, split};
    use tokio::runtime::Runtime;

    static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Runtime::new().unwrap());

    pub fn wrap(socket: TcpStream) -> tokio::net::TcpStream {
        let _context = RUNTIME.enter();
        socket.try_into().unwrap()
    }

    pub fn spawn(task: impl Future<Output = ()> + Send + 'static) {
        RUNTIME.spawn(task);
    }

    socket_tests!(shutdown);

    #[test]
    #[cfg_attr(miri, ignore = "it opens sockets")]
    fn it_writes_vectored_only_if_the_inner_value_does() {
        let signal = aborter::AbortSignal::never();
        assert!(AbortableIo::new(wrap(connection().0), &signal).is_write_vectored());
        assert!(!AbortableIo::new(Unvectored, &signal).is_write_vectored());
    }

    struct Unvectored;

    impl AsyncWrite for Unvectored {
        fn poll_write(self: Pin<&mut Self>, _: &mut Context, _: &[u8]) -> Poll<io::Result<usize>> {
            Poll::Pending
        }

        fn poll_flush(self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
            Poll::Pending
        }

        fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
            Poll::Pending
        }
    }
}

mod on_smol {
    use smol::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader, split};

    fn wrap(socket: TcpStream) -> smol::net::TcpStream {
        socket.try_into().unwrap()
    }

    fn spawn(task: impl Future<Output = ()> + Send + 'static) {
        smol::spawn(task).detach();
    }

    socket_tests!(close);

    #[test]
    fn vectored_reads_fill_every_buffer_until_the_abort() {
        let controller = AbortController::new();
        let mut source = AbortableIo::new(&b"abcd"[..], controller.signal());
        let mut read = || {
            let (mut a, mut b) = ([0], [0]);
            let mut halves = [io::IoSliceMut::new(&mut a), io::IoSliceMut::new(&mut b)];
            block_on(AsyncReadExt::read_vectored(&mut source, &mut halves)).ok()
        };
        assert_eq!(read(), Some(2));
        controller.abort();
        assert_eq!(read(), None);
    }
}
