//! An atomic cell for the current attempt or round.
//!
//! Values live in [cells](super::cell), which are reused but never freed. So a reader may
//! visit the cell behind a stale pointer, and afterwards check that it is still the current one.

use core::mem::ManuallyDrop;
use core::ops::Deref;
use core::ptr::{self, NonNull};

use super::cell::{CellVisit, SharedCell};
use super::chain::Chain;
use crate::raw::shim::{Arc, AtomicPtr, SeqCst};

/// Holds the current value. Every access to `current` is `SeqCst`, so that callers can pair an
/// access with a flag of their own, as invariant 2 pairs a slot with a fate.
pub(crate) struct Latest<T> {
    /// Null, or a listed cell of `cells`. Only the thread that replaces this pointer may unlist
    /// that cell.
    current: AtomicPtr<SharedCell<T>>,
    cells: Chain<SharedCell<T>>,
}

impl<T> Default for Latest<T> {
    fn default() -> Self {
        Self { current: AtomicPtr::new(ptr::null_mut()), cells: Chain::new() }
    }
}

impl<T> Latest<T> {
    /// Visits the current value, without allocating. The loop repeats only when another thread has
    /// replaced the value.
    #[cfg_attr(feature = "std", inline)]
    pub(crate) fn load(&self) -> Option<CellVisit<'_, T>> {
        loop {
            let visit = self.cell(self.current.load(SeqCst))?.visit();
            if visit.as_ref().is_some_and(|visit| self.is_current(visit.0)) {
                return visit;
            }
        }
    }

    fn is_current(&self, cell: &SharedCell<T>) -> bool {
        ptr::eq(self.current.load(SeqCst), cell)
    }

    /// Like [`load`](Self::load), but the result can outlive the borrow of `this`.
    pub(crate) fn lease(this: &Arc<Self>) -> Option<Lease<T>> {
        this.load().map(|visit| Lease::new(this, visit))
    }

    /// Makes `value` the current value. Returns a lease on it, and a visit to the replaced value.
    #[inline]
    pub(crate) fn swap(this: &Arc<Self>, value: T) -> (Lease<T>, Option<CellVisit<'_, T>>) {
        let new = Lease::new(this, SharedCell::enter(&this.cells, value));
        let old = this.cell(this.current.swap(new.cell.as_ptr(), SeqCst));
        // SAFETY: the old cell was current, and this call replaced it.
        (new, old.map(|old| unsafe { old.unlist_and_visit() }))
    }

    /// Replaces `old` with `new` if `old` is still current, and returns whether it did. The visit
    /// keeps the cell of `old` from being reused, which rules out ABA on a value.
    pub(crate) fn replace(&self, old: Option<&CellVisit<'_, T>>, new: Option<T>) -> bool {
        let pointer = |visit: &CellVisit<'_, T>| ptr::from_ref(visit.0).cast_mut();
        let old = old.map_or(ptr::null_mut(), pointer);
        let new =
            new.map_or(ptr::null_mut(), |value| pointer(&SharedCell::enter(&self.cells, value)));
        let replaced = self.current.compare_exchange(old, new, SeqCst, SeqCst);
        if let Some(loser) = self.cell(replaced.unwrap_or(new)) {
            loser.unlist(|| ());
        }
        replaced.is_ok()
    }

    fn cell(&self, pointer: *mut SharedCell<T>) -> Option<&SharedCell<T>> {
        // SAFETY: callers pass only null or pointers into `cells`, which never move.
        unsafe { pointer.as_ref() }
    }
}

/// A [`CellVisit`] that keeps its [`Latest`] alive, so that a value needs no allocation of its own.
pub(crate) struct Lease<T> {
    cell: NonNull<SharedCell<T>>,
    latest: Arc<Latest<T>>,
}

// SAFETY: a lease is a visit to a cell of `latest`, and that cell is `Sync` for such a `T`.
unsafe impl<T: Send + Sync> Send for Lease<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Send + Sync> Sync for Lease<T> {}

impl<T> Lease<T> {
    /// Turns `visit`, which must be to a cell of `latest`, into a lease.
    fn new(latest: &Arc<Latest<T>>, visit: CellVisit<'_, T>) -> Self {
        Self { latest: Arc::clone(latest), cell: NonNull::from(ManuallyDrop::new(visit).0) }
    }

    pub(crate) fn is_current(&self) -> bool {
        self.latest.is_current(self.cell())
    }

    fn cell(&self) -> &SharedCell<T> {
        // SAFETY: the cell lives as long as `latest`, which this lease keeps alive.
        unsafe { self.cell.as_ref() }
    }
}

impl<T> Clone for Lease<T> {
    fn clone(&self) -> Self {
        Self::new(&self.latest, ManuallyDrop::new(CellVisit(self.cell())).again())
    }
}

impl<T> Deref for Lease<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the lease counts as a visitor of the cell.
        unsafe { self.cell().value() }
    }
}

impl<T> Drop for Lease<T> {
    #[inline]
    fn drop(&mut self) {
        drop(CellVisit(self.cell()));
    }
}
