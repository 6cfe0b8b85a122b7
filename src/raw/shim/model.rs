//! The primitives of a loom build.
//!
//! Loom treats a `SeqCst` access as `AcqRel`, but does model `SeqCst` fences. So these atomics
//! put a fence between a thread's `SeqCst` write and its next `SeqCst` load. Weakening either
//! access removes the fence, and the models notice. The fence is stronger than the two accesses:
//! it also orders whatever the thread had seen before, so it can hide a missing `Acquire`.

use alloc::vec::Vec;
use core::cell::{Cell, RefCell};
use core::mem::ManuallyDrop;
use core::ops::Deref;
use core::ptr::NonNull;
use core::sync::atomic::Ordering::{self, Relaxed, SeqCst};
use std::sync::OnceLock;

pub(crate) use loom::cell::UnsafeCell;
pub(crate) use loom::sync::atomic::fence;
pub(crate) use model_arc::{Arc, Weak};

mod model_arc;

/// The length of a chain's first segment. It is small, so that a model reaches growth in few steps.
pub(crate) const FIRST_SEGMENT: usize = 1;

loom::thread_local! {
    static UNFENCED_WRITE: Cell<bool> = Cell::new(false);
}

fn writing(order: Ordering) -> Ordering {
    if order == SeqCst {
        UNFENCED_WRITE.with(|flag| flag.set(true));
    }
    order
}

fn reading(order: Ordering) -> Ordering {
    if order == SeqCst && UNFENCED_WRITE.with(Cell::take) {
        fence(SeqCst);
    }
    order
}

/// Makes loom try both orders of any two accesses to the atomic that this marker accompanies.
///
/// Loom remembers only the latest access to an atomic, so a thread's own load hides another
/// thread's from the write that follows it, and loom would never try that write first.
#[derive(Debug, Default)]
struct ConflictMarker(loom::sync::atomic::AtomicBool);

impl ConflictMarker {
    /// Makes an exchange that always fails. It conflicts with every other such exchange on this
    /// marker, and orders nothing.
    fn conflict(&self) {
        _ = self.0.compare_exchange(true, true, Relaxed, Relaxed);
    }
}

macro_rules! atomic {
    ($name:ident $(<$t:ident>)?, $value:ty, $($update:ident)*) => {
        #[derive(Debug, Default)]
        pub(crate) struct $name$(<$t>)?(loom::sync::atomic::$name$(<$t>)?, ConflictMarker);

        #[allow(dead_code, reason = "no one type needs every method")]
        impl$(<$t>)? $name$(<$t>)? {
            pub(crate) fn new(value: $value) -> Self {
                Self(loom::sync::atomic::$name::new(value), ConflictMarker::default())
            }

            #[track_caller]
            pub(crate) fn load(&self, order: Ordering) -> $value {
                self.1.conflict();
                self.0.load(reading(order))
            }

            #[track_caller]
            pub(crate) fn store(&self, value: $value, order: Ordering) {
                self.1.conflict();
                self.0.store(value, writing(order));
            }

            #[track_caller]
            pub(crate) fn compare_exchange(
                &self,
                old: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                self.1.conflict();
                self.0.compare_exchange(old, new, writing(success), failure)
            }

            #[track_caller]
            pub(crate) fn fetch_update(
                &self,
                success: Ordering,
                failure: Ordering,
                update: impl FnMut($value) -> Option<$value>,
            ) -> Result<$value, $value> {
                self.1.conflict();
                let failure = reading(failure);
                let result = self.0.fetch_update(success, failure, update);
                result.inspect(|_| _ = writing(success))
            }

            $(#[track_caller]
            pub(crate) fn $update(&self, value: $value, order: Ordering) -> $value {
                self.1.conflict();
                self.0.$update(value, writing(order))
            })*
        }
    };
}

atomic!(AtomicBool, bool, swap);
atomic!(AtomicPtr<T>, *mut T, swap);
atomic!(AtomicU8, u8, swap fetch_or);
atomic!(AtomicU32, u32, fetch_add fetch_sub);
atomic!(AtomicUsize, usize, swap fetch_add fetch_sub fetch_and fetch_or);

/// Makes freeing an atomic a write, so that loom reports any access that is not ordered before.
macro_rules! check_free {
    ($($name:ident $(<$t:ident>)?),*) => {$(
        impl$(<$t>)? Drop for $name$(<$t>)? {
            fn drop(&mut self) {
                if !std::thread::panicking() {
                    self.0.with_mut(|_| ());
                }
            }
        }
    )*};
}

check_free!(AtomicPtr<T>, AtomicU8, AtomicU32, AtomicUsize);

std::thread_local! {
    /// The atomics for [`ConstAtomicPtr`]s. A model's threads all share this thread-local, because
    /// to std they are one thread.
    static RESERVE: RefCell<Vec<ManuallyDrop<AtomicPtr<()>>>> = RefCell::default();
}

/// Starts a run by making the atomics that its [`ConstAtomicPtr`]s will use.
pub(crate) fn reserve_const_atomics() {
    RESERVE.set((0..8).map(|_| ManuallyDrop::default()).collect());
}

/// An atomic pointer that a `const fn` can make, and that starts null. Loom's atomics can't be made
/// in a `const fn`, and making one on first use would race with another thread's use. So the first
/// use takes an atomic from the reserve.
pub(crate) struct ConstAtomicPtr(OnceLock<AtomicPtr<()>>);

impl ConstAtomicPtr {
    pub(crate) const fn new(initial: *mut ()) -> Self {
        assert!(initial.is_null());
        Self(OnceLock::new())
    }
}

impl Deref for ConstAtomicPtr {
    type Target = AtomicPtr<()>;

    /// If the reserve is used up this makes a new atomic, and loom reports any race on that.
    fn deref(&self) -> &AtomicPtr<()> {
        self.0.get_or_init(|| {
            ManuallyDrop::into_inner(RESERVE.with_borrow_mut(Vec::pop).unwrap_or_default())
        })
    }
}

/// A null [`ConstAtomicPtr`] that takes nothing from the reserve.
pub(crate) fn null_pointer() -> ConstAtomicPtr {
    ConstAtomicPtr(OnceLock::from(AtomicPtr::default()))
}

/// Returns a new serial number. The counter orders nothing, so loom need not see it.
pub(crate) fn next_serial() -> usize {
    static SERIAL: core::sync::atomic::AtomicUsize = core::sync::atomic::AtomicUsize::new(0);
    SERIAL.fetch_add(1, Relaxed)
}

/// Reports an allocation that leaks, or whose freeing is not ordered after every use.
pub(crate) struct Canary(UnsafeCell<loom::alloc::Track<()>>);

impl Canary {
    pub(crate) fn new() -> Self {
        Self(UnsafeCell::new(loom::alloc::Track::new(())))
    }

    #[track_caller]
    pub(crate) fn touch(&self) {
        self.0.with(|_| ());
    }
}

impl Drop for Canary {
    fn drop(&mut self) {
        self.0.with_mut(|_| ());
    }
}

/// Loom's atomics can't be statics, so here a signal with no node has no fate either.
pub(crate) const NO_NODE: NonNull<()> = NonNull::dangling();
pub(crate) const ENDED: NonNull<()> = NO_NODE;

pub(crate) fn has_fate(pointer: NonNull<()>) -> bool {
    pointer != NO_NODE
}
