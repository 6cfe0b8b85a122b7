//! An atomic cell for the current attempt or round.
//!
//! Values live in [pool cells](super::pool), which are reused but never freed. So a reader may
//! visit the cell behind a stale pointer, and afterwards check that it is still the current one.

use core::ptr;

use super::chain::Chain;
use super::pool::{Cell, Visit};
use super::shim::{AtomicPtr, SeqCst};

/// Every access to `current` is `SeqCst`, so that callers can pair one with a flag of their own
/// as invariant 2 pairs a slot with a fate.
pub(crate) struct Latest<T> {
    /// Null, or a listed cell of `cells`, which only whoever replaces it here may unlist.
    current: AtomicPtr<Cell<T>>,
    cells: Chain<Cell<T>>,
}

impl<T> Default for Latest<T> {
    fn default() -> Self {
        Self { current: AtomicPtr::new(ptr::null_mut()), cells: Chain::new() }
    }
}

impl<T> Latest<T> {
    /// Allocates nothing. It tries again only when another thread has replaced the value.
    #[inline]
    pub(crate) fn load(&self) -> Option<Visit<'_, T>> {
        loop {
            let visit = self.cell(self.current.load(SeqCst))?.visit();
            if visit.as_ref().is_some_and(|visit| self.is_current(visit)) {
                return visit;
            }
        }
    }

    #[inline]
    fn is_current(&self, visit: &Visit<'_, T>) -> bool {
        ptr::eq(self.current.load(SeqCst), visit.0)
    }

    #[inline]
    pub(crate) fn swap(&self, value: T) -> Option<T>
    where
        T: Clone,
    {
        self.cell(self.current.swap(self.fill(value), SeqCst))?.remove()
    }

    /// Replaces `old` with `new` if it is still current. The visit rules out ABA on a value.
    pub(crate) fn replace(&self, old: Option<&Visit<'_, T>>, new: Option<T>) -> bool {
        let old = old.map_or(ptr::null_mut(), |visit| ptr::from_ref(visit.0).cast_mut());
        let new = new.map_or(ptr::null_mut(), |value| self.fill(value));
        let replaced = self.current.compare_exchange(old, new, SeqCst, SeqCst);
        if let Some(loser) = self.cell(replaced.unwrap_or(new)) {
            loser.unlist();
        }
        replaced.is_ok()
    }

    #[inline]
    fn fill(&self, value: T) -> *mut Cell<T> {
        ptr::from_ref(Cell::fill(&self.cells, value, false)).cast_mut()
    }

    #[inline]
    fn cell(&self, pointer: *mut Cell<T>) -> Option<&Cell<T>> {
        // SAFETY: callers pass only null or pointers into `cells`, which never move.
        unsafe { pointer.as_ref() }
    }
}
