use core::fmt;
use core::ops::Deref;
use core::panic::Location;

use super::AbortController;
use crate::error::{AbortError, Initiator};

/// Use a guard to abort when a scope or a struct ends, however it ends. An
/// [`Operation`](crate::Operation) needs none, since dropping it aborts already.
///
/// It aborts with [`Initiator::Dropped`], and derefs to what it guards.
///
/// ```
/// use aborter::{AbortController, Initiator};
///
/// let guard = AbortController::new().abort_on_drop();
/// let signal = guard.signal();
/// drop(guard);
/// assert_eq!(signal.error().unwrap().initiator(), Initiator::Dropped);
/// ```
#[doc(alias = "DropGuard")]
#[must_use = "dropping it aborts at once, even with `let _ =`: give it a name, such as `_guard`"]
pub struct AbortGuard<T = AbortController> {
    /// The guarded value. It is `None` only while `disarm` drops the guard.
    target: Option<T>,
    abort: fn(&T, AbortError) -> bool,
    location: &'static Location<'static>,
}

impl<T> AbortGuard<T> {
    #[track_caller]
    pub(crate) fn new(target: T, abort: fn(&T, AbortError) -> bool) -> Self {
        Self { target: Some(target), abort, location: Location::caller() }
    }

    /// Returns the guarded value, without aborting.
    pub fn disarm(mut self) -> T {
        self.target.take().expect("a guard has its target until it is disarmed")
    }
}

impl AbortGuard {
    #[track_caller]
    pub(crate) fn of_controller(controller: AbortController) -> Self {
        Self::new(controller, AbortController::abort_with)
    }
}

impl<T> Deref for AbortGuard<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.target.as_ref().expect("a guard has its target until it is disarmed")
    }
}

impl<T> Drop for AbortGuard<T> {
    fn drop(&mut self) {
        if let Some(target) = &self.target {
            (self.abort)(target, AbortError::at(self.location, Initiator::Dropped));
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for AbortGuard<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("AbortGuard").field(&**self).finish()
    }
}

impl AbortController {
    /// A guard that aborts this controller's signal when it is dropped, by a panic or an early
    /// return as much as by the end of its scope. See [`AbortGuard`] for an example.
    #[doc(alias("drop_guard", "dispose"))]
    #[track_caller]
    pub fn abort_on_drop(&self) -> AbortGuard {
        AbortGuard::of_controller(self.clone())
    }
}
