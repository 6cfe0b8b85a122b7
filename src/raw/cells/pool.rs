//! A set of shared values that any thread may add to, remove from and visit, without a lock.
//!
//! Cells are never freed, so after a burst most of them are empty. To pass over those quickly, the
//! cell at the start of each aligned block of 8, 64, 512.. cells counts the values in its block,
//! and the first cell of a segment counts them all.

use core::iter;

use super::cell::{CellVisit, KEYED, SharedCell};
use super::chain::{Chain, Claim};
use super::rank::next_rank;
use crate::raw::shim::{Acquire, Arc, AtomicUsize, Relaxed, Release, fence};
use crate::raw::unwind;

/// Each block consists of `1 << BLOCK_BITS` blocks of the next smaller size.
const BLOCK_BITS: u32 = 3;

pub(crate) struct Pool<T> {
    places: Chain<PoolPlace<T>>,
    last_rank: AtomicUsize,
    /// An upper bound on the number of values in the pool that have been given a rank.
    len: AtomicUsize,
}

struct PoolPlace<T> {
    cell: SharedCell<Ranked<T>>,
    /// An upper bound on the number of values in the largest block that starts at this place.
    in_block: AtomicUsize,
}

pub(crate) struct Ranked<T> {
    rank: usize,
    pub(crate) value: T,
}

impl<T> Claim for PoolPlace<T> {
    fn vacant() -> Self {
        Self { cell: SharedCell::vacant(), in_block: AtomicUsize::new(0) }
    }

    fn try_claim(&self) -> bool {
        self.cell.try_claim()
    }

    fn is_vacant(&self) -> bool {
        self.cell.is_vacant()
    }
}

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self { places: Chain::new(), last_rank: AtomicUsize::new(0), len: AtomicUsize::new(0) }
    }
}

impl<T> Pool<T> {
    pub(crate) fn insert(this: &Arc<Self>, value: T) -> PoolKey<T> {
        let pool = Arc::clone(this);
        let len = this.len.fetch_add(1, Relaxed);
        // This fence pairs with the fence in `visits`, so that a thread that sees the new rank also
        // sees the value counted in `len`.
        fence(Release);
        let ranked = Ranked { rank: next_rank(&this.last_rank), value };
        let early = this.claim_after_burst(len);
        let (segment, index) = early.unwrap_or_else(|| this.places.claim_in_segment());
        counts_around(segment, index).for_each(|count| _ = count.fetch_add(1, Relaxed));
        // SAFETY: the cell was claimed just above.
        unsafe { segment[index].cell.fill(ranked, KEYED) };
        PoolKey { pool, segment_len: segment.len(), index }
    }

    /// Claims a place in the oldest segment, if it has one that comes after all `len` values of the
    /// pool. After a burst, the oldest segment is much quicker to go through than the newest.
    fn claim_after_burst(&self, len: usize) -> Option<(&[PoolPlace<T>], usize)> {
        let oldest =
            (len < self.places.longest() / 64).then(|| self.places.segments().next())??;
        let is_used = |place: &PoolPlace<T>| !place.cell.is_vacant();
        let index = oldest.iter().rposition(is_used).map_or(0, |last| last + 1);
        let holds_all = oldest[0].in_block.load(Relaxed) == len;
        (holds_all && oldest.get(index)?.try_claim()).then_some((oldest, index))
    }

    /// Visits the values that were inserted before this call and are still there when reached.
    /// They come in the order of insertion, as long as none has been removed.
    ///
    /// Neither `iter` nor `insert` is `SeqCst`. To pair them with a flag, as invariant 2 pairs a
    /// slot with a fate, a caller needs a `SeqCst` fence on each side.
    pub(crate) fn iter(&self) -> impl Iterator<Item = CellVisit<'_, Ranked<T>>> {
        self.visits().map(|(visit, ..)| visit)
    }

    pub(crate) fn clear(&self) {
        unwind::each(self.visits(), |(_visit, segment, index)| _ = self.remove(segment, index));
    }

    fn visits(&self) -> impl Iterator<Item = (CellVisit<'_, Ranked<T>>, &[PoolPlace<T>], usize)> {
        let last_rank = self.last_rank.load(Relaxed);
        fence(Acquire);
        // Once ranks have reached `usize::MAX`, values inserted after this call pass the filter
        // too. They could use up a limit of `len` values, so in that case there is no limit.
        let len = if last_rank < usize::MAX { self.len.load(Relaxed) } else { usize::MAX };
        let segments = self.places.segments_where(|segment| segment[0].in_block.load(Relaxed) > 0);
        let visits = segments.flat_map(occupied).filter_map(move |(segment, index)| {
            let visit = segment[index].cell.visit()?;
            (visit.rank <= last_rank).then_some((visit, segment, index))
        });
        // With only `next` to compile, and not each adapter's `fold` too, a build is quicker.
        let mut visits = visits.take(len);
        core::iter::from_fn(move || visits.next())
    }

    /// Removes the value at `index`, and returns `true` if nobody is visiting it.
    fn remove(&self, segment: &[PoolPlace<T>], index: usize) -> bool {
        let counts = counts_around(segment, index).chain([&self.len]);
        segment[index].cell.unlist(|| counts.for_each(|count| _ = count.fetch_sub(1, Relaxed)))
    }
}

/// The length of the largest block that starts at `index`. `index` must not be zero.
fn block_len(index: usize) -> usize {
    1 << (index.trailing_zeros() / BLOCK_BITS * BLOCK_BITS)
}

/// The counts of the blocks that hold the place at `index`.
fn counts_around<T>(segment: &[PoolPlace<T>], index: usize) -> impl Iterator<Item = &AtomicUsize> {
    let outer =
        |&start: &usize| (start > 0).then(|| start & !((block_len(start) << BLOCK_BITS) - 1));
    iter::successors(Some(index), outer).map(|start| &segment[start].in_block)
}

/// The places of `segment` that may hold a value.
fn occupied<T>(segment: &[PoolPlace<T>]) -> impl Iterator<Item = (&[PoolPlace<T>], usize)> {
    let mut index = 0;
    iter::from_fn(move || {
        while segment.get(index)?.in_block.load(Relaxed) == 0 && index > 0 {
            index += block_len(index);
        }
        index += 1;
        Some((segment, index - 1))
    })
}

/// The right to remove one value. Dropping it leaves the value in its pool.
pub(crate) struct PoolKey<T> {
    pool: Arc<Pool<T>>,
    /// Identifies the value's segment, since no two segments have the same length.
    segment_len: usize,
    index: usize,
}

impl<T> PoolKey<T> {
    /// Removes the value, if it is still there. Tells whether nobody is visiting it.
    pub(crate) fn remove(&self) -> bool {
        self.pool.remove(self.segment(), self.index)
    }

    fn segment(&self) -> &[PoolPlace<T>] {
        let mut found = self.pool.places.segments_where(|it| it.len() == self.segment_len);
        found.next().expect("a pool keeps its segments")
    }
}

impl<T> Drop for PoolKey<T> {
    fn drop(&mut self) {
        self.segment()[self.index].cell.drop_key();
    }
}

#[cfg(all(test, not(aborter_loom)))]
mod tests {
    use std::vec::Vec;

    use super::{Arc, Pool, Relaxed, occupied};

    /// The test counts the places that `occupied` yields, which bounds its cost. Each place that it
    /// yields or skips costs a load, and between two yields it skips at most seven blocks of each
    /// size.
    #[test]
    fn after_a_burst_only_the_blocks_of_the_survivors_are_looked_into() {
        let pool = Arc::<Pool<usize>>::default();
        let keys = Vec::from_iter((0..20_000).map(|number| Pool::insert(&pool, number)));
        assert!(pool.iter().map(|visit| visit.value).eq(0..20_000));

        let survivors = [3, 1_020, 8_187, 19_999];
        for (_, key) in keys.iter().enumerate().filter(|(index, _)| !survivors.contains(index)) {
            key.remove();
            key.remove();
        }
        assert!(pool.iter().map(|visit| visit.value).eq(survivors));
        let places = pool.places.segments().flat_map(occupied).count();
        assert!(places <= 32, "{places} places were looked at");

        drop(keys);
        pool.clear();
        assert!(pool.places.segments().flatten().all(|place| place.in_block.load(Relaxed) == 0));
        let keys = Vec::from_iter((0..10).map(|number| Pool::insert(&pool, number)));
        assert!(pool.iter().map(|visit| visit.value).eq(0..10) && keys[3].segment_len == 4);
    }
}
