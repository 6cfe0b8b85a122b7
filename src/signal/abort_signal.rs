use core::fmt;
use core::hash::{Hash, Hasher};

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
///
/// [`AbortController`]: crate::AbortController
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

    /// Whether the signal has aborted. This is one atomic load, and whoever sees `true` also sees
    /// all that was written before the abort.
    #[doc(alias = "is_cancelled")]
    #[inline]
    #[must_use]
    pub fn is_aborted(&self) -> bool {
        self.raw.is_aborted()
    }

    /// Whether the signal is closed, which means that it can never abort.
    #[inline]
    #[must_use]
    pub fn is_closed(&self) -> bool {
        matches!(self.raw.read(), Reading::Closed)
    }

    /// The error that the signal aborted with, if any. A descendant has the very error of the
    /// ancestor that aborted it.
    #[doc(alias = "reason")]
    #[inline]
    #[must_use]
    pub fn error(&self) -> Option<AbortError> {
        AbortError::from_reading(&self.raw.read())
    }

    /// Returns `Err` with the signal's error if it has aborted, for use with `?`.
    #[doc(alias = "throwIfAborted")]
    #[inline]
    pub fn check(&self) -> Result<(), AbortError> {
        self.error().map_or(Ok(()), Err)
    }
}

impl Default for AbortSignal {
    /// Returns [`AbortSignal::never`].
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
