//! tonic's server and client, with one-byte messages.

use std::convert::Infallible;
use std::future::pending;
use std::time::Duration;

use aborter::tower::AbortLayer;
use aborter::{AbortGroup, AbortSignal, Initiator, ManualClock, Timer};
use bytes::{Buf, BufMut};
use futures::StreamExt;
use futures::stream::{self, BoxStream};
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tonic::body::Body;
use tonic::codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder};
use tonic::transport::server::TcpIncoming;
use tonic::{Code, Request, Response, Status, Streaming};
use tower::service_fn;

use crate::client::Client;
use crate::{HOUR, soon};

/// What a request asks of its handler.
const ANSWER: u8 = 1;
const STALL_BEFORE_HEAD: u8 = 2;
const STALL_IN_BODY: u8 = 3;

struct OneByte;

impl Codec for OneByte {
    type Encode = u8;
    type Decode = u8;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        Self
    }

    fn decoder(&mut self) -> Self {
        Self
    }
}

impl Encoder for OneByte {
    type Item = u8;
    type Error = Status;

    fn encode(&mut self, byte: u8, buffer: &mut EncodeBuf<'_>) -> Result<(), Status> {
        buffer.put_u8(byte);
        Ok(())
    }
}

impl Decoder for OneByte {
    type Item = u8;
    type Error = Status;

    fn decode(&mut self, buffer: &mut DecodeBuf<'_>) -> Result<Option<u8>, Status> {
        Ok(Some(buffer.get_u8()))
    }
}

async fn route(
    signals: mpsc::UnboundedSender<AbortSignal>,
    request: http::Request<Body>,
) -> Result<http::Response<Body>, Infallible> {
    let unary = async |request: Request<u8>| {
        signals.send(request.extensions().get::<AbortSignal>().unwrap().clone()).unwrap();
        match request.into_inner() {
            STALL_BEFORE_HEAD => pending().await,
            asked => Ok::<_, Status>(Response::new(asked)),
        }
    };
    let streaming = async |request| {
        Ok(unary(request).await?.map(|asked| -> BoxStream<'static, Result<u8, Status>> {
            let rest =
                if asked == ANSWER { stream::empty().boxed() } else { stream::pending().boxed() };
            stream::iter([Ok(asked)]).chain(rest).boxed()
        }))
    };
    let mut grpc = tonic::server::Grpc::new(OneByte);
    Ok(match request.uri().path() {
        "/test/Unary" => grpc.unary(service_fn(&unary), request).await,
        _ => grpc.server_streaming(service_fn(&streaming), request).await,
    })
}

struct Peers {
    group: AbortGroup,
    signals: mpsc::UnboundedReceiver<AbortSignal>,
    client: Client,
    origin: http::Uri,
}

type Rpc<T> = JoinHandle<Result<T, Status>>;

impl Peers {
    async fn start<T>(set_up: impl FnOnce(AbortLayer) -> AbortLayer<T>) -> Self
    where
        T: Timer<Sleep: Send> + Clone + Send + 'static,
    {
        let (group, (sender, signals)) = (AbortGroup::new(), mpsc::unbounded_channel());
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        let server = tonic::transport::Server::builder().layer(set_up(AbortLayer::new(&group)));
        let routes = service_fn(move |request| route(sender.clone(), request));
        tokio::spawn(server.serve_with_incoming(routes, TcpIncoming::from(listener)));
        let origin = format!("http://{address}").parse().unwrap();
        Self { group, signals, client: Client::connect(address, true).await, origin }
    }

    /// Starts a call. A unary one gives `None`, and a streaming one its stream.
    fn call(&self, is_unary: bool, request: Request<u8>) -> Rpc<Option<Streaming<u8>>> {
        // tonic's `Channel` would enforce the timeout on its own side, and hide the server's
        // status.
        let mut sender = self.client.http2();
        let transport = service_fn(move |request| sender.send_request(request));
        let mut grpc = tonic::client::Grpc::with_origin(transport, self.origin.clone());
        tokio::spawn(async move {
            let asked = *request.get_ref();
            if is_unary {
                let reply = grpc.unary(request, "/test/Unary".parse().unwrap(), OneByte).await?;
                assert_eq!(reply.into_inner(), asked);
                return Ok(None);
            }
            let path = "/test/Stream".parse().unwrap();
            let mut stream = grpc.server_streaming(request, path, OneByte).await?.into_inner();
            assert_eq!(stream.message().await.unwrap(), Some(asked));
            Ok(Some(stream))
        })
    }

    async fn next_signal(&mut self) -> AbortSignal {
        soon(self.signals.recv()).await.unwrap()
    }

    /// Takes a call to where its handler or its stream has stalled.
    async fn stall(&mut self, (is_unary, asked): (bool, u8)) -> (AbortSignal, Rpc<()>) {
        let (call, signal) = (self.call(is_unary, Request::new(asked)), self.next_signal().await);
        if asked == STALL_BEFORE_HEAD {
            let call = tokio_util::task::AbortOnDropHandle::new(call);
            return (signal, tokio::spawn(async { call.await.unwrap().map(drop) }));
        }
        let mut stream = soon(call).await.unwrap().unwrap().unwrap();
        (signal, tokio::spawn(async move { stream.message().await.map(drop) }))
    }
}

/// Whether the call is unary, and where it stalls.
const STALLS: [(bool, u8); 3] =
    [(true, STALL_BEFORE_HEAD), (false, STALL_BEFORE_HEAD), (false, STALL_IN_BODY)];

async fn code_of<T>(call: Rpc<T>) -> Code {
    let status = soon(call).await.unwrap().err().expect("the call fails");
    assert_eq!(status.message(), "");
    status.code()
}

fn with_timeout(asked: u8, timeout: Duration) -> Request<u8> {
    let mut request = Request::new(asked);
    request.set_timeout(timeout);
    request
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_whole_call_aborts_nothing() {
    let mut peers = Peers::start(|layer| layer.timeout(HOUR)).await;
    for is_unary in [true, false] {
        let call = soon(peers.call(is_unary, Request::new(ANSWER))).await.unwrap().unwrap();
        if let Some(mut stream) = call {
            assert_eq!(soon(stream.message()).await.unwrap(), None);
        }
        soon(peers.group.idle()).await;
        assert_eq!(peers.next_signal().await.remaining(), None);
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_timeout_is_deadline_exceeded() {
    let clock = ManualClock::new();
    let mut peers = Peers::start(|layer| layer.timeout(HOUR).timer(clock.clone())).await;
    for stall in STALLS {
        let (signal, call) = peers.stall(stall).await;
        clock.advance(HOUR);
        assert_eq!(code_of(call).await, Code::DeadlineExceeded);
        assert!(signal.error().unwrap().is_timeout());
        soon(peers.group.idle()).await;
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_shutdown_is_unavailable() {
    for stall in STALLS {
        let mut peers = Peers::start(|layer| layer).await;
        let (signal, call) = peers.stall(stall).await;
        peers.group.shut_down_with("a secret");
        assert_eq!(code_of(call).await, Code::Unavailable);
        assert_eq!(code_of(peers.call(stall.0, Request::new(ANSWER))).await, Code::Unavailable);
        assert!(signal.is_aborted());
        soon(peers.group.idle()).await;
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn a_client_that_cancels_or_hangs_up_aborts() {
    for stall in STALLS {
        for hangs_up in [false, true] {
            let mut peers = Peers::start(|layer| layer).await;
            let (signal, call) = peers.stall(stall).await;
            if hangs_up {
                peers.client.hang_up()
            } else {
                call.abort()
            }
            assert_eq!(soon(signal.aborted()).await.initiator(), Initiator::Dropped);
            soon(peers.group.idle()).await;
        }
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn the_handler_reads_the_clients_deadline() {
    let clock = ManualClock::new();
    let mut peers = Peers::start(|layer| layer.timeout(HOUR).timer(clock.clone())).await;
    for (is_unary, asked) in STALLS {
        for (timeout, expected) in [(HOUR / 2, HOUR / 2), (2 * HOUR, HOUR)] {
            let _call = peers.call(is_unary, with_timeout(asked, timeout));
            assert_eq!(peers.next_signal().await.remaining(), Some(expected));
        }
    }
}

#[tokio::test]
#[cfg_attr(miri, ignore = "it opens sockets")]
async fn the_clients_deadline_is_exceeded_before_tonics_own_timer_cancels_the_call() {
    let peers = Peers::start(|layer| layer).await;
    // This keeps the clock's thread busy, so that it is always tonic's timer that wakes the call.
    let (release, wait) = std::sync::mpsc::channel::<()>();
    let blocker = AbortSignal::timeout(Duration::from_millis(50));
    let test_thread = std::thread::current().id();
    let _blocks = blocker.on_abort(move |_| {
        if std::thread::current().id() != test_thread {
            _ = wait.recv_timeout(Duration::from_secs(1));
        }
    });
    for is_unary in [true, false] {
        let call =
            peers.call(is_unary, with_timeout(STALL_BEFORE_HEAD, Duration::from_millis(100)));
        assert_eq!(code_of(call).await, Code::DeadlineExceeded);
    }
    drop(release);
}
