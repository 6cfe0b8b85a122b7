//! When a signal is due to time out, as a value that its descendants can inherit.
//!
//! An expiry aborts nothing. It is what `remaining` and `deadline` read.

use core::mem::{self, ManuallyDrop};
use core::ptr::{self, NonNull};
use core::time::Duration;

use crate::raw::cells::packed::Packed;
use crate::raw::cells::thin::Thin;
use crate::raw::os;
use crate::raw::shim::{AcqRel, Acquire, AtomicBool, AtomicPtr, Relaxed};

/// A time on some clock. In real time it is usually small: from the top, its bits are the seconds,
/// the nanoseconds, and a one as the tag. So small expiries compare as their bits do.
#[derive(Clone)]
pub(crate) struct Expiry(Packed);

const SECONDS_SHIFT: u32 = 31;

/// Tells the time of a clock that doesn't run in real time, or `None` once that clock is gone.
pub(crate) type VirtualTime = Thin<dyn Fn() -> Option<Duration> + Send + Sync>;

/// What an expiry that is not small points to.
enum LargeExpiry {
    /// A time since the start of a virtual clock or, if there is none, of [`os::now`].
    At(Duration, Option<VirtualTime>),
    /// Only ever in an [`ExpiryCell`]. It keeps what the cell held before, which another thread may
    /// still be reading, and which counts again once `own` is over.
    Overlay { own: Expiry, is_over: AtomicBool, before: Option<Expiry> },
}

impl Expiry {
    /// `at` is on `clock`, or else counts like [`os::now`].
    #[inline]
    pub(crate) fn new(at: Duration, clock: Option<VirtualTime>) -> Self {
        let fits = clock.is_none() && at.as_secs() < 1 << (usize::BITS - SECONDS_SHIFT);
        let bits = at.as_secs() << SECONDS_SHIFT | u64::from(at.subsec_nanos()) << 1 | 1;
        let small = Packed::small(ptr::without_provenance_mut(bits as usize)).filter(|_| fits);
        small.map_or_else(|| Self::large(LargeExpiry::At(at, clock)), Self)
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

    /// `None` if there is no clock to ask.
    pub(crate) fn remaining(&self) -> Option<Duration> {
        let (at, clock) = self.parts();
        Some(at.saturating_sub(clock.map_or_else(os::now, |now| now())?))
    }

    /// The one with the least time left.
    #[inline]
    pub(crate) fn earlier(one: Option<Self>, other: Option<Self>) -> Option<Self> {
        match (one, other) {
            (Some(one), Some(other)) => Some(if other.precedes(&one) { other } else { one }),
            (one, other) => one.or(other),
        }
    }

    fn precedes(&self, other: &Self) -> bool {
        match (self.parts(), other.parts()) {
            ((ours, None), (theirs, None)) => ours < theirs,
            _ => self.remaining().is_some_and(|ours| other.remaining().is_none_or(|it| ours < it)),
        }
    }

    fn as_large(&self) -> Option<&LargeExpiry> {
        self.0.as_large()?.downcast_ref()
    }

    /// What an expiry from a cell stands for now.
    #[cold]
    fn in_force(mut self: &Self) -> Option<Self> {
        while let Some(LargeExpiry::Overlay { own, is_over, before }) = self.as_large() {
            self = if is_over.load(Relaxed) { before.as_ref()? } else { own };
        }
        Some(self.clone())
    }
}

/// A node's expiry: null, or an [`Expiry`] that it owns. A large one that has been in the cell
/// stays alive until the cell is dropped, so reading needs no count and no lock.
pub(crate) struct ExpiryCell(AtomicPtr<()>);

/// What [`ExpiryCell::undo`] needs: the addresses that the cell held before and after a change.
pub(crate) struct ExpiryChange {
    before: usize,
    after: usize,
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

    /// Makes `own` the expiry if it is the earlier one.
    #[inline]
    pub(crate) fn shorten(&self, own: Expiry) -> Option<ExpiryChange> {
        self.get().is_none_or(|inherited| own.precedes(&inherited)).then(|| self.set(own))?
    }

    /// Makes `own` the expiry. Gives `None`, and does nothing, if another call races with this.
    #[inline]
    pub(crate) fn set(&self, own: Expiry) -> Option<ExpiryChange> {
        let before = self.load();
        let after = if own.0.is_small() && before.as_ref().is_none_or(|it| it.0.is_small()) {
            own
        } else {
            let (is_over, before) = (AtomicBool::new(false), before.as_deref().cloned());
            Expiry::large(LargeExpiry::Overlay { own, is_over, before })
        };
        let (old, new) = (bits_of(before.as_deref()), after.0.bits());
        // The release pairs with `load`.
        self.0.compare_exchange(old, new, AcqRel, Relaxed).ok()?;
        mem::forget(after);
        // This is the cell's count, and not the last, since an overlay has another.
        drop(before.map(ManuallyDrop::into_inner));
        Some(ExpiryChange { before: old.addr(), after: new.addr() })
    }

    /// Takes back the last change, unless another has followed it.
    #[inline]
    pub(crate) fn undo(&self, change: ExpiryChange) {
        let Some(current) = self.load().filter(|it| it.0.bits().addr() == change.after) else {
            return;
        };
        if current.0.is_small() {
            // `set` puts a small expiry only in place of a small one or none.
            let before = ptr::without_provenance_mut(change.before);
            _ = self.0.compare_exchange(current.0.bits(), before, Relaxed, Relaxed);
        } else if let Some(LargeExpiry::Overlay { is_over, .. }) = current.as_large() {
            is_over.store(true, Relaxed);
        }
    }

    #[inline]
    fn load(&self) -> Option<ManuallyDrop<Expiry>> {
        // SAFETY: these are the bits of an expiry that lives as long as the cell. No caller lets
        // the result outlive that, or drops a large one but for the cell's own count.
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
