//! All the slots of one node: two inline, then a table with a chain for each lane of threads.
//!
//! Once a kind of registrant has overflowed into the table, that kind stays there, so that threads
//! stop meeting on the inline slots.

use alloc::boxed::Box;
use core::{array, ptr};

use super::chain::{Chain, Claim};
use super::node::Node;
use super::prefetch::prefetch;
use super::shim::{AtomicBool, AtomicPtr, AtomicUsize, Relaxed, SeqCst, lanes};
use super::slot::Slot;

#[repr(C)]
pub(super) struct Slots {
    table: AtomicPtr<Table>,
    /// Puts the slots below on another cache line than the node's fate.
    _gap: [usize; GAP],
    /// For a wait alone, so that the first one never allocates.
    for_wait: Slot,
    /// For the first child or callback, or for an operation that waits on its own signal.
    spare: Slot,
}

/// How many slots ahead a sweep asks for children's memory.
const LOOKAHEAD: usize = 8;

const GAP: usize = if usize::BITS == 64 { 1 } else { 0 };

struct Table {
    lanes: [Chain<Slot>; lanes::COUNT],
    /// Whether a wait has overflowed into the table.
    has_waits: AtomicBool,
    /// Whether a child has been dropped. Children are promised an order only until then, so
    /// from then on threads need not meet on `last_rank`.
    lost_a_child: AtomicBool,
    last_rank: AtomicUsize,
}

impl Slots {
    #[inline]
    pub(super) fn new() -> Self {
        let table = AtomicPtr::new(ptr::null_mut());
        Self { table, _gap: [0; GAP], for_wait: Slot::vacant(), spare: Slot::vacant() }
    }

    #[inline]
    pub(super) fn claim_for_wait(&self, prefer_spare: bool) -> &Slot {
        if prefer_spare && self.spare.try_claim() {
            return &self.spare;
        }
        let table = match self.table() {
            Some(table) if table.has_waits.load(Relaxed) => table,
            _ if self.for_wait.try_claim() => return &self.for_wait,
            table => {
                let table = table.unwrap_or_else(|| self.make_table());
                table.has_waits.store(true, Relaxed);
                table
            }
        };
        table.lanes[lanes::current()].claim()
    }

    /// A slot for a child or a callback, and its rank in the order of registration.
    #[inline]
    pub(super) fn claim_ranked(&self, is_child: bool) -> (&Slot, usize) {
        let table = match self.table() {
            Some(table) => table,
            // With no table, nothing that is still registered came before us.
            None if self.spare.try_claim() => return (&self.spare, 0),
            None => self.make_table(),
        };
        let unranked = is_child && table.lost_a_child.load(Relaxed);
        let rank = if unranked { usize::MAX } else { next_rank(&table.last_rank) };
        (table.lanes[lanes::current()].claim(), rank)
    }

    #[inline]
    pub(super) fn note_dropped_child(&self) {
        if let Some(table) = self.table().filter(|table| !table.lost_a_child.load(Relaxed)) {
            table.lost_a_child.store(true, Relaxed);
        }
    }

    /// A quick way to learn that a sweep would find nothing (invariant 2).
    #[inline]
    pub(super) fn are_unused(&self) -> bool {
        self.for_wait.is_free() && self.spare.is_free() && self.table().is_none()
    }

    /// A quick way to learn that no child is linked. One that comes later sees the fate
    /// (invariant 2), and none comes after the last handle (invariant 5).
    #[inline]
    pub(super) fn may_have_children(&self) -> bool {
        self.spare.has_child() || self.table().is_some()
    }

    /// Calls `visit` on every slot.
    #[inline]
    pub(super) fn sweep(&self, visit: impl FnMut(&Slot)) {
        self.sweep_looking_ahead(visit, |_| None);
    }

    /// Like [`sweep`](Self::sweep), for a visitor that goes on into the children.
    #[inline]
    pub(super) fn sweep_children(&self, visit: impl FnMut(&Slot)) {
        self.sweep_looking_ahead(visit, Slot::peek_child);
    }

    #[inline]
    fn sweep_looking_ahead(
        &self,
        mut visit: impl FnMut(&Slot),
        peek: impl Fn(&Slot) -> Option<*const ()>,
    ) {
        visit(&self.for_wait);
        visit(&self.spare);
        if let Some(table) = self.table() {
            for lane in &table.lanes {
                for slots in lane.segments() {
                    for (index, slot) in slots.iter().enumerate() {
                        prefetch::<Node>(|| Some(peek(slots.get(index + LOOKAHEAD)?)?.cast()));
                        visit(slot);
                    }
                }
            }
        }
    }

    #[inline]
    fn table(&self) -> Option<&Table> {
        // SAFETY: the table lives as long as `self`. The load pairs with `make_table`, and is
        // `SeqCst` for registrant and settler alike (invariant 2).
        unsafe { self.table.load(SeqCst).as_ref() }
    }

    #[cold]
    fn make_table(&self) -> &Table {
        let new = Box::into_raw(Box::new(Table {
            lanes: array::from_fn(|_| Chain::new()),
            has_waits: AtomicBool::new(false),
            lost_a_child: AtomicBool::new(false),
            last_rank: AtomicUsize::new(0),
        }));
        // `SeqCst`, because a sweep must find the table to find its slots (invariant 2).
        let table = match self.table.compare_exchange(ptr::null_mut(), new, SeqCst, SeqCst) {
            Ok(_) => new,
            Err(theirs) => {
                // SAFETY: another thread came first, so ours was never shared.
                drop(unsafe { Box::from_raw(new) });
                theirs
            }
        };
        // SAFETY: the table lives as long as `self`.
        unsafe { &*table }
    }
}

/// Counts up from one, and stays at the top rather than wrap. A 32-bit target can get there:
/// from then on registrants tie, and go in the order of their slots.
pub(super) fn next_rank(last: &AtomicUsize) -> usize {
    last.fetch_update(Relaxed, Relaxed, |last| last.checked_add(1)).map_or(usize::MAX, |n| n + 1)
}

impl Drop for Slots {
    #[inline]
    fn drop(&mut self) {
        let table = self.table.load(Relaxed);
        if !table.is_null() {
            // SAFETY: it came from `Box::into_raw`, and nobody borrows it now.
            drop(unsafe { Box::from_raw(table) });
        }
    }
}

#[cfg(all(test, not(aborter_loom)))]
mod tests {
    use super::{AtomicUsize, next_rank};

    #[test]
    fn ranks_stop_at_the_top() {
        let last = AtomicUsize::new(usize::MAX - 2);
        let ranks = [(); 3].map(|()| next_rank(&last));
        assert_eq!(ranks, [usize::MAX - 1, usize::MAX, usize::MAX]);
    }
}
