//! A value that lives as long as its permits do, and a count of those permits that can be read.
//!
//! An `Arc` beside a count would take two atomic steps to issue a permit, and two to drop it. Here
//! each takes one, because permits don't count on the allocation. Something else always keeps it:
//!
//! 1. Until the counter is *watched*, the [`Issuer`] does. The issuer watches before it goes.
//! 2. Once it is watched, all its permits share one [`Counter`] handle. Whoever makes the counter
//!    both watched and not empty leaves that handle behind, and the last permit takes it.
//!
//! Each of those steps changes one word, so exactly one thread sees it happen. Every access to the
//! word is `SeqCst`. So each acquires from all the changes before it, and the thread that frees the
//! value comes after every permit's use of it.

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
        // The handle is made first, because the last permit may take it as soon as the bit is set.
        let for_permits = self.0.clone();
        let word = self.word().fetch_or(WATCHED, SeqCst);
        if word & WATCHED == 0 && word >= PERMIT {
            mem::forget(for_permits);
        }
    }

    #[inline]
    fn word(&self) -> &AtomicUsize {
        self.0.head()
    }
}

impl<T: Watcher> Counter<T> {
    /// Adds a permit, and tells whether the flag was set. The caller is the issuer or a permit.
    #[inline]
    fn add_permit(&self) -> (Permit<T>, bool) {
        let word = self.word().fetch_add(PERMIT, SeqCst);
        if word & !FLAG == WATCHED {
            // The new permit is the only way to empty the counter, so this handle comes in time.
            mem::forget(self.0.clone());
        }
        // SAFETY: the permit never drops this copy unless it takes the permits' handle, and rules
        // 1 and 2 keep the allocation for as long as the permit is counted.
        let permit = Permit(ManuallyDrop::new(Self(unsafe { Thin::from_raw(self.0.as_raw()) })));
        assert!(word <= LIMIT, "too many pieces of work from one line");
        (permit, word & FLAG != 0)
    }
}

impl<T> Deref for Counter<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: Watcher> Issuer<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(Counter(Thin::new(AtomicUsize::new(0), value, |it| it)))
    }

    /// A new permit, and whether the flag was set.
    #[inline]
    pub(crate) fn issue(&self) -> (Permit<T>, bool) {
        self.0.add_permit()
    }
}

impl<T> Deref for Issuer<T> {
    type Target = Counter<T>;

    #[inline]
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

    #[inline]
    fn deref(&self) -> &Counter<T> {
        &self.0
    }
}

impl<T: Watcher> Drop for Permit<T> {
    #[inline]
    fn drop(&mut self) {
        /// Out of line, so that the usual drop is a subtraction and a test.
        #[inline(never)]
        fn report<T: Watcher>(counter: Counter<T>) {
            T::emptied(&counter);
        }

        // Unless this is the last permit of a watched counter, the value may be freed at once.
        if self.word().fetch_sub(PERMIT, SeqCst) & !FLAG == PERMIT | WATCHED {
            // SAFETY: this was the last permit, so it takes the handle that was left (rule 2).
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
