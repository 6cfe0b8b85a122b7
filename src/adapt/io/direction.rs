//! What an [`AbortableIo`](super::AbortableIo) keeps for reading, and again for writing.

use crate::signal::SignalWaiter;

pub(super) struct Direction<'a> {
    pub(super) waiter: SignalWaiter<'a>,
    /// Whether this direction has returned an `io::Error` for the abort.
    #[cfg(feature = "std")]
    has_failed: bool,
}

impl<'a> Direction<'a> {
    pub(super) fn new(waiter: SignalWaiter<'a>) -> Self {
        Self {
            waiter,
            #[cfg(feature = "std")]
            has_failed: false,
        }
    }
}

#[cfg(feature = "std")]
impl Direction<'_> {
    /// Fails if the signal has aborted.
    pub(super) fn check(&mut self) -> std::io::Result<()> {
        self.waiter.error().map_or(Ok(()), |error| Err(self.fail(error)))
    }

    /// Turns the abort into an `io::Error`. Only the first error can be `TimedOut`, or a loop that
    /// retries on `TimedOut` would never end.
    #[cold]
    pub(super) fn fail(&mut self, error: crate::error::AbortError) -> std::io::Error {
        let is_repeat = core::mem::replace(&mut self.has_failed, true);
        if is_repeat { std::io::Error::other(error) } else { error.into() }
    }
}
