//! One word that is either a small value or a counted pointer to a large one.

use core::any::Any;
use core::mem::{self, ManuallyDrop};
use core::ptr::NonNull;

use super::thin::Thin;

type LargeValue = Thin<dyn Any + Send + Sync>;

/// The low bits of an aligned pointer: three on 64-bit targets, two on 32-bit ones.
pub(crate) const TAG_BITS: usize = align_of::<usize>() - 1;

/// A word that is a small value if any of its [`TAG_BITS`] is set, and otherwise a [`LargeValue`].
#[derive(PartialEq, Eq)]
pub(crate) struct Packed(NonNull<()>);

// SAFETY: a `Packed` is either plain bits or a `LargeValue`, which is `Send + Sync`.
unsafe impl Send for Packed {}
// SAFETY: as for `Send`.
unsafe impl Sync for Packed {}

impl Packed {
    /// Makes a small value of `bits`, or returns `None` if none of their tag bits is set.
    #[inline]
    pub(crate) fn small(bits: *mut ()) -> Option<Self> {
        NonNull::new(bits).filter(|bits| bits.addr().get() & TAG_BITS != 0).map(Self)
    }

    pub(crate) fn large(value: impl Any + Send + Sync) -> Self {
        Self(LargeValue::new((), value, |it| it).into_raw())
    }

    /// # Safety
    /// `bits` are those of a `Packed`. Either the caller owns that `Packed`, or the result is never
    /// dropped and doesn't outlive it.
    pub(crate) unsafe fn from_bits(bits: NonNull<()>) -> Self {
        Self(bits)
    }

    pub(crate) fn bits(&self) -> *mut () {
        self.0.as_ptr()
    }

    pub(crate) fn is_small(&self) -> bool {
        self.0.addr().get() & TAG_BITS != 0
    }

    pub(crate) fn as_large(&self) -> Option<&(dyn Any + Send + Sync)> {
        // SAFETY: the count that `self` owns outlives the borrow.
        self.pointer().map(|large| unsafe { large.value() })
    }

    fn pointer(&self) -> Option<ManuallyDrop<LargeValue>> {
        // SAFETY: an untagged word came from `into_raw`, and the result is not dropped.
        (!self.is_small()).then(|| ManuallyDrop::new(unsafe { LargeValue::from_raw(self.0) }))
    }
}

impl Clone for Packed {
    #[inline]
    fn clone(&self) -> Self {
        mem::forget(self.pointer().as_deref().cloned());
        Self(self.0)
    }
}

impl Drop for Packed {
    #[inline]
    fn drop(&mut self) {
        // `release` is out of line, so that dropping a small value is only a test of the tag.
        #[inline(never)]
        fn release(_: LargeValue) {}

        if let Some(large) = self.pointer() {
            release(ManuallyDrop::into_inner(large));
        }
    }
}
