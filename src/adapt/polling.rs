//! The steps that every adapter takes around a poll of what it wraps.

use core::task::{Context, Poll};

use crate::error::AbortError;
use crate::signal::SignalWaiter;

/// Calls `poll` unless the signal has aborted.
///
/// The task is parked on the signal only when it has to wait, so ready work pays for one load.
#[inline]
pub(super) fn poll_unless_aborted<T>(
    waiter: &mut SignalWaiter<'_>,
    cx: &mut Context<'_>,
    poll: impl FnOnce(&mut Context<'_>) -> Poll<T>,
) -> Poll<Result<T, AbortError>> {
    match waiter.error() {
        Some(error) => Poll::Ready(Err(error)),
        None => ready_or_aborted(poll(cx), waiter, cx),
    }
}

/// Passes on a ready value, and otherwise waits for the abort as well.
#[inline]
pub(super) fn ready_or_aborted<T>(
    polled: Poll<T>,
    waiter: &mut SignalWaiter<'_>,
    cx: &mut Context<'_>,
) -> Poll<Result<T, AbortError>> {
    match polled {
        Poll::Ready(value) => Poll::Ready(Ok(value)),
        Poll::Pending => waiter.poll_aborted(cx).map(Err),
    }
}

/// Adjusts a size hint for an abort, which may put one error in place of the remaining items.
pub(super) fn hint_with_error((lower, upper): (usize, Option<usize>)) -> (usize, Option<usize>) {
    (lower.min(1), upper.and_then(|upper| upper.checked_add(1)))
}
