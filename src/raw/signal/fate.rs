//! The atomic word that holds a signal's fate.

use core::marker::PhantomData;
use core::mem::{self, ManuallyDrop};
use core::ops::Deref;
use core::ptr::{self, NonNull};

use super::word::ErrorWord;
use crate::raw::shim::{Acquire, AtomicPtr, CLOSED, Relaxed, SeqCst};

/// A signal's fate: null while live, and then for good [`CLOSED`] or an owned [`ErrorWord`].
#[repr(transparent)]
pub(crate) struct Fate(AtomicPtr<()>);

/// What a [`Fate`] was when it was read.
pub(crate) enum Reading<'a> {
    Live,
    Closed,
    Aborted(ErrorWordRef<'a>),
}

impl Fate {
    pub(crate) fn live() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    /// Sets the fate to `error`, or to closed if there is none. Returns whether this call set it.
    pub(crate) fn set(&self, error: Option<ErrorWord>) -> bool {
        let new = error.as_ref().map_or(CLOSED, |error| error.bits());
        // The exchange is `SeqCst` for invariant 2. As a release it pairs with every `Acquire` load
        // below. The failure's `Acquire` lets a thread that lost see what the winner wrote before.
        let won = self.0.compare_exchange(ptr::null_mut(), new, SeqCst, Acquire).is_ok();
        if won {
            mem::forget(error);
        }
        won
    }

    #[inline]
    pub(crate) fn is_aborted(&self) -> bool {
        self.0.load(Acquire).addr() > CLOSED.addr()
    }

    #[inline]
    pub(crate) fn is_live(&self) -> bool {
        self.0.load(Acquire).is_null()
    }

    #[inline]
    pub(crate) fn read(&self) -> Reading<'_> {
        self.decode(self.0.load(Acquire))
    }

    /// Reads the fate with `SeqCst`, as a registrant must after it arms its slot (invariant 2).
    #[inline]
    pub(crate) fn read_in_order(&self) -> Reading<'_> {
        self.decode(self.0.load(SeqCst))
    }

    fn decode(&self, word: *mut ()) -> Reading<'_> {
        match NonNull::new(word) {
            None => Reading::Live,
            Some(_) if word == CLOSED => Reading::Closed,
            Some(bits) => {
                // SAFETY: the fate owns this word for good. The copy is never dropped, and lives no
                // longer than the borrow of the fate.
                let word = ManuallyDrop::new(unsafe { ErrorWord::from_bits(bits) });
                Reading::Aborted(ErrorWordRef(word, PhantomData))
            }
        }
    }
}

impl Drop for Fate {
    #[inline]
    fn drop(&mut self) {
        if let Reading::Aborted(ErrorWordRef(word, _)) = self.decode(self.0.load(Relaxed)) {
            drop(ManuallyDrop::into_inner(word));
        }
    }
}

impl Reading<'_> {
    pub(crate) fn error(&self) -> Option<&ErrorWord> {
        match self {
            Self::Aborted(word) => Some(word),
            Self::Live | Self::Closed => None,
        }
    }

    pub(crate) fn is_live(&self) -> bool {
        matches!(self, Self::Live)
    }
}

/// A borrow of the error word that an aborted [`Fate`] owns.
pub(crate) struct ErrorWordRef<'a>(ManuallyDrop<ErrorWord>, PhantomData<&'a Fate>);

impl Deref for ErrorWordRef<'_> {
    type Target = ErrorWord;

    fn deref(&self) -> &ErrorWord {
        &self.0
    }
}
