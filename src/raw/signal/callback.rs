//! A callback that waits in a slot, and runs at most once.

use core::any::Any;
use core::ptr::NonNull;

use super::delivery::Delivery;
use super::handle::Signal;
use super::node::Hold;
use super::slot::{Slot, Tenant};
use super::word::Word;
use crate::raw::cells::list::{Hook, Hooked};
use crate::raw::cells::thin::Thin;
use crate::raw::shim::{AcqRel, Acquire, AtomicU8, UnsafeCell};

const WAITING: u8 = 0;
const STARTED: u8 = 1;
const DROPPED: u8 = 2;

/// A callback's one allocation, which the slot and the [`Subscription`] share.
pub(super) type Callback = Thin<dyn StoredClosure, CallbackHead>;

#[repr(C)]
pub(super) struct CallbackHead {
    /// First, for [`Hooked`]. It belongs to whoever takes the callback from its slot.
    hook: Hook,
    /// Whoever moves this on from `WAITING` takes the closure.
    state: AtomicU8,
}

/// A closure of any type, and the [`Anchor`] beside it.
pub(super) trait StoredClosure {
    /// Takes both out, and calls `first`. Then runs the closure if there is a `runner` and the
    /// node has aborted, and else drops it.
    ///
    /// # Safety
    /// The caller has moved the callback's state on from `WAITING`.
    unsafe fn finish(&self, first: &mut dyn FnMut(), runner: Option<&mut dyn Any>);
}

impl<F: FnOnce(&Word, &mut dyn Any)> StoredClosure for UnsafeCell<Option<(F, Anchor)>> {
    unsafe fn finish(&self, first: &mut dyn FnMut(), runner: Option<&mut dyn Any>) {
        // SAFETY: only one caller can have moved the state on.
        let Some((closure, anchor)) = self.with_mut(|both| unsafe { (*both).take() }) else {
            return;
        };
        first();
        let reading = match &anchor {
            Anchor::Observing(signal) => signal.read(),
            Anchor::Unobserving(hold) => hold.fate().read(),
        };
        match reading.error().zip(runner) {
            Some((error, runner)) => closure(error, runner),
            None => drop(closure),
        }
    }
}

/// Keeps the node for as long as the subscription may want to leave its slot.
enum Anchor {
    Observing(Signal),
    Unobserving(Hold),
}

impl Callback {
    /// Runs the closure if the node has `aborted`, and else drops it, unless it was cancelled.
    pub(super) fn resolve(&self, aborted: bool, runner: &mut dyn Any) {
        _ = self.end(if aborted { STARTED } else { DROPPED }, &mut || (), Some(runner));
    }

    /// Finishes the closure, or else gives the state in which the one who came first left it.
    #[inline]
    fn end(
        &self,
        state: u8,
        first: &mut dyn FnMut(),
        runner: Option<&mut dyn Any>,
    ) -> Result<(), u8> {
        // The failure's `Acquire` pairs with the success, so that whoever learns that the callback
        // has started also sees the abort.
        self.head().state.compare_exchange(WAITING, state, AcqRel, Acquire)?;
        // SAFETY: we won that exchange.
        unsafe { self.finish(first, runner) };
        Ok(())
    }
}

// SAFETY: a head starts with its hook, and the count keeps it while it is a bare pointer.
unsafe impl Hooked for Callback {
    type Target = CallbackHead;

    fn locate(hook: NonNull<Hook>) -> *const CallbackHead {
        hook.as_ptr().cast()
    }

    fn into_hook(self) -> NonNull<Hook> {
        self.into_raw().cast()
    }

    unsafe fn from_hook(hook: NonNull<Hook>) -> Self {
        // SAFETY: the caller gives up a count that `into_hook` made a pointer.
        unsafe { Self::from_raw(hook.cast()) }
    }
}

/// The right to cancel a callback. Dropping it leaves the callback in place.
pub(crate) struct Subscription {
    callback: Callback,
    /// The slot that we armed. `None` if the node had settled before we came.
    slot: Option<NonNull<Slot>>,
}

// SAFETY: the slot and the state give each cell of the callback to one thread, all that those hold
// is `Send`, and a slot is made for sharing.
unsafe impl Send for Subscription {}
// SAFETY: as for `Send`.
unsafe impl Sync for Subscription {}

impl Signal {
    /// Registers a callback that counts as an observer. With no node, it is dropped.
    ///
    /// The callback gets the error, and whatever is running the abort: a [`Delivery`], or the
    /// caller's own value if the abort was made in two steps.
    #[inline]
    pub(crate) fn subscribe(
        &self,
        closure: impl FnOnce(&Word, &mut dyn Any) + Send + 'static,
    ) -> Option<Subscription> {
        Some(Subscription::new(self.hold()?, closure, Anchor::Observing(self.clone())))
    }
}

impl Hold {
    /// Like [`Signal::subscribe`], but the callback is dropped, unrun, if nobody else observes the
    /// node.
    pub(crate) fn subscribe(
        &self,
        closure: impl FnOnce(&Word, &mut dyn Any) + Send + 'static,
    ) -> Subscription {
        Subscription::new(self, closure, Anchor::Unobserving(self.clone()))
    }
}

impl Subscription {
    #[inline]
    fn new(
        hold: &Hold,
        closure: impl FnOnce(&Word, &mut dyn Any) + Send + 'static,
        anchor: Anchor,
    ) -> Self {
        let head = CallbackHead { hook: Hook::new(), state: AtomicU8::new(WAITING) };
        Self::register(hold, Callback::new(head, UnsafeCell::new(Some((closure, anchor))), |it| it))
    }

    /// `callback` is new, and its anchor is to the node of `hold`.
    fn register(hold: &Hold, callback: Callback) -> Self {
        let mut this = Self { callback, slot: None };
        // On a settled node, a sweep that is still under way could take the callback from a slot,
        // and run it after we have returned.
        if hold.fate().is_live() {
            let (slot, rank) = hold.node().slots.claim_ranked(false);
            // SAFETY: nobody else has the callback yet, and we claimed the slot just above. The
            // second count is the slot's.
            unsafe {
                this.callback.set_count(2);
                slot.arm(Tenant::callback(this.callback.as_raw().cast(), rank));
            }
            this.slot = Some(NonNull::from(slot));
            // SAFETY: `hold` keeps the node.
            if hold.fate().read_after_arming().is_live() || !unsafe { this.leave() } {
                return this;
            }
        }
        this.callback.resolve(hold.fate().is_aborted(), &mut Delivery::default());
        this
    }

    /// Tells whether the callback will never run.
    pub(crate) fn cancel(&self) -> bool {
        // SAFETY: `finish` calls this while it has the anchor, which keeps the node.
        let mut leave = || _ = unsafe { self.leave() };
        matches!(self.callback.end(DROPPED, &mut leave, None), Ok(()) | Err(DROPPED))
    }

    /// Frees the slot, unless the sweep came first.
    ///
    /// # Safety
    /// The node has not been freed.
    #[inline]
    unsafe fn leave(&self) -> bool {
        let tenant = Tenant::callback(self.callback.as_raw().cast(), 0);
        // SAFETY: the slot lives as long as its node. Leaving gives us the slot's count, and the
        // only other is our own.
        unsafe {
            let left = self.slot.is_some_and(|slot| slot.as_ref().leave(tenant));
            if left {
                self.callback.set_count(1);
            }
            left
        }
    }
}
