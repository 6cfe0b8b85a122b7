//! Parks a task's waker in a slot until the node settles.

use core::ptr::NonNull;
use core::task::Waker;

use super::fate::{Fate, Reading};
use super::handle::{Controller, CowSignal};
use super::node::Hold;
use super::slot::{Slot, Tenant};
use super::word::ErrorWord;
use crate::raw::unwind;

/// A handle that keeps a node alive for a [`Waiter`].
///
/// # Safety
/// `hold` gives the same node every time.
pub(crate) unsafe trait WaitTarget {
    /// Whether to try the spare slot first, and leave the first wait's slot to the signal's users.
    const PREFERS_SPARE: bool;

    fn hold(&self) -> Option<&Hold>;

    fn fate(&self) -> Option<&Fate>;
}

// SAFETY: a signal never changes its node.
unsafe impl WaitTarget for CowSignal<'_> {
    const PREFERS_SPARE: bool = false;

    fn hold(&self) -> Option<&Hold> {
        self.signal().hold()
    }

    fn fate(&self) -> Option<&Fate> {
        self.signal().fate()
    }
}

// SAFETY: a controller never changes its node.
unsafe impl WaitTarget for Controller {
    const PREFERS_SPARE: bool = true;

    fn hold(&self) -> Option<&Hold> {
        Some(self.hold())
    }

    fn fate(&self) -> Option<&Fate> {
        Some(self.hold().fate())
    }
}

pub(crate) struct Waiter<W: WaitTarget> {
    target: W,
    parked: Option<ParkedWaker>,
}

/// A slot of the target's node, and the waker that the slot was armed with.
pub(super) struct ParkedWaker {
    slot: NonNull<Slot>,
    waker: Tenant,
}

// SAFETY: a `ParkedWaker` stands for a `Waker`, which is `Send + Sync`, and for a slot, which is
// made for sharing.
unsafe impl Send for ParkedWaker {}
// SAFETY: as for `Send`.
unsafe impl Sync for ParkedWaker {}

impl<W: WaitTarget> Waiter<W> {
    pub(crate) fn new(target: W) -> Self {
        Self { target, parked: None }
    }

    pub(crate) fn target(&self) -> &W {
        &self.target
    }

    /// Whether the last poll found the node live, and the waiter hasn't left since.
    pub(crate) fn is_parked(&self) -> bool {
        self.parked.is_some()
    }

    /// Reads the fate. If it is live, `waker` will be woken when that changes.
    #[cfg_attr(feature = "std", inline)]
    pub(crate) fn poll(&mut self, waker: &Waker) -> Reading<'_> {
        let is_live = self.target.fate().is_some_and(Fate::is_live);
        if is_live && self.parked.as_ref().is_some_and(|parked| parked.waker.will_wake(waker)) {
            return Reading::Live;
        }
        match self.target.hold() {
            Some(hold) if is_live && self.parked.is_some() => {
                change_waker(hold, &mut self.parked, waker)
            }
            Some(hold) if is_live => park(hold, &mut self.parked, waker, W::PREFERS_SPARE),
            hold => {
                leave(&mut self.parked);
                hold.map_or(Reading::Closed, |hold| hold.fate().read())
            }
        }
    }

    /// Frees the slot and drops the waker, if one is parked.
    pub(crate) fn leave(&mut self) {
        leave(&mut self.parked);
    }
}

impl Waiter<Controller> {
    /// Aborts the node, even if the waker's destructor panics. The waiter leaves its slot first, so
    /// that the task isn't woken by its own abort.
    #[inline]
    pub(crate) fn abort(&mut self, error: &ErrorWord) {
        unwind::both(
            || leave(&mut self.parked),
            || _ = self.target.hold().settle(Some(error.clone())),
        );
    }
}

impl<W: WaitTarget> Drop for Waiter<W> {
    fn drop(&mut self) {
        self.leave();
    }
}

/// Claims a slot and arms it with `waker`. `parked` must be `None`.
#[inline(never)]
fn park<'a>(
    hold: &'a Hold,
    parked: &mut Option<ParkedWaker>,
    waker: &Waker,
    spare: bool,
) -> Reading<'a> {
    // Cloning a waker runs user code, which may panic, so it comes before any change of state.
    let waker = waker.clone();
    let slot = hold.node().slots.claim_for_wait(spare, &hold.node().spare_lane);
    // SAFETY: the slot was claimed just above.
    unsafe { arm(hold, slot, waker, parked) }
}

/// Puts `waker` in place of the waker in `parked`. It keeps the slot, and so allocates nothing.
#[cold]
fn change_waker<'a>(
    hold: &'a Hold,
    parked: &mut Option<ParkedWaker>,
    waker: &Waker,
) -> Reading<'a> {
    // As in `park`, the cloning comes first.
    let waker = waker.clone();
    // SAFETY: the slot is in the target's node (invariant 3). A successful `reclaim` takes the old
    // waker back out of the slot, and leaves the slot claimed.
    unsafe {
        match parked.take() {
            Some(old) if old.slot.as_ref().reclaim(old.waker) => {
                let _replaced = old.waker.into_waker();
                arm(hold, old.slot.as_ref(), waker, parked)
            }
            _ => hold.fate().read(),
        }
    }
}

/// Arms `slot` with `waker`, and notes that in `parked` unless the node has settled meanwhile.
///
/// # Safety
/// The caller has claimed `slot`, which is a slot of the node of `hold`.
#[cfg_attr(not(feature = "std"), inline(never))]
pub(super) unsafe fn arm<'a>(
    hold: &'a Hold,
    slot: &Slot,
    waker: Waker,
    parked: &mut Option<ParkedWaker>,
) -> Reading<'a> {
    let waker = Tenant::waker(waker);
    // SAFETY: the caller has claimed the slot, and the tenant owns its waker.
    unsafe { slot.arm(waker) };
    *parked = Some(ParkedWaker { slot: NonNull::from(slot), waker });
    let reading = hold.fate().read_in_order();
    if !reading.is_live() {
        leave(parked);
    }
    reading
}

#[cfg_attr(feature = "std", inline)]
pub(super) fn leave(parked: &mut Option<ParkedWaker>) {
    if let Some(ParkedWaker { slot, waker }) = parked.take() {
        // SAFETY: the slot is in the target's node (invariant 3), and a successful `leave` takes
        // the waker out of the slot.
        unsafe {
            if slot.as_ref().leave(waker) {
                drop(waker.into_waker());
            }
        }
    }
}
