//! The future of a response, which keeps its request's [`Exchange`] until the head is ready.

use core::pin::Pin;
use core::task::{Context, Poll, ready};

use http::{Method, Request, Response, StatusCode, Version};
use http_body::Body;
use pin_project_lite::pin_project;

use super::body::{Framing, ResponseBody};
use super::exchange::Exchange;
use super::grpc::Dialect;
use super::timeout::TimeLimit;
use crate::error::AbortError;
use crate::group::Busy;
use crate::time::ClockSleep;

pin_project! {
    /// Name this only to store the future of an [`AbortService`](super::AbortService) unboxed. `F`
    /// is the inner service's future, and `S` the timer's sleep.
    ///
    /// Dropping it aborts the request's signal, as a server does when its client hangs up:
    ///
    /// ```
    /// use aborter::{AbortGroup, AbortSignal, Initiator, tower::AbortLayer};
    /// use http::{Request, Response};
    /// use tower::{Layer, Service, service_fn};
    ///
    /// let (sender, signals) = std::sync::mpsc::channel();
    /// let handler = service_fn(|request: Request<()>| {
    ///     sender.send(request.extensions().get::<AbortSignal>().cloned().unwrap()).unwrap();
    ///     std::future::pending::<std::io::Result<Response<String>>>()
    /// });
    /// drop(AbortLayer::new(&AbortGroup::new()).layer(handler).call(Request::new(())));
    /// assert_eq!(signals.recv().unwrap().error().unwrap().initiator(), Initiator::Dropped);
    /// ```
    ///
    /// # Panics
    ///
    /// If it is polled again after it has finished.
    #[must_use = "futures do nothing unless polled, and this one aborts its request when dropped"]
    pub struct ResponseFuture<F, S = ClockSleep> {
        // Fields drop in order: the signal aborts, the handler is dropped, and the group's count
        // falls.
        exchange: Option<Exchange<S>>,
        // The inner service's future. It is `None` from the start if the request was aborted before
        // the service could be called.
        #[pin]
        inner: Option<F>,
        busy: Option<Busy>,
        request: RequestKind,
    }
}

opaque_debug!(ResponseFuture<F, S>);

/// What has to be remembered of a request in order to answer it.
pub(super) struct RequestKind {
    is_head: bool,
    is_connect: bool,
    is_http1: bool,
    grpc: Option<Dialect>,
    /// The timeout of the request's own signal.
    limit: Option<TimeLimit>,
}

impl RequestKind {
    #[inline]
    pub(super) fn of<B>(request: &Request<B>, limit: Option<TimeLimit>) -> Self {
        Self {
            is_head: request.method() == Method::HEAD,
            is_connect: request.method() == Method::CONNECT,
            is_http1: request.version() < Version::HTTP_2,
            grpc: Dialect::of(request.headers()),
            limit,
        }
    }

    /// How a server tells that the body of `response` has ended.
    #[inline]
    fn framing(&self, response: &Response<impl Body>, has_body_limit: bool) -> Framing {
        let (status, body) = (response.status(), response.body());
        let is_tunnel = status.is_informational() || (self.is_connect && status.is_success());
        if is_tunnel || body.is_end_stream() {
            return Framing::NoBody;
        }
        let declared =
            || response.headers().get(http::header::CONTENT_LENGTH)?.to_str().ok()?.parse().ok();
        let length = body.size_hint().exact().or_else(declared);
        if self.is_head || matches!(status, StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED) {
            // The server drops this body unread. If it is endless, its producer must be told.
            return if has_body_limit && length.is_none() {
                Framing::Stream
            } else {
                Framing::NoBody
            };
        }
        // What the request calls itself has no say here. And over HTTP/1 a server may leave
        // trailers out, which would make a cut call look whole.
        if !self.is_http1 && matches!(Dialect::of(response.headers()), Some(Dialect::Native)) {
            return Framing::Grpc;
        }
        length.map_or(Framing::Stream, |left| Framing::Length {
            left,
            may_have_trailers: !self.is_http1,
        })
    }

    /// The reply to a request that was aborted before its response had begun.
    #[cold]
    fn refuse<B, S>(&self, error: AbortError) -> Response<ResponseBody<B, S>> {
        let mut response = Response::new(ResponseBody::default());
        if let Some(dialect) = &self.grpc {
            *response.headers_mut() = dialect.status_only(&error);
        } else if error.is_timeout() {
            *response.status_mut() = StatusCode::GATEWAY_TIMEOUT;
        } else {
            *response.status_mut() = StatusCode::SERVICE_UNAVAILABLE;
        }
        response.extensions_mut().insert(error);
        response
    }
}

impl<F, S> ResponseFuture<F, S> {
    pub(super) fn new(
        exchange: Exchange<S>,
        inner: Option<F>,
        busy: Busy,
        request: RequestKind,
    ) -> Self {
        Self { exchange: Some(exchange), inner, busy: Some(busy), request }
    }
}

impl<F, S, B, E> Future for ResponseFuture<F, S>
where
    F: Future<Output = Result<Response<B>, E>>,
    S: Future,
    B: Body,
{
    type Output = Result<Response<ResponseBody<B, S>>, E>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        const FINISHED: &str = "a response's future was polled after it finished";

        let mut this = self.project();
        let exchange = this.exchange.as_mut().expect(FINISHED);
        let (inner, has_body_limit) = (this.inner.as_mut().as_pin_mut(), exchange.has_body_limit());
        // The body is looked at within the poll, in case it is an abort that has made it empty.
        let mut framing = Framing::NoBody;
        let head = |cx: &mut Context<'_>| {
            let polled = inner.map_or(Poll::Pending, |it| it.poll(cx));
            if let Poll::Ready(Ok(response)) = &polled {
                framing = this.request.framing(response, has_body_limit);
            }
            polled
        };
        let error = match exchange.poll(cx, head) {
            Poll::Ready(Ok(answer)) => {
                this.inner.set(None);
                let (busy, exchange) = (this.busy.take(), this.exchange.take());
                return Poll::Ready(match answer {
                    Ok(head) => Ok(head.map(|it| ResponseBody::new(exchange, it, busy, framing))),
                    Err(error) => Err(error),
                });
            }
            Poll::Ready(Err(error)) => error,
            // tonic's server also times the `grpc-timeout` header, around this future, and reports
            // `CANCELLED`. Its timer starts after the layer's, but may wake the task before the
            // clock's thread has run. So check here whether the layer's timeout is due.
            Poll::Pending if this.request.grpc.is_some() => {
                ready!(exchange.time_out_if_due(this.request.limit))
            }
            Poll::Pending => return Poll::Pending,
        };
        this.inner.set(None);
        (*this.exchange, *this.busy) = (None, None);
        Poll::Ready(Ok(this.request.refuse(error)))
    }
}
