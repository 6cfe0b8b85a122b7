//! Operations, polled by hand on virtual time.

#[path = "../support/mod.rs"]
mod support;

#[cfg(all(feature = "combinators", not(aborter_lean)))]
mod clean_up;
#[cfg(feature = "combinators")]
mod combinators;
mod delay;
#[cfg(all(feature = "combinators", not(aborter_lean)))]
mod drain;
mod ending;
mod grace;
#[cfg(all(feature = "combinators", not(aborter_lean)))]
mod limit;
#[cfg(all(feature = "combinators", not(aborter_lean)))]
mod pacing;
mod probe;
mod starting;
#[cfg(feature = "combinators")]
mod stopping_branches;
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

/// Runs the body for each combinator, with an output that doesn't decide its outcome, if any.
#[cfg(feature = "combinators")]
macro_rules! for_each_combinator {
    (|$combinator:ident, $undecisive:pat_param| $body:block) => {
        $crate::for_each_combinator!($combinator, $undecisive, $body,
            all: Some(Ok(0)), all_settled: Some(Ok(0)), race_ok: Some(Err(0)), race: None
        )
    };
    ($combinator:ident, $undecisive:pat_param, $body:block, $($name:ident: $output:expr),*) => {$(
        for output in [$output] {
            let $combinator = aborter::AbortSignal::$name;
            let $undecisive: Option<Result<usize, usize>> = output;
            $body
        }
    )*};
}
#[cfg(feature = "combinators")]
use for_each_combinator;
