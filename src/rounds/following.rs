//! How an aborter or a group hears of a signal's abort, even if it is dropped during that abort.

use core::any::Any;

use crate::error::AbortError;
use crate::raw::{Hold, Subscription};
use crate::signal::AbortSignal;

/// A guard for a callback. Dropping it removes the callback, unless the signal has aborted by then.
///
/// An abort wakes tasks before it runs the callbacks, and such a task may drop the last handle of
/// an aborter or a group whose listeners have yet to hear. So the handles own the `Following`, and
/// the callback owns the listeners, which it keeps until it has called them.
pub(crate) struct Following {
    signal: Hold,
    subscription: Subscription,
}

impl Following {
    /// Runs `callback` when `signal` aborts, without observing `signal` or keeping it open. The
    /// callback also gets the value that is running the abort: see
    /// [`Signal::subscribe`](crate::raw::Signal::subscribe).
    pub(crate) fn unobserving(
        signal: &Hold,
        callback: impl FnOnce(&AbortError, &mut dyn Any) + Send + 'static,
    ) -> Self {
        let subscription =
            signal.subscribe(|word, runner| callback(&AbortError::from_word(word), runner));
        Self { signal: signal.clone(), subscription }
    }

    /// Runs `callback` among the callbacks of `parent`, so before those of its children. The
    /// caller must keep `parent`. Gives `None` for a signal that was made closed.
    pub(crate) fn before_rounds_of(
        parent: &AbortSignal,
        callback: impl FnOnce(&AbortError, &mut dyn Any) + Send + 'static,
    ) -> Option<Self> {
        Some(Self::unobserving(parent.raw.hold()?, callback))
    }

    /// Runs `callback` when `parent` aborts, after the callbacks of its children, which include the
    /// signals of rounds. Gives `None` for a signal that was made closed.
    pub(crate) fn after_rounds_of(
        parent: &AbortSignal,
        callback: impl FnOnce(&AbortError, &mut dyn Any) + Send + 'static,
    ) -> Option<Self> {
        let signal = parent.raw.hold()?.clone();
        // An abort goes breadth first, so a grandchild comes after every child.
        let grandchild = parent.child().signal().child().signal();
        let subscription = grandchild
            .raw
            .subscribe(|word, runner| callback(&AbortError::from_word(word), runner))?;
        Some(Self { signal, subscription })
    }

    /// Removes the callback now, unless the signal has aborted.
    pub(crate) fn end(&self) {
        if !self.signal.fate().is_aborted() {
            self.subscription.cancel();
        }
    }
}

impl Drop for Following {
    fn drop(&mut self) {
        self.end();
    }
}
