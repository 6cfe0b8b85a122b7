//! One connection of hyper's client, which can leave in each way that a client can.

use std::net::{Shutdown, SocketAddr};

use bytes::Bytes;
use http::{Request, Response};
use http_body_util::BodyExt;
use hyper::body::Incoming;
use hyper::client::conn::{http1, http2};
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::net::TcpStream;
use tokio::task::JoinHandle;
use tonic::body::Body;

use crate::soon;

pub struct Client {
    address: SocketAddr,
    sender: Sender,
    /// A second handle to the connection's socket.
    socket: std::net::TcpStream,
    connection: JoinHandle<hyper::Result<()>>,
}

enum Sender {
    Http1(http1::SendRequest<Body>),
    Http2(http2::SendRequest<Body>),
}

/// A request whose response has not begun. Aborting it resets its HTTP/2 stream.
pub type InFlight = JoinHandle<hyper::Result<Response<Incoming>>>;

impl Client {
    pub async fn connect(address: SocketAddr, is_http2: bool) -> Self {
        let socket = TcpStream::connect(address).await.unwrap().into_std().unwrap();
        socket.set_nodelay(true).unwrap();
        let io = TokioIo::new(TcpStream::from_std(socket.try_clone().unwrap()).unwrap());
        let (sender, connection) = if is_http2 {
            let (sender, connection) = http2::handshake(TokioExecutor::new(), io).await.unwrap();
            (Sender::Http2(sender), tokio::spawn(connection))
        } else {
            let (sender, connection) = http1::handshake(io).await.unwrap();
            (Sender::Http1(sender), tokio::spawn(connection.with_upgrades()))
        };
        Self { address, sender, socket, connection }
    }

    pub async fn get(&mut self) -> InFlight {
        self.send(Request::builder()).await
    }

    pub async fn send(&mut self, request: http::request::Builder) -> InFlight {
        let request = request.uri(format!("http://{}/", self.address)).body(Body::empty()).unwrap();
        match &mut self.sender {
            Sender::Http1(sender) => {
                soon(sender.ready()).await.unwrap();
                tokio::spawn(sender.send_request(request))
            }
            Sender::Http2(sender) => tokio::spawn(sender.send_request(request)),
        }
    }

    pub fn http2(&self) -> http2::SendRequest<Body> {
        let Sender::Http2(sender) = &self.sender else { panic!("this is an HTTP/1 client") };
        sender.clone()
    }

    /// Closes the connection in good order.
    pub fn hang_up(&self) {
        self.socket.shutdown(Shutdown::Both).unwrap();
    }

    /// Like [`hang_up`](Self::hang_up), though the server may have closed the connection first.
    pub fn hang_up_if_connected(&self) {
        _ = self.socket.shutdown(Shutdown::Both);
    }

    /// Drops `stream`, which resets it on HTTP/2, and gives back the client, still connected. On
    /// HTTP/1, resets the whole connection.
    pub fn reset<T>(self, stream: T) -> Option<Self> {
        if matches!(self.sender, Sender::Http2(_)) {
            drop(stream);
            return Some(self);
        }
        TcpStream::from_std(self.socket).unwrap().set_zero_linger().unwrap();
        self.connection.abort();
        None
    }
}

pub async fn head_of(request: InFlight) -> Response<Incoming> {
    soon(request).await.unwrap().unwrap()
}

pub async fn next_data(body: &mut Incoming) -> Bytes {
    soon(body.frame()).await.unwrap().unwrap().into_data().unwrap()
}

pub async fn rest_of(body: Incoming) -> hyper::Result<Bytes> {
    Ok(soon(body.collect()).await?.to_bytes())
}
