use core::panic::Location;
use core::task::{Context, Poll};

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
        Self::at(Location::caller(), &parent.raw)
    }

    #[inline]
    pub(crate) fn at(location: &'static Location<'static>, parent: &raw::Signal) -> Self {
        let controller = raw::Controller::for_operation(parent);
        Self { waiter: Waiter::new(controller), unfinished: Some(location) }
    }

    #[inline]
    pub(crate) fn signal(&self) -> AbortSignal {
        AbortSignal { raw: self.waiter.target().signal() }
    }

    pub(super) fn controller(&self) -> AbortController {
        AbortController::unclosable(self.waiter.target().clone())
    }

    pub(crate) fn hold(&self) -> &Hold {
        self.waiter.target().hold()
    }

    #[inline]
    pub(crate) fn error(&self) -> Option<AbortError> {
        AbortError::from_reading(&self.hold().fate().read())
    }

    #[inline]
    pub(crate) fn is_aborted(&self) -> bool {
        self.hold().fate().is_aborted()
    }

    /// Ready once the signal has aborted. It can't close, since the scope controls it.
    #[cfg_attr(feature = "std", inline)]
    pub(crate) fn poll_aborted(&mut self, cx: &Context<'_>) -> Poll<()> {
        if self.waiter.poll(cx.waker()).is_live() { Poll::Pending } else { Poll::Ready(()) }
    }

    #[cfg_attr(feature = "std", inline)]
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
            self.waiter.target().forget_deadline_if_unseen();
            self.abort(&AbortError::at(location, Initiator::Dropped));
        }
    }
}
opaque_debug!(Scope);

with_threads! {
    #[cfg(feature = "tower")]
    impl Scope {
        /// What a clock needs in order to abort the signal.
        #[inline]
        pub(crate) fn source(&self) -> raw::Source {
            self.waiter.target().source()
        }
    }
}
