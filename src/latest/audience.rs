//! Those who listen to an aborter: its listeners, and its streams of states.

use alloc::boxed::Box;
use core::any::Any;

use super::State;
use super::attempts::{Attempts, Reporter};
use super::record::{AttemptRecord, Phase};
use crate::error::AbortError;
use crate::raw::shim::{Arc, AtomicBool, AtomicUsize, Release, SeqCst, fence};
use crate::raw::{Latest, Lease, unwind};
use crate::rounds::{Following, Listeners, Rounds};
use crate::signal::AbortSignal;

#[derive(Default)]
pub(super) struct Audience {
    pub(super) abort_listeners: Listeners<AbortError>,
    pub(super) state_listeners: Listeners<State>,
    pub(super) feed: Arc<StateFeed>,
    /// Set after each listener is added, so that a thread that reads the flag finds that listener.
    has_listened: AtomicBool,
}

impl Audience {
    /// The aborter's audience, if anyone has ever listened.
    pub(super) fn of(attempts: &Attempts) -> Option<&Arc<Self>> {
        attempts.reporter.get()?.as_any().downcast_ref()
    }

    /// Adds a listener with `add`, and makes sure that it hears how the attempt in flight ends.
    pub(super) fn listen<T>(attempts: &Attempts, add: impl FnOnce(&Self) -> T) -> T {
        attempts.reporter.get_or_insert_with(|| Box::new(Arc::<Self>::default()));
        let audience = Self::of(attempts).expect("an audience is the only kind of reporter");
        let added = add(audience);
        // A swap rather than a store, so that `is_listening` acquires the listeners that every
        // earlier call added.
        audience.has_listened.swap(true, Release);
        fence(SeqCst);
        let newest = Latest::lease(&attempts.newest);
        if let Some(record) = newest.filter(|record| record.phase() == Phase::Pending) {
            audience.follow(&record);
        }
        added
    }
}

impl Reporter for Arc<Audience> {
    fn is_listening(&self) -> bool {
        self.has_listened.load(SeqCst)
    }

    fn follow(&self, record: &Lease<AttemptRecord>) {
        let (audience, followed) = (Arc::clone(self), record.clone());
        record.follow_once(|| {
            Following::unobserving(&record.signal, move |_: &_| {
                if followed.phase() == Phase::Aborted && audience.is_listening() {
                    audience.report_abort(&followed, Phase::Aborted);
                }
            })
        });
    }

    fn report_abort(&self, record: &AttemptRecord, phase: Phase) {
        unwind::both(
            || record.error().iter().for_each(|error| self.abort_listeners.emit(error)),
            || self.report_state(phase.state()),
        );
    }

    fn report_state(&self, state: State) {
        self.feed.changes.fetch_add(1, SeqCst);
        unwind::both(|| self.feed.wake(), || self.state_listeners.emit(&state));
    }

    fn as_any(&self) -> &dyn Any {
        self
    }
}

impl Drop for Audience {
    fn drop(&mut self) {
        self.feed.has_ended.store(true, SeqCst);
        self.feed.wake();
    }
}

/// What the streams of states share with their aborter.
///
/// A stream takes the [`next_change`](Self::next_change) and then reads the feed. The aborter
/// writes the feed and then aborts that signal. All four steps are `SeqCst`, so no change is
/// missed, and neither side ever waits for the other, even one that it has interrupted.
#[derive(Default)]
pub(super) struct StateFeed {
    changes: AtomicUsize,
    has_ended: AtomicBool,
    rounds: Rounds,
}

impl StateFeed {
    /// A number that is different after each change of state.
    pub(super) fn changes(&self) -> usize {
        self.changes.load(SeqCst)
    }

    pub(super) fn has_ended(&self) -> bool {
        self.has_ended.load(SeqCst)
    }

    /// A signal that aborts at the next change of state, or when the feed ends.
    pub(super) fn next_change(&self) -> AbortSignal {
        self.rounds.signal()
    }

    fn wake(&self) {
        self.rounds.abort(&AbortError::new());
    }
}
