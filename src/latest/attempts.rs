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
            // The attempt has been replaced since the load, so load the newer attempt.
            Some(Phase::Superseded) => {}
            Some(phase) => return phase.state(),
        }
    }
}

/// Tells an aborter's listeners of its changes. It is a trait so that a program that never listens
/// links none of their code.
pub(super) trait Reporter: Send + Sync {
    /// Whether anyone has ever listened. Call this between a `SeqCst` change and its report. Then
    /// either the report reaches a new listener, or the thread that added it sees the change.
    fn is_listening(&self) -> bool;

    /// Makes sure that listeners hear of an abort that comes through the attempt's signal.
    fn follow(&self, record: &Lease<AttemptRecord>);

    fn report_abort(&self, record: &AttemptRecord, phase: Phase);

    fn report_state(&self, state: State);

    fn as_any(&self) -> &dyn Any;
}

pub(super) struct Attempts {
    pub(super) parent: AbortSignal,
    /// The newest attempt. It has its own `Arc`, so that a stream of states can read the last state
    /// after the rest of the aborter is gone.
    pub(super) newest: Arc<Latest<AttemptRecord>>,
    /// Reports to the listeners. It is unset until someone listens, and until then an attempt's
    /// signal needs no callback.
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
        if let Some(reporter) = self.active_reporter() {
            let announce = || reporter.report_state(State::Pending);
            let follow = || reporter.follow(&lease);
            unwind::both(supersede, || unwind::both(announce, follow));
        } else {
            supersede();
        }
        lease
    }

    /// Aborts the attempt in flight, and tells whether there was one.
    pub(super) fn stop(&self, error: &AbortError) -> bool {
        while let Some(record) = self.newest.load() {
            if self.interrupt(&record, Phase::AbortedByCall, error) {
                return true;
            }
            // If the attempt was superseded since the load, a newer attempt is in flight.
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
        // The thread that replaced this attempt may not have marked it as superseded yet.
        if let Some(newer) = (!record.is_current()).then(|| self.newest.load()).flatten() {
            self.supersede(record, &newer);
        }
        if record.end(phase) {
            if let Some(reporter) = self.active_reporter() {
                record.remove_callbacks();
                reporter.report_state(phase.state());
            }
            return Ok(());
        }
        record.abort_signal();
        Err(record.error().expect("an unfinished operation keeps its signal open"))
    }

    /// The reporter that must be told of each change, if anyone has ever listened.
    fn active_reporter(&self) -> Option<&dyn Reporter> {
        self.reporter.get().map(Box::as_ref).filter(|reporter| reporter.is_listening())
    }

    #[inline]
    fn supersede(&self, older: &AttemptRecord, newer: &AttemptRecord) {
        self.interrupt(older, Phase::Superseded, &older.superseded_by(newer.location));
    }

    #[inline]
    fn interrupt(&self, record: &AttemptRecord, phase: Phase, error: &AbortError) -> bool {
        let won = record.interrupt(phase, error);
        if let Some(reporter) = self.active_reporter().filter(|_| won) {
            unwind::both(|| record.abort_signal(), || reporter.report_abort(record, phase));
        } else {
            record.abort_signal();
        }
        won
    }
}

/// Removes the newest attempt's callbacks. This is for a detached turn, the one kind of attempt
/// that can be in flight with no handle left.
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
