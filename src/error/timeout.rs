use core::error::Error;
use core::fmt;
use core::time::Duration;

/// The [cause](crate::AbortError::cause) of an abort by a timeout or a deadline. Use it to learn
/// how much time was allowed; to learn only that it was a timeout, use
/// [`is_timeout`](crate::AbortError::is_timeout).
///
/// ```
/// use std::time::Duration;
/// use aborter::{AbortSignal, TimeoutError};
///
/// let error = AbortSignal::timeout(Duration::ZERO).error().unwrap();
/// assert_eq!(error.cause::<TimeoutError>().unwrap().duration(), Duration::ZERO);
/// ```
#[doc(alias = "Elapsed")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct TimeoutError {
    pub(super) duration: Duration,
}

impl TimeoutError {
    /// The time that was allowed.
    pub fn duration(&self) -> Duration {
        self.duration
    }
}

impl fmt::Display for TimeoutError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the limit of {:?} has passed", self.duration)
    }
}

impl Error for TimeoutError {}
