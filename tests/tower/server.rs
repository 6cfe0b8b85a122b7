//! Real servers whose one handler passes each request to the test, which then answers it.

use std::convert::Infallible;
use std::net::SocketAddr;

use aborter::tower::AbortLayer;
use aborter::{AbortGroup, AbortSignal, ManualClock, Timer};
use axum::body::Body;
use axum::serve::ListenerExt;
use axum::{BoxError, Router};
use bytes::Bytes;
use http::{Request, Response};
use http_body::Frame;
use http_body_util::StreamBody;
use hyper::server::conn::{http1, http2};
use hyper::upgrade::OnUpgrade;
use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::sync::{mpsc, oneshot};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tower::{Layer, service_fn};

use crate::client::Client;
use crate::{HOUR, soon};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stack {
    Axum,
    Http1,
    Http2,
}

pub const STACKS: [Stack; 3] = [Stack::Axum, Stack::Http1, Stack::Http2];

/// A request whose handler is waiting for the test.
pub struct Call {
    pub signal: AbortSignal,
    pub upgrade: Option<OnUpgrade>,
    pub reply: oneshot::Sender<Response<Body>>,
}

impl Call {
    pub fn answer(self, response: Response<Body>) -> AbortSignal {
        self.reply.send(response).expect("the handler is still there");
        self.signal
    }
}

/// Sends the frames of a body. Dropping it ends the body.
pub type Feed = mpsc::UnboundedSender<Result<Frame<Bytes>, BoxError>>;

/// A body of unknown length that starts with `first`.
pub fn streamed(first: &'static str) -> (Feed, Body) {
    let (feed, frames) = mpsc::unbounded_channel();
    feed.send(Ok(Frame::data(Bytes::from(first)))).unwrap();
    (feed, Body::new(StreamBody::new(UnboundedReceiverStream::new(frames))))
}

pub struct Server {
    pub stack: Stack,
    pub address: SocketAddr,
    pub group: AbortGroup,
    calls: mpsc::UnboundedReceiver<Call>,
}

impl Server {
    /// A server whose requests time out after an hour of the clock that this gives.
    pub async fn in_virtual_time(stack: Stack) -> (Self, ManualClock) {
        let clock = ManualClock::new();
        (Self::start(stack, |layer| layer.timeout(HOUR).timer(clock.clone())).await, clock)
    }

    pub async fn start<T>(stack: Stack, set_up: impl FnOnce(AbortLayer) -> AbortLayer<T>) -> Self
    where
        T: Timer<Sleep: Send> + Clone + Send + Sync + 'static,
    {
        let (group, (sender, calls)) = (AbortGroup::new(), mpsc::unbounded_channel());
        let layer = set_up(AbortLayer::new(&group));
        if stack == Stack::Axum {
            return Self::with_layers(group, |router| router.layer(layer)).await;
        }
        println!("on {stack:?}");
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        let handler = service_fn(move |request| hand_over(sender.clone(), request));
        let service = TowerToHyperService::new(layer.layer(handler));
        tokio::spawn(async move {
            while let Ok((socket, _)) = listener.accept().await {
                socket.set_nodelay(true).unwrap();
                let (io, service) = (TokioIo::new(socket), service.clone());
                if stack == Stack::Http1 {
                    let builder = http1::Builder::new();
                    tokio::spawn(builder.serve_connection(io, service).with_upgrades());
                } else {
                    let builder = http2::Builder::new(TokioExecutor::new());
                    tokio::spawn(builder.serve_connection(io, service));
                }
            }
        });
        Self { stack, address, group, calls }
    }

    /// An axum server with whichever layers `add` puts around its handler. It speaks HTTP/2 too.
    pub async fn with_layers(group: AbortGroup, add: impl FnOnce(Router) -> Router) -> Self {
        let (sender, calls) = mpsc::unbounded_channel();
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        let handler = move |request: Request<Body>| hand_over(sender, request);
        let listener = listener.tap_io(|socket| socket.set_nodelay(true).unwrap());
        tokio::spawn(axum::serve(listener, add(Router::new().fallback(handler))).into_future());
        Self { stack: Stack::Axum, address, group, calls }
    }

    pub async fn connect(&self) -> Client {
        Client::connect(self.address, self.stack == Stack::Http2).await
    }

    pub async fn next_call(&mut self) -> Call {
        soon(self.calls.recv()).await.unwrap()
    }

    pub fn has_no_call(&self) -> bool {
        self.calls.is_empty()
    }
}

async fn hand_over<B>(
    calls: mpsc::UnboundedSender<Call>,
    mut request: Request<B>,
) -> Result<Response<Body>, Infallible> {
    let (reply, response) = oneshot::channel();
    let signal = request.extensions_mut().remove().expect("the layer adds a signal");
    _ = calls.send(Call { signal, upgrade: request.extensions_mut().remove(), reply });
    Ok(response.await.expect("the test has the handler panic by dropping its call"))
}
