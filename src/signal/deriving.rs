//! The ways to make a signal or a controller from other signals, or from an error.

use core::borrow::Borrow;

use super::{AbortController, AbortSignal};
use crate::error::AbortError;
use crate::raw;

impl AbortSignal {
    /// A signal that is already aborted.
    ///
    /// ```
    /// assert!(aborter::AbortSignal::aborted_with("offline").is_aborted());
    /// ```
    #[doc(alias = "abort")]
    #[track_caller]
    #[must_use]
    pub fn aborted_with(error: impl Into<AbortError>) -> Self {
        let controller = AbortController::new();
        controller.abort_with(error);
        controller.signal()
    }

    /// A signal that aborts with the error of the first of `signals` to abort.
    ///
    /// If several already have, the first in the list counts. With no signals it is closed.
    ///
    /// ```
    /// use aborter::{AbortController, AbortSignal};
    ///
    /// let (user, shutdown) = (AbortController::new(), AbortController::new());
    /// let either = AbortSignal::any([user.signal(), shutdown.signal()]);
    /// shutdown.abort();
    /// assert_eq!(either.error(), shutdown.signal().error());
    /// ```
    #[must_use]
    pub fn any(signals: impl IntoIterator<Item: Borrow<Self>>) -> Self {
        Self { raw: AbortController::linked(signals).raw.into_signal() }
    }

    /// A controller whose signal aborts when this signal does. Aborting the child leaves this
    /// signal alone. For the child's signal, call [`signal`](AbortController::signal) on the
    /// controller.
    ///
    /// ```
    /// let server = aborter::AbortController::new();
    /// let (first, second) = (server.signal().child(), server.signal().child());
    /// first.abort();
    /// assert!(!server.is_aborted() && !second.is_aborted());
    /// server.abort();
    /// assert!(second.is_aborted());
    /// ```
    #[doc(alias = "child_token")]
    #[inline]
    #[must_use]
    pub fn child(&self) -> AbortController {
        AbortController::from_raw(raw::Controller::child_of(&self.raw))
    }
}

impl AbortController {
    /// A controller whose signal aborts when this one's does: short for `.signal().child()`.
    ///
    /// ```
    /// let server = aborter::AbortController::new();
    /// let request = server.child();
    /// server.abort();
    /// assert!(request.is_aborted());
    /// ```
    #[doc(alias = "child_token")]
    #[inline]
    #[must_use]
    pub fn child(&self) -> Self {
        Self::from_raw(raw::Controller::child_of(self.raw.as_signal()))
    }
}
