//! The count of a group's work, and the one way in which it goes up to the groups above.
//!
//! A busy group counts as one in each of its parents, so a group and all below it are idle exactly
//! when its own count is zero. A parent may count too much for a moment, but never too little:
//!
//! 1. [`Tally::raise`] returns only once every parent counts the group, and so on upwards.
//! 2. An [`Uplink`] is marked as counted only after its parent has been raised.
//! 3. An uplink loses that mark only if nobody has relied on it since the child was seen at zero.
//!
//! Every access here is `SeqCst`. Each side writes its own word and then reads the other's, so at
//! least one of them sees the other.

use alloc::vec::Vec;

use crate::error::AbortError;
use crate::raw::shim::{Arc, AtomicUsize, SeqCst, fence};
use crate::raw::{Lazy, Pool, PoolKey, unwind};
use crate::rounds::Rounds;
use crate::signal::AbortSignal;

/// In a tally's word: every parent counts this group. It is cleared when the count reaches zero.
const REPORTED: usize = 1;
/// One busy line or child, in the bits above [`REPORTED`].
const ONE: usize = 2;

/// How many lines and children of a group are busy.
#[derive(Default)]
pub(super) struct Tally {
    word: AtomicUsize,
    uplinks: Lazy<Pool<Arc<Uplink>>>,
    /// Ends a round each time that the count reaches zero, which wakes the `Idle` futures.
    fell_idle: Rounds,
}

/// What is left to do in [`Tally::climb`].
enum Climb {
    /// Raise the uplink's parent, unless it counts the child already.
    Raise(Arc<Uplink>),
    /// The parent has been raised, so mark the uplink as counted.
    Mark(Arc<Uplink>),
    /// Every parent counts this tally, so set its [`REPORTED`] bit.
    Report(Arc<Tally>),
}

impl Tally {
    pub(super) fn is_idle(&self) -> bool {
        self.word.load(SeqCst) < ONE
    }

    /// A signal that aborts when the count next reaches zero.
    pub(super) fn next_idle(&self) -> AbortSignal {
        self.fell_idle.signal()
    }

    /// Adds one to this tally, and to the tallies above where that is needed. Then `commit` says
    /// whether the addition stays. If it doesn't, because another thread came first, it is undone.
    pub(super) fn raise(this: &Arc<Self>, commit: impl FnOnce() -> bool) {
        let mut surplus = if this.add_one() { Self::climb(this) } else { Vec::new() };
        if !commit() {
            surplus.push(Arc::clone(this));
        }
        // The surplus is lowered last, because lowering may wake a task, and a waker may panic.
        if !surplus.is_empty() {
            unwind::each(surplus, |tally| tally.lower());
        }
    }

    /// Adds one to the count. Returns whether some parent may not count this group yet.
    fn add_one(&self) -> bool {
        self.word.fetch_add(ONE, SeqCst) & REPORTED == 0 && self.uplinks.get().is_some()
    }

    /// Makes every group above count this group. Returns the tallies that it raised needlessly,
    /// which the caller must lower.
    fn climb(this: &Arc<Self>) -> Vec<Arc<Self>> {
        let plan = |tally: &Arc<Self>, steps: &mut Vec<Climb>| {
            steps.push(Climb::Report(Arc::clone(tally)));
            steps.extend(tally.uplinks().map(Climb::Raise));
        };
        let (mut steps, mut surplus) = (Vec::new(), Vec::new());
        plan(this, &mut steps);
        while let Some(step) = steps.pop() {
            match step {
                Climb::Raise(uplink) if uplink.needs_counting() => {
                    steps.push(Climb::Mark(Arc::clone(&uplink)));
                    if uplink.parent.add_one() {
                        plan(&uplink.parent, &mut steps);
                    }
                }
                Climb::Mark(uplink) if !uplink.mark() => surplus.push(Arc::clone(&uplink.parent)),
                Climb::Report(tally) => _ = tally.word.fetch_or(REPORTED, SeqCst),
                Climb::Raise(_) | Climb::Mark(_) => {}
            }
        }
        surplus
    }

    /// Undoes one [`raise`](Self::raise). Tasks are woken only once every count above is right, so
    /// that they find the parents idle too.
    pub(super) fn lower(&self) {
        if !self.take_one() {
            return;
        }
        if self.uplinks.get().is_none() {
            return self.wake();
        }
        let (mut parents, mut emptied) = (Vec::from_iter(self.parents_to_lower()), Vec::new());
        while let Some(parent) = parents.pop() {
            if parent.take_one() {
                parents.extend(parent.parents_to_lower());
                emptied.push(parent);
            }
        }
        unwind::both(|| self.wake(), || unwind::each(emptied, |tally| tally.wake()));
    }

    /// Subtracts one from the count. Returns whether the count reached zero.
    fn take_one(&self) -> bool {
        let is_last = |word| word < 2 * ONE;
        let take = |word| Some(if is_last(word) { 0 } else { word - ONE });
        self.word.fetch_update(SeqCst, SeqCst, take).is_ok_and(is_last)
    }

    fn parents_to_lower(&self) -> impl Iterator<Item = Arc<Self>> {
        let unmarked = self.uplinks().filter(|uplink| uplink.unmark_if_idle(self));
        unmarked.map(|uplink| Arc::clone(&uplink.parent))
    }

    fn wake(&self) {
        self.fell_idle.abort(&AbortError::new());
    }

    fn uplinks(&self) -> impl Iterator<Item = Arc<Uplink>> {
        // A pool is not `SeqCst`, so this fence is needed. It pairs with the first fence in
        // `add_child`, which follows `ParentShare::new`.
        let uplinks = self.uplinks.get().inspect(|_| fence(SeqCst));
        uplinks.into_iter().flat_map(Pool::iter).map(|uplink| Arc::clone(&uplink.value))
    }

    /// The tallies of the parents, including parents whose links are still being made.
    pub(super) fn parents(&self) -> impl Iterator<Item = Arc<Self>> {
        self.uplinks().map(|uplink| Arc::clone(&uplink.parent))
    }
}

/// In an uplink's word: the link has passed its check for a cycle, and has not been cut.
const OPEN: usize = 1;
/// In an uplink's word: the parent counts the child. Implies [`OPEN`].
const COUNTED: usize = 2;
/// Added to an uplink's word by everyone who relies on [`COUNTED`]. The sum may wrap.
const VERSION: usize = 4;

/// A link between groups, as the child's tally sees it.
struct Uplink {
    word: AtomicUsize,
    parent: Arc<Tally>,
}

impl Uplink {
    /// Whether the parent must be raised. If the parent counts the child already, this call changes
    /// the version, so that the mark stays even if another thread has just seen the child at zero.
    fn needs_counting(&self) -> bool {
        let renew = |word: usize| (word & COUNTED != 0).then(|| word.wrapping_add(VERSION));
        self.word.fetch_update(SeqCst, SeqCst, renew).is_err_and(|word| word & OPEN != 0)
    }

    /// Marks the uplink as counted, after the caller has raised the parent. Returns `false` if the
    /// uplink is marked already or has been cut, and the caller must then lower the parent again.
    fn mark(&self) -> bool {
        let mark = |word: usize| (word & OPEN != 0).then(|| word.wrapping_add(VERSION) | COUNTED);
        self.word.fetch_update(SeqCst, SeqCst, mark).is_ok_and(|word| word & COUNTED == 0)
    }

    /// Clears [`COUNTED`] if `child` is idle. If this returns `true`, the caller must lower the
    /// parent.
    fn unmark_if_idle(&self, child: &Tally) -> bool {
        // The child's count is read between this word's load and its exchange. Work that starts
        // after that reading changes the version, which fails the exchange.
        let unmark = |word| (word & COUNTED != 0 && child.is_idle()).then_some(word & !COUNTED);
        self.word.fetch_update(SeqCst, SeqCst, unmark).is_ok()
    }
}

/// A child's share in its parent's count, for as long as a link joins them. Dropping the share
/// closes it.
pub(super) struct ParentShare {
    uplink: Arc<Uplink>,
    key: PoolKey<Arc<Uplink>>,
}

impl ParentShare {
    /// A share that counts nothing until it is opened. A `SeqCst` fence must come before `open`.
    pub(super) fn new(parent: &Arc<Tally>, child: &Tally) -> Self {
        let uplink = Arc::new(Uplink { word: AtomicUsize::new(0), parent: Arc::clone(parent) });
        Self { key: Pool::insert(&child.uplinks.share(), Arc::clone(&uplink)), uplink }
    }

    /// Makes the parent count `child` whenever `child` is busy.
    pub(super) fn open(&self, child: &Tally) {
        let uplink = &*self.uplink;
        uplink.word.fetch_or(OPEN, SeqCst);
        if child.is_idle() {
            return;
        }
        unwind::both(
            || Tally::raise(&uplink.parent, || uplink.mark()),
            // The child's last work may have ended before the uplink was marked, and so without
            // lowering the parent.
            || _ = uplink.unmark_if_idle(child).then(|| uplink.parent.lower()),
        );
    }

    pub(super) fn close(&self) {
        self.key.remove();
        if self.uplink.word.fetch_and(!(OPEN | COUNTED), SeqCst) & COUNTED != 0 {
            self.uplink.parent.lower();
        }
    }
}

impl Drop for ParentShare {
    fn drop(&mut self) {
        self.close();
    }
}
