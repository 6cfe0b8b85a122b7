//! Makes futures, streams, iterators and I/O that know nothing of signals obey one.

mod abortable;
mod debounce;
mod ext;
mod io;
mod on_abort;
mod prefer_ready;
mod source;
mod switch_map;
mod until_aborted;

use core::task::{Context, Poll};

pub use abortable::Abortable;
pub use debounce::Debounce;
pub use ext::{AbortFutureExt, AbortIteratorExt, AbortStreamExt};
pub use io::AbortableIo;
#[cfg(feature = "futures-sink")]
pub use io::SinkError;
pub use on_abort::OnAbort;
pub use prefer_ready::PreferReady;
pub use switch_map::SwitchMap;
pub use until_aborted::UntilAborted;

use crate::error::AbortError;
use crate::signal::Watch;

/// Calls `poll` unless the signal has aborted.
///
/// The task is parked on the signal only when it has to wait, so ready work pays for one load.
#[inline]
fn poll_unless_aborted<T>(
    watch: &mut Watch<'_>,
    cx: &mut Context<'_>,
    poll: impl FnOnce(&mut Context<'_>) -> Poll<T>,
) -> Poll<Result<T, AbortError>> {
    match watch.error() {
        Some(error) => Poll::Ready(Err(error)),
        None => ready_or_aborted(poll(cx), watch, cx),
    }
}

/// Passes on a ready value, and otherwise waits for the abort as well.
#[inline]
fn ready_or_aborted<T>(
    polled: Poll<T>,
    watch: &mut Watch<'_>,
    cx: &mut Context<'_>,
) -> Poll<Result<T, AbortError>> {
    match polled {
        Poll::Ready(value) => Poll::Ready(Ok(value)),
        Poll::Pending => watch.poll_aborted(cx).map(Err),
    }
}

/// The size hint of `inner`'s items once an abort may put an error in place of the rest.
fn hint_with_error((lower, upper): (usize, Option<usize>)) -> (usize, Option<usize>) {
    (lower.min(1), upper.and_then(|upper| upper.checked_add(1)))
}
