//! A signal that is replaced each time that it aborts.

use crate::error::AbortError;
use crate::raw::{Latest, unwind};
use crate::signal::{AbortController, AbortSignal, Registration};

/// A round ends at the instant that its signal is marked, and the next is made only when someone
/// asks for it. So aborting allocates nothing, and a stalled abort leaves nothing half done.
#[derive(Default)]
pub(super) struct Rounds {
    pub(super) parent: AbortSignal,
    current: Latest<AbortController>,
}

impl Rounds {
    pub(super) fn new(parent: &AbortSignal) -> Self {
        Self { parent: parent.clone(), current: Latest::default() }
    }

    pub(super) fn signal(&self) -> AbortSignal {
        loop {
            let round = self.current.load();
            match &round {
                // The round that the parent ended is the last. One that was aborted before it isn't.
                Some(round)
                    if !round.is_aborted() || round.signal().error() == self.parent.error() =>
                {
                    return round.signal();
                }
                _ => _ = self.current.replace(round.as_ref(), Some(self.parent.child())),
            }
        }
    }

    /// Whether a signal has been handed out and not yet aborted.
    pub(super) fn is_under_way(&self) -> bool {
        self.current.load().is_some_and(|round| !round.is_aborted())
    }

    pub(super) fn abort(&self, error: &AbortError) {
        if let Some(round) = self.current.load() {
            unwind::both(
                || _ = round.abort_with(error.clone()),
                || _ = self.current.replace(Some(&round), None),
            );
        }
    }
}

/// Runs `callback` when `parent` aborts, after the callbacks of its children, rounds among them.
pub(super) fn after_rounds_of(
    parent: &AbortSignal,
    callback: impl FnOnce(&AbortError) + Send + 'static,
) -> Registration {
    // An abort goes breadth first, so a grandchild comes after every child.
    parent.child().signal().child().signal().on_abort(callback)
}
