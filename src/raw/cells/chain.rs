//! Storage for slots that never move: segments that double, searched by a rotating cursor.
//!
//! Only the newest segment takes new tenants. Its cursor rests on the last slot that it gave
//! out, so a tenant that comes and goes reuses one cache line. A lap of the cursor that meets fewer
//! than three quarters of the slots in use has served a quarter of its length, so a claim is O(1)
//! amortised. There is no count for threads to fight over, and no free list, so no ABA.
//!
//! A lap that meets more doesn't prove that the segment is crowded: other threads may have claimed
//! each slot just ahead of the cursor, and left it since. So the chain grows only if a second look
//! finds over half the slots in use, not counting one for each time that the cursor moved during
//! that look. Size therefore follows the peak, on any number of threads. The first two segments are
//! too small to matter, and get no second look.

use alloc::boxed::Box;
use core::marker::PhantomData;
use core::{iter, ptr};

use crate::raw::shim::{
    Acquire, AtomicPtr, AtomicUsize, Canary, FIRST_SEGMENT, Relaxed, Release, SeqCst, fence,
};

/// A slot that one tenant at a time can claim.
pub(crate) trait Claim {
    fn vacant() -> Self;
    fn try_claim(&self) -> bool;
    /// Whether the slot is free. The answer is only a hint.
    fn is_vacant(&self) -> bool;
}

pub(crate) struct Chain<S> {
    newest: AtomicPtr<Segment<S>>,
    owns: PhantomData<S>,
}

struct Segment<S> {
    slots: Box<[S]>,
    /// The slot to try first. `cursor` and `misses` are hints: a race on them costs extra probes,
    /// but never loses a slot.
    cursor: AtomicUsize,
    /// How many slots the cursor has found in use on this lap.
    misses: AtomicUsize,
    /// How many searches have ended in a claim. The count may wrap.
    moves: AtomicUsize,
    older: *mut Segment<S>,
    canary: Canary,
}

impl<S: Claim> Chain<S> {
    pub(crate) fn new() -> Self {
        Self { newest: AtomicPtr::new(ptr::null_mut()), owns: PhantomData }
    }

    #[cfg_attr(feature = "std", inline)]
    pub(crate) fn claim(&self) -> &S {
        let (segment, index) = self.claim_in_segment();
        &segment[index]
    }

    /// Claims a slot, and gives its segment and its index there.
    #[inline]
    pub(crate) fn claim_in_segment(&self) -> (&[S], usize) {
        loop {
            // This load pairs with the exchange in `grow`, and is `SeqCst` for invariant 2.
            let newest = self.newest.load(SeqCst);
            match self.segment(newest).and_then(Segment::claim) {
                Some(slot) => return slot,
                None => self.grow(newest),
            }
        }
    }

    /// The length of the newest segment.
    pub(crate) fn longest(&self) -> usize {
        self.segment(self.newest.load(SeqCst)).map_or(0, |segment| segment.slots.len())
    }

    fn newest_first(&self, newest: *mut Segment<S>) -> impl Iterator<Item = &Segment<S>> {
        iter::successors(self.segment(newest), |segment| self.segment(segment.older))
    }

    #[cold]
    fn grow(&self, older: *mut Segment<S>) {
        let len = self.segment(older).map_or(FIRST_SEGMENT, |older| older.slots.len() * 2);
        let new = Box::into_raw(Box::new(Segment {
            slots: iter::repeat_with(S::vacant).take(len).collect(),
            cursor: AtomicUsize::new(0),
            misses: AtomicUsize::new(0),
            moves: AtomicUsize::new(0),
            older,
            canary: Canary::new(),
        }));
        // `SeqCst`, because a sweep must find the segment to find its slots (invariant 2).
        if self.newest.compare_exchange(older, new, SeqCst, Relaxed).is_err() {
            // SAFETY: another thread grew the chain first, so the new segment was never shared.
            drop(unsafe { Box::from_raw(new) });
        }
    }

    /// The slots of every segment there is now, oldest segment first.
    pub(crate) fn segments(&self) -> impl Iterator<Item = &[S]> {
        self.segments_where(|_| true)
    }

    /// Like [`segments`](Self::segments), but quickly skips the segments that aren't `wanted`.
    pub(crate) fn segments_where(
        &self,
        wanted: impl Fn(&[S]) -> bool,
    ) -> impl Iterator<Item = &[S]> {
        let newest = self.newest.load(SeqCst);
        let mut done = 0;
        iter::from_fn(move || {
            // Segments link from newer to older, so each step walks the chain again. There are only
            // logarithmically many segments.
            let newer =
                self.newest_first(newest).map(|it| &*it.slots).take_while(|it| it.len() > done);
            newer.filter(|slots| wanted(slots)).last().inspect(|slots| done = slots.len())
        })
    }

    fn segment(&self, pointer: *mut Segment<S>) -> Option<&Segment<S>> {
        // SAFETY: callers pass only pointers read from this chain, which frees its segments
        // when it is dropped and no sooner.
        unsafe { pointer.as_ref() }.inspect(|segment| segment.canary.touch())
    }
}

impl<S: Claim> Segment<S> {
    #[inline]
    fn claim(&self) -> Option<(&[S], usize)> {
        let cursor = self.cursor.load(Relaxed);
        let is_free = self.slots.get(cursor)?.try_claim();
        Some((&self.slots, if is_free { cursor } else { self.search(cursor)? }))
    }

    fn search(&self, mut cursor: usize) -> Option<usize> {
        let len = self.slots.len();
        let mut misses = self.misses.load(Relaxed);
        loop {
            if misses >= len - len / 4 {
                if len <= 2 * FIRST_SEGMENT || self.is_crowded() {
                    return None;
                }
                misses = 0;
            }
            cursor += 1;
            if cursor >= len {
                (cursor, misses) = (0, 0);
            }
            let slot = self.slots.get(cursor)?;
            if slot.try_claim() {
                // `Release` pairs with the `Acquire` load and fence in `is_crowded`.
                self.moves.fetch_add(1, Release);
                self.cursor.store(cursor, Relaxed);
                self.misses.store(misses, Relaxed);
                return Some(cursor);
            }
            misses += 1;
        }
    }

    #[cold]
    fn is_crowded(&self) -> bool {
        let moves = self.moves.load(Acquire);
        let in_use = self.slots.iter().filter(|slot| !slot.is_vacant()).count();
        fence(Acquire);
        let claimed_meanwhile = self.moves.load(Relaxed).wrapping_sub(moves);
        in_use.saturating_sub(claimed_meanwhile) > self.slots.len() / 2
    }
}

impl<S> Drop for Chain<S> {
    fn drop(&mut self) {
        let mut next = self.newest.load(Relaxed);
        while !next.is_null() {
            // SAFETY: each segment came from `Box::into_raw`, and nobody borrows the chain now.
            next = unsafe { Box::from_raw(next) }.older;
        }
    }
}

#[cfg(all(test, not(aborter_loom)))]
mod tests {
    use core::cell::Cell;
    use core::ptr;
    use std::boxed::Box;
    use std::rc::Rc;
    use std::vec::Vec;

    use super::{Chain, Claim};

    struct Probed {
        taken: Cell<bool>,
        probes: Cell<usize>,
    }

    impl Claim for Probed {
        fn vacant() -> Self {
            Self { taken: Cell::new(false), probes: Cell::new(0) }
        }

        fn try_claim(&self) -> bool {
            self.probe();
            !self.taken.replace(true)
        }

        fn is_vacant(&self) -> bool {
            self.probe();
            !self.taken.get()
        }
    }

    type Rival = Box<dyn FnMut(&Probed)>;

    std::thread_local! {
        /// Stands in for other threads, which run just before each look at a slot.
        static RIVAL: Cell<Option<Rival>> = const { Cell::new(None) };
    }

    impl Probed {
        fn probe(&self) {
            self.probes.set(self.probes.get() + 1);
            if let Some(mut rival) = RIVAL.take() {
                rival(self);
                RIVAL.set(Some(rival));
            }
        }
    }

    #[test]
    fn slots_that_others_claim_just_ahead_of_a_search_do_not_make_the_chain_grow() {
        let chain = Rc::new(Chain::<Probed>::new());
        let (shared, mut turns_left) = (Rc::clone(&chain), 20_000);
        // The rival holds one slot between its turns. On each turn it claims one slot after
        // another, until it holds the slot that the search is about to probe.
        RIVAL.set(Some(Box::new(move |wanted| {
            while turns_left > 0 && !wanted.taken.get() {
                turns_left -= 1;
                let next = shared.claim();
                shared.segments().flatten().for_each(|slot| slot.taken.set(ptr::eq(slot, next)));
            }
        })));
        chain.claim();
        RIVAL.take();
        assert_eq!(chain.segments().flatten().count(), 4 + 8 + 16, "for a peak of three");
    }

    /// The crowds just under a power of two would leave a segment all but full.
    #[test]
    fn a_claim_takes_few_probes_whatever_the_crowd() {
        const CLAIMS: usize = if cfg!(miri) { 2_000 } else { 50_000 };
        let mut random = fastrand::Rng::with_seed(1);
        for crowd in [100, 190, 250, 255] {
            let chain = Chain::<Probed>::new();
            let mut tenants: Vec<_> = (0..crowd).map(|_| chain.claim()).collect();
            for _ in 0..CLAIMS {
                let leaver = random.usize(..crowd);
                tenants[leaver].taken.set(false);
                tenants[leaver] = chain.claim();
            }
            let slots = || chain.segments().flatten();
            let probes: usize = slots().map(|slot| slot.probes.get()).sum();
            assert!(probes <= 5 * CLAIMS, "{probes} probes beside {crowd}");
            assert!(slots().count() <= 6 * crowd);
        }
    }
}
