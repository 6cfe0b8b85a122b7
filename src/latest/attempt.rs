use core::panic::Location;
use core::pin::Pin;
use core::task::Context;

use pin_project_lite::pin_project;

use super::attempts::Attempts;
use super::record::{AttemptRecord, Phase};
use crate::error::AbortError;
use crate::operation::{Operation, Outcome, Progress, Scope, Stage, Work};
use crate::raw::shim::{Arc, Relaxed};
use crate::raw::{Hold, Lease};

pin_project! {
    /// The work of [`Aborter::run`](crate::Aborter::run). It runs `W`, and gives the value of `W`
    /// only if the attempt is still the newest when `W` ends.
    pub struct Attempt<W> {
        #[pin]
        work: W,
        handle: AttemptHandle,
    }
}

opaque_debug!(Attempt<W>);

/// What the owner of an attempt holds, in order to finish it.
pub(super) struct AttemptHandle {
    attempts: Arc<Attempts>,
    pub(super) record: Lease<AttemptRecord>,
}

unwind_safe!(AttemptHandle);

impl AttemptHandle {
    /// Makes the attempt with `signal` the newest.
    #[track_caller]
    pub(super) fn begin(attempts: Arc<Attempts>, signal: &Hold) -> Self {
        let record = attempts.begin(AttemptRecord::new(signal.clone(), Location::caller()));
        Self { attempts, record }
    }

    /// Ends the attempt as `phase`, unless it was aborted. The caller must keep the attempt's
    /// signal open during the call.
    pub(super) fn finish(&self, phase: Phase) -> Result<(), AbortError> {
        self.attempts.finish(&self.record, phase)
    }
}

impl<W> Attempt<W> {
    #[track_caller]
    pub(super) fn start(attempts: Arc<Attempts>, work: W) -> Operation<Self> {
        let scope = Scope::new(&attempts.parent);
        let handle = AttemptHandle::begin(attempts, scope.hold());
        Operation::new(scope, Self { work, handle })
    }
}

#[diagnostic::do_not_recommend]
impl<W: Outcome> Work for Attempt<W> {
    type Value = W::Value;
    type Output = W::Output;
    const HAS_BRANCHES: bool = W::HAS_BRANCHES;

    fn poll(
        self: Pin<&mut Self>,
        scope: &Scope,
        stage: Stage,
        cx: &mut Context<'_>,
    ) -> Progress<W::Value> {
        self.project().work.poll(scope, stage, cx)
    }

    fn stop(self: Pin<&mut Self>, scope: &Scope) -> Option<Self::Value> {
        self.project().work.stop(scope)
    }

    fn conclude(self: Pin<&mut Self>, outcome: Result<W::Value, AbortError>) -> W::Output {
        let this = self.project();
        this.work.conclude(outcome.and_then(|value| {
            let phase = if W::is_failure(&value) { Phase::Rejected } else { Phase::Fulfilled };
            this.handle.finish(phase).map(|()| value)
        }))
    }

    fn set_waiting(&self, waiting: bool) {
        self.handle.record.waiting.store(waiting, Relaxed);
    }
}
