//! A shared trait object in one allocation, behind a pointer of one word.
//!
//! An `Arc<dyn Trait>` is two words wide, which is too wide for an atomic. An `Arc<Box<dyn Trait>>`
//! is one word, but two allocations.

use alloc::boxed::Box;
use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ops::Deref;
use core::ptr::NonNull;

use super::count::Count;
use crate::raw::shim::Canary;

/// A counted pointer to a `T` and to a head `H`. The head is at the address that the pointer holds.
pub(crate) struct Thin<T: ?Sized, H = ()>(NonNull<ThinHeader<T, H>>, PhantomData<Box<T>>);

/// The allocation of a [`Thin`]. `V` is the value's own type at first, and then `T`.
#[repr(C)]
pub(crate) struct ThinBox<T: ?Sized, H, V: ?Sized> {
    header: ThinHeader<T, H>,
    value: V,
}

#[repr(C)]
struct ThinHeader<T: ?Sized, H> {
    head: H,
    count: Count,
    /// The wide pointer to the allocation that this header starts. `None` only inside `new`.
    whole: Option<NonNull<ThinBox<T, H, T>>>,
    canary: Canary,
}

// SAFETY: like an `Arc`, a `Thin` shares its contents among threads, any of which may drop them.
unsafe impl<T: ?Sized + Send + Sync, H: Send + Sync> Send for Thin<T, H> {}
// SAFETY: as for `Send`.
unsafe impl<T: ?Sized + Send + Sync, H: Send + Sync> Sync for Thin<T, H> {}

impl<T: ?Sized, H> Thin<T, H> {
    /// Allocates `head` and `value` together. Pass `|it| it` as `unsize`: only the caller knows
    /// both types, and so only the caller can coerce `V` to `T`.
    #[inline]
    pub(crate) fn new<V>(
        head: H,
        value: V,
        unsize: impl FnOnce(Box<ThinBox<T, H, V>>) -> Box<ThinBox<T, H, T>>,
    ) -> Self {
        // `Box::new` would build the whole `ThinBox` on the stack and then copy it.
        let mut memory = Box::new_uninit();
        let header = ThinHeader { head, count: Count::new(1), whole: None, canary: Canary::new() };
        memory.write(ThinBox { header, value });
        // SAFETY: the allocation has just been filled, and nothing else points to it.
        unsafe {
            let whole = NonNull::from(Box::leak(unsize(memory.assume_init())));
            (*whole.as_ptr()).header.whole = Some(whole);
            Self(whole.cast(), PhantomData)
        }
    }

    /// Gives up this pointer's count as a bare pointer, which is aligned to a word at least.
    pub(crate) fn into_raw(self) -> NonNull<H> {
        ManuallyDrop::new(self).as_raw()
    }

    pub(crate) fn as_raw(&self) -> NonNull<H> {
        self.0.cast()
    }

    /// # Safety
    /// `pointer` is that of a `Thin` of this type. The caller owns a count on it, or keeps the
    /// result from being dropped and from outliving someone else's count.
    pub(crate) unsafe fn from_raw(pointer: NonNull<H>) -> Self {
        Self(pointer.cast(), PhantomData)
    }

    /// Sets the count with no atomic step.
    ///
    /// # Safety
    /// The caller owns every count there is, and will own exactly `count` of them.
    pub(crate) unsafe fn set_count(&self, count: u32) {
        self.header().count.reset(count);
    }

    pub(crate) fn head(&self) -> &H {
        &self.header().head
    }

    /// Borrows the value for a lifetime that the caller chooses.
    ///
    /// # Safety
    /// Some count keeps the allocation for all of `'a`.
    pub(crate) unsafe fn value<'a>(&self) -> &'a T {
        // SAFETY: `new` has set the pointer, and the caller vouches for the lifetime.
        unsafe { &(*self.header().whole.unwrap_unchecked().as_ptr()).value }
    }

    fn header(&self) -> &ThinHeader<T, H> {
        // SAFETY: the count that `self` owns keeps the allocation, which starts with its header.
        let header = unsafe { self.0.as_ref() };
        header.canary.touch();
        header
    }
}

impl<T: ?Sized, H> Deref for Thin<T, H> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the count that `self` owns outlives the borrow.
        unsafe { self.value() }
    }
}

impl<T: ?Sized, H> Clone for Thin<T, H> {
    fn clone(&self) -> Self {
        self.header().count.increment();
        Self(self.0, PhantomData)
    }
}

impl<T: ?Sized, H> Drop for Thin<T, H> {
    #[inline]
    fn drop(&mut self) {
        let ThinHeader { count, whole, .. } = self.header();
        if let Some(whole) = whole.filter(|_| count.is(1) || count.decrement()) {
            // SAFETY: the allocation came from a `Box`, and this was its last count.
            drop(unsafe { Box::from_raw(whole.as_ptr()) });
        }
    }
}
