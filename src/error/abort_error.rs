use alloc::borrow::Cow;
use alloc::boxed::Box;
use alloc::string::String;
use core::any::Any;
use core::error::Error;
use core::panic::Location;
use core::time::Duration;
use core::{fmt, iter};

use super::details::{self, Cause, Details};
use super::origin::Origin;
use super::{Initiator, TimeoutError};
use crate::raw::shim::Arc;
use crate::raw::{ErrorWord, Reading};

/// Use this error to say, or to learn, why work was aborted, who asked, and from which line. To
/// pick one out from among other errors, use [`find`](Self::find) or
/// [`AbortResultExt`](crate::AbortResultExt).
///
/// It is one word wide, and cloning it allocates nothing. Errors are equal by identity: a clone
/// equals its original, and two that merely say the same thing differ. An error with no details
/// is nothing but its initiator and line, so two of those from one line may be equal.
///
/// `Display` says what happened and why. The [source](Error::source) says who and where, and its
/// own source is the [cause](Self::cause).
///
/// ```
/// use aborter::{AbortController, AbortError, Initiator};
///
/// #[derive(Debug, PartialEq)]
/// struct Quota(u32);
///
/// let controller = AbortController::new();
/// controller.abort_with(
///     AbortError::from("over quota").with_initiator(Initiator::System).with_reason(Quota(100)),
/// );
///
/// let error = controller.signal().error().unwrap();
/// assert_eq!(error.to_string(), "aborted: over quota (Quota(100))");
/// assert_eq!(error.reason(), Some(&Quota(100)));
/// assert_eq!(error.location().file(), file!());
/// ```
#[doc(alias("DOMException", "Cancelled", "Aborted"))]
#[derive(Clone, PartialEq, Eq)]
pub struct AbortError(Origin);

unwind_safe!(AbortError);

/// Methods that build an error. Each `with_` method gives a new error, and leaves earlier clones as
/// they were.
impl AbortError {
    /// An error from [`Initiator::User`] at the caller's line. It allocates nothing.
    #[inline]
    #[track_caller]
    pub fn new() -> Self {
        Self::at(Location::caller(), Initiator::User)
    }

    /// Sets the message, which `Display` shows as the explanation of the abort.
    #[must_use]
    pub fn with_message(self, message: impl Into<Cow<'static, str>>) -> Self {
        self.edit(|details| details.message = Some(message.into()))
    }

    /// Sets who asked for the abort.
    #[must_use]
    pub fn with_initiator(self, initiator: Initiator) -> Self {
        self.edit(|details| details.initiator = initiator)
    }

    /// Sets a value that says why, for code to [match on](Self::reason).
    #[must_use]
    pub fn with_reason<T: Any + fmt::Debug + Send + Sync>(self, reason: T) -> Self {
        self.edit(|details| details.reason = Some(details::share(reason)))
    }

    /// Sets a value to [carry along](Self::metadata), such as a request's id. `Display` omits it.
    #[must_use]
    pub fn with_metadata<T: Any + fmt::Debug + Send + Sync>(self, metadata: T) -> Self {
        self.edit(|details| details.metadata = Some(details::share(metadata)))
    }

    /// Sets the error that led to the abort.
    #[must_use]
    pub fn with_cause(self, cause: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        self.edit(|details| details.cause = Some(Cause::Other(Arc::from(cause.into()))))
    }

    fn edit(self, edit: impl FnOnce(&mut Details)) -> Self {
        let mut details = self.to_details();
        edit(&mut details);
        Self::from_details(details)
    }

    fn to_details(&self) -> Details {
        let bare = || Details::new(self.location(), self.initiator());
        self.0.details().cloned().unwrap_or_else(bare)
    }

    fn from_details(mut details: Details) -> Self {
        if details.is_detailed() {
            details.timestamp = details.timestamp.or_else(details::now);
            Self(Origin::boxed(details))
        } else {
            Self::at(details.location, details.initiator)
        }
    }

    /// An error with no details. It allocates only if `initiator` doesn't fit in the word's tag.
    #[inline]
    pub(crate) fn at(location: &'static Location<'static>, initiator: Initiator) -> Self {
        Origin::bare(location, initiator).map_or_else(|| Self::boxed_at(location, initiator), Self)
    }

    #[cold]
    fn boxed_at(location: &'static Location<'static>, initiator: Initiator) -> Self {
        Self(Origin::boxed(Details::new(location, initiator)))
    }

    /// The same as `new().with_message(message)`, in fewer steps.
    #[track_caller]
    fn saying(message: Cow<'static, str>) -> Self {
        let timestamp = details::now();
        let bare = Details::new(Location::caller(), Initiator::User);
        Self(Origin::boxed(Details { message: Some(message), timestamp, ..bare }))
    }

    /// The error of a timeout that was set at `location` and is firing.
    pub(crate) fn timed_out(duration: Duration, location: &'static Location<'static>) -> Self {
        Self::timeout_from(Details::new(location, Initiator::Timeout), duration)
    }

    /// The error of a timeout that is firing, with this one's location, message, reason and
    /// metadata.
    pub(crate) fn to_timeout(&self, duration: Duration) -> Self {
        Self::timeout_from(self.to_details(), duration)
    }

    fn timeout_from(details: Details, duration: Duration) -> Self {
        let cause = Some(Cause::Timeout(TimeoutError { duration }));
        Self::from_details(Details {
            initiator: Initiator::Timeout,
            cause,
            timestamp: None,
            ..details
        })
    }

    #[inline]
    pub(crate) fn from_word(word: &ErrorWord) -> Self {
        Self(Origin(word.clone()))
    }

    #[inline]
    pub(crate) fn from_reading(reading: &Reading<'_>) -> Option<Self> {
        reading.error().map(Self::from_word)
    }

    pub(crate) fn word(&self) -> &ErrorWord {
        &self.0.0
    }

    pub(crate) fn into_word(self) -> ErrorWord {
        self.0.0
    }
}

/// Methods that read an error.
impl AbortError {
    /// The error's message, if it has one.
    pub fn message(&self) -> Option<&str> {
        self.0.details()?.message.as_deref()
    }

    /// Who asked for the abort.
    pub fn initiator(&self) -> Initiator {
        self.0.who_and_where().0
    }

    /// The reason, if there is one and it is a `T`.
    pub fn reason<T: Any>(&self) -> Option<&T> {
        self.0.details()?.reason.as_deref()?.as_any().downcast_ref()
    }

    /// The metadata, if there is any and it is a `T`.
    pub fn metadata<T: Any>(&self) -> Option<&T> {
        self.0.details()?.metadata.as_deref()?.as_any().downcast_ref()
    }

    /// The cause, if there is one and it is an `E`. A timeout's is a [`TimeoutError`].
    pub fn cause<E: Error + 'static>(&self) -> Option<&E> {
        self.0.source()?.downcast_ref()
    }

    /// The line that built the error, asked for the abort, set the timeout, made the guard or
    /// started the newer attempt.
    pub fn location(&self) -> &'static Location<'static> {
        self.0.who_and_where().1
    }

    /// When the error was made: `Some` for a timeout, and for an error with a message, reason,
    /// metadata or cause. A bare `abort()` reads no clock, and `wasm32-unknown-unknown` has none.
    #[cfg(feature = "std")]
    pub fn timestamp(&self) -> Option<std::time::SystemTime> {
        self.0.details()?.timestamp
    }

    /// Whether the initiator is [`Initiator::Timeout`].
    pub fn is_timeout(&self) -> bool {
        self.initiator() == Initiator::Timeout
    }

    /// Whether a newer attempt took over: [`Initiator::Superseded`] or [`Initiator::Debounce`].
    pub fn is_superseded(&self) -> bool {
        matches!(self.initiator(), Initiator::Superseded | Initiator::Debounce)
    }

    /// Finds an abort in `error` by its type: `error` itself, down its chain of sources, inside
    /// an `io::Error`, or behind a transparent wrapper.
    ///
    /// ```
    /// use std::io;
    /// use aborter::AbortError;
    ///
    /// let error = AbortError::new();
    /// assert_eq!(AbortError::find(&io::Error::from(error.clone())), Some(error));
    /// assert_eq!(AbortError::find(&io::Error::other("aborted")), None);
    /// ```
    #[doc(alias("isAbortError", "isError"))]
    pub fn find(error: &(dyn Error + 'static)) -> Option<Self> {
        // A wrapper that hides the `AbortError` still forwards `source`, which gives its `Origin`.
        iter::successors(Some(error), |&link| link.source())
            .find_map(|link| link.downcast_ref::<Origin>())
            .map(|origin| Self(origin.clone()))
    }
}

impl Default for AbortError {
    #[track_caller]
    fn default() -> Self {
        Self::new()
    }
}

impl From<&'static str> for AbortError {
    #[track_caller]
    fn from(message: &'static str) -> Self {
        Self::saying(message.into())
    }
}

/// The same error, so that a callback can pass the one that it gets to `abort_with`.
///
/// ```
/// let (first, second) = (aborter::AbortController::new(), aborter::AbortController::new());
/// let signal = second.signal();
/// let _registration = first.signal().on_abort(move |error| _ = second.abort_with(error));
/// first.abort_with("why");
/// assert_eq!(signal.error(), first.signal().error());
/// ```
impl From<&AbortError> for AbortError {
    fn from(error: &AbortError) -> Self {
        error.clone()
    }
}

impl From<String> for AbortError {
    #[track_caller]
    fn from(message: String) -> Self {
        Self::saying(message.into())
    }
}

impl fmt::Display for AbortError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.initiator().event())?;
        if let Some(timeout) = self.cause::<TimeoutError>().filter(|_| self.is_timeout()) {
            write!(f, " after {:?}", timeout.duration)?;
        }
        if let Some(message) = self.message() {
            write!(f, ": {message}")?;
        }
        if let Some(reason) = self.0.details().and_then(|details| details.reason.as_deref()) {
            write!(f, " ({reason:?})")?;
        }
        Ok(())
    }
}

impl fmt::Debug for AbortError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn shown(value: &Option<impl fmt::Debug>) -> Option<&dyn fmt::Debug> {
            Some(value.as_ref()?)
        }

        let mut out = f.debug_struct("AbortError");
        out.field("initiator", &self.initiator());
        out.field("location", &format_args!("{}", self.location()));
        if let Some(Details { message, reason, metadata, cause, .. }) = self.0.details() {
            let cause = cause.as_ref().map(Cause::as_error);
            let values = [shown(message), shown(reason), shown(metadata), shown(&cause)];
            for (name, value) in iter::zip(["message", "reason", "metadata", "cause"], values) {
                if let Some(value) = value {
                    out.field(name, value);
                }
            }
        }
        out.finish()
    }
}

impl Error for AbortError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(&self.0)
    }
}
