use core::fmt;

/// Who asked for an abort. Match on it to treat a timeout, a newer attempt and a shutdown
/// differently. For causes of your own, prefer a [reason](crate::AbortError::with_reason).
///
/// ```
/// use aborter::{AbortError, Initiator};
///
/// assert_eq!(AbortError::new().initiator(), Initiator::User);
/// let error = AbortError::new().with_initiator(Initiator::Custom("the rate limiter"));
/// assert_eq!(error.initiator().to_string(), "the rate limiter");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Initiator {
    /// A plain call to `abort`. The default.
    User,
    /// The program itself, as in a shutdown. This crate never picks it.
    System,
    /// A timeout or a deadline.
    Timeout,
    /// A newer attempt.
    Superseded,
    /// A newer attempt, while the aborted attempt was still waiting to start.
    Debounce,
    /// The drop of a guard or of an unfinished operation.
    Dropped,
    /// Another branch of a combinator, which decided the outcome.
    Sibling,
    /// Whoever you name.
    Custom(&'static str),
}

impl Initiator {
    /// The initiators that may fit in an error's tag. On 32-bit targets only three do.
    pub(super) const TAGGED: [Self; 6] =
        [Self::User, Self::Dropped, Self::Superseded, Self::Debounce, Self::Sibling, Self::System];

    /// Who asked for the abort, as a noun phrase.
    pub(super) fn subject(self) -> &'static str {
        match self {
            Self::User => "the user",
            Self::System => "the system",
            Self::Timeout => "a timeout",
            Self::Superseded | Self::Debounce => "a newer attempt",
            Self::Dropped => "a drop",
            Self::Sibling => "a sibling branch",
            Self::Custom(name) => name,
        }
    }

    /// What happened, as the start of a message.
    pub(super) fn event(self) -> &'static str {
        match self {
            Self::User | Self::System | Self::Custom(_) => "aborted",
            Self::Timeout => "timed out",
            Self::Superseded => "superseded by a newer attempt",
            Self::Debounce => "superseded before it started",
            Self::Dropped => "aborted because its owner was dropped",
            Self::Sibling => "aborted because a sibling decided the outcome",
        }
    }
}

impl fmt::Display for Initiator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.subject())
    }
}
