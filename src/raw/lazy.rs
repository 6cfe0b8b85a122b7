//! A shared pointer that can be made in a `const`, because it allocates on first use.

use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ptr;

use super::shim::{Arc, ConstAtomicPtr, Relaxed, SeqCst, null_pointer};

/// Null, or for good a count on an `Arc<T>`. Racing first uses each build a value, and one wins.
///
/// Setting and reading are `SeqCst`, so that callers can pair them with a flag of their own.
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
        // SAFETY: we keep a count until we are dropped. The load pairs with `install`.
        unsafe { self.pointer.load(SeqCst).as_ref() }
    }

    #[inline]
    pub(crate) fn get_or_insert_with(&self, make: impl FnOnce() -> T) -> &T {
        // SAFETY: we keep a count until we are dropped.
        unsafe { &*self.pointer_or_insert_with(make) }
    }

    /// Tells whether this call gave it its value.
    pub(crate) fn set(&self, value: Arc<T>) -> bool {
        self.install(value).is_ok()
    }

    #[inline]
    fn pointer_or_insert_with(&self, make: impl FnOnce() -> T) -> *mut T {
        let pointer = self.pointer.load(SeqCst);
        if pointer.is_null() { self.insert_with(make) } else { pointer }
    }

    #[cold]
    fn insert_with(&self, make: impl FnOnce() -> T) -> *mut T {
        self.install(Arc::new(make())).unwrap_or_else(|theirs| theirs)
    }

    /// Gives the new value, or else the one that was there.
    fn install(&self, value: Arc<T>) -> Result<*mut T, *mut T> {
        let new = Arc::into_raw(value).cast_mut();
        let installed = self.pointer.compare_exchange(ptr::null_mut(), new, SeqCst, SeqCst);
        // SAFETY: another thread came first, so the count is still ours.
        installed.map(|_| new).inspect_err(|_| drop(unsafe { Arc::from_raw(new) }))
    }
}

impl<T: Default> Lazy<T> {
    #[inline]
    pub(crate) fn force(&self) -> &T {
        self.get_or_insert_with(T::default)
    }

    #[inline]
    pub(crate) fn share(&self) -> Arc<T> {
        let pointer = self.pointer_or_insert_with(T::default);
        // SAFETY: the pointer is from `Arc::into_raw`, and our own count is left alone.
        Arc::clone(&ManuallyDrop::new(unsafe { Arc::from_raw(pointer) }))
    }
}

impl<T> From<Arc<T>> for Lazy<T> {
    fn from(value: Arc<T>) -> Self {
        let lazy = Self::default();
        lazy.set(value);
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
        Self { pointer: null_pointer(), owns: PhantomData }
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
