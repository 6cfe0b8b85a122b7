//! A signal that is replaced each time that it aborts.

use crate::error::AbortError;
use crate::raw::{CellVisit, Delivery, Latest, Signal, unwind};
use crate::signal::{AbortController, AbortSignal};

/// A series of signals, one for each round. A round ends at the instant that its signal is marked,
/// and the next round is made only when someone asks for it. So aborting allocates nothing, and a
/// stalled abort leaves nothing half done.
#[derive(Default)]
pub(crate) struct Rounds {
    pub(crate) parent: AbortSignal,
    current: Latest<AbortController>,
}

impl Rounds {
    pub(crate) fn new(parent: &AbortSignal) -> Self {
        Self { parent: parent.clone(), current: Latest::default() }
    }

    #[inline]
    pub(crate) fn signal(&self) -> AbortSignal {
        AbortSignal { raw: self.with_signal(|| None, Signal::clone) }
    }

    /// Lends `visit` the current round's signal, unless `instead` returns another signal. `instead`
    /// is called after the round has been found or made.
    #[inline]
    pub(crate) fn with_signal<'a, T>(
        &self,
        instead: impl Fn() -> Option<&'a AbortSignal>,
        visit: impl FnOnce(&Signal) -> T,
    ) -> T {
        let current = self.current.load();
        let next;
        visit(match &current {
            Some(round) if !round.is_aborted() && instead().is_none() => round.raw.as_signal(),
            _ => {
                next = self.start_after(self.current.load());
                &instead().unwrap_or(&next).raw
            }
        })
    }

    fn start_after<'a>(&'a self, mut round: Option<CellVisit<'a, AbortController>>) -> AbortSignal {
        loop {
            match &round {
                // A round that the parent's abort ended is the last round. A round that was aborted
                // before the parent is replaced.
                Some(round)
                    if !round.is_aborted() || round.signal().error() == self.parent.error() =>
                {
                    return round.signal();
                }
                _ => _ = self.current.replace(round.as_ref(), Some(self.parent.child())),
            }
            round = self.current.load();
        }
    }

    /// Whether a signal has been handed out and not yet aborted.
    pub(crate) fn is_under_way(&self) -> bool {
        self.current.load().is_some_and(|round| !round.is_aborted())
    }

    #[inline]
    pub(crate) fn abort(&self, error: &AbortError) {
        self.end(|round| {
            _ = round.map(|round| round.raw.hold().settle(Some(error.word().clone())))
        });
    }

    /// Like [`abort`](Self::abort), but leaves the waking and calling to `after_marking`, which
    /// gets a delivery if this call has ended a round.
    pub(crate) fn abort_in_two_steps(
        &self,
        error: &AbortError,
        after_marking: impl FnOnce(Option<Delivery>),
    ) {
        self.end(|round| after_marking(round.and_then(|it| it.raw.hold().mark(error.word()))));
    }

    /// Calls `abort` with the current round, if there is one, and then lets go of that round.
    fn end(&self, abort: impl FnOnce(Option<&AbortController>)) {
        match self.current.load() {
            None => abort(None),
            Some(round) => unwind::both(
                || abort(Some(&round)),
                // Once the parent has aborted, the round stays, to be handed out from then on.
                || _ = self.parent.is_aborted() || self.current.replace(Some(&round), None),
            ),
        }
    }
}
