//! The service that starts an exchange for each request.

use core::fmt;
use core::task::{Context, Poll};
use std::boxed::Box;

use http::{Request, Response};
use http_body::Body;
use tower_layer::Layer;
use tower_service::Service;

use super::body::ResponseBody;
use super::exchange::{BodyLimit, Exchange, Extras};
use super::future::{RequestKind, ResponseFuture};
use super::timeout::{TimeLimit, TimedScope};
use super::{AbortLayer, grpc};
use crate::group::Busy;
use crate::operation::Scope;
use crate::signal::AbortSignal;
use crate::time::{ClockChoice, DefaultTimer, Timer};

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

impl<S, T: Clone> Layer<S> for AbortLayer<T> {
    type Service = AbortService<S, T>;

    fn layer(&self, inner: S) -> AbortService<S, T> {
        if self.timer.is_none() || self.body_limit.is_some() {
            // Start the clock here, so that a failure to start it panics in this call, not in a
            // request.
            drop(DefaultTimer.sleep(core::time::Duration::ZERO));
        }
        AbortService { inner, layer: self.clone() }
    }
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

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(cx)
    }

    #[inline]
    fn call(&mut self, mut request: Request<In>) -> Self::Future {
        let Self { inner, layer } = self;
        let asked = grpc::timeout(request.headers());
        let asked = asked.map(|duration| TimeLimit { duration, location: layer.location });
        let outer = request.extensions_mut().remove();
        let (busy, exchange) = layer.start(asked, outer);
        request.extensions_mut().insert(exchange.signal());

        let kind = RequestKind::of(&request, layer.if_shorter(asked).or(layer.timeout));
        if exchange.check().is_err() {
            return ResponseFuture::new(exchange, None, busy, kind);
        }
        let future = inner.call(request);
        ResponseFuture::new(exchange, Some(future), busy, kind)
    }
}

impl<T: Timer> AbortLayer<T> {
    /// The limit that a client has `asked` for, if it is shorter than the layer's.
    fn if_shorter(&self, asked: Option<TimeLimit>) -> Option<TimeLimit> {
        asked.filter(|asked| self.timeout.is_none_or(|own| asked.duration < own.duration))
    }

    /// Counts a request and starts its exchange. `asked` is the client's timeout, and `outer` the
    /// signal that the request came with.
    #[inline]
    fn start(
        &self,
        asked: Option<TimeLimit>,
        outer: Option<AbortSignal>,
    ) -> (Busy, Exchange<T::Sleep>) {
        let (busy, mut scope) = self.parents.admit(self.location, |parent| match &outer {
            Some(outer) => Scope::at(self.location, &AbortSignal::any([parent, outer]).raw),
            None => Scope::at(self.location, &parent.raw),
        });
        let shorter = self.if_shorter(asked);
        let longer = asked.filter(|_| shorter.is_none());

        // Under a body's own limit the layer's timeout ends at the head. A longer one of the
        // client's then still counts, and since a signal has one timeout, it goes on a parent.
        let mut whole_call = None;
        if longer.is_some() && self.body_limit.is_some() {
            whole_call = Some(self.put_below_timeout(&mut scope, longer));
        }
        let request = TimedScope::start(scope, shorter.or(self.timeout), self.timer.as_ref());
        let extras = (outer.is_some() || self.body_limit.is_some()).then(|| {
            let (clock, ends_timeout) = (ClockChoice::current(), shorter.is_none());
            let body_limit =
                self.body_limit.map(|limit| BodyLimit::BeforeHead { limit, clock, ends_timeout });
            Box::new(Extras { outer, whole_call, body_limit })
        });
        (busy, Exchange::new(request, extras))
    }

    /// Replaces `scope` with a child of it, and returns the parent with `limit` running.
    #[cold]
    fn put_below_timeout(
        &self,
        scope: &mut Scope,
        limit: Option<TimeLimit>,
    ) -> TimedScope<T::Sleep> {
        let child = Scope::at(self.location, &scope.signal().raw);
        TimedScope::start(core::mem::replace(scope, child), limit, self.timer.as_ref())
    }
}

impl<S: fmt::Debug, T> fmt::Debug for AbortService<S, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { inner, layer } = self;
        f.debug_struct("AbortService").field("inner", inner).field("layer", layer).finish()
    }
}
