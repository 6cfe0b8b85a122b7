//! A set of shared values that any thread may add to, remove from and visit, without a lock.
//!
//! Each value lives in a cell that never moves, beside a count of its visitors. So a visit needs
//! no allocation and no hazard pointer, and whoever leaves a removed value last drops it.

use core::mem::MaybeUninit;
use core::ops::Deref;
use core::ptr::NonNull;

use super::chain::{Chain, Claim};
use super::count::overflow;
use super::shim::{AcqRel, Acquire, Arc, AtomicUsize, Relaxed, Release, UnsafeCell};
use super::slots::next_rank;

/// The value is there, or is being written or taken.
const FULL: usize = 1;
/// The value is in the set, so new visitors may come. Implies `FULL`.
const LISTED: usize = 2;
/// A [`Key`] names this cell, so it can't be reused even when empty.
const KEYED: usize = 4;
/// One visitor, in the bits above the flags. Any visitor implies `FULL`.
const VISITOR: usize = 8;

pub(super) struct Cell<T> {
    state: AtomicUsize,
    value: UnsafeCell<MaybeUninit<T>>,
}

// SAFETY: `state` orders all use of the value, which threads share and any of them may drop.
unsafe impl<T: Send + Sync> Sync for Cell<T> {}

impl<T> Claim for Cell<T> {
    fn vacant() -> Self {
        Self { state: AtomicUsize::new(0), value: UnsafeCell::new(MaybeUninit::uninit()) }
    }

    #[inline]
    fn try_claim(&self) -> bool {
        // `Acquire` pairs with the `Release` in `empty`.
        self.state.load(Relaxed) == 0
            && self.state.compare_exchange(0, FULL, Acquire, Relaxed).is_ok()
    }
}

impl<T> Cell<T> {
    /// Puts `value` in a free cell of `chain`, and lists it, with `extra` added to its state.
    #[inline]
    fn fill(chain: &Chain<Self>, value: T, extra: usize) -> &Self {
        let cell = chain.claim();
        // SAFETY: a claimed cell is the claimant's alone until it is listed.
        cell.value.with_mut(|slot| unsafe { slot.write(MaybeUninit::new(value)) });
        // `Release` pairs with `visit`.
        cell.state.store(FULL | LISTED | extra, Release);
        cell
    }

    /// Lists `value` in a free cell of `chain`, and visits it.
    #[inline]
    pub(super) fn enter(chain: &Chain<Self>, value: T) -> Visit<'_, T> {
        Visit(Self::fill(chain, value, VISITOR))
    }

    #[inline]
    pub(super) fn visit(&self) -> Option<Visit<'_, T>> {
        self.visit_if(|state| state & LISTED != 0)
    }

    /// `Acquire` pairs with `fill`.
    #[inline]
    fn visit_if(&self, may_visit: impl Fn(usize) -> bool) -> Option<Visit<'_, T>> {
        let add = |state| if state > usize::MAX / 2 { overflow() } else { state + VISITOR };
        let enter = |state| may_visit(state).then(|| add(state));
        self.state.fetch_update(Acquire, Acquire, enter).ok().map(|_| Visit(self))
    }

    /// # Safety
    /// The caller is a visitor for as long as it uses the reference.
    #[inline]
    pub(super) unsafe fn value(&self) -> &T {
        // SAFETY: the value stays, unchanged, until its last visitor leaves.
        self.value.with(|value| unsafe { (*value).assume_init_ref() })
    }

    /// Takes the value out of the set. Tells whether nobody is still visiting it.
    pub(super) fn unlist(&self) -> bool {
        // Both orderings pair with those of the visitors who leave.
        let state = self.state.fetch_and(!LISTED, AcqRel);
        let unvisited = state < VISITOR;
        if unvisited && state & LISTED != 0 {
            // SAFETY: we unlisted it, and there is no visitor.
            drop(unsafe { self.empty(state) });
        }
        unvisited
    }

    /// Takes the value out of the set and visits it, in one step.
    ///
    /// # Safety
    /// The cell is listed, and nobody else may unlist it.
    #[inline]
    pub(super) unsafe fn unlist_and_visit(&self) -> Visit<'_, T> {
        // `visit` leaves room for this one. `Acquire` pairs with `fill`.
        self.state.fetch_add(VISITOR - LISTED, Acquire);
        Visit(self)
    }

    /// # Safety
    /// The caller's step, from `state`, was the one that left the cell unlisted and unvisited.
    #[inline]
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

impl<T> Drop for Cell<T> {
    fn drop(&mut self) {
        if self.state.load(Relaxed) & LISTED != 0 {
            // SAFETY: a listed cell has its value, and nobody borrows it now.
            self.value.with_mut(|value| unsafe { (*value).assume_init_drop() });
        }
    }
}

/// Keeps a value in its cell, even if it leaves the set meanwhile.
pub(crate) struct Visit<'a, T>(pub(super) &'a Cell<T>);

impl<'a, T> Visit<'a, T> {
    /// A second visit, whether or not the value is still in the set.
    pub(super) fn again(&self) -> Visit<'a, T> {
        self.0.visit_if(|_| true).expect("a visit with no condition is never refused")
    }
}

impl<T> Deref for Visit<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: this is a visit.
        unsafe { self.0.value() }
    }
}

impl<T> Drop for Visit<'_, T> {
    #[inline]
    fn drop(&mut self) {
        // `Release` pairs with the `Acquire` of whoever empties the cell, which may be us.
        let state = self.0.state.fetch_sub(VISITOR, AcqRel);
        if state & !KEYED == VISITOR | FULL {
            // SAFETY: it is unlisted, and we were the last visitor.
            drop(unsafe { self.0.empty(state) });
        }
    }
}

pub(crate) struct Pool<T> {
    cells: Chain<Cell<Ranked<T>>>,
    last_rank: AtomicUsize,
}

pub(crate) struct Ranked<T> {
    rank: usize,
    pub(crate) value: T,
}

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self { cells: Chain::new(), last_rank: AtomicUsize::new(0) }
    }
}

impl<T> Pool<T> {
    pub(crate) fn insert(this: &Arc<Self>, value: T) -> Key<T> {
        let pool = Arc::clone(this);
        let ranked = Ranked { rank: next_rank(&this.last_rank), value };
        Key { cell: NonNull::from(Cell::fill(&this.cells, ranked, KEYED)), _pool: pool }
    }

    /// Visits the values that were inserted before this call and are still there when reached.
    /// They come in the order of insertion, as long as none has been removed.
    ///
    /// Neither this nor `insert` is `SeqCst`. To pair them with a flag, as invariant 2 pairs a
    /// slot with a fate, a caller needs a `SeqCst` fence on each side.
    pub(crate) fn iter(&self) -> impl Iterator<Item = Visit<'_, Ranked<T>>> {
        let last_rank = self.last_rank.load(Relaxed);
        let visits = self.cells.segments().flatten().filter_map(Cell::visit);
        visits.filter(move |visit| visit.rank <= last_rank)
    }

    pub(crate) fn clear(&self) {
        super::unwind::each(self.iter(), |visit| _ = visit.0.unlist());
    }
}

/// The right to remove one value. Dropping it leaves the value in its pool.
pub(crate) struct Key<T> {
    cell: NonNull<Cell<Ranked<T>>>,
    _pool: Arc<Pool<T>>,
}

// SAFETY: it stands for a reference into the pool that it keeps, which is `Sync` for such a `T`.
unsafe impl<T: Send + Sync> Send for Key<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Send + Sync> Sync for Key<T> {}

impl<T> Key<T> {
    /// Removes the value, if it is still there. Tells whether nobody is visiting it.
    pub(crate) fn remove(self) -> bool {
        self.cell().unlist()
    }

    fn cell(&self) -> &Cell<Ranked<T>> {
        // SAFETY: the cell lives as long as the pool, which we keep.
        unsafe { self.cell.as_ref() }
    }
}

impl<T> Drop for Key<T> {
    fn drop(&mut self) {
        // As part of a release sequence, this passes on the `Release` in `empty`.
        self.cell().state.fetch_and(!KEYED, Relaxed);
    }
}

#[cfg(all(test, not(aborter_loom)))]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};

    use super::{Cell, Chain, FULL, LISTED, Relaxed, VISITOR};

    #[test]
    fn a_crowded_cell_refuses_a_visitor() {
        let chain = Chain::new();
        let cell = Cell::fill(&chain, (), 0);
        let all_but_full = (usize::MAX / 2 + 1 - VISITOR) | FULL | LISTED;
        cell.state.store(all_but_full, Relaxed);
        let last = cell.visit();
        assert!(last.is_some());
        assert!(catch_unwind(AssertUnwindSafe(|| drop(cell.visit()))).is_err());
        drop(last);
        assert_eq!(cell.state.load(Relaxed), all_but_full);
    }
}
