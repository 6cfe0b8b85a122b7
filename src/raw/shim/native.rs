//! The primitives of an ordinary build.

use core::ptr::{self, NonNull};

use super::CLOSED;

#[cfg(not(feature = "portable-atomic"))]
use core::sync::atomic;
#[cfg(feature = "portable-atomic")]
use portable_atomic as atomic;

pub(crate) use atomic::{AtomicBool, AtomicPtr, AtomicU8, AtomicU32, AtomicUsize, fence};

#[cfg(not(feature = "portable-atomic"))]
pub(crate) use alloc::sync::{Arc, Weak};
#[cfg(feature = "portable-atomic")]
pub(crate) use portable_atomic_util::{Arc, Weak};

/// An atomic pointer with a `const` constructor in every build.
pub(crate) type ConstAtomicPtr = AtomicPtr<()>;

/// A null [`ConstAtomicPtr`], made at run time.
pub(crate) fn null_pointer() -> ConstAtomicPtr {
    AtomicPtr::new(ptr::null_mut())
}

/// A number that no call has given since the count last wrapped.
pub(crate) fn next_serial() -> usize {
    static SERIAL: AtomicUsize = AtomicUsize::new(0);
    SERIAL.fetch_add(1, atomic::Ordering::Relaxed)
}

/// The number of slots in the first segment of a chain.
pub(crate) const FIRST_SEGMENT: usize = 4;

/// A cell with the interface that lets loom watch each access.
pub(crate) struct UnsafeCell<T>(core::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(core::cell::UnsafeCell::new(value))
    }

    pub(crate) fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        read(self.0.get())
    }

    pub(crate) fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        write(self.0.get())
    }
}

/// Does nothing in this build. Under loom, a canary reports an allocation that leaks or whose
/// freeing races a use.
pub(crate) struct Canary;

impl Canary {
    pub(crate) fn new() -> Self {
        Self
    }

    pub(crate) fn touch(&self) {}
}

static CLOSED_FATE: AtomicPtr<()> = AtomicPtr::new(CLOSED);
static ENDED_FATE: AtomicPtr<()> = AtomicPtr::new(CLOSED.wrapping_byte_add(1));

/// What a signal with no node points to. It is a real fate, so that a check needs no branch.
pub(crate) const NO_NODE: NonNull<()> = address_of(&CLOSED_FATE);
/// Like [`NO_NODE`], but its fate reads as aborted.
pub(crate) const ENDED: NonNull<()> = address_of(&ENDED_FATE);

const fn address_of(fate: &'static AtomicPtr<()>) -> NonNull<()> {
    NonNull::new(ptr::from_ref(fate).cast_mut().cast()).expect("a reference is not null")
}

/// Whether a fate can be read through `pointer`, which is a node's, [`NO_NODE`] or [`ENDED`].
pub(crate) fn has_fate(_pointer: NonNull<()>) -> bool {
    true
}
