//! Each way for an exchange to be cut short, before the head and during the body, on each server.

use std::time::Duration;

use aborter::{AbortSignal, Initiator};
use axum::body::Body;
use bytes::Bytes;
use http::{Response, StatusCode};
use hyper::body::Incoming;

use crate::client::{Client, head_of, next_data, rest_of};
use crate::server::{Feed, STACKS, Server, Stack, streamed};
use crate::{HOUR, soon};

/// Waits for the abort, and for the request to stop being counted.
async fn assert_ends(server: &Server, signal: &AbortSignal, initiator: Initiator) {
    assert_eq!(soon(signal.aborted()).await.initiator(), initiator);
    soon(server.group.idle()).await;
}

/// Takes an exchange to where the client has the first part of the body.
async fn start_body(server: &mut Server, client: &mut Client) -> (AbortSignal, Feed, Incoming) {
    let (request, (feed, body)) = (client.get().await, streamed("first"));
    let signal = server.next_call().await.answer(Response::new(body));
    let mut body = head_of(request).await.into_body();
    assert_eq!(next_data(&mut body).await, "first");
    assert_eq!((signal.is_aborted(), server.group.outstanding().len()), (false, 1));
    (signal, feed, body)
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_timeout_before_the_head_is_an_empty_504() {
    for stack in STACKS {
        let (mut server, clock) = Server::in_virtual_time(stack).await;
        let mut client = server.connect().await;
        let (request, call) = (client.get().await, server.next_call().await);
        assert_eq!(call.signal.remaining(), Some(HOUR));

        clock.advance(HOUR);
        let response = head_of(request).await;
        assert_eq!(response.status(), StatusCode::GATEWAY_TIMEOUT);
        assert_eq!(rest_of(response.into_body()).await.unwrap(), "");
        assert_ends(&server, &call.signal, Initiator::Timeout).await;
        assert!(call.reply.is_closed(), "the handler was dropped");

        // The connection is as good as new.
        drop(start_body(&mut server, &mut client).await);
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_timeout_during_the_body_fails_it() {
    for stack in STACKS {
        let (mut server, clock) = Server::in_virtual_time(stack).await;
        let mut client = server.connect().await;
        let (signal, feed, body) = start_body(&mut server, &mut client).await;
        clock.advance(HOUR);
        assert!(rest_of(body).await.is_err());
        assert_ends(&server, &signal, Initiator::Timeout).await;
        assert!(feed.is_closed(), "the body was dropped");
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_shutdown_before_the_head_is_a_503_with_none_of_its_text() {
    for stack in STACKS {
        let mut server = Server::start(stack, |layer| layer).await;
        let mut client = server.connect().await;
        let (request, call) = (client.get().await, server.next_call().await);
        server.group.shut_down_with("a secret");

        for response in [head_of(request).await, head_of(client.get().await).await] {
            assert_eq!(response.status(), StatusCode::SERVICE_UNAVAILABLE);
            assert!(!format!("{:?}", response.headers()).contains("secret"));
            assert_eq!(rest_of(response.into_body()).await.unwrap(), "");
        }
        assert_ends(&server, &call.signal, Initiator::User).await;
        assert!(server.has_no_call(), "a request after the shutdown reached the handler");
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_shutdown_during_the_body_fails_it() {
    for stack in STACKS {
        let mut server = Server::start(stack, |layer| layer).await;
        let mut client = server.connect().await;
        let (signal, _feed, body) = start_body(&mut server, &mut client).await;
        server.group.shut_down();
        assert!(rest_of(body).await.is_err());
        assert_ends(&server, &signal, Initiator::User).await;
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_hang_up_before_the_head_aborts() {
    for stack in STACKS {
        let mut server = Server::start(stack, |layer| layer).await;
        let mut client = server.connect().await;
        let (_request, call) = (client.get().await, server.next_call().await);
        client.hang_up();
        assert_ends(&server, &call.signal, Initiator::Dropped).await;
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_hang_up_during_the_body_aborts() {
    for stack in STACKS {
        let mut server = Server::start(stack, |layer| layer).await;
        let mut client = server.connect().await;
        let (signal, _feed, _body) = start_body(&mut server, &mut client).await;
        client.hang_up();
        assert_ends(&server, &signal, Initiator::Dropped).await;
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_reset_before_the_head_aborts() {
    for stack in STACKS {
        let mut server = Server::start(stack, |layer| layer).await;
        let mut client = server.connect().await;
        let (request, call) = (client.get().await, server.next_call().await);
        request.abort();
        let client = client.reset(request);
        assert_ends(&server, &call.signal, Initiator::Dropped).await;
        if let Some(mut still_connected) = client {
            drop(start_body(&mut server, &mut still_connected).await);
        }
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_reset_during_the_body_aborts() {
    for stack in STACKS {
        let mut server = Server::start(stack, |layer| layer).await;
        let mut client = server.connect().await;
        let (signal, _feed, body) = start_body(&mut server, &mut client).await;
        let client = client.reset(body);
        assert_ends(&server, &signal, Initiator::Dropped).await;
        if let Some(mut still_connected) = client {
            drop(start_body(&mut server, &mut still_connected).await);
        }
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_handler_that_panics_aborts() {
    for stack in STACKS {
        let mut server = Server::start(stack, |layer| layer.timeout(HOUR)).await;
        let mut client = server.connect().await;
        let (request, call) = (client.get().await, server.next_call().await);
        drop(call.reply);
        assert!(soon(request).await.unwrap().is_err());
        assert_ends(&server, &call.signal, Initiator::Dropped).await;
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_body_that_fails_aborts() {
    for stack in STACKS {
        let mut server = Server::start(stack, |layer| layer).await;
        let mut client = server.connect().await;
        let (signal, feed, body) = start_body(&mut server, &mut client).await;
        feed.send(Err("the disk is gone".into())).unwrap();
        assert!(rest_of(body).await.is_err());
        assert_ends(&server, &signal, Initiator::Dropped).await;
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn the_default_clock_times_out_a_client_that_has_stopped_reading() {
    static CHUNK: [u8; 1 << 16] = [0; 1 << 16];

    let stall = async |stack| {
        // Long enough to fill every buffer on the way, after which nothing polls the body.
        let mut server = Server::start(stack, |layer| layer.timeout(Duration::from_secs(5))).await;
        let mut client = server.connect().await;
        let request = client.get().await;
        let endless = futures::stream::repeat_with(|| std::io::Result::Ok(Bytes::from(&CHUNK[..])));
        let signal = server.next_call().await.answer(Response::new(Body::from_stream(endless)));
        let (sender, aborting_thread) = tokio::sync::oneshot::channel();
        let _callback = signal.on_abort(|_| _ = sender.send(std::thread::current()));
        let body = head_of(request).await.into_body();

        assert_eq!(soon(aborting_thread).await.unwrap().name(), Some("aborter-clock"));
        assert!(signal.error().unwrap().is_timeout());
        if stack == Stack::Http2 {
            // Flow control keeps the server from polling. On HTTP/1 a socket may take a little
            // more.
            tokio::time::sleep(Duration::from_millis(50)).await;
            assert_eq!(server.group.outstanding().len(), 1, "the server still holds the body");
        }
        assert!(rest_of(body).await.is_err());
        soon(server.group.idle()).await;
    };
    futures::future::join_all(STACKS.map(stall)).await;
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_request_that_begins_during_the_grace_has_what_is_left_of_it() {
    let (clock, shutdown) = (aborter::ManualClock::new(), aborter::AbortController::new());
    let _entered = clock.enter();
    let requests = aborter::AbortGroup::child_of(&shutdown.signal().with_grace(HOUR / 3));
    let layer = aborter::tower::AbortLayer::new(&requests).timeout(HOUR);
    let mut server = Server::with_layers(requests, |router| router.layer(layer)).await;
    let mut client = server.connect().await;
    for left in [HOUR, HOUR / 3] {
        let (request, call) = (client.get().await, server.next_call().await);
        let job = call.signal.with_timeout(HOUR / 4 + left);
        assert_eq!([call.signal.remaining(), job.remaining()], [Some(left); 2]);
        call.answer(Response::default());
        head_of(request).await;
        // The request's timeout has gone from the job that outlives it, and the grace has not.
        assert_eq!(job.remaining(), Some(if left == HOUR { HOUR / 4 + left } else { left }));
        shutdown.abort();
    }
}
