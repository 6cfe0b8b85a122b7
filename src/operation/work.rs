use core::pin::Pin;
use core::task::{Context, Poll};
use core::time::Duration;

use super::Scope;
use crate::error::AbortError;

/// What an operation does. Users can't name this trait, so it is free to change.
pub trait Work {
    /// What the work produces.
    type Value;
    /// What the operation makes of that value, or of an abort.
    type Output;

    /// Starts the work, at the first call, and drives it.
    fn poll(self: Pin<&mut Self>, scope: &Scope, cx: &mut Context<'_>) -> Poll<Self::Value>;

    /// Drops whatever is left of the work.
    fn stop(self: Pin<&mut Self>, scope: &Scope);

    fn conclude(self: Pin<&mut Self>, outcome: Result<Self::Value, AbortError>) -> Self::Output;

    /// Whether `value` is the work's own failure.
    fn is_rejection(_value: &Self::Value) -> bool {
        false
    }

    /// Hears whether the operation is waiting out a delay.
    fn set_waiting(&self, _waiting: bool) {}

    /// For work that is nothing but the passing of time: how much is left.
    fn length(&self) -> Option<Duration> {
        None
    }

    /// Hears that `time` has passed since the start.
    fn elapse(self: Pin<&mut Self>, _time: Duration) {}
}
