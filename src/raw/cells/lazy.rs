//! A pointer that starts null, so that a `const` can make it, and is set for good at its first use.

use alloc::boxed::Box;
use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ptr;

use crate::raw::shim::{Arc, ConstAtomicPtr, Relaxed, SeqCst, null_pointer};

/// Null, or a `P` that owns a `T`. Racing first uses each build a value, and one wins.
///
/// Setting and reading are `SeqCst`, so that callers can pair them with a flag of their own.
pub(crate) struct Lazy<T, P: OwningPointer<T> = Arc<T>> {
    /// Points to a `T`. With no type here, a build compiles each atomic operation only once.
    pointer: ConstAtomicPtr,
    owns: PhantomData<(P, Arc<T>)>,
    /// A shared reference can set the value, so `T` must be invariant.
    sets: PhantomData<fn(T)>,
}

/// A [`Lazy`] whose value can't be shared, and has no counts beside it.
pub(crate) type LazyBox<T> = Lazy<T, Box<T>>;

/// A `Box` or an `Arc`.
///
/// # Safety
/// The pointer from `into_raw` is valid for shared use until it is given to `from_raw`.
pub(crate) unsafe trait OwningPointer<T> {
    fn new(value: T) -> Self;

    fn into_raw(self) -> *mut T;

    /// # Safety
    /// `pointer` is from `into_raw`, and the caller gives it up.
    unsafe fn from_raw(pointer: *mut T) -> Self;
}

macro_rules! owning_pointer {
    ($($pointer:ident),*) => {$(
        // SAFETY: the `into_raw` and `from_raw` of `Box` and of `Arc` make the same promise.
        unsafe impl<T> OwningPointer<T> for $pointer<T> {
            fn new(value: T) -> Self {
                Self::new(value)
            }

            fn into_raw(self) -> *mut T {
                Self::into_raw(self) as *mut T
            }

            unsafe fn from_raw(pointer: *mut T) -> Self {
                // SAFETY: the caller passes a pointer from `into_raw`, and gives it up.
                unsafe { Self::from_raw(pointer) }
            }
        }
    )*};
}

owning_pointer!(Box, Arc);

impl<T, P: OwningPointer<T>> Lazy<T, P> {
    pub(crate) const fn new() -> Self {
        Self { pointer: ConstAtomicPtr::new(ptr::null_mut()), owns: PhantomData, sets: PhantomData }
    }

    /// The value, if anything has needed it yet.
    pub(crate) fn get(&self) -> Option<&T> {
        // SAFETY: the value lives until `self` is dropped. The load pairs with the exchange in
        // `set`.
        unsafe { self.pointer.load(SeqCst).cast::<T>().as_ref() }
    }

    pub(crate) fn get_or_insert_with(&self, make: impl FnOnce() -> T) -> &T {
        self.get().unwrap_or_else(|| self.insert_with(make))
    }

    /// Stores `value` unless there is a value already. Returns whether this call stored it.
    pub(crate) fn set(&self, value: P) -> bool {
        let new = value.into_raw();
        let won =
            self.pointer.compare_exchange(ptr::null_mut(), new.cast(), SeqCst, SeqCst).is_ok();
        if !won {
            // SAFETY: the pointer was set already, so this call still owns `new`.
            drop(unsafe { P::from_raw(new) });
        }
        won
    }

    #[cold]
    fn insert_with(&self, make: impl FnOnce() -> T) -> &T {
        self.set(P::new(make()));
        self.get().unwrap_or_else(|| unreachable!())
    }
}

impl<T: Default> Lazy<T> {
    pub(crate) fn force(&self) -> &T {
        self.get_or_insert_with(T::default)
    }

    pub(crate) fn share(&self) -> Arc<T> {
        self.force();
        self.get_shared().unwrap_or_else(|| unreachable!())
    }
}

impl<T> Lazy<T> {
    /// Like [`get`](Self::get), but the result keeps the value by itself.
    pub(crate) fn get_shared(&self) -> Option<Arc<T>> {
        let pointer = self.pointer.load(SeqCst).cast::<T>();
        // SAFETY: a pointer that isn't null is from `Arc::into_raw`, and `ManuallyDrop` leaves the
        // count that `self` owns alone.
        let share = || Arc::clone(&ManuallyDrop::new(unsafe { Arc::from_raw(pointer) }));
        (!pointer.is_null()).then(share)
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

impl<T, P: OwningPointer<T>> Default for Lazy<T, P> {
    fn default() -> Self {
        Self { pointer: null_pointer(), owns: PhantomData, sets: PhantomData }
    }
}

impl<T, P: OwningPointer<T>> Drop for Lazy<T, P> {
    fn drop(&mut self) {
        // `release` is out of line, so that dropping an unset `Lazy` is only a test for null.
        #[inline(never)]
        fn release<P>(_: P) {}

        let pointer = self.pointer.load(Relaxed);
        if !pointer.is_null() {
            // SAFETY: the pointer is from `into_raw`, and this is its last use.
            release(unsafe { P::from_raw(pointer.cast()) });
        }
    }
}
