//! A value that lives as long as its permits do, and a count of those permits that can be read.
//!
//! An `Arc` beside a count would take two atomic steps to issue a permit, and two to drop it. Here
//! each usually takes one, because a permit holds no reference count of its own.
//!
//! A counter is *watched* once [`Counter::watch`] has been called. From then on, its last permit
//! calls [`Watcher::emptied`]. These two rules keep the allocation for the permits:
//!
//! 1. Until the counter is watched, the [`Issuer`] keeps it. The issuer watches before it goes.
//! 2. Once it is watched, all its permits share one reference count. The thread that makes the
//!    counter both watched and not empty adds that count, with `mem::forget`. The thread that
//!    empties the counter takes it over.
//!
//! Becoming watched, filling and emptying are changes of one word, so exactly one thread sees each.
//! Every access to that word is `SeqCst`. So a permit's use of the value comes before any later
//! emptying or first watch, and the reference count orders the rest, as in an `Arc`.

use core::mem::{self, ManuallyDrop};
use core::ops::Deref;

use super::thin::Thin;
use crate::raw::shim::{AtomicUsize, SeqCst};

/// In a counter's word: a flag for the user, which is read in the same step that issues a permit.
const FLAG: usize = 1;
/// In a counter's word: the last permit must call [`Watcher::emptied`]. It is never cleared.
const WATCHED: usize = 2;
/// One permit, in the bits above [`FLAG`] and [`WATCHED`].
const PERMIT: usize = 4;
/// The highest word that may gain a permit. The other half of the range leaves room for every
/// thread that has added to a full word and not yet undone that.
const LIMIT: usize = usize::MAX / 2;

/// The value of a [`Counter`].
pub(crate) trait Watcher: Sized {
    /// Called when a watched counter loses its last permit. It may have new permits already.
    fn emptied(counter: &Counter<Self>);
}

/// A `T`, the count of its permits, and a flag.
pub(crate) struct Counter<T>(Thin<T, AtomicUsize>);

/// The owner of a [`Counter`], which alone can give it a permit when it has none.
pub(crate) struct Issuer<T>(Counter<T>);

/// Counts as one in a [`Counter`], and keeps it alive.
pub(crate) struct Permit<T: Watcher>(ManuallyDrop<Counter<T>>);

impl<T> Counter<T> {
    pub(crate) fn permits(&self) -> usize {
        self.word().load(SeqCst) / PERMIT
    }

    /// Sets the flag. Returns whether it was clear.
    pub(crate) fn set_flag(&self) -> bool {
        self.word().fetch_or(FLAG, SeqCst) & FLAG == 0
    }

    /// Clears the flag if the counter is watched and empty. Returns whether this call cleared it.
    pub(crate) fn clear_flag_if_empty(&self) -> bool {
        self.word().compare_exchange(WATCHED | FLAG, WATCHED, SeqCst, SeqCst).is_ok()
    }

    /// From now on, the counter calls [`Watcher::emptied`] each time that its last permit goes.
    pub(crate) fn watch(&self) {
        if self.word().load(SeqCst) & WATCHED != 0 {
            return;
        }
        // The permits' count is added first, because the last may take it once the bit is set.
        let for_permits = self.0.clone();
        let word = self.word().fetch_or(WATCHED, SeqCst);
        if word & WATCHED == 0 && word >= PERMIT {
            mem::forget(for_permits);
        }
    }

    fn word(&self) -> &AtomicUsize {
        self.0.head()
    }
}

impl<T: Watcher> Counter<T> {
    /// Adds a permit, and tells whether the flag was set. The caller is the issuer or a permit.
    fn add_permit(&self) -> (Permit<T>, bool) {
        let word = self.word().fetch_add(PERMIT, SeqCst);
        if word & !FLAG == WATCHED {
            // Nobody can take this count before it is added, because the new permit keeps the
            // counter from emptying. Until then, the borrowed issuer keeps the allocation.
            mem::forget(self.0.clone());
        }
        // SAFETY: the permit never drops this copy unless it takes the permits' count, and rules
        // 1 and 2 keep the allocation for as long as the permit is counted.
        let permit = Permit(ManuallyDrop::new(Self(unsafe { Thin::from_raw(self.0.as_raw()) })));
        assert!(word <= LIMIT, "too many pieces of work from one line");
        (permit, word & FLAG != 0)
    }
}

impl<T> Deref for Counter<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: Watcher> Issuer<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(Counter(Thin::new(AtomicUsize::new(0), value, |it| it)))
    }

    /// A new permit, and whether the flag was set.
    pub(crate) fn issue(&self) -> (Permit<T>, bool) {
        self.0.add_permit()
    }
}

impl<T> Deref for Issuer<T> {
    type Target = Counter<T>;

    fn deref(&self) -> &Counter<T> {
        &self.0
    }
}

impl<T> Drop for Issuer<T> {
    fn drop(&mut self) {
        self.0.watch();
    }
}

impl<T: Watcher> Clone for Permit<T> {
    fn clone(&self) -> Self {
        self.0.add_permit().0
    }
}

impl<T: Watcher> Deref for Permit<T> {
    type Target = Counter<T>;

    fn deref(&self) -> &Counter<T> {
        &self.0
    }
}

impl<T: Watcher> Drop for Permit<T> {
    fn drop(&mut self) {
        /// Out of line, so that the usual drop is a subtraction and a test.
        #[inline(never)]
        fn report<T: Watcher>(counter: Counter<T>) {
            T::emptied(&counter);
        }

        // After the subtraction another thread may free the value, unless this was the last permit
        // of a watched counter.
        if self.word().fetch_sub(PERMIT, SeqCst) & !FLAG == PERMIT | WATCHED {
            // SAFETY: this was the last permit, so it takes over the permits' count (rule 2).
            report(unsafe { ManuallyDrop::take(&mut self.0) });
        }
    }
}

#[cfg(all(test, not(aborter_loom)))]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};

    use super::{Counter, Issuer, LIMIT, PERMIT, SeqCst, Watcher};

    impl Watcher for () {
        fn emptied(_: &Counter<Self>) {}
    }

    #[test]
    fn a_full_counter_refuses_and_stays_intact() {
        let (issuer, most) = (Issuer::new(()), LIMIT / PERMIT);
        issuer.word().fetch_add(most * PERMIT, SeqCst);
        let last = issuer.issue();
        assert!(catch_unwind(AssertUnwindSafe(|| issuer.issue())).is_err());
        assert_eq!(issuer.permits(), most + 1);
        drop(last);
        issuer.word().fetch_sub(most * PERMIT, SeqCst);
        assert_eq!(issuer.permits(), 0);
    }
}
