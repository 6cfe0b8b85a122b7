use alloc::boxed::Box;
use core::mem;

use super::AbortSignal;
use crate::error::AbortError;
use crate::raw::Subscription;

/// Keep a registration for as long as its callback, listener or group member should stay: dropping
/// it unregisters. For one that should stay until the abort, [`detach`](Self::detach) the
/// registration instead.
///
/// ```
/// let controller = aborter::AbortController::new();
/// let registration = controller.signal().on_abort(|_| unreachable!());
/// assert!(registration.unregister());
/// controller.abort();
/// ```
#[must_use = "dropping it unregisters, even with `let _ =`: give it a name, or call `.detach()`"]
pub struct Registration(Registered);

unwind_safe!(Registration);

enum Registered {
    Nowhere,
    Signal(Subscription),
    Elsewhere(Box<dyn Revoke>),
}

/// An entry in something other than a signal, such as a listener or a link between groups. Dropping
/// the value leaves the entry registered.
pub(crate) trait Revoke: Send + Sync {
    /// Removes the entry. The result is that of [`Registration::unregister`].
    fn revoke(self: Box<Self>) -> bool;
}

impl Registration {
    pub(crate) fn new(place: impl Revoke + 'static) -> Self {
        Self(Registered::Elsewhere(Box::new(place)))
    }

    pub(crate) fn of(callback: Subscription) -> Self {
        Self(Registered::Signal(callback))
    }

    /// Removes the callback: `true` if it will never run, `false` if it has started. It never
    /// waits for one that is running.
    ///
    /// For a listener that stays over many aborts, `true` means that it is not running and won't
    /// run again. For a link between groups, it may visit the groups above to take the child's work
    /// off their counts, so it takes no lock but is not O(1).
    #[doc(alias = "removeEventListener")]
    pub fn unregister(mut self) -> bool {
        self.revoke()
    }

    /// Leaves the callback in place with no handle to it.
    ///
    /// It is then held, with all that it captures, until the abort. On a long-lived signal, keep
    /// the registration instead, or the callbacks pile up.
    pub fn detach(mut self) {
        self.0 = Registered::Nowhere;
    }

    fn revoke(&mut self) -> bool {
        match mem::replace(&mut self.0, Registered::Nowhere) {
            Registered::Nowhere => true,
            Registered::Signal(subscription) => subscription.cancel(),
            Registered::Elsewhere(place) => place.revoke(),
        }
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        self.revoke();
    }
}

opaque_debug!(Registration);

impl AbortSignal {
    /// Runs `callback` when this signal aborts, on the aborting thread, in the order of
    /// registration. On an aborted signal it runs now, and on a closed one it is dropped.
    ///
    /// The callback may call anything in this crate. It stays only as long as the
    /// [`Registration`], unless that is [detached](Registration::detach). A detached callback is
    /// held until the abort, so on a long-lived signal, keep the registration.
    ///
    /// ```
    /// let controller = aborter::AbortController::new();
    /// let (sender, receiver) = std::sync::mpsc::channel();
    /// let _registration = controller.signal().on_abort(move |error| {
    ///     sender.send(error.to_string()).unwrap();
    /// });
    /// controller.abort_with("enough");
    /// assert_eq!(receiver.try_recv().unwrap(), "aborted: enough");
    /// ```
    #[doc(alias("addEventListener", "onabort", "register"))]
    pub fn on_abort(&self, callback: impl FnOnce(&AbortError) + Send + 'static) -> Registration {
        let callback = move |word: &_| callback(&AbortError::from_word(word));
        self.raw.subscribe(callback).map_or(Registration(Registered::Nowhere), Registration::of)
    }
}
