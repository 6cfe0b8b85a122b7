//! The private second link of an error's chain.

use core::error::Error;
use core::fmt;
use core::panic::Location;

use super::Initiator;
use super::details::Details;
use crate::raw::{ErrorWord, ErrorWordView};

/// Says who asked for an abort, and where. It is the error's own word under another type, so
/// `AbortError::find` can rebuild the error where a transparent wrapper hides the first link.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Origin(pub(super) ErrorWord);

impl Origin {
    #[inline]
    pub(super) fn bare(location: &'static Location<'static>, initiator: Initiator) -> Option<Self> {
        let kind = Initiator::TAGGED.iter().position(|tagged| *tagged == initiator)?;
        ErrorWord::bare(location, kind).map(Self)
    }

    pub(super) fn boxed(details: Details) -> Self {
        Self(ErrorWord::boxed(details))
    }

    pub(super) fn details(&self) -> Option<&Details> {
        match self.0.view() {
            ErrorWordView::Bare(..) => None,
            ErrorWordView::Boxed(payload) => payload.downcast_ref(),
        }
    }

    pub(super) fn who_and_where(&self) -> (Initiator, &'static Location<'static>) {
        match (self.0.view(), self.details()) {
            (ErrorWordView::Bare(location, kind), _) => (Initiator::TAGGED[kind], location),
            (_, Some(details)) => (details.initiator, details.location),
            (_, None) => unreachable!("only `Origin::boxed` boxes a word"),
        }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (initiator, location) = self.who_and_where();
        write!(f, "requested by {initiator} at {location}")
    }
}

impl fmt::Debug for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Error for Origin {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(self.details()?.cause.as_ref()?.as_error())
    }
}
