//! Nothing that a client sends makes a cut reply look whole, or makes a whole one abort its signal.

use std::collections::BTreeSet;

use aborter::ManualClock;
use axum::body::Body;
use fastrand::Rng;
use http::header::{CONNECTION, CONTENT_LENGTH, CONTENT_TYPE, TE};
use http::{Method, Request, Response};
use http_body::Frame;
use http_body_util::BodyExt;

use crate::client::next_data;
use crate::server::{STACKS, Server, Stack, streamed};
use crate::{HOUR, soon};

const TYPES: [&str; 5] = [
    "text/plain",
    "application/grpc",
    "application/grpc+proto",
    "application/grpc-web",
    "application/grpc-web-text",
];

/// When the request is aborted.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Cut {
    BeforeHead,
    /// Once the client has this many of the body's three parts.
    AfterParts(usize),
    AfterTheEnd,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Framing {
    Exact,
    Declared,
    Streamed,
    WithTrailers,
}

fn request(random: &mut Rng, stack: Stack) -> http::request::Builder {
    // hyper's own HTTP/2 server sends a body after the head of a `HEAD`, unless the service omits
    // it.
    let methods = &[Method::GET, Method::POST, Method::OPTIONS, Method::HEAD]
        [..4 - usize::from(stack == Stack::Http2)];
    let mut request = Request::builder().method(random.choice(methods).unwrap());
    let connection = (stack != Stack::Http2).then_some((CONNECTION, "close"));
    let headers = [
        (CONTENT_TYPE, random.choice(TYPES).unwrap()),
        (TE, "trailers"),
        ("grpc-timeout".parse().unwrap(), "2H"),
    ];
    for (name, value) in headers.into_iter().chain(connection).filter(|_| random.u8(..3) > 0) {
        request = request.header(name, value);
    }
    request
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_reply_looks_whole_exactly_when_its_signal_has_not_aborted() {
    let mut endings = BTreeSet::new();
    for stack in STACKS {
        let (mut server, clock) = Server::in_virtual_time(stack).await;
        for seed in 0..400 {
            println!("seed {seed}");
            endings.insert(exchange(&mut server, &clock, &mut Rng::with_seed(seed)).await);
        }
    }
    assert_eq!(Vec::from_iter(endings), ["failed", "no body", "refused", "status", "whole"]);
}

async fn exchange(server: &mut Server, clock: &ManualClock, random: &mut Rng) -> &'static str {
    let stack = server.stack;
    let (mut client, request) = (server.connect().await, request(random, stack));
    let is_head = request.method_ref() == Some(&Method::HEAD);
    let (in_flight, call) = (client.send(request).await, server.next_call().await);

    let cuts = [
        Cut::BeforeHead,
        Cut::AfterParts(1),
        Cut::AfterParts(2),
        Cut::AfterTheEnd,
        Cut::AfterTheEnd,
    ];
    let framings = [Framing::Exact, Framing::Declared, Framing::Streamed, Framing::WithTrailers];
    let (cut, framing) = (random.choice(cuts).unwrap(), random.choice(framings).unwrap());
    let (status, kind) = (
        random.choice([200, 200, 200, 206, 404, 500, 204, 304]).unwrap(),
        random.choice(TYPES).unwrap(),
    );
    println!("{cut:?} of {status}, {kind}, {framing:?}");
    let is_timeout = random.bool();
    let abort = || if is_timeout { clock.advance(HOUR) } else { server.group.abort() };

    if cut == Cut::BeforeHead {
        abort();
        let head = soon(in_flight).await.unwrap().unwrap();
        let grpc_status = head.headers().get("grpc-status").is_some_and(|it| it != "0");
        assert!(call.signal.is_aborted() && (head.status().is_server_error() || grpc_status));
        return "refused";
    }

    let has_body = !is_head && ![204, 304].contains(&status);
    let (feed, stream) = streamed("a");
    let mut response = Response::builder().status(status).header(CONTENT_TYPE, kind);
    if framing == Framing::Declared && has_body {
        response = response.header(CONTENT_LENGTH, 3);
    }
    let body = match framing {
        _ if !has_body && stack == Stack::Http2 => Body::empty(),
        Framing::Exact => Body::from("abc"),
        _ => stream,
    };
    let signal = call.answer(response.body(body).unwrap());
    let (mut body, mut received) =
        (soon(in_flight).await.unwrap().unwrap().into_body(), Vec::new());

    let mut is_cut = false;
    if has_body && framing != Framing::Exact {
        for (sent, next) in [(1, "b"), (2, "c")] {
            received.extend(next_data(&mut body).await);
            is_cut = cut == Cut::AfterParts(sent);
            if is_cut {
                abort();
                break;
            }
            feed.send(Ok(Frame::data(next.into()))).unwrap();
        }
        if framing == Framing::WithTrailers {
            _ = feed.send(Ok(Frame::trailers(Default::default())));
        }
    }
    // A producer ends its stream at an abort too. One that has declared a length may never end it.
    let _open =
        (framing == Framing::Declared && stack != Stack::Http2 && random.bool()).then_some(feed);

    let ending = match soon(body.collect()).await {
        Err(_) => "failed",
        Ok(rest) if rest.trailers().is_some_and(|it| it.contains_key("grpc-status")) => {
            assert!(["application/grpc", "application/grpc+proto"].contains(&kind));
            "status"
        }
        Ok(rest) => {
            received.extend(rest.to_bytes());
            assert_eq!(received, if has_body { &b"abc"[..] } else { b"" });
            if has_body { "whole" } else { "no body" }
        }
    };
    client.hang_up_if_connected();
    soon(server.group.idle()).await;
    clock.advance(HOUR);
    assert_eq!([signal.is_aborted(), ["failed", "status"].contains(&ending)], [is_cut; 2]);
    ending
}
