//! An error in one word.

use core::any::Any;
use core::mem::{self, ManuallyDrop};
use core::panic::Location;
use core::ptr::NonNull;

use crate::raw::cells::thin::Thin;

type BoxedDetails = Thin<dyn Any + Send + Sync>;

/// The low bits of an aligned pointer: three on 64-bit targets, two on 32-bit ones.
const TAG_BITS: usize = align_of::<usize>() - 1;

const _: () = assert!(TAG_BITS >= 3 && align_of::<Location<'static>>() > TAG_BITS);

/// A `&'static Location` if any of its [`TAG_BITS`] is set, and otherwise a [`BoxedDetails`].
#[derive(PartialEq, Eq)]
pub(crate) struct ErrorWord(NonNull<()>);

// SAFETY: both a `&'static Location` and a `BoxedDetails` are `Send + Sync`.
unsafe impl Send for ErrorWord {}
// SAFETY: as for `Send`.
unsafe impl Sync for ErrorWord {}

pub(crate) enum ErrorWordView<'a> {
    Bare(&'static Location<'static>, usize),
    Boxed(&'a (dyn Any + Send + Sync)),
}

impl ErrorWord {
    /// A word that needs no allocation, if `kind` fits in the tag.
    #[inline]
    pub(crate) fn bare(location: &'static Location<'static>, kind: usize) -> Option<Self> {
        let tagged = || NonNull::from(location).map_addr(|address| address | (kind + 1));
        (kind < TAG_BITS).then(|| Self(tagged().cast()))
    }

    pub(crate) fn boxed(details: impl Any + Send + Sync) -> Self {
        Self(BoxedDetails::new((), details, |it| it).into_raw())
    }

    pub(crate) fn view(&self) -> ErrorWordView<'_> {
        if let Some(details) = self.details() {
            // SAFETY: the count that `self` owns outlives the borrow.
            return ErrorWordView::Boxed(unsafe { details.value() });
        }
        let location = self.bits().map_addr(|address| address & !TAG_BITS);
        // SAFETY: without its tag, this is the `&'static Location` given to `bare`.
        ErrorWordView::Bare(unsafe { &*location.cast() }, (self.bits().addr() & TAG_BITS) - 1)
    }

    /// # Safety
    /// `bits` are those of an `ErrorWord`. Either the caller owns that word, or the result is never
    /// dropped and doesn't outlive it.
    pub(super) unsafe fn from_bits(bits: NonNull<()>) -> Self {
        Self(bits)
    }

    pub(super) fn bits(&self) -> *mut () {
        self.0.as_ptr()
    }

    fn details(&self) -> Option<ManuallyDrop<BoxedDetails>> {
        let is_boxed = self.bits().addr() & TAG_BITS == 0;
        // SAFETY: an untagged word came from `into_raw`, and the result is not dropped.
        is_boxed.then(|| ManuallyDrop::new(unsafe { BoxedDetails::from_raw(self.0) }))
    }
}

impl Clone for ErrorWord {
    #[inline]
    fn clone(&self) -> Self {
        mem::forget(self.details().as_deref().cloned());
        Self(self.0)
    }
}

impl Drop for ErrorWord {
    #[inline]
    fn drop(&mut self) {
        // `release` is out of line, so that dropping a bare word is only a test of the tag.
        #[inline(never)]
        fn release(_: BoxedDetails) {}

        if let Some(details) = self.details() {
            release(ManuallyDrop::into_inner(details));
        }
    }
}
