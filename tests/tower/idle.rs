//! `body_idle_timeout`: a body's own limit.

use std::convert::Infallible;
use std::time::Duration;

use aborter::tower::AbortLayer;
use aborter::{AbortGroup, AbortSignal, Initiator, ManualClock, TimeoutError};
use bytes::Bytes;
use http::header::{CONTENT_LENGTH, CONTENT_TYPE};
use http::{Method, Request, Response};
use http_body::Frame;
use http_body_util::{BodyExt, StreamBody};

use crate::by_hand::{answered, frame};
use crate::client::{head_of, next_data, rest_of};
use crate::server::{STACKS, Server, Stack, streamed};
use crate::support::heap::allocations_in;
use crate::support::{many, ms};
use crate::{HOUR, soon};

fn limit_of(signal: &AbortSignal) -> Option<Duration> {
    signal.error()?.cause::<TimeoutError>().map(TimeoutError::duration)
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_steady_stream_outlives_the_timeout_and_ends_when_it_stalls() {
    let kinds = STACKS.map(|stack| (stack, "text/event-stream"));
    for (stack, kind) in kinds.into_iter().chain([(Stack::Http2, "application/grpc")]) {
        let clock = ManualClock::new();
        let _entered = clock.enter();
        let mut server =
            Server::start(stack, |it| it.timeout(ms(120)).body_idle_timeout(ms(60))).await;
        let mut client = server.connect().await;
        let (request, (feed, body)) = (client.get().await, streamed("event"));
        let call = server.next_call().await;
        assert_eq!(call.signal.remaining(), Some(ms(120)));
        let signal =
            call.answer(Response::builder().header(CONTENT_TYPE, kind).body(body).unwrap());
        let mut body = head_of(request).await.into_body();
        for _ in 0..20 {
            assert_eq!((next_data(&mut body).await, signal.remaining()), ("event".into(), None));
            clock.advance(ms(50));
            feed.send(Ok(Frame::data("event".into()))).unwrap();
        }
        next_data(&mut body).await;
        clock.advance(ms(59));
        assert!(!signal.is_aborted());
        clock.advance(ms(1));
        assert_eq!(limit_of(&signal), Some(ms(60)));
        match soon(body.collect()).await {
            Ok(rest) => assert_eq!(rest.trailers().unwrap()["grpc-status"], "4"),
            Err(_) => assert_ne!(kind, "application/grpc"),
        }
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn the_real_clock_finds_a_client_that_has_stopped_reading() {
    for stack in STACKS {
        let mut server = Server::start(stack, |it| it.body_idle_timeout(ms(200))).await;
        let mut client = server.connect().await;
        let (request, chunk) = (client.get().await, Bytes::from(vec![0; 1 << 16]));
        let endless =
            axum::body::Body::from_stream(futures::stream::repeat(Ok::<_, Infallible>(chunk)));
        let signal = server.next_call().await.answer(Response::new(endless));
        let _unread = head_of(request).await;
        assert!(soon(signal.aborted()).await.is_timeout());
    }
}

#[test]
fn a_clients_grpc_timeout_still_covers_the_whole_call() {
    for (asked, before_head) in [(50, 50), (100, 100), (300, 100)] {
        for has_timer in [false, true] {
            let (clock, (_feed, stream)) = (ManualClock::new(), streamed("one"));
            let _entered = clock.enter();
            let layer =
                AbortLayer::new(&AbortGroup::new()).timeout(ms(100)).body_idle_timeout(None);
            let request = Request::builder().header("grpc-timeout", format!("{asked}m"));
            let check = |signal: AbortSignal| {
                assert_eq!(signal.remaining(), Some(ms(before_head)));
                std::future::ready(Ok::<_, Infallible>(Response::new(stream)))
            };
            let (signal, mut future) = if has_timer {
                crate::by_hand::call(&layer.timer(clock.clone()), request, check)
            } else {
                crate::by_hand::call(&layer, request, check)
            };
            let (signal, mut body) =
                (signal.unwrap(), crate::by_hand::now(&mut future).unwrap().into_body());
            assert_eq!(signal.remaining(), Some(ms(asked)));
            clock.advance(ms(asked - 1));
            assert!(frame(&mut body).unwrap().is_ok());
            clock.advance(ms(1));
            assert!(frame(&mut body).unwrap().is_err());
            assert_eq!(limit_of(&signal), Some(ms(asked)));
        }
    }
}

#[test]
fn it_runs_on_the_default_clock_under_a_timer_and_ends_with_the_body() {
    let (default, timer) = (ManualClock::new(), ManualClock::new());
    let _entered = default.enter();
    let layer = AbortLayer::new(&AbortGroup::new()).body_idle_timeout(ms(10)).timer(&timer);
    let [(stalled, _kept), (whole, mut body)] =
        [(); 2].map(|()| answered(&layer, Request::builder(), "hello".to_owned()));
    assert!(frame(&mut body).unwrap().is_ok());
    timer.advance(HOUR);
    assert!(!stalled.is_aborted());
    default.advance(ms(10));
    assert!(stalled.is_aborted() && !whole.is_aborted());
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn head_aborts_the_producer_of_a_body_of_unknown_length_only_under_this_setting() {
    for (has_limit, has_length, aborts) in
        [(true, false, true), (true, true, false), (false, false, false)]
    {
        let set_up = |it: AbortLayer| if has_limit { it.body_idle_timeout(None) } else { it };
        let mut server = Server::start(Stack::Axum, set_up).await;
        let mut client = server.connect().await;
        let (request, (feed, body)) =
            (client.send(Request::builder().method(Method::HEAD)).await, streamed("one"));
        let mut response = Response::new(body);
        response.headers_mut().extend(has_length.then_some((CONTENT_LENGTH, 3.into())));
        let signal = server.next_call().await.answer(response);
        assert_eq!(rest_of(head_of(request).await.into_body()).await.unwrap(), "");
        soon(async { (feed.closed().await, server.group.idle().await) }).await;
        assert_eq!(
            signal.error().map(|error| error.initiator()),
            aborts.then_some(Initiator::Dropped)
        );
    }
}

#[test]
fn a_million_frames_allocate_nothing() {
    let layer = AbortLayer::new(&AbortGroup::new()).timeout(HOUR).body_idle_timeout(HOUR);
    let frames = futures::stream::repeat_with(|| Ok::<_, Infallible>(Frame::data(&b"event"[..])));
    let (_, mut body) = answered(&layer, Request::builder(), StreamBody::new(frames));
    let mut send = |count| (0..count).for_each(|_| assert!(frame(&mut body).unwrap().is_ok()));
    send(10);
    assert_eq!(allocations_in(|| send(many(1_000_000))), 0);
}
