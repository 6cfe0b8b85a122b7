//! Numbers that record the order in which things were registered.

use crate::raw::shim::{AtomicUsize, Relaxed};

/// Returns the next rank. Ranks count up from one, and stay at `usize::MAX` rather than wrap. A
/// 32-bit target can get there: from then on registrants tie, and go in the order of their slots.
pub(crate) fn next_rank(last: &AtomicUsize) -> usize {
    last.fetch_update(Relaxed, Relaxed, |last| last.checked_add(1)).map_or(usize::MAX, |n| n + 1)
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
