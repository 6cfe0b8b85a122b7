//! Spreads threads over lanes, so that they rarely register on the same cache line.

use core::cell::Cell;

use super::{AtomicUsize, Relaxed};

pub(crate) const COUNT: usize = 8;

static NEXT: AtomicUsize = AtomicUsize::new(0);

std::thread_local! {
    static LANE: Cell<usize> = const { Cell::new(COUNT) };
}

/// This thread's lane. Threads are dealt lanes in turn, as they first ask.
#[inline]
pub(crate) fn current() -> usize {
    let mut lane = LANE.get();
    if lane >= COUNT {
        lane = NEXT.fetch_add(1, Relaxed) % COUNT;
        LANE.set(lane);
    }
    lane
}
