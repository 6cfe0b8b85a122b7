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

    /// Starts the work, at the first call, and drives it. It may end with `None` only after an
    /// abort. Work that is many futures resumes none of them after an abort, unless `in_grace`.
    fn poll(
        self: Pin<&mut Self>,
        scope: &Scope,
        in_grace: bool,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Self::Value>>;

    /// For work that has its value and is only cleaning up: how long that may take.
    fn draining(&self) -> Option<Duration> {
        None
    }

    /// Takes the value of work that is [draining](Self::draining), when the clean-up is cut short.
    fn take_decided(self: Pin<&mut Self>) -> Option<Self::Value> {
        None
    }

    /// Drops whatever is left of the work.
    fn stop(self: Pin<&mut Self>, scope: &Scope);

    fn conclude(self: Pin<&mut Self>, outcome: Result<Self::Value, AbortError>) -> Self::Output;

    /// Whether `value` is the work's own failure.
    fn is_rejection(_value: &Self::Value) -> bool {
        false
    }

    /// Tells the work whether the operation is waiting out a delay.
    fn set_waiting(&self, _waiting: bool) {}

    /// For work that is nothing but the passing of time: how much is left.
    fn length(&self) -> Option<Duration> {
        None
    }

    /// Tells the work that `time` has passed since it started.
    fn elapse(self: Pin<&mut Self>, _time: Duration) {}
}
