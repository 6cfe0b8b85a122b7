use core::borrow::Borrow;
use core::fmt;
use core::hash::{Hash, Hasher};

use super::AbortController;
use crate::error::AbortError;
use crate::raw::{self, Reading};

/// Use a signal to let others stop your work: it tells the work that it should stop, and why. Take
/// one as an argument, and prefer an [`AbortController`] only if you must also do the stopping.
///
/// A signal is *live*, then either *aborted* or *closed*, for good. It can only observe; its
/// [`AbortController`] aborts it. It closes once nothing can abort it any more. Clones are the
/// same signal, and signals are equal by identity.
///
/// ```
/// use aborter::{AbortController, AbortError, AbortSignal};
///
/// fn sum(numbers: &[u64], signal: &AbortSignal) -> Result<u64, AbortError> {
///     numbers.iter().try_fold(0, |sum, n| signal.check().map(|()| sum + n))
/// }
///
/// let controller = AbortController::new();
/// assert_eq!(sum(&[1, 2], &controller.signal()), Ok(3));
/// controller.abort();
/// assert!(sum(&[1, 2], &controller.signal()).is_err());
/// ```
///
/// # Limits
///
/// A live signal keeps the memory of its live ancestors, so an endless chain of children of
/// children grows. Cloning or linking panics if one signal would have over 2³¹ handles.
#[doc(alias = "CancellationToken")]
#[derive(Clone)]
pub struct AbortSignal {
    pub(crate) raw: raw::Signal,
}

impl AbortSignal {
    /// A closed signal, for callers who have nothing to cancel with. It allocates nothing.
    ///
    /// ```
    /// static NEVER: aborter::AbortSignal = aborter::AbortSignal::never();
    /// assert!(NEVER.is_closed() && !NEVER.is_aborted());
    /// ```
    #[must_use]
    pub const fn never() -> Self {
        Self { raw: raw::Signal::NEVER }
    }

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

    /// A controller whose signal aborts when this one does. Aborting it leaves this one alone.
    /// For the child's signal, call [`signal`](AbortController::signal) on it.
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

    /// Whether it has aborted. This is one atomic load, and whoever sees `true` also sees all
    /// that was written before the abort.
    #[doc(alias = "is_cancelled")]
    #[inline]
    #[must_use]
    pub fn is_aborted(&self) -> bool {
        self.raw.is_aborted()
    }

    /// Whether it can never abort.
    #[inline]
    #[must_use]
    pub fn is_closed(&self) -> bool {
        matches!(self.raw.read(), Reading::Closed)
    }

    /// The error that it aborted with. A descendant has the very error of its ancestor.
    #[doc(alias = "reason")]
    #[inline]
    #[must_use]
    pub fn error(&self) -> Option<AbortError> {
        AbortError::from_reading(&self.raw.read())
    }

    /// The error as an `Err`, for `?`.
    #[doc(alias = "throwIfAborted")]
    #[inline]
    pub fn check(&self) -> Result<(), AbortError> {
        self.error().map_or(Ok(()), Err)
    }
}

impl Default for AbortSignal {
    /// [`AbortSignal::never`].
    fn default() -> Self {
        Self::never()
    }
}

impl PartialEq for AbortSignal {
    fn eq(&self, other: &Self) -> bool {
        self.raw.identity() == other.raw.identity()
    }
}

impl Eq for AbortSignal {}

impl Hash for AbortSignal {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.raw.identity().hash(state);
    }
}

impl fmt::Debug for AbortSignal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        describe(f, "AbortSignal", &self.raw.read())
    }
}

pub(super) fn describe(
    f: &mut fmt::Formatter<'_>,
    name: &str,
    reading: &Reading<'_>,
) -> fmt::Result {
    let mut out = f.debug_tuple(name);
    match reading {
        Reading::Live => out.field(&format_args!("live")),
        Reading::Closed => out.field(&format_args!("closed")),
        Reading::Aborted(word) => out.field(&AbortError::from_word(word)),
    };
    out.finish()
}
