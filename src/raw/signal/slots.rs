//! All the slots of one node: two inline, two in a table, and then a chain per lane of threads.
//!
//! Most signals never need more than the first two, and most others no more than four. Those slots
//! share cache lines, so they are given up as soon as a second thread needs one: once a kind of
//! registrant has gone on to the next tier, that kind stays there.

use core::array;

use super::node::Node;
use super::slot::Slot;
use crate::raw::cells::chain::{Chain, Claim};
use crate::raw::cells::lazy::LazyBox;
use crate::raw::cells::prefetch::prefetch;
use crate::raw::cells::rank::next_rank;
use crate::raw::shim::{AtomicBool, AtomicU8, AtomicUsize, Relaxed, lanes};

/// The slots of one node. Setting and reading a `LazyBox` are `SeqCst`, as invariant 2 needs.
#[repr(C)]
pub(super) struct Slots {
    table: LazyBox<SlotTable>,
    /// The two inline slots, at the indices [`FOR_WAIT`] and [`SPARE`].
    inline: [Slot; 2],
}

/// The inline slot that only a wait may take, so that a signal's first wait never allocates.
const FOR_WAIT: usize = 0;
/// The inline slot for the first child or callback, for an operation that waits on its own signal,
/// or for a second wait.
const SPARE: usize = 1;

/// How many slots ahead a sweep prefetches the children's nodes.
const LOOKAHEAD: usize = 8;

struct SlotTable {
    /// Two slots for `first_lane`, the lane that made the table. They take new tenants only until
    /// `lanes` is allocated.
    first: [Slot; 2],
    first_lane: u8,
    lanes: LazyBox<[Chain<Slot>; lanes::COUNT]>,
    /// Whether a wait has overflowed into the table.
    has_waits: AtomicBool,
    /// Whether a child has been dropped. Children are promised an order only until then, so from
    /// then on threads need not contend for `last_rank`.
    lost_a_child: AtomicBool,
    last_rank: AtomicUsize,
}

/// The one lane whose second waits may take a node's spare slot. It is only a hint.
pub(super) struct SpareLane(AtomicU8);

impl SpareLane {
    const NONE: u8 = u8::MAX;

    pub(super) fn new() -> Self {
        Self(AtomicU8::new(Self::NONE))
    }

    /// Whether this thread's lane may take the spare slot. The first lane to ask gets that right.
    fn is_ours(&self) -> bool {
        let (ours, owner) = (lanes::current() as u8, self.0.load(Relaxed));
        if owner == Self::NONE {
            self.0.store(ours, Relaxed);
        }
        owner == Self::NONE || owner == ours
    }
}

impl Slots {
    pub(super) fn new() -> Self {
        Self { table: LazyBox::default(), inline: [Slot::vacant(), Slot::vacant()] }
    }

    #[inline]
    pub(super) fn claim_for_wait(&self, prefer_spare: bool, spare_lane: &SpareLane) -> &Slot {
        let [for_wait, spare] = &self.inline;
        if prefer_spare && spare.try_claim() {
            return spare;
        }
        match self.table.get() {
            Some(table) if table.has_waits.load(Relaxed) => table.claim(),
            _ if for_wait.claim_if_free() => for_wait,
            _ => self.claim_for_another_wait(spare_lane),
        }
    }

    #[cold]
    fn claim_for_another_wait(&self, spare_lane: &SpareLane) -> &Slot {
        if spare_lane.is_ours() && self.inline[SPARE].try_claim() {
            return &self.inline[SPARE];
        }
        let table = self.table.get_or_insert_with(SlotTable::new);
        table.has_waits.store(true, Relaxed);
        table.claim()
    }

    /// A slot for a child or a callback, and its rank in the order of registration.
    #[cfg_attr(feature = "std", inline)]
    #[cfg_attr(not(feature = "std"), inline(never))]
    pub(super) fn claim_ranked(&self, is_child: bool) -> (&Slot, usize) {
        // With no table, nothing that is still registered came earlier, so the rank can be zero.
        if self.table.get().is_none() && self.inline[SPARE].try_claim() {
            return (&self.inline[SPARE], 0);
        }
        self.claim_ranked_in_table(is_child)
    }

    fn claim_ranked_in_table(&self, is_child: bool) -> (&Slot, usize) {
        let table = self.table.get_or_insert_with(SlotTable::new);
        let unranked = is_child && table.lost_a_child.load(Relaxed);
        let rank = if unranked { usize::MAX } else { next_rank(&table.last_rank) };
        (table.claim(), rank)
    }

    pub(super) fn note_dropped_child(&self) {
        if let Some(table) = self.table.get().filter(|table| !table.lost_a_child.load(Relaxed)) {
            table.lost_a_child.store(true, Relaxed);
        }
    }

    /// Returns `true` if a sweep would find nothing (invariant 2). This is quicker than a sweep.
    pub(super) fn are_unused(&self) -> bool {
        self.inline[FOR_WAIT].is_free()
            && self.inline[SPARE].is_free()
            && self.table.get().is_none()
    }

    /// Like [`are_unused`](Self::are_unused), but also looks into the table, up to its first
    /// tenant. A node often outlives all its tenants, and this one look then saves the settler two
    /// sweeps.
    pub(super) fn are_all_free(&self) -> bool {
        if self.table.get().is_none() {
            return self.are_unused();
        }
        let mut are_free = true;
        self.for_each_run_slowly(&mut |run| are_free = are_free && run.iter().all(Slot::is_free));
        are_free
    }

    /// Returns `false` only if no child is linked, and is quicker than a sweep. A child that comes
    /// later sees the fate (invariant 2), and no child comes after the last handle (invariant 5).
    #[inline]
    pub(super) fn may_have_children(&self) -> bool {
        self.inline[SPARE].has_child() || self.table.get().is_some()
    }

    /// Calls `visit` on every slot that a child could be in.
    #[inline]
    pub(super) fn sweep_children(&self, mut visit: impl FnMut(&Slot)) {
        self.for_each_run(|run| {
            for (index, slot) in run.iter().enumerate() {
                prefetch::<Node>(|| Some(run.get(index + LOOKAHEAD)?.peek_child()?.cast()));
                visit(slot);
            }
        });
    }

    /// Calls `visit` on each run of neighbouring slots.
    #[inline]
    pub(super) fn for_each_run(&self, mut visit: impl FnMut(&[Slot])) {
        // Here the compiler knows the length, and unrolls the visitor's loop. `with_timeout` needs
        // that to keep its floor, and firmware can't spare the flash for it.
        if cfg!(feature = "std") && self.table.get().is_none() {
            return visit(&self.inline);
        }
        self.for_each_run_slowly(&mut visit);
    }

    #[inline(never)]
    fn for_each_run_slowly(&self, visit: &mut dyn FnMut(&[Slot])) {
        visit(&self.inline);
        if let Some(table) = self.table.get() {
            visit(&table.first);
            for lane in table.lanes.get().into_iter().flatten() {
                lane.segments().for_each(&mut *visit);
            }
        }
    }
}

impl SlotTable {
    fn new() -> Self {
        Self {
            first: [Slot::vacant(), Slot::vacant()],
            first_lane: lanes::current() as u8,
            lanes: LazyBox::default(),
            has_waits: AtomicBool::new(false),
            lost_a_child: AtomicBool::new(false),
            last_rank: AtomicUsize::new(0),
        }
    }

    fn claim(&self) -> &Slot {
        let lane = lanes::current();
        if self.lanes.get().is_none() && lane == usize::from(self.first_lane) {
            if let Some(slot) = self.first.iter().find(|slot| slot.try_claim()) {
                return slot;
            }
        }
        self.lanes.get_or_insert_with(|| array::from_fn(|_| Chain::new()))[lane].claim()
    }
}
