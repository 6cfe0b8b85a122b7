//! A value that is used until a signal aborts or its owner ends it.
//!
//! Ending swaps the signal for one that reads aborted. So one load answers both whether the signal
//! has aborted and whether the value is still there, and an adapter costs what a bare flag does.

use core::pin::Pin;
use core::{hint, mem};

use pin_project_lite::pin_project;

use super::fate::Reading;
use super::handle::CowSignal;
use super::waiter::Waiter;

pin_project! {
    pub(crate) struct Gated<'a, T> {
        #[pin]
        value: Option<T>,
        // The waiter's target is `CowSignal::ended` exactly when `value` is `None`. The waiter is
        // never lent out in that state.
        waiter: Waiter<CowSignal<'a>>,
    }
}

impl<'a, T> Gated<'a, T> {
    pub(crate) fn new(value: T, waiter: Waiter<CowSignal<'a>>) -> Self {
        Self { value: Some(value), waiter }
    }

    /// Whether the value is there and the signal hasn't aborted.
    #[inline]
    pub(crate) fn is_open(&self) -> bool {
        let Some(fate) = self.waiter.target().signal().fate() else {
            return self.value.is_some();
        };
        if fate.is_aborted() {
            return false;
        }
        // SAFETY: once the value is gone, the signal reads aborted or has no fate, and both cases
        // have returned above.
        unsafe { hint::assert_unchecked(self.value.is_some()) };
        true
    }

    /// The signal's fate, or `Closed` once the value has been ended.
    #[cold]
    pub(crate) fn read(&self) -> Reading<'_> {
        if self.value.is_some() { self.waiter.target().signal().read() } else { Reading::Closed }
    }

    pub(crate) fn get(&self) -> Option<&T> {
        self.value.as_ref()
    }

    #[inline]
    pub(crate) fn get_mut(&mut self) -> Option<&mut T> {
        self.value.as_mut()
    }

    #[inline]
    pub(crate) fn get_pinned(
        self: Pin<&mut Self>,
    ) -> Option<(Pin<&mut T>, &mut Waiter<CowSignal<'a>>)> {
        let this = self.project();
        Some((this.value.as_pin_mut()?, this.waiter))
    }

    /// Drops the value, and lets go of the signal.
    pub(crate) fn end(&mut self) {
        let _signal = shut(&mut self.waiter);
        self.value = None;
    }

    pub(crate) fn end_pinned(self: Pin<&mut Self>) {
        let mut this = self.project();
        let _signal = shut(this.waiter);
        this.value.set(None);
    }
}

/// Swaps the waiter for one whose signal reads aborted, and returns the old waiter. The caller must
/// set the value to `None` next, which takes effect even if the value's drop panics.
fn shut<'a>(waiter: &mut Waiter<CowSignal<'a>>) -> Waiter<CowSignal<'a>> {
    // Leaving the slot first spares the task a wake if dropping the value aborts the signal.
    waiter.leave();
    // SAFETY: with the value gone, `Gated` asks this signal only whether it has aborted.
    mem::replace(waiter, Waiter::new(unsafe { CowSignal::ended() }))
}
