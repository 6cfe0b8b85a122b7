//! Cancellation and deadlines for any executor, plain threads and bare metal: Go's `context` for
//! Rust, in the shape of the web's `AbortController` and `AbortSignal`.
//!
//! A library needs three items: it takes an [`AbortSignal`], wraps its awaits with the
//! [`prelude`]'s `.abortable(signal)`, and returns an [`AbortError`].
//!
//! A **controller** aborts, and its **signal** observes. A signal is *live*, and then for good
//! either *aborted*, with an [`AbortError`] that says who, why and where, or *closed*, because
//! nothing can abort it any more. An abort reaches a signal's children, and never its parents.
//! Dropping a controller aborts nothing.
//!
//! ```
//! # futures_lite::future::block_on(async {
//! use aborter::{AbortController, prelude::*};
//!
//! let shutdown = AbortController::new();
//! let request = shutdown.signal().child();
//! let download = std::future::pending::<Vec<u8>>().abortable(request.signal());
//!
//! shutdown.abort_with("shutting down");
//! assert_eq!(download.await.unwrap_err().to_string(), "aborted: shutting down");
//! # });
//! ```
//!
//! | To | Use |
//! |---|---|
//! | let others stop your work | [`AbortSignal`]: [check](AbortSignal::check) it, [await](AbortSignal::aborted) it, or be [called back](AbortSignal::on_abort) |
//! | stop work once | [`AbortController`], or its [`AbortGuard`] for the end of a scope |
//! | let the latest request win | [`Aborter`]; a [`Turn`] of it for a thread, or for a reply that streams |
//! | stop, then go again | [`ReusableAborter`] |
//! | stop many things, and wait for them | [`AbortGroup`], as in a [graceful shutdown](AbortGroup#a-graceful-shutdown) |
//! | delay, time out or give grace to async work | an [`Operation`], from [`run`] or [`AbortSignal::run`] |
//! | time out work that isn't polled | [`AbortSignal::timeout`], or a [`Deadline`] that can be reset |
//! | know how much time is left | [`AbortSignal::remaining`] |
//! | run several things, and stop the rest when one fails or wins | `AbortSignal::all` and `race`, with the feature `combinators` |
//! | stop on Ctrl-C, or give each HTTP request a signal | `AbortSignal::termination` and `tower::AbortLayer`, with the features below |
//! | wrap a future, stream, iterator or socket | `.abortable(signal)` from the [`prelude`], or [`AbortableIo`] |
//! | tell an abort from a failure | [`AbortError::find`], [`AbortResultExt`] |
//! | test in virtual time | `follow_tokio_time`, or `enter` on a [`ManualClock`] |
//! | meet a `CancellationToken`, or a server's shutdown | `AbortSignal::from_token` and `to_token`; [`AbortSignal::to_future`] |
//!
//! Some calls are near neighbours:
//!
//! | Call | What sets it apart |
//! |---|---|
//! | [`grace`](Operation::grace) | the work's signal aborts at once, and the work is polled for a while longer |
//! | [`with_grace`](AbortSignal::with_grace) | makes a second signal, which aborts a while after the first |
//! | `drain` | a combinator's other branches are polled for a while after one has decided the outcome |
//! | [`add`](AbortGroup::add) | the group aborts it, and doesn't wait for it |
//! | [`track`](AbortGroup::track) | the group waits for a future, and doesn't abort it |
//! | [`run`](AbortGroup::run) | the group does both |
//! | [`busy`](AbortGroup::busy), [`try_busy`](AbortGroup::try_busy) | like `track`, as a guard. The second is refused after a shutdown |
//! | [`abort`](AbortGroup::abort) | stops the group's present work. New work may start |
//! | [`shut_down`](AbortGroup::shut_down) | stops the group for good |
//!
//! Signals, aborters and groups take no lock, so an interrupt handler can abort whatever it has
//! interrupted. Checking allocates nothing. Neither does a plain `abort()`, unless it is called on
//! a group, reaches a group that has child groups, or starts the grace of a `with_grace`. Making an
//! error with a message allocates.
//!
//! # Features
//!
//! With none, the crate is `no_std + alloc`. Features only add.
//!
//! | Feature | Brings |
//! |---|---|
//! | `std` (default) | the default clock, blocking waits, `io::Error`, timestamps |
//! | `portable-atomic` | cores without compare-and-swap, such as Cortex-M0 and RV32IMC |
//! | `critical-section` | [`ManualClock`] without std |
//! | `embassy-time` | `follow_embassy_time`, a default clock without std; implies `critical-section` |
//! | `combinators` | `all`, `all_settled`, `race` and `race_ok` on a signal, with `.limit` and `.drain` |
//! | `futures-io`, `futures-sink` | those traits on [`AbortableIo`]; `futures-io` implies `std` |
//! | `tokio` | `follow_tokio_time`, its I/O traits on [`AbortableIo`], and its tasks as [`Abort`]; implies `std` |
//! | `tokio-util` | `AbortSignal::from_token` and `to_token`; implies `std` |
//! | `tower` | `tower::AbortLayer`, a signal for each request of axum, tonic or hyper; implies `std` |
//! | `os-signals` | `AbortSignal::termination`, for Ctrl-C and SIGTERM on Unix and Windows; implies `std` |
//! | `defmt` | `defmt::Format` for errors, [`Initiator`] and [`State`] |
//! | `web` | on `wasm32-unknown-unknown`: the default clock, and `AbortSignal::from_web` and `to_web` for JavaScript's signals. For applications to turn on, since the module then needs `wasm-bindgen` |

#![no_std]
#![deny(unsafe_code)]
#![cfg_attr(docsrs, feature(doc_cfg))]
// Rustdoc marks each item with the features that it needs. These conditions would bury that.
#![cfg_attr(docsrs, doc(auto_cfg(hide(target_has_atomic = "ptr", feature = "portable-atomic"))))]
#![cfg_attr(docsrs, doc(auto_cfg(hide(target_family = "wasm", target_os = "unknown"))))]
// The `cfg` below empties the crate, so that this error is the only one. The error is in an
// attribute because an attribute survives the emptying.
#![cfg_attr(
    not(any(target_has_atomic = "ptr", feature = "portable-atomic")),
    doc = compile_error!(
        "this target has no compare-and-swap: turn on the `portable-atomic` feature of `aborter`"
    )
)]
#![cfg(any(target_has_atomic = "ptr", feature = "portable-atomic"))]

extern crate alloc;
#[cfg(any(feature = "std", all(feature = "web", target_family = "wasm", target_os = "unknown")))]
extern crate std;

#[macro_use]
mod macros;

mod adapt;
mod bridge;
mod error;
mod group;
mod latest;
#[cfg(all(test, aborter_loom))]
mod models;
mod operation;
mod raw;
mod reusable;
mod rounds;
mod sealed;
mod signal;
mod time;
pub mod types;

pub use adapt::{AbortFutureExt, AbortIteratorExt, AbortStreamExt, AbortableIo};
#[cfg(all(feature = "os-signals", any(unix, windows)))]
pub use bridge::os_signals::Termination;
pub use error::{AbortError, AbortResultExt, Initiator, TimeoutError};
pub use group::{Abort, AbortGroup, Busy, Outstanding};
pub use latest::{Aborter, State, Turn};
pub use operation::{Operation, run, try_run};
pub use reusable::ReusableAborter;
pub use signal::{AbortController, AbortGuard, AbortSignal, Registration};
pub use time::Timer;
#[cfg(feature = "embassy-time")]
pub use time::follow_embassy_time;
with_any_clock! {
    pub use time::{Deadline, ManualClock};
}
with_system_clock! {
    pub use time::SystemClock;
}
with_threads! {
    #[cfg(feature = "tokio")]
    pub use time::follow_tokio_time;
}
with_threads! {
    #[cfg(feature = "tower")]
    pub use bridge::tower;
}
with_web! {
    pub use bridge::web::WebSignal;
}

// These paths were released before `types` was, and go on working. The front page leaves them out.
#[cfg(feature = "futures-sink")]
#[doc(hidden)]
pub use types::SinkError;
#[doc(hidden)]
pub use types::{
    AbortWhen, Abortable, Aborted, Attempt, CycleError, Debounce, DefaultTimer, ErrorLike, Idle,
    IntoSignal, OnAbort, Pause, PreferReady, Run, Settled, States, SwitchMap, Timed, Tracked,
    TryRun, UntilAborted, Untimed,
};
#[cfg(feature = "combinators")]
#[doc(hidden)]
pub use types::{All, AllSettled, Branches, Limited, Race, RaceOk};
with_any_clock! {
    #[doc(hidden)]
    pub use types::ClockSleep;
}

/// The extension traits, for `use aborter::prelude::*`.
pub mod prelude {
    pub use crate::{AbortFutureExt, AbortIteratorExt, AbortResultExt, AbortStreamExt};
}

// The examples in these pages are doctests. Some need features, so they run under `--all-features`.
#[cfg(all(doctest, unix, feature = "tokio", feature = "tokio-util"))]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/javascript.md")]
#[doc = include_str!("../docs/migrating.md")]
#[doc = include_str!("../docs/recipes.md")]
mod markdown {}
