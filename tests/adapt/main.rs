//! Futures, streams, iterators and I/O under a signal.

#[path = "../support/mod.rs"]
mod support;

mod blocking_io;
mod clean_up;
mod debounce;
mod debounce_model;
mod feed;
#[cfg(all(feature = "futures-io", feature = "futures-sink", feature = "tokio", not(aborter_lean)))]
mod framed;
mod future;
mod iterator;
#[cfg(not(aborter_lean))]
mod prelude;
#[cfg(all(feature = "futures-io", feature = "tokio", not(aborter_lean)))]
mod retries;
#[cfg(all(feature = "futures-sink", not(aborter_lean)))]
mod sink;
#[cfg(all(feature = "futures-io", feature = "tokio", not(aborter_lean)))]
mod sockets;
mod stream;
mod switch_map;
