//! One wrapper for everything that is read from or written to.

#[cfg(any(feature = "futures-io", feature = "tokio"))]
mod async_io;
#[cfg(feature = "std")]
mod blocking;
mod direction;
#[cfg(feature = "futures-io")]
mod futures_io;
#[cfg(feature = "futures-sink")]
mod sink;
#[cfg(feature = "tokio")]
mod tokio;
mod wrapper;

#[cfg(feature = "futures-sink")]
pub use sink::SinkError;
pub use wrapper::AbortableIo;
