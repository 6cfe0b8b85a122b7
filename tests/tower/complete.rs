//! A complete response aborts nothing, however the server learns that it is complete.

use aborter::{AbortSignal, ManualClock};
use axum::body::Body;
use http::header::{CONNECTION, CONTENT_LENGTH, TE, TRAILER, UPGRADE};
use http::{HeaderMap, Method, Request, Response, StatusCode};
use http_body::Frame;
use http_body_util::BodyExt;
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::client::{head_of, next_data, rest_of};
use crate::server::{STACKS, Server, Stack, streamed};
use crate::{HOUR, soon};

/// The request is not counted, its timeout is off, and its signal still follows the group.
async fn assert_complete(server: &Server, clock: &ManualClock, signal: &AbortSignal) {
    soon(server.group.idle()).await;
    assert_eq!((signal.error(), signal.remaining()), (None, None));
    clock.advance(2 * HOUR);
    assert_eq!(signal.error(), None);
    server.group.abort();
    assert!(signal.is_aborted());
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_body_that_is_ready_keeps_its_length() {
    for stack in STACKS {
        for text in ["", "hello"] {
            let (mut server, clock) = Server::in_virtual_time(stack).await;
            let mut client = server.connect().await;
            let request = client.get().await;
            let signal = server.next_call().await.answer(Response::new(text.into()));
            let body = head_of(request).await.into_body();
            assert_eq!(http_body::Body::size_hint(&body).exact(), Some(text.len() as u64));
            assert_eq!(rest_of(body).await.unwrap(), text);
            assert_complete(&server, &clock, &signal).await;
        }
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_stream_is_counted_until_its_end() {
    for stack in STACKS {
        let (mut server, clock) = Server::in_virtual_time(stack).await;
        let mut client = server.connect().await;
        let (request, (feed, body)) = (client.get().await, streamed("one"));
        let signal = server.next_call().await.answer(Response::new(body));
        let mut body = head_of(request).await.into_body();
        assert_eq!(next_data(&mut body).await, "one");
        assert_eq!(server.group.outstanding().len(), 1);

        feed.send(Ok(Frame::data("two".into()))).unwrap();
        drop(feed);
        assert_eq!(rest_of(body).await.unwrap(), "two");
        assert_complete(&server, &clock, &signal).await;
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_response_that_can_have_no_body_is_complete_at_its_head() {
    let cases = [
        (Method::HEAD, StatusCode::OK),
        (Method::GET, StatusCode::NO_CONTENT),
        (Method::GET, StatusCode::NOT_MODIFIED),
    ];
    for stack in STACKS {
        for (method, status) in cases.clone() {
            let (mut server, clock) = Server::in_virtual_time(stack).await;
            let mut client = server.connect().await;
            let request = client.send(Request::builder().method(method)).await;
            let never_ends =
                Body::from_stream(futures::stream::pending::<std::io::Result<String>>());
            let response = Response::builder().status(status).body(never_ends).unwrap();
            let signal = server.next_call().await.answer(response);
            assert_eq!(head_of(request).await.status(), status);
            assert_complete(&server, &clock, &signal).await;
        }
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn the_answer_to_head_has_the_length_of_the_body() {
    for stack in [Stack::Axum, Stack::Http1] {
        let mut server = Server::start(stack, |layer| layer).await;
        let mut client = server.connect().await;
        let request = client.send(Request::head("/")).await;
        server.next_call().await.answer(Response::new("hello".into()));
        assert_eq!(head_of(request).await.headers()[CONTENT_LENGTH], "5");
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_stream_with_a_declared_length_is_complete_at_its_last_byte() {
    for stack in STACKS {
        let (mut server, clock) = Server::in_virtual_time(stack).await;
        let mut client = server.connect().await;
        let (request, (feed, body)) = (client.get().await, streamed("one"));
        let response = Response::builder().header(CONTENT_LENGTH, 6).body(body).unwrap();
        let signal = server.next_call().await.answer(response);
        let mut body = head_of(request).await.into_body();
        assert_eq!(next_data(&mut body).await, "one");
        assert_eq!(server.group.outstanding().len(), 1);

        // The stream stays open, so the server never sees its end.
        feed.send(Ok(Frame::data("two".into()))).unwrap();
        assert_eq!(next_data(&mut body).await, "two");
        client.hang_up();
        soon(feed.closed()).await;
        assert_complete(&server, &clock, &signal).await;
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn trailers_arrive_and_end_the_body() {
    for stack in STACKS {
        let (mut server, clock) = Server::in_virtual_time(stack).await;
        let mut client = server.connect().await;
        let request = client.send(Request::builder().header(TE, "trailers")).await;
        let (feed, body) = streamed("data");
        let trailers = HeaderMap::from_iter([("sum".parse().unwrap(), 7.into())]);
        feed.send(Ok(Frame::trailers(trailers.clone()))).unwrap();
        let response = Response::builder().header(TRAILER, "sum").body(body).unwrap();
        let signal = server.next_call().await.answer(response);

        let whole = soon(head_of(request).await.into_body().collect()).await.unwrap();
        assert_eq!(whole.trailers(), Some(&trailers));
        assert_eq!(whole.to_bytes(), "data");
        assert_complete(&server, &clock, &signal).await;
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn an_upgraded_connection_outlives_the_timeout() {
    for stack in [Stack::Axum, Stack::Http1] {
        let (mut server, clock) = Server::in_virtual_time(stack).await;
        let mut client = server.connect().await;
        let request = Request::builder().header(CONNECTION, "upgrade").header(UPGRADE, "echo");
        let (request, mut call) = (client.send(request).await, server.next_call().await);
        let (upgrade, (_feed, unsent)) = (call.upgrade.take().unwrap(), streamed("unsent"));
        let response = Response::builder().status(101).header(UPGRADE, "echo");
        let signal = call.answer(response.body(unsent).unwrap());

        let mut near =
            TokioIo::new(soon(hyper::upgrade::on(head_of(request).await)).await.unwrap());
        let mut far = TokioIo::new(soon(upgrade).await.unwrap());
        assert_complete(&server, &clock, &signal).await;
        near.write_u8(7).await.unwrap();
        assert_eq!(soon(far.read_u8()).await.unwrap(), 7);
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn the_next_request_on_a_connection_has_a_signal_and_a_timeout_of_its_own() {
    for stack in STACKS {
        let (mut server, clock) = Server::in_virtual_time(stack).await;
        let mut client = server.connect().await;
        let request = client.get().await;
        let first = server.next_call().await.answer(Response::new("first".into()));
        assert_eq!(rest_of(head_of(request).await.into_body()).await.unwrap(), "first");

        clock.advance(HOUR / 2);
        let (_request, second) = (client.get().await, server.next_call().await);
        assert_eq!(second.signal.remaining(), Some(HOUR));
        client.hang_up();
        soon(second.signal.aborted()).await;
        assert_complete(&server, &clock, &first).await;
    }
}
