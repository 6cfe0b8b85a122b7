//! When a signal is due to time out, as a value that its descendants can inherit.
//!
//! An expiry aborts nothing. It is what `remaining` and `deadline` read.

use core::mem::{self, ManuallyDrop};
use core::ptr::{self, NonNull};
use core::time::Duration;

use crate::raw::cells::packed::Packed;
use crate::raw::cells::thin::Thin;
use crate::raw::os;
use crate::raw::shim::{Acquire, AtomicBool, AtomicPtr, Relaxed, Release};

/// A time on some clock. A real time usually fits in a small [`Packed`], whose bits from the top
/// are the seconds, the nanoseconds, and a one as the tag. So small expiries compare as their bits
/// do.
#[derive(Clone)]
pub(crate) struct Expiry(Packed);

const SECONDS_SHIFT: u32 = 31;

/// Tells the time of a clock that doesn't run in real time, or `None` once that clock is gone.
pub(crate) type VirtualTime = Thin<dyn Fn() -> Option<Duration> + Send + Sync>;

/// What an expiry that is not small points to.
enum LargeExpiry {
    /// A time since the start of a virtual clock or, if there is none, of [`os::now`].
    At(Duration, Option<VirtualTime>),
    /// An expiry `own` laid over the one that an [`ExpiryCell`] held `before`. Only a cell holds an
    /// overlay. `before` is kept because another thread may still be reading it, and because it
    /// applies again once `is_over` is set.
    Overlay { own: Expiry, is_over: AtomicBool, before: Option<Expiry> },
}

impl Expiry {
    /// An expiry at time `at` on `clock`. With no clock, `at` is a real time, as from [`os::now`].
    #[inline]
    pub(crate) fn new(at: Duration, clock: Option<VirtualTime>) -> Self {
        let fits = clock.is_none() && at.as_secs() < 1 << (usize::BITS - SECONDS_SHIFT);
        let bits = at.as_secs() << SECONDS_SHIFT | u64::from(at.subsec_nanos()) << 1 | 1;
        match Packed::small(ptr::without_provenance_mut(bits as usize)) {
            Some(small) if fits => Self(small),
            _ => Self::large(LargeExpiry::At(at, clock)),
        }
    }

    #[cold]
    fn large(large: LargeExpiry) -> Self {
        Self(Packed::large(large))
    }

    /// The time, and its clock unless that is real time.
    pub(crate) fn parts(&self) -> (Duration, Option<&VirtualTime>) {
        if let Some(LargeExpiry::At(at, clock)) = self.as_large() {
            return (*at, clock.as_ref());
        }
        let bits = self.0.bits().addr() as u64;
        let nanos = (bits & ((1 << SECONDS_SHIFT) - 1)) >> 1;
        (Duration::new(bits >> SECONDS_SHIFT, nanos as u32), None)
    }

    /// The time left until the expiry, or `None` if there is no clock to ask.
    pub(crate) fn remaining(&self) -> Option<Duration> {
        let (at, clock) = self.parts();
        Some(at.saturating_sub(clock.map_or_else(os::now, |now| now())?))
    }

    /// Whichever of the two expiries has less time left.
    #[inline]
    pub(crate) fn earlier(one: Option<Self>, other: Option<Self>) -> Option<Self> {
        match (one, other) {
            (Some(one), Some(other)) => Some(if other.precedes(&one) { other } else { one }),
            (one, other) => one.or(other),
        }
    }

    #[inline]
    fn precedes(&self, other: &Self) -> bool {
        if self.0.is_small() && other.0.is_small() {
            return self.0.bits() < other.0.bits();
        }
        self.precedes_slowly(other)
    }

    #[cold]
    fn precedes_slowly(&self, other: &Self) -> bool {
        match (self.parts(), other.parts()) {
            ((ours, None), (theirs, None)) => ours < theirs,
            _ => self.remaining().is_some_and(|ours| other.remaining().is_none_or(|it| ours < it)),
        }
    }

    #[cold]
    fn end_overlay(&self) {
        if let Some(LargeExpiry::Overlay { is_over, .. }) = self.as_large() {
            is_over.store(true, Relaxed);
        }
    }

    fn as_large(&self) -> Option<&LargeExpiry> {
        self.0.as_large()?.downcast_ref()
    }

    /// Looks through the overlays of an expiry from a cell, and returns the expiry that applies.
    #[cold]
    fn in_force(mut self: &Self) -> Option<Self> {
        while let Some(LargeExpiry::Overlay { own, is_over, before }) = self.as_large() {
            self = if is_over.load(Relaxed) { before.as_ref()? } else { own };
        }
        Some(self.clone())
    }
}

/// A node's expiry: null, or an [`Expiry`] that the cell owns. A large expiry that has been in the
/// cell stays alive until the cell is dropped, so reading needs no count and no lock.
pub(crate) struct ExpiryCell(AtomicPtr<()>);

/// What [`ExpiryCell::undo`] needs: the bits that the cell held before a change.
pub(crate) struct ExpiryChange {
    before: usize,
}

impl ExpiryCell {
    #[inline]
    pub(super) fn new(expiry: Option<Expiry>) -> Self {
        Self(AtomicPtr::new(bits_of(ManuallyDrop::new(expiry).as_ref())))
    }

    #[inline]
    pub(crate) fn get(&self) -> Option<Expiry> {
        let expiry = self.load()?;
        if expiry.0.is_small() { Some(ManuallyDrop::into_inner(expiry)) } else { expiry.in_force() }
    }

    /// Makes `own` the expiry, if the cell has no expiry or a later one.
    #[inline(always)]
    pub(crate) fn shorten(&self, own: Expiry) -> Option<ExpiryChange> {
        self.get().is_none_or(|inherited| own.precedes(&inherited)).then(|| self.set(own))
    }

    /// Makes `own` the expiry. Only the node's one owner calls `set` and `undo`. If two calls
    /// raced, one change would be lost, and might leak.
    #[inline]
    pub(crate) fn set(&self, own: Expiry) -> ExpiryChange {
        let before = self.load();
        let change = ExpiryChange { before: bits_of(before.as_deref()).addr() };
        if own.0.is_small() && before.as_ref().is_none_or(|it| it.0.is_small()) {
            self.0.store(ManuallyDrop::new(own).0.bits(), Relaxed);
        } else {
            self.overlay(own, before);
        }
        change
    }

    #[cold]
    fn overlay(&self, own: Expiry, old: Option<ManuallyDrop<Expiry>>) {
        let before = old.as_deref();
        let is_over = AtomicBool::new(false);
        let overlay = Expiry::large(LargeExpiry::Overlay { own, is_over, before: before.cloned() });
        // `Release` pairs with the `Acquire` in `load`.
        if self.0.compare_exchange(bits_of(before), overlay.0.bits(), Release, Relaxed).is_ok() {
            mem::forget(overlay);
            // This gives up the cell's count on `old`. It isn't the last: the overlay has another.
            drop(old.map(ManuallyDrop::into_inner));
        }
    }

    /// Takes back the last [`set`](Self::set).
    #[inline]
    pub(crate) fn undo(&self, change: ExpiryChange) {
        if let Some(overlay) = self.load().filter(|expiry| !expiry.0.is_small()) {
            overlay.end_overlay();
        } else {
            // With no overlay, the cell held a small expiry or none.
            let before = Packed::small(ptr::without_provenance_mut(change.before));
            self.0.store(before.map_or(ptr::null_mut(), |it| it.bits()), Relaxed);
        }
    }

    #[inline]
    fn load(&self) -> Option<ManuallyDrop<Expiry>> {
        // SAFETY: the bits are those of an expiry that lives as long as the cell. No caller lets
        // the result outlive the cell. Only the cell's `drop` drops a large result, which gives up
        // the cell's own count.
        NonNull::new(self.0.load(Acquire))
            .map(|bits| ManuallyDrop::new(Expiry(unsafe { Packed::from_bits(bits) })))
    }
}

impl Drop for ExpiryCell {
    #[inline]
    fn drop(&mut self) {
        drop(self.load().map(ManuallyDrop::into_inner));
    }
}

#[inline]
fn bits_of(expiry: Option<&Expiry>) -> *mut () {
    expiry.map_or(ptr::null_mut(), |expiry| expiry.0.bits())
}
