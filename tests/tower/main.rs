//! The tower layer: under real servers on loopback sockets, and polled by hand.

#![cfg(all(feature = "tower", not(any(aborter_loom, aborter_lean))))]

#[path = "../support/mod.rs"]
mod support;

mod by_hand;
mod client;
mod complete;
mod contracts;
mod cut_short;
mod grpc;
mod grpc_timeout;
mod idle;
mod leaks;
mod nesting;
mod server;
mod timeouts;
mod whole_or_cut;

use std::time::Duration;

use support::heap::Counting;

#[global_allocator]
static HEAP: Counting = Counting;

/// Longer than any test runs.
const HOUR: Duration = Duration::from_secs(3600);

/// Awaits `future`, and fails if it hangs.
async fn soon<F: IntoFuture>(future: F) -> F::Output {
    // The limit is polled first, so that its own wake can't make up for one that was lost.
    tokio::select! {
        biased;
        () = tokio::time::sleep(Duration::from_secs(60)) => panic!("it hung"),
        output = future.into_future() => output,
    }
}
