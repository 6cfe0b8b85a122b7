//! What an aborter's clones and operations share: the newest attempt, and who listens.

use alloc::boxed::Box;
use core::any::Any;

use super::State;
use super::record::{AttemptRecord, Phase};
use crate::error::AbortError;
use crate::raw::shim::Arc;
use crate::raw::{Latest, LazyBox, Lease, unwind};
use crate::signal::AbortSignal;

/// The state of the newest attempt.
pub(super) fn state_of(newest: &Latest<AttemptRecord>) -> State {
    loop {
        match newest.load().map(|record| record.phase()) {
            None => return State::Idle,
            // It has been replaced since the load, so there is a newer one to ask.
            Some(Phase::Superseded) => {}
            Some(phase) => return phase.state(),
        }
    }
}

/// Tells an aborter's listeners of its changes. It is a trait so that a program that never listens
/// links none of their code.
pub(super) trait Reporter: Send + Sync {
    /// Comes between a `SeqCst` change and its report. Either the report reaches a new listener, or
    /// whoever added that listener sees the change.
    fn is_listening(&self) -> bool;

    /// Makes sure that listeners hear of an abort that comes through the attempt's signal.
    fn follow(&self, record: &Lease<AttemptRecord>);

    fn report_abort(&self, record: &AttemptRecord, phase: Phase);

    fn report_state(&self, state: State);

    fn as_any(&self) -> &dyn Any;
}

pub(super) struct Attempts {
    pub(super) parent: AbortSignal,
    /// Apart, so that a stream of states can read the last one after all else is gone.
    pub(super) newest: Arc<Latest<AttemptRecord>>,
    /// Until someone listens, an attempt's signal needs no callback.
    pub(super) reporter: LazyBox<Box<dyn Reporter>>,
}

impl Attempts {
    pub(super) fn new(parent: AbortSignal) -> Self {
        Self { parent, newest: Arc::default(), reporter: LazyBox::default() }
    }

    /// Makes `record` the newest attempt, and supersedes the one before.
    #[inline]
    pub(super) fn begin(&self, record: AttemptRecord) -> Lease<AttemptRecord> {
        let (lease, older) = Latest::swap(&self.newest, record);
        let supersede = || older.iter().for_each(|older| self.supersede(older, &lease));
        if let Some(audience) = self.audience() {
            let announce = || audience.report_state(State::Pending);
            let follow = || audience.follow(&lease);
            unwind::both(supersede, || unwind::both(announce, follow));
        } else {
            supersede();
        }
        lease
    }

    /// Aborts the attempt in flight, and tells whether there was one.
    pub(super) fn stop(&self, error: &AbortError) -> bool {
        while let Some(record) = self.newest.load() {
            if self.interrupt(&record, Phase::Stopped, error) {
                return true;
            }
            // If it was superseded since the load, the newer one is in flight.
            if record.phase() != Phase::Superseded {
                break;
            }
        }
        false
    }

    /// Settles an attempt whose work has produced a value, unless an abort overrides that.
    pub(super) fn finish(
        &self,
        record: &Lease<AttemptRecord>,
        phase: Phase,
    ) -> Result<(), AbortError> {
        // The thread that replaced this attempt may not have reached it yet.
        if let Some(newer) = (!record.is_current()).then(|| self.newest.load()).flatten() {
            self.supersede(record, &newer);
        }
        if record.end(phase) {
            if let Some(audience) = self.audience() {
                record.remove_callbacks();
                audience.report_state(phase.state());
            }
            return Ok(());
        }
        record.abort_signal();
        Err(record.error().expect("an unfinished operation keeps its signal open"))
    }

    /// Those to whom a change must be reported, if anyone has ever listened.
    #[inline]
    fn audience(&self) -> Option<&dyn Reporter> {
        self.reporter.get().map(Box::as_ref).filter(|reporter| reporter.is_listening())
    }

    #[inline]
    fn supersede(&self, older: &AttemptRecord, newer: &AttemptRecord) {
        self.interrupt(older, Phase::Superseded, &older.superseded_by(newer.location));
    }

    #[cfg_attr(feature = "std", inline)]
    fn interrupt(&self, record: &AttemptRecord, phase: Phase, error: &AbortError) -> bool {
        let won = record.interrupt(phase, error);
        if let Some(audience) = self.audience().filter(|_| won) {
            unwind::both(|| record.abort_signal(), || audience.report_abort(record, phase));
        } else {
            record.abort_signal();
        }
        won
    }
}

/// A detached turn is the one kind of attempt that can be in flight with no handle left.
impl Drop for Attempts {
    fn drop(&mut self) {
        if let Some(record) = self.newest.load() {
            record.remove_callbacks();
        }
    }
}

impl Default for Attempts {
    fn default() -> Self {
        Self::new(AbortSignal::never())
    }
}
