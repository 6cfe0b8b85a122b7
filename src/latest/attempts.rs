//! What an aborter's clones and operations share: the newest attempt, and who listens.

use super::State;
use super::audience::Audience;
use super::record::{Phase, Record};
use crate::error::AbortError;
use crate::raw::shim::Arc;
use crate::raw::{Latest, Lazy, Lease, unwind};
use crate::signal::{AbortSignal, Registration};

/// The state of the newest attempt.
pub(super) fn state_of(newest: &Latest<Record>) -> State {
    loop {
        match newest.load().map(|record| record.phase()) {
            None => return State::Idle,
            // It has been replaced since the load, so there is a newer one to ask.
            Some(Phase::Superseded) => {}
            Some(phase) => return phase.state(),
        }
    }
}

pub(super) struct Attempts {
    pub(super) parent: AbortSignal,
    /// Apart, so that a stream of states can read the last one after all else is gone.
    pub(super) newest: Arc<Latest<Record>>,
    /// Until someone listens, an attempt's signal needs no callback.
    audience: Lazy<Audience>,
}

impl Attempts {
    pub(super) fn new(parent: AbortSignal) -> Self {
        Self { parent, newest: Arc::default(), audience: Lazy::default() }
    }

    /// Makes `record` the newest attempt, and supersedes the one before.
    #[inline]
    pub(super) fn begin(&self, record: Record) -> Lease<Record> {
        let (lease, older) = Latest::swap(&self.newest, record);
        let supersede = || older.iter().for_each(|older| self.supersede(older, &lease));
        if let Some(audience) = self.audience() {
            let announce = || audience.report_state(State::Pending);
            let follow = || Audience::follow(&self.audience.share(), &lease);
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
    pub(super) fn finish(&self, record: &Lease<Record>, phase: Phase) -> Result<(), AbortError> {
        // The thread that replaced this attempt may not have reached it yet.
        if let Some(newer) = (!record.is_current()).then(|| self.newest.load()).flatten() {
            self.supersede(record, &newer);
        }
        if record.end(phase) {
            if let Some(audience) = self.audience() {
                record.stop_following();
                audience.report_state(phase.state());
            }
            return Ok(());
        }
        record.abort_signal();
        Err(record.error().expect("an unfinished operation keeps its signal open"))
    }

    /// Adds a listener with `add`, and makes sure that it hears how the attempt in flight ends.
    pub(super) fn listen(&self, add: impl FnOnce(&Audience) -> Registration) -> Registration {
        let audience = self.audience.share();
        let registration = add(&audience);
        audience.publish_listener();
        let newest = Latest::lease(&self.newest);
        if let Some(record) = newest.filter(|record| record.phase() == Phase::Pending) {
            Audience::follow(&audience, &record);
        }
        registration
    }

    /// Those to whom a change must be reported, if anyone has ever listened.
    #[inline]
    pub(super) fn audience(&self) -> Option<&Audience> {
        self.audience.get().filter(|audience| audience.is_listening())
    }

    #[inline]
    fn supersede(&self, older: &Record, newer: &Record) {
        self.interrupt(older, Phase::Superseded, &older.superseded_by(newer.location));
    }

    #[inline]
    fn interrupt(&self, record: &Record, phase: Phase, error: &AbortError) -> bool {
        let won = record.interrupt(phase, error);
        if let Some(audience) = self.audience().filter(|_| won) {
            unwind::both(|| record.abort_signal(), || audience.report_abort(record, phase));
        } else {
            record.abort_signal();
        }
        won
    }
}

impl Default for Attempts {
    fn default() -> Self {
        Self::new(AbortSignal::never())
    }
}
