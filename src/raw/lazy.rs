//! A shared pointer that can be made in a `const`, because it allocates on first use.

use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ptr;

use super::shim::{AcqRel, Acquire, Arc, ConstAtomicPtr, Relaxed};

/// Null, or for good a count on an `Arc<T>`. Racing first uses each build a value, and one wins.
pub(crate) struct Lazy<T> {
    pointer: ConstAtomicPtr<T>,
    owns: PhantomData<Arc<T>>,
}

impl<T> Lazy<T> {
    pub(crate) const fn new() -> Self {
        Self { pointer: ConstAtomicPtr::new(ptr::null_mut()), owns: PhantomData }
    }

    /// The value, if anything has needed it yet.
    #[inline]
    pub(crate) fn get(&self) -> Option<&T> {
        // SAFETY: we keep a count until we are dropped. `Acquire` pairs with `install`.
        unsafe { self.pointer.load(Acquire).as_ref() }
    }

    #[cold]
    fn install(&self, value: Arc<T>) -> *mut T {
        let new = Arc::into_raw(value).cast_mut();
        match self.pointer.compare_exchange(ptr::null_mut(), new, AcqRel, Acquire) {
            Ok(_) => new,
            Err(theirs) => {
                // SAFETY: another thread came first, so the count is still ours.
                drop(unsafe { Arc::from_raw(new) });
                theirs
            }
        }
    }
}

impl<T: Default> Lazy<T> {
    #[inline]
    pub(crate) fn force(&self) -> &T {
        // SAFETY: we keep a count until we are dropped.
        unsafe { &*self.forced() }
    }

    #[inline]
    pub(crate) fn share(&self) -> Arc<T> {
        // SAFETY: the pointer is from `Arc::into_raw`, and our own count is left alone.
        Arc::clone(&ManuallyDrop::new(unsafe { Arc::from_raw(self.forced()) }))
    }

    #[inline]
    fn forced(&self) -> *mut T {
        let pointer = self.pointer.load(Acquire);
        if pointer.is_null() { self.install(Arc::new(T::default())) } else { pointer }
    }
}

impl<T> From<Arc<T>> for Lazy<T> {
    fn from(value: Arc<T>) -> Self {
        let lazy = Self::new();
        lazy.install(value);
        lazy
    }
}

impl<T: Default> Clone for Lazy<T> {
    fn clone(&self) -> Self {
        self.share().into()
    }
}

impl<T> Default for Lazy<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Drop for Lazy<T> {
    fn drop(&mut self) {
        let pointer = self.pointer.load(Relaxed);
        if !pointer.is_null() {
            // SAFETY: the pointer is from `Arc::into_raw`, and this gives up our own count.
            drop(unsafe { Arc::from_raw(pointer) });
        }
    }
}
