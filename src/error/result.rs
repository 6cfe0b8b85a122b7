use core::error::Error;
use core::ops::DerefMut;

use super::AbortError;
use crate::sealed::Private;

/// An error that can be searched for an abort: any [`Error`], a `Box<dyn Error>` or an
/// `anyhow::Error`. [`AbortResultExt`] has an example.
///
/// The last two aren't `Error`s, so they need impls that would overlap with the first. `Marker`
/// keeps them apart, and is always inferred. This trait is sealed.
#[diagnostic::on_unimplemented(
    message = "`{Self}` can't hold an `AbortError`",
    note = "use an `Error`, a `Box<dyn Error>` or an `anyhow::Error`"
)]
pub trait ErrorLike<Marker>: Search<Marker> {}

impl<E: Search<Marker>, Marker> ErrorLike<Marker> for E {}

pub trait Search<Marker> {
    fn search(&self, _: Private) -> Option<AbortError>;
}

impl<E: Error + 'static> Search<()> for E {
    fn search(&self, _: Private) -> Option<AbortError> {
        AbortError::find(self)
    }
}

// The bound is `DerefMut` because with `Deref`, `Arc<dyn Error>` would match twice: it is also an
// `Error`.
macro_rules! search_through {
    ($($object:ty),*) => {$(
        impl<E: DerefMut<Target = $object>> Search<&'static $object> for E {
            fn search(&self, _: Private) -> Option<AbortError> {
                AbortError::find(&**self)
            }
        }
    )*};
}

search_through!(dyn Error, dyn Error + Send, dyn Error + Send + Sync);

/// Use this trait to tell aborts from failures in a `Result`, however deeply they are wrapped. If
/// you have the error rather than a `Result`, use [`AbortError::find`].
///
/// ```
/// use std::io;
/// use aborter::{AbortError, prelude::*};
///
/// let aborted = || Err::<u8, io::Error>(AbortError::new().into());
/// assert!(matches!(aborted().catch_abort(), Ok(None)));
/// assert!(aborted().ignore_superseded().is_err());
/// assert!(aborted().rethrow_abort().is_err());
/// ```
pub trait AbortResultExt<T, E>: Sized + Sealed<T, E> {
    /// Turns any abort into `Ok(None)`, and leaves other errors. A timeout is an abort, so it is
    /// swallowed too. To hear of timeouts, prefer [`ignore_superseded`](Self::ignore_superseded).
    ///
    /// ```
    /// use aborter::{AbortSignal, prelude::*};
    ///
    /// let timed_out = || AbortSignal::timeout(std::time::Duration::ZERO).check();
    /// assert_eq!(timed_out().catch_abort(), Ok(None));
    /// assert!(timed_out().ignore_superseded().unwrap_err().is_timeout());
    /// ```
    #[doc(alias = "catchAbortError")]
    fn catch_abort<Marker>(self) -> Result<Option<T>, E>
    where
        E: ErrorLike<Marker>,
    {
        swallow(self.into_result(Private), |error| error.search(Private).is_some())
    }

    /// Turns a [superseded](AbortError::is_superseded) attempt into `Ok(None)`, and leaves other
    /// errors, other aborts among them.
    fn ignore_superseded<Marker>(self) -> Result<Option<T>, E>
    where
        E: ErrorLike<Marker>,
    {
        swallow(self.into_result(Private), |error| {
            error.search(Private).is_some_and(|e| e.is_superseded())
        })
    }

    /// Lifts an abort out, so that `?` passes it up and the rest can be handled here.
    #[doc(alias = "rethrowAbortError")]
    fn rethrow_abort<Marker>(self) -> Result<Result<T, E>, AbortError>
    where
        E: ErrorLike<Marker>,
    {
        let result = self.into_result(Private);
        result.as_ref().err().and_then(|error| error.search(Private)).map_or(Ok(result), Err)
    }
}

impl<T, E> AbortResultExt<T, E> for Result<T, E> {}

pub trait Sealed<T, E> {
    fn into_result(self, _: Private) -> Result<T, E>;
}

impl<T, E> Sealed<T, E> for Result<T, E> {
    fn into_result(self, _: Private) -> Self {
        self
    }
}

fn swallow<T, E>(result: Result<T, E>, expected: impl FnOnce(&E) -> bool) -> Result<Option<T>, E> {
    result.map(Some).or_else(|error| if expected(&error) { Ok(None) } else { Err(error) })
}
