//! Putting a callback in a slot, and taking it out again.

use core::ptr::NonNull;

use super::callback::{Anchor, Callback, Reaction};
use super::delivery::Delivery;
use super::handle::Signal;
use super::node::Hold;
use super::slot::{Slot, Tenant};

/// The right to cancel a callback. Dropping it leaves the callback in place.
pub(crate) struct Subscription {
    callback: Callback,
    /// The slot that was armed with the callback. `None` if the node had settled already.
    slot: Option<NonNull<Slot>>,
}

// SAFETY: the slot gives the callback's hook to one thread, and the callback's state gives its
// reaction to one thread. Everything in the callback is `Send`, and a slot is made for sharing.
unsafe impl Send for Subscription {}
// SAFETY: as for `Send`.
unsafe impl Sync for Subscription {}

impl Signal {
    /// Registers a callback that counts as an observer. A signal with no node drops the callback.
    pub(crate) fn subscribe(&self, reaction: impl Reaction) -> Option<Subscription> {
        let hold = self.hold()?;
        Some(Subscription::new(hold, Callback::waiting(reaction, Anchor::Observing(self.clone()))))
    }
}

impl Hold {
    /// Like [`Signal::subscribe`], but the callback is dropped, unrun, if nobody else observes the
    /// node.
    pub(crate) fn subscribe(&self, reaction: impl Reaction) -> Subscription {
        Subscription::new(self, Callback::waiting(reaction, Anchor::Unobserving(self.clone())))
    }
}

impl Subscription {
    /// Puts `callback` in a slot, or resolves it at once if the node has settled. `callback` must
    /// be new, and anchored to the node of `hold`.
    fn new(hold: &Hold, callback: Callback) -> Self {
        let mut this = Self { callback, slot: None };
        // A settled node gets no slot armed. A sweep that is still under way could take the
        // callback from the slot, and run it after this call has returned.
        if hold.fate().is_live() {
            let (slot, rank) = hold.node().slots.claim_ranked(false);
            // SAFETY: nobody else has the callback yet, and the slot was claimed just above. The
            // second count is the slot's.
            unsafe {
                this.callback.set_count(2);
                slot.arm(Tenant::callback(this.callback.as_raw().cast(), rank));
            }
            this.slot = Some(NonNull::from(slot));
            // SAFETY: `hold` keeps the node.
            if hold.fate().read_in_order().is_live() || !unsafe { this.leave() } {
                return this;
            }
        }
        this.callback.resolve(hold.fate().is_aborted(), &mut Delivery::default());
        this
    }

    /// Cancels the callback, and returns `true` if it will never run.
    pub(crate) fn cancel(&self) -> bool {
        // SAFETY: `StoredReaction::cancel` calls `leave` while it has the anchor, which keeps the
        // node alive.
        let mut leave = || _ = unsafe { self.leave() };
        self.callback.cancel(&mut leave)
    }

    /// Frees the slot, unless the sweep came first.
    ///
    /// # Safety
    /// The node has not been freed.
    unsafe fn leave(&self) -> bool {
        let tenant = Tenant::callback(self.callback.as_raw().cast(), 0);
        // SAFETY: the slot lives as long as its node. Leaving the slot hands over the slot's count
        // on the callback, and the only other count is this subscription's.
        unsafe {
            let left = self.slot.is_some_and(|slot| slot.as_ref().leave(tenant));
            if left {
                self.callback.set_count(1);
            }
            left
        }
    }
}
