//! The layer, and the service that starts an exchange for each request.

use core::fmt;
use core::panic::Location;
use core::task::{Context, Poll};
use core::time::Duration;

use http::{HeaderMap, Request, Response};
use http_body::Body;
use tower_layer::Layer;
use tower_service::Service;

use super::body::ResponseBody;
use super::exchange::Exchange;
use super::future::{RequestKind, ResponseFuture};
use super::grpc;
use super::timeout::{RequestTimeout, TimeoutSetting};
use crate::group::AbortGroup;
use crate::operation::Scope;
use crate::raw;
use crate::signal::AbortSignal;
use crate::time::{DefaultTimer, SystemClock, Timer};

/// Use this layer to stop a request's work when its client leaves, its time is up or the server
/// shuts down, and to wait for the requests in flight. If your handlers spawn nothing and you only
/// need a limit on the time until the head of the response, a plain timeout layer is enough.
///
/// Each request gets an [`AbortSignal`] in its extensions, a child of the group's. The request is
/// counted in the group, under the line that made the layer, until its response's body has ended.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// use aborter::{AbortGroup, AbortSignal, tower::AbortLayer};
/// use axum::{Extension, Router, routing::get};
/// use std::time::Duration;
/// use tower::ServiceExt;
///
/// async fn report(Extension(signal): Extension<AbortSignal>) {
///     // A thread outlives a handler that is dropped. The signal is what reaches it.
///     let slow = move || signal.sleep_blocking(Duration::from_secs(3600));
///     _ = tokio::task::spawn_blocking(slow).await;
/// }
///
/// let requests = AbortGroup::new();
/// let layer = AbortLayer::new(&requests).timeout(Duration::from_millis(10));
/// let app = Router::new().route("/", get(report)).layer(layer);
///
/// let response = app.oneshot(http::Request::new(String::new())).await.unwrap();
/// assert_eq!(response.status(), 504);
/// requests.idle().await;
/// # }
/// ```
///
/// # When the signal aborts
///
/// It aborts at the [timeout](Self::timeout), with the group, or with
/// [`Initiator::Dropped`](crate::Initiator::Dropped) if the response is given up: the client went
/// away, or the service or its body failed or panicked. The handler or the body is dropped at the
/// next poll. If the signal is aborted from the start, the inner service is not called.
///
/// | Aborted | HTTP | gRPC |
/// |---|---|---|
/// | before the head, by a timeout | an empty 504 | status 4, `DEADLINE_EXCEEDED` |
/// | before the head, otherwise | an empty 503 | status 14, `UNAVAILABLE` |
/// | during the body | the body fails | the call ends with status 4 or 14 |
///
/// A reply before the head has the [`AbortError`](crate::AbortError) in its extensions, for an
/// outer layer to log. None of the error's text goes to the client.
///
/// A complete response aborts nothing, whether or not the server polls its body to the end, as with
/// `HEAD`, 204, a known length or an upgrade. The request then stops being counted, and its signal
/// goes on following the group. To have the group wait for an upgraded connection or a spawned
/// task, [`track`](AbortGroup::track) it.
///
/// # Panics
///
/// Unless it has a [`timer`](Self::timer), wrapping a service starts the default clock's thread,
/// since any request may ask for a timeout. That panics if the thread
/// [can't be started](SystemClock#panics).
#[derive(Clone)]
#[must_use = "a layer does nothing until it wraps a service"]
pub struct AbortLayer<T = DefaultTimer> {
    group: AbortGroup,
    /// The line that made the layer.
    location: &'static Location<'static>,
    timeout: Option<TimeoutSetting>,
    /// The user's timer, or `None` for the default clock.
    timer: Option<T>,
}

impl AbortLayer {
    /// A layer whose requests are counted in `group`, and aborted with it.
    #[track_caller]
    pub fn new(group: &AbortGroup) -> Self {
        Self { group: group.clone(), location: Location::caller(), timeout: None, timer: None }
    }
}

impl<T> AbortLayer<T> {
    /// Aborts a request whose response is not complete `duration` after the call. It takes a
    /// `Duration`, or an `Option` of one. The wait for the service to be ready doesn't count.
    ///
    /// A `grpc-timeout` header can shorten the time, or set one where there is none. It can't
    /// lengthen it, and a malformed one is ignored. A handler reads the result from
    /// [`remaining`](AbortSignal::remaining).
    ///
    /// On the default clock the timeout fires with nobody polling, so it also reaches the work
    /// behind a body that the client has stopped reading.
    #[track_caller]
    pub fn timeout(self, duration: impl Into<Option<Duration>>) -> Self {
        let location = Location::caller();
        let duration = duration.into().filter(|&duration| duration != Duration::MAX);
        Self { timeout: duration.map(|duration| TimeoutSetting { duration, location }), ..self }
    }

    /// Takes time from `timer` rather than the default clock. The service calls it as it takes each
    /// request. The timeout then fires only when the response's future or body is polled, and hyper
    /// doesn't poll a body while its client isn't reading.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() {
    /// use aborter::{AbortGroup, tower::AbortLayer};
    /// use axum::{Router, routing::get};
    /// use std::time::Duration;
    /// use tower::ServiceExt;
    ///
    /// let layer = AbortLayer::new(&AbortGroup::new()).timeout(Duration::from_secs(3600));
    /// let app = Router::new()
    ///     .route("/", get(std::future::pending::<()>))
    ///     .layer(layer.timer(tokio::time::sleep)); // This follows tokio's paused time.
    /// assert_eq!(app.oneshot(http::Request::new(String::new())).await.unwrap().status(), 504);
    /// # }
    /// ```
    pub fn timer<U: Timer + Clone>(self, timer: U) -> AbortLayer<U> {
        let Self { group, location, timeout, .. } = self;
        AbortLayer { group, location, timeout, timer: Some(timer) }
    }

    /// The shorter of the layer's timeout and the client's.
    #[inline]
    fn timeout_for(&self, headers: &HeaderMap) -> Option<TimeoutSetting> {
        grpc::timeout(headers)
            .filter(|&asked| self.timeout.is_none_or(|own| asked < own.duration))
            .map(|duration| TimeoutSetting { duration, location: self.location })
            .or(self.timeout)
    }
}

impl<S, T: Clone> Layer<S> for AbortLayer<T> {
    type Service = AbortService<S, T>;

    fn layer(&self, inner: S) -> AbortService<S, T> {
        if self.timer.is_none() {
            // Start the clock's thread here, so that a failure to start it panics in this call, not
            // in a request.
            drop(SystemClock.sleep(Duration::ZERO));
        }
        AbortService { inner, layer: self.clone() }
    }
}

impl<T> fmt::Debug for AbortLayer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AbortLayer")
            .field("group", &self.group)
            .field("timeout", &self.timeout.map(|timeout| timeout.duration))
            .finish_non_exhaustive()
    }
}

/// Name this only to store a service that an [`AbortLayer`] has wrapped. The layer's docs say what
/// it does.
///
/// It is ready when the inner service is, and has that service's error type. Clones share the
/// group, and each has its own clone of the inner service.
///
/// ```
/// use aborter::AbortGroup;
/// use aborter::tower::{AbortLayer, AbortService};
/// use hyper_util::service::TowerToHyperService;
/// use tower::Layer;
///
/// let requests = AbortGroup::new();
/// let service: AbortService<axum::Router> = AbortLayer::new(&requests).layer(axum::Router::new());
/// let _for_plain_hyper = TowerToHyperService::new(service);
/// ```
#[derive(Clone)]
pub struct AbortService<S, T = DefaultTimer> {
    inner: S,
    layer: AbortLayer<T>,
}

impl<S, T, In, Out> Service<Request<In>> for AbortService<S, T>
where
    S: Service<Request<In>, Response = Response<Out>>,
    T: Timer,
    Out: Body,
{
    type Response = Response<ResponseBody<Out, T::Sleep>>;
    type Error = S::Error;
    type Future = ResponseFuture<S::Future, T::Sleep>;

    #[inline]
    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(cx)
    }

    #[inline]
    fn call(&mut self, mut request: Request<In>) -> Self::Future {
        let Self { inner, layer } = self;
        // The request is counted before it gets its signal, so that a shutdown either waits for the
        // request or aborts it before it starts.
        let busy = layer.group.busy_at(layer.location);
        let controller = raw::Controller::child_of(&layer.group.signal().raw);
        let timeout = layer
            .timeout_for(request.headers())
            .and_then(|setting| RequestTimeout::start(setting, layer.timer.as_ref(), &controller));
        request.extensions_mut().insert(AbortSignal { raw: controller.signal() });

        let exchange = Exchange::new(Scope::at(layer.location, controller), timeout);
        let kind = RequestKind::of(&request);
        let future = exchange.check().is_ok().then(|| inner.call(request));
        ResponseFuture::new(exchange, future, busy, kind)
    }
}

impl<S: fmt::Debug, T> fmt::Debug for AbortService<S, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { inner, layer } = self;
        f.debug_struct("AbortService").field("inner", inner).field("layer", layer).finish()
    }
}
