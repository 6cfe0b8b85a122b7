use core::pin::Pin;
use core::task::Context;
use core::time::Duration;

use super::Scope;
use crate::error::AbortError;

/// What an operation does. Users can't name this trait, so it is free to change.
// Of the work that a user can make, only that of `try_run` can fail to implement this. Each impl is
// `do_not_recommend`, which keeps a list of them out of that message.
#[diagnostic::on_unimplemented(
    message = "the error type of this `try_run` can't hold an abort",
    label = "the error type must implement `From<AbortError>`",
    note = "keep the `.await`, and implement `From<AbortError>` for the error type, or use `run`"
)]
pub trait Work {
    /// What the work produces.
    type Value;
    /// What the operation makes of that value, or of an abort.
    type Output;
    /// Whether a poll can give [`Progress::Decided`]. Other work is spared the code for a drain.
    const HAS_BRANCHES: bool = false;

    /// Starts the work, at the first call, and drives it. Work that is many futures resumes none of
    /// them after an abort, until the `stage` is the grace.
    fn poll(
        self: Pin<&mut Self>,
        scope: &Scope,
        stage: Stage,
        cx: &mut Context<'_>,
    ) -> Progress<Self::Value>;

    /// Drops whatever is left of the work. Returns its value, if it was only cleaning up.
    fn stop(self: Pin<&mut Self>, scope: &Scope) -> Option<Self::Value>;

    fn conclude(self: Pin<&mut Self>, outcome: Result<Self::Value, AbortError>) -> Self::Output;

    /// Tells the work whether the operation is waiting out a delay.
    fn set_waiting(&self, _waiting: bool) {}

    /// For work that is nothing but the passing of time: how long it takes.
    fn length(&self) -> Option<Duration> {
        None
    }
}

/// The stages of an operation, in their order. It may skip any of them, and end in any.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    /// The work has not started.
    Delay,
    /// Work that has a [length](Work::length) is waiting that out. It is polled only at the end.
    Sleep,
    /// The work runs, and so does its timeout.
    Work,
    /// The work has been aborted, and may still clean up.
    Grace,
}

/// How far a poll has brought the work.
#[derive(Debug)]
pub enum Progress<V> {
    Pending,
    /// One branch has decided the outcome, and others have yet to end. They may take this long, if
    /// the work has a drain.
    Decided {
        drain: Option<Duration>,
    },
    /// Nothing is left to poll. With no value here, [`Work::stop`] has it, or an abort has left no
    /// way to reach one.
    Ended(Option<V>),
}

impl<V> Progress<V> {
    pub(super) fn into_value(self) -> Option<V> {
        if let Self::Ended(value) = self { value } else { None }
    }
}
