//! The layer with no server and no runtime, for tests that poll it themselves.

use std::convert::Infallible;
use std::future::{pending, ready};
use std::pin::Pin;
use std::task::Poll;

use aborter::tower::{AbortLayer, ResponseBody, ResponseFuture};
use aborter::{AbortSignal, Timer};
use http::request::Builder;
use http::{Request, Response};
use http_body::{Body, Frame};
use tower::{Layer, Service, service_fn};

use crate::support::{Task, poll};

/// Calls a handler that gives `work`. The signal is `None` if the handler wasn't called.
pub fn call<T, F, B, E>(
    layer: &AbortLayer<T>,
    request: Builder,
    work: impl FnOnce(AbortSignal) -> F,
) -> (Option<AbortSignal>, ResponseFuture<F, T::Sleep>)
where
    T: Timer + Clone,
    F: Future<Output = Result<Response<B>, E>>,
    B: Body,
{
    let (mut seen, mut work) = (None, Some(work));
    let handler = service_fn(|mut request: Request<()>| {
        let signal: &mut AbortSignal = seen.insert(request.extensions_mut().remove().unwrap());
        work.take().unwrap()(signal.clone())
    });
    let future = layer.layer(handler).call(request.body(()).unwrap());
    (seen, future)
}

pub type Unanswered<S> =
    ResponseFuture<std::future::Pending<Result<Response<String>, Infallible>>, S>;

/// Calls a handler that never answers.
pub fn unanswered<T: Timer + Clone>(
    layer: &AbortLayer<T>,
    request: Builder,
) -> (Option<AbortSignal>, Unanswered<T::Sleep>) {
    call(layer, request, |_| pending())
}

/// Calls a handler that answers at once with `body`, and gives the body that the layer made of it.
pub fn answered<T: Timer + Clone, B: Body>(
    layer: &AbortLayer<T>,
    request: Builder,
    body: B,
) -> (AbortSignal, ResponseBody<B, T::Sleep>) {
    let (signal, mut future) =
        call(layer, request, |_| ready(Ok::<_, Infallible>(Response::new(body))));
    (signal.unwrap(), now(&mut future).unwrap().into_body())
}

/// The output of a future that must be ready.
#[track_caller]
pub fn now<F: Future + Unpin>(future: &mut F) -> F::Output {
    let Poll::Ready(output) = poll(future) else { panic!("it is pending") };
    output
}

pub type NextFrame<B> = Option<Result<Frame<<B as Body>::Data>, <B as Body>::Error>>;

pub fn poll_frame<B: Body + Unpin>(task: &Task, body: &mut B) -> Poll<NextFrame<B>> {
    Pin::new(body).poll_frame(&mut task.cx())
}

/// The next frame of a body that must have one ready, or must have ended.
#[track_caller]
pub fn frame<B: Body + Unpin>(body: &mut B) -> NextFrame<B> {
    now(&mut http_body_util::BodyExt::frame(body))
}

pub fn grpc_request() -> Builder {
    Request::builder().version(http::Version::HTTP_2).header("content-type", "application/grpc")
}
