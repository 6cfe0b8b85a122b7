//! Operations, polled by hand on virtual time.

#[path = "../support/mod.rs"]
mod support;

#[cfg(feature = "combinators")]
mod combinators;
mod delay;
mod ending;
mod grace;
mod probe;
mod starting;
mod timeout;
mod timers;

use std::fmt::Debug;
use std::task::Poll;

use aborter::AbortError;

/// The error of an operation that must just have been aborted.
#[track_caller]
fn aborted<T: Debug>(poll: Poll<Result<T, AbortError>>) -> AbortError {
    match poll {
        Poll::Ready(Err(error)) => error,
        other => panic!("expected an abort, not {other:?}"),
    }
}
