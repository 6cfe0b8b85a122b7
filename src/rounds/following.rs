//! How an aborter or a group hears of a signal's abort, even if it is dropped during that abort.

use crate::raw::{Hold, Reaction, Subscription};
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
    /// Runs `callback` when `signal` aborts, and so before the callbacks of its children. It
    /// neither observes `signal` nor keeps it open.
    pub(crate) fn unobserving(signal: &Hold, callback: impl Reaction) -> Self {
        Self { subscription: signal.subscribe(callback), signal: signal.clone() }
    }

    /// Runs `callback` when `parent` aborts, after the callbacks of its children, which include the
    /// signals of rounds. Gives `None` for a signal that was made closed.
    pub(crate) fn after_rounds_of(parent: &AbortSignal, callback: impl Reaction) -> Option<Self> {
        let signal = parent.raw.hold()?.clone();
        // An abort goes breadth first, so a grandchild comes after every child.
        let grandchild = parent.child().child().signal();
        Some(Self { signal, subscription: grandchild.raw.subscribe(callback)? })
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
