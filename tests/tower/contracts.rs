//! What tower asks of a service and http-body of a body, and what the layer adds to that.

use std::convert::Infallible;
use std::future::{Ready, ready};
use std::task::{Context, Poll};
use std::{io, mem};

use aborter::tower::{AbortLayer, AbortService, ResponseBody};
use aborter::{AbortError, AbortGroup, Initiator};
use bytes::Bytes;
use futures::stream;
use http::{HeaderMap, Method, Request, Response, StatusCode, Version};
use http_body::{Body, Frame};
use http_body_util::{BodyExt, Full, StreamBody};
use tower::{Layer, Service};

use crate::by_hand::{answered, call, frame, grpc_request, now, poll_frame, unanswered};
use crate::server::streamed;
use crate::support::Task;

/// Is pending once, then ready, and panics if it is called while it isn't. A clone starts over.
#[derive(Debug, Default)]
struct Strict {
    polls: u32,
    is_broken: bool,
}

impl Clone for Strict {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Service<Request<()>> for Strict {
    type Response = Response<String>;
    type Error = &'static str;
    type Future = Ready<Result<Response<String>, &'static str>>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), &'static str>> {
        self.polls += 1;
        if self.polls == 1 {
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        Poll::Ready(if self.is_broken { Err("broken") } else { Ok(()) })
    }

    fn call(&mut self, _: Request<()>) -> Self::Future {
        assert!(mem::take(&mut self.polls) > 1, "called before it was ready");
        ready(Ok(Response::default()))
    }
}

fn new_layer() -> (AbortGroup, AbortLayer) {
    let group = AbortGroup::new();
    (group.clone(), AbortLayer::new(&group))
}

#[test]
fn readiness_is_the_inner_services_and_the_ready_one_is_called() {
    let ((group, layer), task) = (new_layer(), Task::new());
    let mut service = layer.layer(Strict::default());
    assert!(service.poll_ready(&mut task.cx()).is_pending());
    assert_eq!(task.wakes(), 1);
    assert_eq!(service.poll_ready(&mut task.cx()), Poll::Ready(Ok(())));
    assert!(group.outstanding().is_empty(), "being ready is not work");

    let mut clone = service.clone();
    assert!(clone.poll_ready(&mut task.cx()).is_pending());
    assert!(clone.poll_ready(&mut task.cx()).is_ready());
    let mut futures = [service.call(Request::new(())), clone.call(Request::new(()))];
    drop((service, clone, layer));
    assert_eq!(group.outstanding().len(), 2);
    assert!(futures.iter_mut().all(|future| now(future).is_ok()));

    let mut broken = new_layer().1.layer(Strict { polls: 1, is_broken: true });
    assert_eq!(broken.poll_ready(&mut task.cx()), Poll::Ready(Err("broken")));
}

#[test]
fn the_types_can_be_shared_between_threads() {
    fn is_handle<T: Clone + std::fmt::Debug + Send + Sync>() {}
    fn is_body<T: Body + Default + std::fmt::Debug + Send + Sync + Unpin>() {}
    is_handle::<AbortLayer>();
    is_handle::<AbortService<Strict>>();
    is_body::<ResponseBody<String>>();
    is_body::<ResponseBody<String, tokio::time::Sleep>>();
}

#[test]
fn requests_are_counted_under_the_line_that_made_the_layer() {
    let group = AbortGroup::new();
    let (layer, line) = (AbortLayer::new(&group), line!());
    let (signal, future) = unanswered(&layer, Request::builder());
    let _body = answered(&layer, Request::builder(), "unsent".to_owned());
    let lines = Vec::from_iter(group.outstanding().iter().map(|(at, n)| (at.file(), at.line(), n)));
    assert_eq!(lines, [(file!(), line, 2)]);

    drop(future);
    assert_eq!(signal.unwrap().error().unwrap().location().line(), line);
}

#[test]
fn the_services_error_is_passed_on_and_aborts_what_it_started() {
    let (group, layer) = new_layer();
    let fails = |_| ready(Err::<Response<String>, _>("no"));
    let (signal, mut future) = call(&layer, Request::builder(), fails);
    assert_eq!(now(&mut future).unwrap_err(), "no");
    assert_eq!(signal.unwrap().error().unwrap().initiator(), Initiator::Dropped);
    assert!(group.outstanding().is_empty());
}

#[test]
fn an_abort_wakes_the_task_and_its_error_is_in_the_replys_extensions() {
    let ((group, layer), task, error) = (new_layer(), Task::new(), AbortError::from("why"));
    let (_, mut future) = unanswered(&layer, Request::builder());
    assert!(task.poll(&mut future).is_pending());
    group.abort_with(error.clone());
    assert_eq!(task.wakes(), 1);

    let response = now(&mut future).unwrap();
    assert_eq!(response.status(), StatusCode::SERVICE_UNAVAILABLE);
    assert_eq!(response.extensions().get(), Some(&error));
    assert!(response.headers().is_empty() && response.body().is_end_stream());
    assert_eq!(response.body().size_hint().exact(), Some(0));
    assert!(group.outstanding().is_empty());

    let (next_round, _future) = unanswered(&layer, Request::builder());
    assert!(!next_round.unwrap().is_aborted());
}

#[test]
fn what_a_handler_gives_in_the_poll_of_the_abort_is_not_sent() {
    let (group, layer) = new_layer();
    let cut_short = async |_| {
        group.abort();
        Ok::<_, Infallible>(Response::new("half".to_owned()))
    };
    let (_, future) = call(&layer, Request::builder(), cut_short);
    assert_eq!(now(&mut Box::pin(future)).unwrap().status(), StatusCode::SERVICE_UNAVAILABLE);
}

#[test]
fn a_stream_that_ends_because_of_the_abort_is_not_taken_for_whole() {
    let (group, layer) = new_layer();
    let ends = stream::poll_fn(|_| {
        group.abort();
        Poll::Ready(None::<io::Result<Frame<Bytes>>>)
    });
    let (signal, mut body) = answered(&layer, Request::builder(), StreamBody::new(ends));
    let error = frame(&mut body).unwrap().unwrap_err();
    assert_eq!(AbortError::find(&*error), signal.error());
}

#[test]
fn the_size_hint_and_the_end_follow_the_inner_body() {
    let (group, layer) = new_layer();
    let (signal, mut body) = answered(&layer, Request::builder(), "hello".to_owned());
    assert_eq!((body.size_hint().exact(), body.is_end_stream()), (Some(5), false));
    assert_eq!(frame(&mut body).unwrap().unwrap().into_data().unwrap(), "hello");
    assert_eq!((body.size_hint().exact(), body.is_end_stream()), (Some(0), true));
    assert!(group.outstanding().is_empty());
    assert!(frame(&mut body).is_none() && frame(&mut body).is_none());
    drop(body);
    assert!(!signal.is_aborted());

    let (_feed, stream) = streamed("one");
    let hint = answered(&layer, Request::builder(), stream).1.size_hint();
    assert_eq!((hint.lower(), hint.upper()), (0, None));
}

#[test]
fn a_body_that_has_ended_or_failed_is_not_polled_again() {
    for last in [None, Some(Err(io::Error::other("own")))] {
        let ((group, layer), fails, mut last) = (new_layer(), last.is_some(), Some(last));
        let once = stream::poll_fn(move |_| Poll::Ready(last.take().expect("polled again")));
        let once = StreamBody::new(stream::TryStreamExt::map_ok(once, Frame::<Bytes>::data));
        let (signal, mut body) = answered(&layer, Request::builder(), once);
        let error = frame(&mut body).map(Result::unwrap_err);
        assert_eq!(error.is_some_and(|error| error.is::<io::Error>()), fails);

        assert!(body.is_end_stream() && frame(&mut body).is_none());
        assert_eq!((signal.is_aborted(), group.outstanding().len()), (fails, 0));
    }
}

#[test]
fn an_aborted_body_doesnt_look_whole_before_it_is_polled() {
    let (group, layer) = new_layer();
    let (_, mut body) = answered(&layer, Request::builder(), "hello".to_owned());
    group.abort();
    assert_eq!((body.size_hint().exact(), body.is_end_stream()), (Some(5), false));
    assert!(frame(&mut body).unwrap().is_err());
}

#[test]
fn a_grpc_body_promises_no_length_and_ends_after_its_status() {
    let (group, layer) = new_layer();
    let reply = Response::builder().header("content-type", "application/grpc");
    let (_, mut future) = call(&layer, grpc_request(), |_| ready(reply.body("hello".to_owned())));
    let mut body = now(&mut future).unwrap().into_body();
    assert_eq!((body.size_hint().lower(), body.size_hint().upper()), (0, Some(5)));
    group.abort_with("a secret");
    let trailers = frame(&mut body).unwrap().unwrap().into_trailers().unwrap();
    assert_eq!(format!("{trailers:?}"), r#"{"grpc-status": "14"}"#);
    assert!(body.is_end_stream() && frame(&mut body).is_none());
}

#[test]
fn only_grpcs_own_content_type_gets_a_grpc_status() {
    let (group, layer) = new_layer();
    group.shut_down();
    let status = |content_type: &str| {
        let request = Request::builder().header("content-type", content_type);
        now(&mut unanswered(&layer, request).1).unwrap().status()
    };
    for grpc in ["application/grpc", "application/grpc+proto", "Application/GRPC ; a=b"] {
        assert_eq!(status(grpc), 200, "{grpc}");
    }
    for other in ["application/grpc-webx", "application/grpcx", "application/grp", "text/plain"] {
        assert_eq!(status(other), 503, "{other}");
    }
}

#[test]
fn after_a_known_length_only_http2_waits_for_trailers() {
    for (version, waits) in [(Version::HTTP_11, false), (Version::HTTP_2, true)] {
        let ((group, layer), task) = (new_layer(), Task::new());
        let (sender, trailers) = futures::channel::oneshot::channel();
        let trailers = Box::pin(async { trailers.await.ok().map(Ok) });
        let inner = Full::<Bytes>::from("hello").with_trailers(trailers);
        let (_, mut body) = answered(&layer, Request::builder().version(version), inner);
        assert!(frame(&mut body).unwrap().unwrap().is_data());
        assert!(poll_frame(&task, &mut body).is_pending());
        assert_eq!(group.outstanding().len(), usize::from(waits));

        sender.send(HeaderMap::new()).unwrap();
        assert!(frame(&mut body).unwrap().unwrap().is_trailers());
        assert!(group.outstanding().is_empty());
    }
}

#[test]
fn a_tunnel_is_complete_at_its_head() {
    let ((group, layer), (_feed, unsent)) = (new_layer(), streamed("unsent"));
    let (signal, body) = answered(&layer, Request::builder().method(Method::CONNECT), unsent);
    assert!(group.outstanding().is_empty());
    drop(body);
    assert!(!signal.is_aborted());
}

#[test]
#[should_panic = "polled after it finished"]
fn a_finished_future_panics_if_it_is_polled() {
    let answers = |_| ready(Ok::<_, Infallible>(Response::new(String::new())));
    let (_, mut future) = call(&new_layer().1, Request::builder(), answers);
    _ = (now(&mut future), now(&mut future));
}
