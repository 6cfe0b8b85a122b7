use core::panic::Location;
use core::task::Waker;

use crate::error::{AbortError, Initiator};
use crate::raw::{self, Hold, Waiter};
use crate::signal::{AbortController, AbortSignal};

/// The signal of an unfinished operation, or of a request in the tower layer. Dropping it aborts
/// with [`Initiator::Dropped`].
pub struct Scope {
    waiter: Waiter<raw::Controller>,
    /// The line that made the operation, or `None` once the operation has finished.
    pub(crate) unfinished: Option<&'static Location<'static>>,
}

impl Scope {
    #[inline]
    #[track_caller]
    pub(crate) fn new(parent: &AbortSignal) -> Self {
        Self::at(Location::caller(), raw::Controller::child_of(&parent.raw))
    }

    #[inline]
    pub(crate) fn at(location: &'static Location<'static>, controller: raw::Controller) -> Self {
        Self { waiter: Waiter::new(controller), unfinished: Some(location) }
    }

    #[inline]
    pub(crate) fn signal(&self) -> AbortSignal {
        AbortSignal { raw: self.waiter.target().signal() }
    }

    pub(super) fn controller(&self) -> AbortController {
        AbortController::unclosable(self.waiter.target().clone())
    }

    #[inline]
    pub(crate) fn hold(&self) -> &Hold {
        self.waiter.target().hold()
    }

    #[inline]
    pub(crate) fn error(&self) -> Option<AbortError> {
        AbortError::from_reading(&self.hold().fate().read())
    }

    /// Arranges for the abort to wake `waker`. Returns `false` if the signal has settled already.
    #[inline]
    pub(crate) fn park(&mut self, waker: &Waker) -> bool {
        self.waiter.poll(waker).is_live()
    }

    #[inline]
    pub(super) fn abort(&mut self, error: &AbortError) {
        self.waiter.abort(error.word());
    }

    /// From now on, dropping the scope lets go of the signal without aborting it.
    #[inline]
    pub(crate) fn finish(&mut self) {
        self.waiter.leave();
        self.unfinished = None;
    }
}

impl Drop for Scope {
    #[inline]
    fn drop(&mut self) {
        if let Some(location) = self.unfinished.filter(|_| self.hold().fate().is_live()) {
            self.abort(&AbortError::at(location, Initiator::Dropped));
        }
    }
}
opaque_debug!(Scope);
