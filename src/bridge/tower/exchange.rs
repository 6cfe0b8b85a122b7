//! The signal of one request, from the call until the response is complete.

use core::task::{Context, Poll};
use core::time::Duration;
use std::boxed::Box;

use super::timeout::{TimeLimit, TimedScope};
use crate::error::AbortError;
use crate::signal::AbortSignal;
use crate::time::{ClockChoice, IdleLimit};

/// A request whose response is not complete yet. The response's future owns the exchange first, and
/// then the body does. Dropping the exchange aborts the signal, since a drop is all that a server
/// does when its client goes away.
pub(super) struct Exchange<S> {
    request: TimedScope<S>,
    extras: Option<Box<Extras<S>>>,
}

/// What only some requests have.
pub(super) struct Extras<S> {
    /// The signal that was in the request's extensions already.
    pub(super) outer: Option<AbortSignal>,
    /// A parent with the client's timeout, if that must outlast the layer's.
    pub(super) whole_call: Option<TimedScope<S>>,
    pub(super) body_limit: Option<BodyLimit>,
}

/// The setting of `body_idle_timeout`, for one request.
pub(super) enum BodyLimit {
    BeforeHead { limit: TimeLimit, clock: ClockChoice, ends_timeout: bool },
    Running(IdleLimit),
}

impl<S> Exchange<S> {
    pub(super) fn new(request: TimedScope<S>, extras: Option<Box<Extras<S>>>) -> Self {
        Self { request, extras }
    }

    pub(super) fn signal(&self) -> AbortSignal {
        self.request.scope.signal()
    }

    pub(super) fn check(&self) -> Result<(), AbortError> {
        self.request.scope.error().map_or(Ok(()), Err)
    }

    /// Calls [`TimedScope::fire_if_due`], and is ready if the signal has aborted by then.
    pub(super) fn time_out_if_due(&self, limit: Option<TimeLimit>) -> Poll<AbortError> {
        limit.inspect(|&limit| self.request.fire_if_due(limit));
        self.request.scope.error().map_or(Poll::Pending, Poll::Ready)
    }

    pub(super) fn has_body_limit(&self) -> bool {
        self.extras.as_ref().is_some_and(|extras| extras.body_limit.is_some())
    }

    /// Goes on from the head to the body, and to the body's own limit if it has one.
    #[inline]
    pub(super) fn start_body(&mut self) {
        let Some(Extras { body_limit, .. }) = self.extras.as_deref_mut() else { return };
        if let Some(BodyLimit::BeforeHead { limit, clock, ends_timeout }) = body_limit.take() {
            if ends_timeout {
                self.request.call_off();
            }
            let (source, TimeLimit { duration, location }) = (self.request.scope.source(), limit);
            *body_limit = (duration != Duration::MAX)
                .then(|| BodyLimit::Running(IdleLimit::start(clock, source, duration, location)));
        }
    }

    /// Notes that a frame has been handed to the server.
    pub(super) fn note_frame(&self) {
        if let Some(Extras { body_limit: Some(BodyLimit::Running(idle)), .. }) =
            self.extras.as_deref()
        {
            idle.restart();
        }
    }

    /// Makes a later drop complete the exchange rather than abort it. Until that drop, a timeout
    /// can still abort the signal.
    pub(super) fn allow_drop(&mut self) {
        self.request.scope.finish();
        if let Some(Extras { whole_call: Some(whole_call), .. }) = self.extras.as_deref_mut() {
            whole_call.scope.finish();
        }
    }

    /// Ends the exchange without an abort. The signal goes on following its parents.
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
        // The timers come first, so that work that uses up the task's budget can't starve them.
        self.request.poll_timer(cx);
        if let Some(Extras { whole_call: Some(whole_call), .. }) = self.extras.as_deref_mut() {
            whole_call.poll_timer(cx);
        }
        self.check()?;
        let poll = work(cx);
        if poll.is_pending() {
            _ = self.request.scope.poll_aborted(cx);
        }
        self.check()?;
        poll.map(Ok)
    }
}

impl<S> Drop for Exchange<S> {
    /// An outer layer drops this exchange as soon as it sees its own abort, which another thread
    /// may not have passed down yet. That abort is the cause, and not the drop.
    fn drop(&mut self) {
        if let Some(error) = self.extras.as_ref().and_then(|extras| extras.outer.as_ref()?.error())
        {
            self.request.scope.hold().settle(Some(error.into_word()));
        }
    }
}
