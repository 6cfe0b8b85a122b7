//! The body of a response, which keeps its request's [`Exchange`] while the body is being sent.

use core::error::Error;
use core::pin::Pin;
use core::task::{Context, Poll, ready};
use std::boxed::Box;

use bytes::Buf;
use http_body::{Body, Frame, SizeHint};
use pin_project_lite::pin_project;

use super::exchange::Exchange;
use super::grpc;
use crate::group::Busy;
use crate::time::ClockSleep;

pin_project! {
    /// Name this only to spell out the response of an [`AbortService`](super::AbortService). `B` is
    /// the inner service's body, and `S` the timer's sleep.
    ///
    /// It gives the frames of `B`, and keeps the request counted until they have ended. If the
    /// request's signal aborts first, it fails with the [`AbortError`](crate::AbortError), or ends
    /// a gRPC response with a status. An error of `B` is boxed and passed on. The default is empty.
    ///
    /// ```
    /// # futures_lite::future::block_on(async {
    /// use aborter::{AbortError, AbortGroup, tower::AbortLayer};
    /// use http::{Request, Response};
    /// use http_body_util::BodyExt;
    /// use tower::{Layer, ServiceExt, service_fn};
    ///
    /// let hello = service_fn(async |_| std::io::Result::Ok(Response::new("hello".to_owned())));
    /// let requests = AbortGroup::new();
    /// let service = AbortLayer::new(&requests).layer(hello);
    /// let body = service.oneshot(Request::new(())).await.unwrap().into_body();
    /// assert_eq!(requests.outstanding().len(), 1);
    ///
    /// requests.shut_down();
    /// assert!(body.collect().await.unwrap_err().is::<AbortError>());
    /// # });
    /// ```
    #[must_use = "dropping a body that has not ended aborts its request"]
    pub struct ResponseBody<B, S = ClockSleep> {
        // Fields drop in order: the signal aborts, the body is dropped, and the group's count
        // falls. `exchange` and `busy` are `None` once the response is complete or has failed.
        exchange: Option<Exchange<S>>,
        // The inner service's body, or `None` once there are no more frames.
        #[pin]
        inner: Option<B>,
        busy: Option<Busy>,
        framing: Framing,
    }
}

opaque_debug!(ResponseBody<B, S>);

/// How a server tells that a body has ended. It may drop the body then, without another poll.
pub(super) enum Framing {
    /// The head is the whole response.
    NoBody,
    /// The server counts bytes. Only HTTP/2 and later can send trailers after a known length.
    Length { left: u64, may_have_trailers: bool },
    /// The server polls the body to its end.
    Stream,
    /// The server waits for the trailers that carry the gRPC call's status.
    Grpc,
}

impl Framing {
    /// Notes that `bytes` more were handed to the server. Tells whether the response is complete.
    fn advance<S>(&mut self, bytes: usize, exchange: &mut Exchange<S>) -> bool {
        match self {
            Self::NoBody => true,
            Self::Length { left, may_have_trailers } => {
                *left = left.saturating_sub(bytes as u64);
                if *left == 0 {
                    // A client that has every byte need not wait to see if trailers follow.
                    exchange.allow_drop();
                }
                *left == 0 && !*may_have_trailers
            }
            Self::Stream | Self::Grpc => false,
        }
    }
}

impl<B, S> ResponseBody<B, S> {
    #[inline]
    pub(super) fn new(
        mut exchange: Option<Exchange<S>>,
        inner: B,
        mut busy: Option<Busy>,
        mut framing: Framing,
    ) -> Self {
        if let Some(exchange) = exchange.take_if(|exchange| framing.advance(0, exchange)) {
            exchange.complete();
            busy = None;
        }
        exchange.iter_mut().for_each(Exchange::start_body);
        Self { exchange, inner: Some(inner), busy, framing }
    }

    /// Drops the exchange, the inner body and the `Busy` guard. Unless the response `is_complete`,
    /// that aborts the signal.
    #[inline]
    fn end(self: Pin<&mut Self>, is_complete: bool) {
        let mut this = self.project();
        match this.exchange.take() {
            Some(exchange) if is_complete => exchange.complete(),
            unfinished => drop(unfinished),
        }
        this.inner.set(None);
        *this.busy = None;
    }
}

impl<B, S> Default for ResponseBody<B, S> {
    fn default() -> Self {
        Self { exchange: None, inner: None, busy: None, framing: Framing::NoBody }
    }
}

impl<B, S> Body for ResponseBody<B, S>
where
    B: Body<Error: Into<Box<dyn Error + Send + Sync>>>,
    S: Future,
{
    type Data = B::Data;
    type Error = Box<dyn Error + Send + Sync>;

    #[inline]
    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<B::Data>, Self::Error>>> {
        let this = self.as_mut().project();
        let Some(mut inner) = this.inner.as_pin_mut() else {
            return Poll::Ready(None);
        };
        // The end is looked for within the poll, in case it is an abort that has brought it about.
        let mut next = |cx: &mut Context<'_>| {
            inner.as_mut().poll_frame(cx).map(|frame| (frame, inner.is_end_stream()))
        };
        let outcome = match this.exchange {
            Some(exchange) => ready!(exchange.poll(cx, next)),
            None => Ok(ready!(next(cx))),
        };
        let (last, is_complete) = match outcome {
            Ok((Some(Ok(frame)), is_last)) if is_last || frame.is_trailers() => {
                (Some(Ok(frame)), true)
            }
            Ok((Some(Ok(frame)), _)) => {
                this.exchange.iter().for_each(Exchange::note_frame);
                let bytes = frame.data_ref().map_or(0, Buf::remaining);
                if let Some(done) = this.exchange.take_if(|it| this.framing.advance(bytes, it)) {
                    done.complete();
                    *this.busy = None;
                }
                return Poll::Ready(Some(Ok(frame)));
            }
            Ok((None, _)) => (None, true),
            Ok((Some(Err(error)), _)) => (Some(Err(error.into())), false),
            Err(error) if matches!(this.framing, Framing::Grpc) => {
                (Some(Ok(Frame::trailers(grpc::trailers(&error)))), false)
            }
            Err(error) => (Some(Err(error.into())), false),
        };
        self.end(is_complete);
        Poll::Ready(last)
    }

    fn is_end_stream(&self) -> bool {
        // While the exchange lasts, only a poll may report the end of the body, since the inner
        // body may have ended because of an abort.
        self.exchange.is_none() && self.inner.as_ref().is_none_or(B::is_end_stream)
    }

    fn size_hint(&self) -> SizeHint {
        let mut hint = self.inner.as_ref().map_or(SizeHint::with_exact(0), B::size_hint);
        if matches!(self.framing, Framing::Grpc) {
            // An abort ends the call early without an error, so no length can be promised.
            hint.set_lower(0);
        }
        hint
    }
}
