//! An `Arc` whose ordering loom can see. Loom's own has no `Weak`.
//!
//! Std's `Arc` does the counting. Beside each allocation is a loom atomic, on which dropping
//! does what it does on a real count: every drop releases, and the last one acquires.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::sync;
use core::cell::RefCell;
use core::mem::ManuallyDrop;
use core::ops::Deref;
use core::sync::atomic::Ordering::{self, Acquire, Release};

use loom::alloc::Track;
use loom::sync::atomic::{AtomicUsize, fence};

type Shadow = sync::Arc<Track<AtomicUsize>>;

std::thread_local! {
    /// The loom atomic of each allocation, by address. A model's threads all share this map,
    /// because to std they are one thread. What a failed model leaves here is never dropped,
    /// because dropping it needs loom to be running.
    static SHADOWS: ManuallyDrop<RefCell<BTreeMap<usize, Shadow>>> = ManuallyDrop::default();
}

fn shadows<R>(edit: impl FnOnce(&mut BTreeMap<usize, Shadow>) -> R) -> R {
    SHADOWS.with(|shadows| edit(&mut shadows.borrow_mut()))
}

/// Shows loom an update of the count of the value at `address`, if that value still exists.
fn step(address: usize, order: Ordering) {
    if let Some(shadow) = shadows(|shadows| shadows.get(&address).cloned()) {
        shadow.get_ref().fetch_add(1, order);
    }
}

#[derive(Debug)]
pub(crate) struct Arc<T: ?Sized>(sync::Arc<T>);

impl<T> Arc<T> {
    pub(crate) fn new(value: T) -> Self {
        Self::with_shadow(sync::Arc::new(value))
    }

    pub(crate) fn into_inner(this: Self) -> Option<T> {
        this.release();
        // SAFETY: `into_raw` hands over the count that `this` owned.
        sync::Arc::into_inner(unsafe { sync::Arc::from_raw(Self::into_raw(this)) })
    }
}

impl<T: ?Sized> Arc<T> {
    fn with_shadow(new: sync::Arc<T>) -> Self {
        let shadow = sync::Arc::new(Track::new(AtomicUsize::new(0)));
        shadows(|shadows| shadows.insert(sync::Arc::as_ptr(&new).addr(), shadow));
        Self(new)
    }

    /// Shows loom a decrement of the count. The real decrement must follow at once. Loom switches
    /// threads only before an atomic access, so the two are one step.
    fn release(&self) {
        let address = Self::as_ptr(self).addr();
        step(address, Release);
        if sync::Arc::strong_count(&self.0) == 1 {
            fence(Acquire);
            shadows(|shadows| shadows.remove(&address));
        }
    }

    pub(crate) fn ptr_eq(this: &Self, other: &Self) -> bool {
        sync::Arc::ptr_eq(&this.0, &other.0)
    }

    pub(crate) fn as_ptr(this: &Self) -> *const T {
        sync::Arc::as_ptr(&this.0)
    }

    pub(crate) fn downgrade(this: &Self) -> Weak<T> {
        let shadow = shadows(|shadows| shadows[&Self::as_ptr(this).addr()].clone());
        Weak(sync::Arc::downgrade(&this.0), shadow)
    }

    pub(crate) fn into_raw(this: Self) -> *const T {
        Self::as_ptr(&ManuallyDrop::new(this))
    }

    /// # Safety
    /// The same as for std's `Arc::from_raw`.
    pub(crate) unsafe fn from_raw(pointer: *const T) -> Self {
        // SAFETY: the caller meets the conditions of std's `Arc::from_raw`.
        Self(unsafe { sync::Arc::from_raw(pointer) })
    }
}

impl<T: ?Sized> From<Box<T>> for Arc<T> {
    fn from(value: Box<T>) -> Self {
        Self::with_shadow(value.into())
    }
}

impl<T: Default> Default for Arc<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: ?Sized> Clone for Arc<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: ?Sized> Deref for Arc<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: ?Sized> Drop for Arc<T> {
    fn drop(&mut self) {
        self.release();
    }
}

/// It keeps the shadow, so that loom also sees a failed upgrade read the count.
#[derive(Debug)]
pub(crate) struct Weak<T: ?Sized>(sync::Weak<T>, Shadow);

impl<T: ?Sized> Weak<T> {
    pub(crate) fn upgrade(&self) -> Option<Arc<T>> {
        // As in std, only an upgrade that succeeds is `Acquire`.
        self.1.get_ref().fetch_add(1, Ordering::Relaxed);
        self.0.upgrade().map(Arc).inspect(|_| fence(Acquire))
    }
}

impl<T: ?Sized> Clone for Weak<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), self.1.clone())
    }
}
