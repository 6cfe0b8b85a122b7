//! A signal for each request of an HTTP server: axum, tonic, or plain hyper.
//!
//! Add an [`AbortLayer`] to your service. The other types here are what the layer wraps things in,
//! and you will rarely name them.

mod body;
mod exchange;
mod future;
mod grpc;
mod layer;
mod parents;
mod service;
mod timeout;

pub use body::ResponseBody;
pub use future::ResponseFuture;
pub use layer::AbortLayer;
pub use service::AbortService;
