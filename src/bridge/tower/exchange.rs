//! The signal of one request, from the call until the response is complete.

use core::task::{Context, Poll};

use super::timeout::RequestTimeout;
use crate::error::AbortError;
use crate::operation::Scope;

/// A request whose response is not complete yet. The response's future owns the exchange first, and
/// then the body does. Dropping the exchange drops its [`Scope`], which aborts the signal, since a
/// drop is all that a server does when its client goes away.
pub(super) struct Exchange<S> {
    scope: Scope,
    timeout: Option<RequestTimeout<S>>,
}

impl<S> Exchange<S> {
    #[inline]
    pub(super) fn new(scope: Scope, timeout: Option<RequestTimeout<S>>) -> Self {
        Self { scope, timeout }
    }

    #[inline]
    pub(super) fn check(&self) -> Result<(), AbortError> {
        self.scope.error().map_or(Ok(()), Err)
    }

    /// Calls [`RequestTimeout::fire_if_due`], and is ready if the signal has aborted by then.
    pub(super) fn time_out_if_due(&self) -> Poll<AbortError> {
        if let Some(timeout) = &self.timeout {
            timeout.fire_if_due(self.scope.hold());
        }
        self.scope.error().map_or(Poll::Pending, Poll::Ready)
    }

    /// Makes a later drop complete the exchange rather than abort it. Until that drop, the timeout
    /// can still abort the signal.
    #[inline]
    pub(super) fn allow_drop(&mut self) {
        self.scope.finish();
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
            timeout.poll(self.scope.hold(), cx);
            self.check()?;
        }
        let poll = work(cx);
        if poll.is_pending() {
            self.scope.park(cx.waker());
        }
        self.check()?;
        poll.map(Ok)
    }
}

impl<S> Drop for Exchange<S> {
    #[inline]
    fn drop(&mut self) {
        if let Some(timeout) = self.timeout.take_if(|_| self.scope.unfinished.is_none()) {
            timeout.call_off(self.scope.hold());
        }
    }
}
