//! Those who listen to an aborter.

use super::State;
use super::record::{Phase, Record};
use crate::error::AbortError;
use crate::raw::shim::{Arc, AtomicBool, Release, SeqCst, fence};
use crate::raw::{Lease, unwind};
use crate::reusable::{Following, Listeners};

#[derive(Default)]
pub(super) struct Audience {
    pub(super) abort_listeners: Listeners<AbortError>,
    pub(super) state_listeners: Listeners<State>,
    pub(super) streams: Listeners<State>,
    /// Written after each listener is added, so that whoever reads it finds that listener.
    has_listened: AtomicBool,
}

impl Audience {
    /// Comes between adding a listener and reading the newest attempt.
    pub(super) fn publish_listener(&self) {
        // A swap, so that `is_listening` acquires the listeners of every call so far.
        self.has_listened.swap(true, Release);
        fence(SeqCst);
    }

    /// Comes between a `SeqCst` change and its report, and pairs with `publish_listener`: either
    /// the report reaches a new listener, or whoever added that listener sees the change.
    #[inline]
    pub(super) fn is_listening(&self) -> bool {
        self.has_listened.load(SeqCst)
    }

    /// Makes sure that the listeners hear of an abort that comes through the attempt's signal.
    pub(super) fn follow(this: &Arc<Self>, record: &Lease<Record>) {
        if !record.claim_following() {
            return;
        }
        let (audience, followed) = (Arc::clone(this), record.clone());
        record.keep(Following::unobserving(&record.signal, move |_, _| {
            if followed.phase() == Phase::Aborted && audience.is_listening() {
                audience.report_abort(&followed, Phase::Aborted);
            }
        }));
    }

    pub(super) fn report_abort(&self, record: &Record, phase: Phase) {
        unwind::both(
            || record.error().iter().for_each(|error| self.abort_listeners.emit(error)),
            || self.report_state(phase.state()),
        );
    }

    pub(super) fn report_state(&self, state: State) {
        unwind::both(|| self.streams.emit(&state), || self.state_listeners.emit(&state));
    }
}
