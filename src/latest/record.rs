//! The state of one attempt. Each attempt has its own, so an old attempt can't spoil a newer one.

use alloc::boxed::Box;
use core::panic::Location;

use super::State;
use crate::error::{AbortError, Initiator};
use crate::raw::shim::{Acquire, AtomicBool, AtomicU8, Relaxed, SeqCst};
use crate::raw::{Fate, Hold, LazyBox, unwind};
use crate::rounds::Following;
use crate::signal::AbortController;

/// Where an attempt stands. The phase leaves `Pending` exactly once, by compare-and-swap.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    Pending,
    Fulfilled,
    Rejected,
    /// Aborted by a newer attempt. The call that supersedes the attempt tells the listeners.
    Superseded,
    /// Aborted by `Aborter::abort`. That call tells the listeners.
    AbortedByCall,
    /// Aborted through the attempt's signal. A callback on that signal tells the listeners.
    Aborted,
}

impl Phase {
    const ALL: [Self; 6] = [
        Self::Pending,
        Self::Fulfilled,
        Self::Rejected,
        Self::Superseded,
        Self::AbortedByCall,
        Self::Aborted,
    ];

    pub(super) fn state(self) -> State {
        match self {
            Self::Pending => State::Pending,
            Self::Fulfilled => State::Fulfilled,
            Self::Rejected => State::Rejected,
            Self::Superseded => State::Superseded,
            Self::AbortedByCall | Self::Aborted => State::Aborted,
        }
    }
}

/// Ends a [`Following`]. It is a closure so that only programs that make a `Following` link the
/// code that ends one.
type RemoveCallback = Box<dyn Fn() + Send + Sync>;

pub(super) struct AttemptRecord {
    /// The attempt's signal, as a bare hold so that it can close and leave its parent once the
    /// attempt has finished.
    pub(super) signal: Hold,
    pub(super) location: &'static Location<'static>,
    phase: AtomicU8,
    /// The errors for `Superseded` and for `AbortedByCall`. Each is set before its phase, so any
    /// thread that sees the phase can abort the signal without waiting for the thread that
    /// interrupted.
    interruptions: [Fate; 2],
    pub(super) waiting: AtomicBool,
    /// Whether a call of `follow_once` has begun to register the listeners' callback.
    is_followed: AtomicBool,
    /// The callbacks on the signal: the listeners', and the one that keeps a detached turn open.
    callbacks: [LazyBox<RemoveCallback>; 2],
}

impl AttemptRecord {
    pub(super) fn new(signal: Hold, location: &'static Location<'static>) -> Self {
        Self {
            signal,
            location,
            phase: AtomicU8::new(Phase::Pending as u8),
            interruptions: [Fate::live(), Fate::live()],
            waiting: AtomicBool::new(false),
            is_followed: AtomicBool::new(false),
            callbacks: Default::default(),
        }
    }

    pub(super) fn phase(&self) -> Phase {
        if self.signal.fate().is_aborted() {
            self.leave_pending(Phase::Aborted);
        }
        Phase::ALL[usize::from(self.phase.load(Acquire))]
    }

    /// Settles the attempt as `phase`, and tells whether this call did it.
    pub(super) fn end(&self, phase: Phase) -> bool {
        self.phase() == Phase::Pending && self.leave_pending(phase)
    }

    /// Like [`end`](Self::end), but first stores `error` for [`abort_signal`](Self::abort_signal).
    pub(super) fn interrupt(&self, phase: Phase, error: &AbortError) -> bool {
        if self.phase() != Phase::Pending {
            return false;
        }
        self.interruption(phase).set(Some(error.word().clone()));
        self.leave_pending(phase)
    }

    /// Aborts the signal if the attempt was interrupted.
    pub(super) fn abort_signal(&self) {
        if let phase @ (Phase::Superseded | Phase::AbortedByCall) = self.phase() {
            self.signal.settle(self.interruption(phase).read().error().cloned());
        }
    }

    /// The error of an attempt that has ended in any kind of abort.
    pub(super) fn error(&self) -> Option<AbortError> {
        AbortError::from_reading(&self.signal.fate().read())
    }

    #[inline]
    pub(super) fn superseded_by(&self, newer: &'static Location<'static>) -> AbortError {
        let waiting = self.waiting.load(Relaxed);
        AbortError::at(newer, if waiting { Initiator::Debounce } else { Initiator::Superseded })
    }

    /// Has `follow` register the listeners' callback, unless an earlier call has.
    pub(super) fn follow_once(&self, follow: impl FnOnce() -> Following) {
        if self.is_followed.swap(true, Relaxed) {
            return;
        }
        self.keep(0, follow());
        // Either this load sees that the attempt has finished, or the thread that finishes the
        // attempt finds the callback and removes it.
        let phase = Phase::ALL[usize::from(self.phase.load(SeqCst))];
        if matches!(phase, Phase::Fulfilled | Phase::Rejected) {
            self.remove_callbacks();
        }
    }

    /// Keeps the signal's `controller` until the signal aborts or the callbacks are removed.
    pub(super) fn keep_open(&self, controller: AbortController) {
        self.keep(1, Following::unobserving(&self.signal, move |_: &_| drop(controller)));
    }

    fn keep(&self, index: usize, following: Following) {
        self.callbacks[index].set(Box::new(Box::new(move || following.end())));
    }

    /// Takes this record's callbacks off the signal, which may stay open for a long time. If the
    /// signal has aborted, the callbacks are left to run.
    pub(super) fn remove_callbacks(&self) {
        unwind::each(self.callbacks.iter().filter_map(LazyBox::get), |remove| remove());
    }

    fn interruption(&self, phase: Phase) -> &Fate {
        &self.interruptions[usize::from(phase == Phase::AbortedByCall)]
    }

    fn leave_pending(&self, phase: Phase) -> bool {
        let pending = Phase::Pending as u8;
        // As a release, the exchange pairs with the load in `phase`, and publishes the
        // interruption's error. The exchange is `SeqCst` for `Reporter::is_listening`.
        self.phase.load(Acquire) == pending
            && self.phase.compare_exchange(pending, phase as u8, SeqCst, Acquire).is_ok()
    }
}
