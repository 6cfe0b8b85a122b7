//! A reference count that refuses to overflow.

use crate::raw::shim::{Acquire, AtomicU32, Relaxed, Release};

/// The highest count that may be incremented. Half the range leaves room for every thread that has
/// incremented a full count and not yet undone that, and makes the check a test of the sign bit.
const LIMIT: u32 = u32::MAX / 2;

pub(crate) struct Count(AtomicU32);

impl Count {
    #[inline]
    pub(crate) fn new(count: usize) -> Self {
        match u32::try_from(count) {
            Ok(count) if count <= LIMIT => Self(AtomicU32::new(count)),
            _ => overflow(),
        }
    }

    /// Adds a share. The caller has one already, so nothing needs ordering.
    #[cfg_attr(feature = "std", inline)]
    pub(crate) fn increment(&self) {
        if self.0.fetch_add(1, Relaxed) > LIMIT {
            self.refuse();
        }
    }

    #[cold]
    fn refuse(&self) -> ! {
        self.0.fetch_sub(1, Relaxed);
        overflow()
    }

    /// Gives up a share, and tells whether it was the last.
    #[inline]
    pub(crate) fn decrement(&self) -> bool {
        // Every `Release` here pairs with the `Acquire` of the thread that gives up the last share.
        // That `Acquire` is a load rather than a fence, because ThreadSanitizer doesn't follow
        // fences.
        let last = self.0.fetch_sub(1, Release) == 1;
        if last {
            self.0.load(Acquire);
        }
        last
    }

    /// Whether the caller's `shares` are all there are. `Acquire` pairs with `decrement`.
    #[inline]
    pub(crate) fn is(&self, shares: u32) -> bool {
        self.0.load(Acquire) == shares
    }

    /// Sets a count that no other thread can reach just now.
    pub(crate) fn reset(&self, shares: u32) {
        self.0.store(shares, Relaxed);
    }
}

#[cold]
pub(crate) fn overflow() -> ! {
    panic!("too many references to one signal or listener")
}

#[cfg(all(test, not(aborter_loom)))]
mod tests {
    use std::panic::catch_unwind;

    use super::{Count, LIMIT};

    #[test]
    fn a_full_count_refuses_and_stays_intact() {
        let count = Count::new(LIMIT as usize);
        count.increment();
        assert!(catch_unwind(|| count.increment()).is_err());
        assert!(count.is(LIMIT + 1));
        assert!(!count.decrement());
        count.increment();
    }

    #[test]
    fn a_count_cannot_start_beyond_the_limit() {
        assert!(Count::new(LIMIT as usize).is(LIMIT));
        assert!(catch_unwind(|| Count::new(LIMIT as usize + 1)).is_err());
    }
}
