//! A place for one shared value, which any thread may visit or remove without a lock.
//!
//! A cell never moves, and keeps a count of its visitors beside the value. So a visit needs no
//! allocation and no hazard pointer, and whoever leaves a removed value last drops it.

use core::mem::MaybeUninit;
use core::ops::Deref;

use super::chain::{Chain, Claim};
use super::count::overflow;
use crate::raw::shim::{AcqRel, Acquire, AtomicUsize, Relaxed, Release, UnsafeCell};

/// Set while the cell holds a value, and while the value is being written or taken.
const FULL: usize = 1;
/// Set while the value is *listed*, which means that new visitors may come. Implies `FULL`.
const LISTED: usize = 2;
/// Set while a pool's key names this cell, so that the cell isn't reused even when empty.
pub(crate) const KEYED: usize = 4;
/// One visitor, in the bits above the flags. Any visitor implies `FULL`.
const VISITOR: usize = 8;

pub(crate) struct SharedCell<T> {
    state: AtomicUsize,
    value: UnsafeCell<MaybeUninit<T>>,
}

// SAFETY: `state` orders all use of the value, which threads share and any of them may drop.
unsafe impl<T: Send + Sync> Sync for SharedCell<T> {}

impl<T> Claim for SharedCell<T> {
    fn vacant() -> Self {
        Self { state: AtomicUsize::new(0), value: UnsafeCell::new(MaybeUninit::uninit()) }
    }

    fn try_claim(&self) -> bool {
        // `Acquire` pairs with the `Release` in `empty`.
        self.is_vacant() && self.state.compare_exchange(0, FULL, Acquire, Relaxed).is_ok()
    }

    fn is_vacant(&self) -> bool {
        self.state.load(Relaxed) == 0
    }
}

impl<T> SharedCell<T> {
    /// Lists `value` in this cell, with `extra` added to its state.
    ///
    /// # Safety
    /// The caller has claimed the cell, and not yet filled it.
    pub(crate) unsafe fn fill(&self, value: T, extra: usize) {
        // SAFETY: only the claimant can use a claimed cell until the cell is listed.
        self.value.with_mut(|slot| unsafe { slot.write(MaybeUninit::new(value)) });
        // `Release` pairs with the `Acquire` in `visit_if`.
        self.state.store(FULL | LISTED | extra, Release);
    }

    /// Lists `value` in a free cell of `chain`, and visits it.
    #[inline]
    pub(crate) fn enter(chain: &Chain<Self>, value: T) -> CellVisit<'_, T> {
        let cell = chain.claim();
        // SAFETY: the cell was claimed just above.
        unsafe { cell.fill(value, VISITOR) };
        CellVisit(cell)
    }

    /// Lets a cell that was filled with [`KEYED`] be used again once it is empty.
    pub(crate) fn drop_key(&self) {
        // `Relaxed` is enough: as part of a release sequence, this update passes on the `Release`
        // in `empty`.
        self.state.fetch_and(!KEYED, Relaxed);
    }

    pub(crate) fn visit(&self) -> Option<CellVisit<'_, T>> {
        self.visit_if(|state| state & LISTED != 0)
    }

    /// Visits the cell if `may_visit` accepts its state. `Acquire` pairs with `fill`.
    fn visit_if(&self, may_visit: impl Fn(usize) -> bool) -> Option<CellVisit<'_, T>> {
        let add = |state| if state > usize::MAX / 2 { overflow() } else { state + VISITOR };
        let enter = |state| may_visit(state).then(|| add(state));
        self.state.fetch_update(Acquire, Acquire, enter).ok().map(|_| CellVisit(self))
    }

    /// # Safety
    /// The caller is a visitor for as long as it uses the reference.
    pub(crate) unsafe fn value(&self) -> &T {
        // SAFETY: the value stays, unchanged, until its last visitor leaves.
        self.value.with(|value| unsafe { (*value).assume_init_ref() })
    }

    /// Unlists the value, and returns `true` if nobody is still visiting it. If this is the call
    /// that unlists the value, it calls `then` before it drops the value.
    pub(crate) fn unlist(&self, then: impl FnOnce()) -> bool {
        // `AcqRel` pairs with the `AcqRel` in `CellVisit::drop`, in both directions.
        let state = self.state.fetch_and(!LISTED, AcqRel);
        let unvisited = state < VISITOR;
        if state & LISTED != 0 {
            then();
            // SAFETY: this call unlisted the cell, and the cell has no visitor.
            drop(unvisited.then(|| unsafe { self.empty(state) }));
        }
        unvisited
    }

    /// Unlists the value and visits it, in one step.
    ///
    /// # Safety
    /// The cell is listed, and nobody else may unlist it.
    pub(crate) unsafe fn unlist_and_visit(&self) -> CellVisit<'_, T> {
        // `visit_if` leaves room in the count for this visitor. `Acquire` pairs with `fill`.
        self.state.fetch_add(VISITOR - LISTED, Acquire);
        CellVisit(self)
    }

    /// Moves the value out of the cell.
    ///
    /// # Safety
    /// The caller made the update that left the cell unlisted and unvisited. `state` is the cell's
    /// state just before that update.
    unsafe fn empty(&self, state: usize) -> T {
        // SAFETY: the value is there, and nobody can visit it any more.
        let value = self.value.with_mut(|value| unsafe { (*value).assume_init_read() });
        if state & KEYED == 0 {
            self.state.store(0, Release);
        } else {
            self.state.fetch_and(!FULL, Release);
        }
        value
    }
}

impl<T> Drop for SharedCell<T> {
    fn drop(&mut self) {
        if self.state.load(Relaxed) & LISTED != 0 {
            // SAFETY: a listed cell has its value, and nobody borrows it now.
            self.value.with_mut(|value| unsafe { (*value).assume_init_drop() });
        }
    }
}

/// A guard that keeps a value in its cell, even if the value is unlisted meanwhile.
pub(crate) struct CellVisit<'a, T>(pub(super) &'a SharedCell<T>);

impl<'a, T> CellVisit<'a, T> {
    /// Starts a second visit, whether or not the value is still listed.
    pub(crate) fn again(&self) -> CellVisit<'a, T> {
        self.0.visit_if(|_| true).expect("a visit with no condition is never refused")
    }
}

impl<T> Deref for CellVisit<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: this guard counts as a visitor for as long as it is borrowed.
        unsafe { self.0.value() }
    }
}

impl<T> Drop for CellVisit<'_, T> {
    #[cfg_attr(feature = "std", inline)]
    fn drop(&mut self) {
        // `Release` pairs with the `Acquire` of the thread that empties the cell. This thread may
        // be that thread, so it acquires too.
        let state = self.0.state.fetch_sub(VISITOR, AcqRel);
        if state & !KEYED == VISITOR | FULL {
            // SAFETY: the cell is unlisted, and this guard was its last visitor.
            drop(unsafe { self.0.empty(state) });
        }
    }
}

#[cfg(all(test, not(aborter_loom)))]
mod tests {
    use core::mem::ManuallyDrop;
    use std::panic::{AssertUnwindSafe, catch_unwind};

    use super::{Chain, FULL, LISTED, Relaxed, SharedCell, VISITOR};

    #[test]
    fn a_crowded_cell_refuses_a_visitor() {
        let chain = Chain::new();
        let cell = ManuallyDrop::new(SharedCell::enter(&chain, ())).0;
        let all_but_full = (usize::MAX / 2 + 1 - VISITOR) | FULL | LISTED;
        cell.state.store(all_but_full, Relaxed);
        let last = cell.visit();
        assert!(last.is_some());
        assert!(catch_unwind(AssertUnwindSafe(|| drop(cell.visit()))).is_err());
        drop(last);
        assert_eq!(cell.state.load(Relaxed), all_but_full);
    }
}
