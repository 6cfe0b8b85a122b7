//! The signal of one request, from the call until the response is complete.

use core::panic::Location;
use core::task::{Context, Poll};

use super::timeout::RequestTimeout;
use crate::error::{AbortError, Initiator};
use crate::raw::{self, Waiter};

/// A request whose response is not complete yet. The response's future owns the exchange first, and
/// then the body does. Dropping the exchange aborts the signal with [`Initiator::Dropped`], since a
/// drop is all that a server does when its client goes away.
pub(super) struct Exchange<S> {
    waiter: Waiter<raw::Controller>,
    timeout: Option<RequestTimeout<S>>,
    /// The line that made the layer, or `None` if a drop is to abort nothing.
    abort_on_drop: Option<&'static Location<'static>>,
}

impl<S> Exchange<S> {
    #[inline]
    pub(super) fn new(
        controller: raw::Controller,
        timeout: Option<RequestTimeout<S>>,
        location: &'static Location<'static>,
    ) -> Self {
        Self { waiter: Waiter::new(controller), timeout, abort_on_drop: Some(location) }
    }

    #[inline]
    pub(super) fn check(&self) -> Result<(), AbortError> {
        AbortError::from_reading(&self.waiter.target().hold().fate().read()).map_or(Ok(()), Err)
    }

    /// Calls [`RequestTimeout::fire_if_due`], and is ready if the signal has aborted by then.
    pub(super) fn time_out_if_due(&self) -> Poll<AbortError> {
        if let Some(timeout) = &self.timeout {
            timeout.fire_if_due(self.waiter.target().hold());
        }
        self.check().err().map_or(Poll::Pending, Poll::Ready)
    }

    /// Makes a later drop complete the exchange rather than abort it. Until that drop, the timeout
    /// can still abort the signal.
    #[inline]
    pub(super) fn allow_drop(&mut self) {
        self.abort_on_drop = None;
    }

    /// Ends the exchange without an abort. The signal goes on following the group.
    #[inline]
    pub(super) fn complete(mut self) {
        self.allow_drop();
    }
}

impl<S: Future> Exchange<S> {
    /// Polls `work` unless the signal has aborted, and has the task woken when it does.
    ///
    /// An abort also overrides what `work` gives in the same poll. Work that watches the signal may
    /// have cut itself short, and its output must not be sent as if it were whole.
    #[inline]
    pub(super) fn poll<T>(
        &mut self,
        cx: &mut Context<'_>,
        work: impl FnOnce(&mut Context<'_>) -> Poll<T>,
    ) -> Poll<Result<T, AbortError>> {
        self.check()?;
        // The timer comes first, so that work that uses up the task's budget can't starve it.
        if let Some(timeout) = &mut self.timeout {
            timeout.poll(self.waiter.target().hold(), cx);
            self.check()?;
        }
        let poll = work(cx);
        if poll.is_pending() {
            self.waiter.poll(cx.waker());
        }
        self.check()?;
        poll.map(Ok)
    }
}

impl<S> Drop for Exchange<S> {
    #[inline]
    fn drop(&mut self) {
        if let Some(location) = self.abort_on_drop {
            self.waiter.abort(AbortError::at(location, Initiator::Dropped).word());
        } else if let Some(timeout) = self.timeout.take() {
            timeout.call_off(self.waiter.target().hold());
        }
    }
}
