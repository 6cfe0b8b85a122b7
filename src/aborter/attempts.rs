//! What an aborter's clones and operations share: the newest attempt, and who listens.

use alloc::boxed::Box;

use super::State;
use super::listeners::Listeners;
use super::record::{Phase, Record};
use crate::error::AbortError;
use crate::raw::shim::{Arc, AtomicBool, Relaxed, Release, SeqCst, fence};
use crate::raw::{Latest, Lease, unwind};
use crate::signal::AbortSignal;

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
    pub(super) abort_listeners: Listeners<AbortError>,
    pub(super) state_listeners: Listeners<State>,
    pub(super) streams: Listeners<State>,
    /// Whether anyone has ever listened. Until then an attempt's signal needs no callback.
    heard: AtomicBool,
}

impl Attempts {
    pub(super) fn new(parent: AbortSignal) -> Self {
        Self {
            parent,
            newest: Arc::default(),
            abort_listeners: Listeners::default(),
            state_listeners: Listeners::default(),
            streams: Listeners::default(),
            heard: AtomicBool::new(false),
        }
    }

    /// Makes `record` the newest attempt, and supersedes the one before.
    #[inline]
    pub(super) fn begin(this: &Arc<Self>, record: Record) -> Lease<Record> {
        let (lease, older) = Latest::swap(&this.newest, record);
        let supersede = || older.iter().for_each(|older| this.supersede(older, &lease));
        if this.is_heard() {
            let announce = || this.report_state(State::Pending);
            unwind::both(supersede, || unwind::both(announce, || Self::watch(this, &lease)));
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
            if self.is_heard() {
                self.report_state(phase.state());
            }
            return Ok(());
        }
        record.abort_signal();
        Err(record.error().expect("an unfinished operation keeps its signal open"))
    }

    /// Makes sure that listeners hear of aborts that come through an attempt's signal.
    pub(super) fn listen(this: &Arc<Self>) {
        // A swap, so that `is_heard` acquires the listeners of every call so far.
        this.heard.swap(true, Release);
        fence(SeqCst);
        if let Some(record) = Latest::lease(&this.newest).filter(|it| it.phase() == Phase::Pending)
        {
            Self::watch(this, &record);
        }
    }

    /// Comes between a `SeqCst` change and its report, and pairs with `listen`: either the report
    /// reaches a new listener, or whoever added that listener sees the change.
    #[inline]
    fn is_heard(&self) -> bool {
        self.heard.load(SeqCst)
    }

    fn watch(this: &Arc<Self>, record: &Lease<Record>) {
        if record.watched.swap(true, Relaxed) {
            return;
        }
        let (attempts, watched) = (Arc::downgrade(this), record.clone());
        record.signal.subscribe(Box::new(move |_| {
            attempts.upgrade().inspect(|attempts| attempts.report_signal(&watched));
        }));
    }

    /// Reports an abort that came through the signal of a watched attempt.
    fn report_signal(&self, record: &Record) {
        if record.phase() == Phase::Aborted
            && self.is_heard()
            && !record.reported.swap(true, Relaxed)
        {
            self.report_abort(record, Phase::Aborted);
        }
    }

    #[inline]
    fn supersede(&self, older: &Record, newer: &Record) {
        self.interrupt(older, Phase::Superseded, &older.superseded_by(newer.location));
    }

    #[inline]
    fn interrupt(&self, record: &Record, phase: Phase, error: &AbortError) -> bool {
        let won = record.interrupt(phase, error);
        if won && self.is_heard() {
            unwind::both(|| record.abort_signal(), || self.report_abort(record, phase));
        } else {
            record.abort_signal();
        }
        won
    }

    fn report_abort(&self, record: &Record, phase: Phase) {
        unwind::both(
            || record.error().iter().for_each(|error| self.abort_listeners.emit(error)),
            || self.report_state(phase.state()),
        );
    }

    fn report_state(&self, state: State) {
        unwind::both(|| self.streams.emit(&state), || self.state_listeners.emit(&state));
    }
}

/// An abort wakes the attempt's task before the signal's callback runs. If that task then drops
/// the last handle, the callback will find nobody to report to.
impl Drop for Attempts {
    fn drop(&mut self) {
        if let Some(record) = self.newest.load().filter(|record| record.watched.load(Relaxed)) {
            self.report_signal(&record);
        }
    }
}

impl Default for Attempts {
    fn default() -> Self {
        Self::new(AbortSignal::never())
    }
}
