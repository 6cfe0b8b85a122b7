//! Exchanges that end badly leave the group idle and the memory flat.
//!
//! The allocator counts for each thread, so the server and its clients all run on the test's own.

use std::convert::Infallible;
use std::future::{Ready, poll_fn};
use std::panic::{self, AssertUnwindSafe};
use std::task::Poll;

use aborter::tower::AbortLayer;
use aborter::{AbortGroup, AbortSignal, Initiator};
use http::{Request, Response};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::by_hand::{answered, call, now, poll_frame};
use crate::server::{Server, Stack, streamed};
use crate::support::heap::live_bytes;
use crate::support::{Task, many, poll};
use crate::{HOUR, soon};

const EXCHANGES: usize = many(10_000);
const WARM_UP: usize = many(500);
/// Under four bytes for each exchange. The clock's queue, which all tests share, may grow a little.
const SLACK: isize = 32 * 1024;

type Answer = Result<Response<String>, Infallible>;

fn assert_flat(exchange: impl Fn(&AbortLayer) -> AbortSignal) {
    let group = AbortGroup::new();
    let layer = AbortLayer::new(&group).timeout(HOUR);
    let run = |count| {
        for _ in 0..count {
            assert_eq!(exchange(&layer).error().unwrap().initiator(), Initiator::Dropped);
            assert!(poll(&mut group.idle()).is_ready());
        }
        live_bytes()
    };
    let (before, after) = (run(WARM_UP), run(EXCHANGES));
    assert!(after - before < SLACK, "it grew from {before} to {after} bytes");
}

/// Unwinds without the panic hook, whose output the test harness would keep in memory.
fn panic_quietly<T>() -> T {
    panic::resume_unwind(Box::new(()))
}

#[test]
fn responses_that_are_dropped() {
    let task = Task::new();
    assert_flat(|layer| {
        let (_feed, stream) = streamed("one");
        let (signal, mut body) = answered(layer, Request::builder(), stream);
        while poll_frame(&task, &mut body).is_ready() {}
        signal
    });
    assert_eq!(task.clones(), 0);
}

#[test]
fn handlers_that_panic_when_they_are_polled() {
    assert_flat(|layer| {
        let panics = |_| poll_fn(|_| panic_quietly::<Poll<Answer>>());
        let (signal, mut future) = call(layer, Request::builder(), panics);
        assert!(panic::catch_unwind(AssertUnwindSafe(move || now(&mut future))).is_err());
        signal.unwrap()
    });
}

#[test]
fn handlers_that_panic_when_they_are_called() {
    assert_flat(|layer| {
        let mut seen = None;
        let panics = |signal| {
            seen = Some(signal);
            panic_quietly::<Ready<Answer>>()
        };
        let calls = AssertUnwindSafe(|| call(layer, Request::builder(), panics));
        assert!(panic::catch_unwind(calls).is_err());
        seen.unwrap()
    });
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn ten_thousand_clients_that_hang_up() {
    let mut server = Server::start(Stack::Axum, |layer| layer.timeout(HOUR)).await;
    let mut before = 0;
    for index in 0..WARM_UP + EXCHANGES {
        let mut socket = TcpStream::connect(server.address).await.unwrap();
        // A close in good order would hold one of the machine's ports for a minute.
        socket.set_zero_linger().unwrap();
        socket.write_all(b"GET / HTTP/1.1\r\nhost: test\r\n\r\n").await.unwrap();
        let (call, (_feed, body)) = (server.next_call().await, streamed("one"));
        let signal = call.signal.clone();
        if index % 2 == 0 {
            call.answer(Response::new(body));
            soon(socket.read_u8()).await.unwrap();
            drop(socket);
        } else {
            drop(socket);
            soon(signal.aborted()).await;
        }
        assert_eq!(soon(signal.aborted()).await.initiator(), Initiator::Dropped);
        soon(server.group.idle()).await;
        if index == WARM_UP {
            before = live_bytes();
        }
    }
    let after = live_bytes();
    println!("from {before} to {after} bytes");
    assert!(after - before < SLACK, "it grew from {before} to {after} bytes");
}
