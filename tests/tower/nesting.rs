//! This layer inside another, inside a user's middleware, and around tonic-web's.

use std::convert::Infallible;
use std::future::pending;
use std::time::Duration;

use aborter::tower::AbortLayer;
use aborter::{AbortController, AbortGroup, AbortSignal, ManualClock, TimeoutError};
use axum::middleware::map_request;
use http::header::CONTENT_TYPE;
use http::{Method, Request, Response};
use http_body_util::BodyExt;
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tower::{Layer, service_fn};

use crate::client::{Client, head_of};
use crate::server::{Server, streamed};
use crate::support::ms;
use crate::{HOUR, soon};

const SECOND: Duration = Duration::from_secs(1);

fn limit_of(signal: &AbortSignal) -> Option<Duration> {
    signal.error()?.cause::<TimeoutError>().map(TimeoutError::duration)
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn in_any_order_of_timeouts_and_timers_the_earliest_is_read_and_reported() {
    for timeouts in [[SECOND, 60 * SECOND], [60 * SECOND, SECOND]] {
        for has_timer in [[false, false], [false, true], [true, false], [true, true]] {
            let (clock, groups) = (ManualClock::new(), [(); 2].map(|()| AbortGroup::new()));
            let _entered = clock.enter();
            let add = |router: axum::Router, index: usize| {
                let layer = AbortLayer::new(&groups[index]).timeout(timeouts[index]);
                if has_timer[index] {
                    router.layer(layer.timer(clock.clone()))
                } else {
                    router.layer(layer)
                }
            };
            let mut server = Server::with_layers(groups[0].clone(), |it| add(add(it, 0), 1)).await;
            let mut client = server.connect().await;
            let (request, call) = (client.get().await, server.next_call().await);
            assert_eq!(call.signal.remaining(), Some(SECOND));

            clock.advance(SECOND);
            let needs_a_poll = has_timer[usize::from(timeouts[1] == SECOND)];
            assert_eq!(call.signal.is_aborted(), !needs_a_poll);
            assert_eq!(head_of(request).await.status(), 504);
            assert_eq!(limit_of(&call.signal), Some(SECOND));
            soon(async { (groups[0].idle().await, groups[1].idle().await) }).await;
        }
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn either_groups_shutdown_and_the_outer_timeout_reach_a_body_with_nobody_polling() {
    for ending in 0..3 {
        let (clock, inner, outer) = (ManualClock::new(), AbortGroup::new(), AbortGroup::new());
        let _entered = clock.enter();
        let layers =
            [AbortLayer::new(&inner).timeout(HOUR), AbortLayer::new(&outer).timeout(SECOND)];
        let mut server = Server::with_layers(inner.clone(), |it| {
            layers.into_iter().fold(it, axum::Router::layer)
        })
        .await;
        let mut client = server.connect().await;
        let (request, (_feed, body)) = (client.get().await, streamed("one"));
        let signal = server.next_call().await.answer(Response::new(body));
        let _unread = head_of(request).await;

        // The server's task shares this thread, so nothing is polled before the assertion.
        match ending {
            0 => clock.advance(SECOND),
            _ => _ = [&inner, &outer][ending - 1].shut_down_with("closing"),
        }
        let message = signal.error().unwrap().to_string();
        assert_eq!(message, ["timed out after 1s", "aborted: closing"][ending.min(1)]);
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_users_middleware_can_set_a_deadline_from_a_header_of_its_own() {
    async fn set_deadline(mut request: axum::extract::Request) -> axum::extract::Request {
        let millis = request.headers()["x-wait-ms"].to_str().unwrap().parse().unwrap();
        request.extensions_mut().insert(AbortSignal::timeout(ms(millis)));
        request
    }

    let (clock, group) = (ManualClock::new(), AbortGroup::new());
    let (_entered, layer) = (clock.enter(), AbortLayer::new(&group).timeout(HOUR));
    let mut server =
        Server::with_layers(group, |it| it.layer(layer).layer(map_request(set_deadline))).await;
    let mut client = server.connect().await;
    let request = client.send(Request::builder().header("x-wait-ms", 200)).await;
    let call = server.next_call().await;
    assert_eq!(call.signal.remaining(), Some(ms(200)));
    clock.advance(ms(200));
    assert_eq!(head_of(request).await.status(), 504);
}

/// Another thread can see the outer abort before that has been passed down.
#[test]
fn a_request_that_is_dropped_for_its_outer_signals_abort_has_that_error() {
    for _ in 0..crate::support::many(3000) {
        let (outer, layer) = (AbortController::new(), AbortLayer::new(&AbortGroup::new()));
        let request = Request::builder().extension(outer.signal());
        let (signal, future) = crate::by_hand::unanswered(&layer, request);
        let drop_when_seen = || {
            while !outer.is_aborted() {
                std::hint::spin_loop();
            }
            drop(future);
        };
        crate::support::probe::race(drop_when_seen, || outer.abort_with("outer"));
        assert_eq!(signal.unwrap().error().unwrap().message(), Some("outer"));
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_grpc_web_call_that_times_out_gets_a_status_in_its_own_content_type() {
    let hangs = service_fn(|_| pending::<Result<Response<tonic::body::Body>, Infallible>>());
    let layer = AbortLayer::new(&AbortGroup::new()).timeout(ms(10));
    let service =
        TowerToHyperService::new(layer.layer(tonic_web::GrpcWebLayer::new().layer(hangs)));
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mut client = Client::connect(listener.local_addr().unwrap(), false).await;
    let socket = TokioIo::new(listener.accept().await.unwrap().0);
    tokio::spawn(http1::Builder::new().serve_connection(socket, service));

    for kind in ["application/grpc-web", "application/grpc-web+proto", "application/grpc-web-text"]
    {
        let request = Request::builder().method(Method::POST).header(CONTENT_TYPE, kind);
        let (head, body) = head_of(client.send(request).await).await.into_parts();
        assert_eq!(
            (head.status.as_u16(), head.headers["grpc-status"].as_bytes()),
            (200, &b"4"[..])
        );
        assert!(head.headers[CONTENT_TYPE] == kind && body.collect().await.is_ok());
    }
}
