//! All that an error can say beyond what fits in its word.

use alloc::borrow::Cow;
use alloc::boxed::Box;
use core::any::Any;
use core::error::Error;
use core::fmt::Debug;
use core::panic::Location;

use super::{Initiator, TimeoutError};
use crate::raw::shim::Arc;

#[derive(Clone)]
pub(super) struct Details {
    pub(super) location: &'static Location<'static>,
    pub(super) initiator: Initiator,
    pub(super) message: Option<Cow<'static, str>>,
    pub(super) reason: Option<Arc<dyn UserValue>>,
    pub(super) metadata: Option<Arc<dyn UserValue>>,
    pub(super) cause: Option<Cause>,
    pub(super) timestamp: Option<Timestamp>,
}

impl Details {
    pub(super) fn new(location: &'static Location<'static>, initiator: Initiator) -> Self {
        let (message, reason, metadata, cause, timestamp) = (None, None, None, None, None);
        Self { location, initiator, message, reason, metadata, cause, timestamp }
    }

    /// Whether the error is a timeout, or has anything besides an initiator and a location.
    pub(super) fn is_detailed(&self) -> bool {
        self.initiator == Initiator::Timeout
            || self.message.is_some()
            || self.reason.is_some()
            || self.metadata.is_some()
            || self.cause.is_some()
    }
}

#[derive(Clone)]
pub(super) enum Cause {
    /// A timeout's cause is not a trait object, so that firmware links the code that formats it
    /// only if the firmware asks for the cause.
    Timeout(TimeoutError),
    Other(Arc<dyn Error + Send + Sync>),
}

impl Cause {
    pub(super) fn as_error(&self) -> &(dyn Error + 'static) {
        match self {
            Self::Timeout(timeout) => timeout,
            Self::Other(other) => &**other,
        }
    }
}

/// A reason or metadata, of the user's type.
pub(super) trait UserValue: Debug + Send + Sync {
    fn as_any(&self) -> &dyn Any;
}

impl<T: Any + Debug + Send + Sync> UserValue for T {
    fn as_any(&self) -> &dyn Any {
        self
    }
}

/// Puts `value` in an `Arc`, through a `Box` because a portable `Arc` doesn't coerce to a trait
/// object.
pub(super) fn share(value: impl UserValue + 'static) -> Arc<dyn UserValue> {
    Arc::from(Box::new(value) as Box<dyn UserValue>)
}

#[cfg(feature = "std")]
pub(super) type Timestamp = std::time::SystemTime;
#[cfg(not(feature = "std"))]
pub(super) type Timestamp = core::convert::Infallible;

with_threads! {
    pub(super) fn now() -> Option<Timestamp> {
        // Miri's isolation has no real-time clock.
        Some(if cfg!(miri) { Timestamp::UNIX_EPOCH } else { Timestamp::now() })
    }
}

without_threads! {
    pub(super) fn now() -> Option<Timestamp> {
        None
    }
}
