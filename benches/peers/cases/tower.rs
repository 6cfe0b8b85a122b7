//! The tower layer, beside the same job written by hand with tokio and tokio-util.

use std::{
    convert::Infallible,
    future::poll_fn,
    hint::black_box,
    pin::{Pin, pin},
    task::{Context, Poll, ready},
};

use aborter::{AbortGroup, AbortSignal, tower::AbortLayer};
use bytes::Bytes;
use futures_lite::future::yield_now;
use http::{Request, Response, StatusCode};
use http_body::{Body, Frame};
use http_body_util::Full;
use tokio::{runtime::Handle, time};
use tokio_util::{
    sync::{CancellationToken, DropGuard},
    task::{TaskTracker, task_tracker::TaskTrackerToken},
};
use tower::{Layer, Service, service_fn};

use super::{NEVER, timeouts::with_busy_clocks};
use crate::{
    case::{Case, Who},
    task::Task,
    timing::{on_two_threads, repeat},
};

pub fn cases() -> Vec<Case> {
    vec![
        Case::new("a request through the tower layer")
            .with(Who::Ours, || with_busy_clocks(|| serve(layered(&AbortGroup::new()))))
            .with(Who::TokioUtil, || with_busy_clocks(|| serve(by_hand(&Default::default()))))
            .with(Who::Reference("the handler alone"), || serve(service_fn(unguarded)))
            .floor(1.2)
            .goal(2.0),
        Case::new("a request through the tower layer, two threads")
            .with(Who::Ours, || together(layered))
            .with(Who::TokioUtil, || together(by_hand))
            .floor(1.8)
            .goal(4.0),
    ]
}

trait Server: Service<Request<()>, Response = Response<Self::Body>, Error = Infallible> {
    type Body: Body;
}

impl<S: Service<Request<()>, Response = Response<B>, Error = Infallible>, B: Body> Server for S {
    type Body = B;
}

/// One request after another: the handler parks once, and its body is read to the end.
fn serve(mut server: impl Server) -> f64 {
    let task = Task::new();
    repeat(|| {
        let mut future = pin!(server.call(black_box(Request::new(()))));
        task.park(future.as_mut());
        let Poll::Ready(Ok(response)) = future.poll(&mut task.context()) else {
            panic!("the handler parks only once");
        };
        assert_eq!(response.status(), StatusCode::OK);
        let mut body = pin!(response.into_body());
        task.finish(pin!(poll_fn(|cx| body.as_mut().poll_frame(cx))));
        assert!(body.is_end_stream());
    })
}

/// Two threads serve requests under one shutdown signal and one count.
fn together<Shared: Default + Sync, S: Server>(
    server: impl Fn(&Shared) -> S + Sync,
) -> Option<f64> {
    with_busy_clocks(|| {
        let (shared, runtime) = (Shared::default(), Handle::current());
        on_two_threads(|| {
            let _entered = runtime.enter();
            serve(server(&shared))
        })
    })
}

type Answer<B = Full<Bytes>> = Result<Response<B>, Infallible>;

async fn unguarded(request: Request<()>) -> Answer {
    yield_now().await;
    drop(black_box(request));
    Ok(Response::new(Full::new(Bytes::from_static(b"hello"))))
}

/// A handler that finds its signal, of type `S`.
fn handler<S: Send + Sync + 'static>(request: Request<()>) -> impl Future<Output = Answer> {
    assert!(request.extensions().get::<S>().is_some());
    unguarded(request)
}

fn layered(group: &AbortGroup) -> impl Server + use<> {
    AbortLayer::new(group).timeout(NEVER).layer(service_fn(handler::<AbortSignal>))
}

/// It does less than the layer: its timeout and its token don't cut the body short, and it knows
/// nothing of gRPC.
fn by_hand(shared: &(CancellationToken, TaskTracker)) -> impl Server + use<> {
    let (shutdown, tracker) = shared.clone();
    service_fn(move |mut request: Request<()>| {
        let (token, counted) = (shutdown.child_token(), tracker.token());
        request.extensions_mut().insert(token.clone());
        let (guard, work) = (token.drop_guard(), handler::<CancellationToken>(request));
        async move {
            let outcome = time::timeout(NEVER, guard.token().run_until_cancelled(work)).await;
            let Ok(Some(Ok(response))) = outcome else { panic!("nothing cuts the handler short") };
            Ok(response.map(|inner| GuardedBody { inner, guards: Some((guard, counted)) }))
        }
    })
}

/// Keeps a request counted, and cancels its token if it is dropped, until the body has ended.
struct GuardedBody {
    inner: Full<Bytes>,
    guards: Option<(DropGuard, TaskTrackerToken)>,
}

impl Body for GuardedBody {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        let frame = ready!(Pin::new(&mut self.inner).poll_frame(cx));
        if self.inner.is_end_stream() {
            self.guards.take().map(|(guard, _counted)| guard.disarm());
        }
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.inner.is_end_stream()
    }
}
