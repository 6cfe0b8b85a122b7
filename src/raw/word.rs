//! An error in one word, and the atomic word that holds a signal's fate.

use alloc::boxed::Box;
use core::any::Any;
use core::marker::PhantomData;
use core::mem::{self, ManuallyDrop};
use core::ops::Deref;
use core::panic::Location;
use core::ptr::{self, NonNull};

use super::shim::{Acquire, Arc, AtomicPtr, Relaxed, SeqCst};

type Payload = Box<dyn Any + Send + Sync>;

/// The spare low bits of a `&Location`: three on 64-bit targets, two on 32-bit ones.
const TAG: usize = align_of::<Location<'static>>() - 1;
const _: () = assert!(TAG >= 3 && align_of::<Payload>() > TAG);

/// A `&'static Location` with a non-zero tag, or an untagged `Arc<Payload>`.
#[derive(PartialEq, Eq)]
pub(crate) struct Word(NonNull<()>);

// SAFETY: a word stands for a `&'static Location` or an `Arc<Payload>`; both are `Send + Sync`.
unsafe impl Send for Word {}
// SAFETY: as for `Send`.
unsafe impl Sync for Word {}

pub(crate) enum View<'a> {
    Bare(&'static Location<'static>, usize),
    Boxed(&'a (dyn Any + Send + Sync)),
}

impl Word {
    /// A word that needs no allocation, if `kind` fits in the tag.
    #[inline]
    pub(crate) fn bare(location: &'static Location<'static>, kind: usize) -> Option<Self> {
        let tag = |address: core::num::NonZeroUsize| address | (kind + 1);
        (kind < TAG).then(|| Self(NonNull::from(location).cast().map_addr(tag)))
    }

    pub(crate) fn boxed(payload: Payload) -> Self {
        let pointer = Arc::into_raw(Arc::new(payload)).cast_mut();
        // SAFETY: `Arc::into_raw` never gives null.
        Self(unsafe { NonNull::new_unchecked(pointer.cast()) })
    }

    #[inline]
    pub(crate) fn view(&self) -> View<'_> {
        if let Some(payload) = self.payload() {
            // SAFETY: this word owns a count on the `Arc`.
            return View::Boxed(unsafe { &**payload });
        }
        let location = self.0.as_ptr().map_addr(|address| address & !TAG);
        // SAFETY: without its tag, this is the `&'static Location` given to `bare`.
        View::Bare(unsafe { &*location.cast() }, (self.0.addr().get() & TAG) - 1)
    }

    #[inline]
    fn payload(&self) -> Option<*const Payload> {
        (self.0.addr().get() & TAG == 0).then_some(self.0.as_ptr().cast_const().cast())
    }
}

impl Clone for Word {
    #[inline]
    fn clone(&self) -> Self {
        if let Some(payload) = self.payload() {
            // SAFETY: the pointer is from `Arc::into_raw`, and `self` keeps it alive.
            unsafe { Arc::increment_strong_count(payload) };
        }
        Self(self.0)
    }
}

impl Drop for Word {
    #[inline]
    fn drop(&mut self) {
        if let Some(payload) = self.payload() {
            // SAFETY: the pointer is from `Arc::into_raw`, and this gives up our own count.
            unsafe { Arc::decrement_strong_count(payload) };
        }
    }
}

/// Null with a tag, which no [`Word`] is.
pub(super) const CLOSED: *mut () = ptr::without_provenance_mut(1);

/// Null while live; then, for good, [`CLOSED`] or a [`Word`] that it owns.
#[repr(transparent)]
pub(crate) struct Fate(AtomicPtr<()>);

/// What a [`Fate`] was when it was read.
pub(crate) enum Reading<'a> {
    Live,
    Closed,
    Aborted(WordRef<'a>),
}

impl Fate {
    #[inline]
    pub(crate) fn live() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    /// Settles with `error`, or closes if there is none. Tells whether this call did it.
    #[inline]
    pub(crate) fn set(&self, error: Option<&Word>) -> bool {
        let new = error.map_or(CLOSED, |error| error.0.as_ptr());
        // `SeqCst` for invariant 2. As a release it pairs with every `Acquire` load below, and
        // the failure's `Acquire` lets a loser, too, see what the winner wrote before.
        let won = self.0.compare_exchange(ptr::null_mut(), new, SeqCst, Acquire).is_ok();
        if won {
            // Taking our count late is fine: the caller's keeps the payload alive until then.
            mem::forget(error.cloned());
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

    /// The registrant's read in invariant 2.
    #[inline]
    pub(super) fn read_after_arming(&self) -> Reading<'_> {
        self.decode(self.0.load(SeqCst))
    }

    #[inline]
    fn decode(&self, word: *mut ()) -> Reading<'_> {
        match NonNull::new(word) {
            None => Reading::Live,
            Some(_) if word == CLOSED => Reading::Closed,
            Some(word) => Reading::Aborted(WordRef(ManuallyDrop::new(Word(word)), PhantomData)),
        }
    }
}

impl Drop for Fate {
    #[inline]
    fn drop(&mut self) {
        if let Reading::Aborted(WordRef(word, _)) = self.decode(self.0.load(Relaxed)) {
            drop(ManuallyDrop::into_inner(word));
        }
    }
}

impl Reading<'_> {
    #[inline]
    pub(crate) fn error(&self) -> Option<&Word> {
        match self {
            Self::Aborted(word) => Some(word),
            Self::Live | Self::Closed => None,
        }
    }

    #[inline]
    pub(crate) fn is_live(&self) -> bool {
        matches!(self, Self::Live)
    }
}

/// The word that a settled [`Fate`] owns, on loan.
pub(crate) struct WordRef<'a>(ManuallyDrop<Word>, PhantomData<&'a Fate>);

impl Deref for WordRef<'_> {
    type Target = Word;

    #[inline]
    fn deref(&self) -> &Word {
        &self.0
    }
}
