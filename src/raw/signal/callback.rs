//! A callback that waits in a slot, and runs at most once.

use core::any::Any;
use core::ptr::NonNull;

use super::handle::Signal;
use super::node::Hold;
use super::word::ErrorWord;
use crate::raw::cells::list::{Hook, Hooked};
use crate::raw::cells::thin::Thin;
use crate::raw::shim::{AcqRel, Acquire, AtomicU8, UnsafeCell};

const WAITING: u8 = 0;
const STARTED: u8 = 1;
const DROPPED: u8 = 2;

/// A callback's one allocation, which the slot and the `Subscription` share.
pub(super) type Callback = Thin<dyn StoredClosure, CallbackHead>;

#[repr(C)]
pub(super) struct CallbackHead {
    /// The hook is the first field, as [`Hooked`] needs. Only the thread that takes the callback
    /// from its slot may use it.
    hook: Hook,
    /// The thread that changes this state from `WAITING` takes the closure.
    state: AtomicU8,
}

/// A closure of any type, and the [`Anchor`] beside it.
pub(super) trait StoredClosure {
    /// Takes out the closure and its anchor, and calls `first`. Then runs the closure if there is a
    /// `runner` and the node has aborted, and otherwise drops the closure.
    ///
    /// # Safety
    /// The caller has changed the callback's state from `WAITING`.
    unsafe fn finish(&self, first: &mut dyn FnMut(), runner: Option<&mut dyn Any>);
}

impl<F: FnOnce(&ErrorWord, &mut dyn Any)> StoredClosure for UnsafeCell<Option<(F, Anchor)>> {
    unsafe fn finish(&self, first: &mut dyn FnMut(), runner: Option<&mut dyn Any>) {
        // SAFETY: only one caller can have changed the state from `WAITING`.
        let Some((closure, anchor)) = self.with_mut(|both| unsafe { (*both).take() }) else {
            return;
        };
        first();
        let reading = match &anchor {
            Anchor::Observing(signal) => signal.read(),
            Anchor::Unobserving(hold) => hold.fate().read(),
        };
        match reading.error().zip(runner) {
            Some((error, runner)) => closure(error, runner),
            None => drop(closure),
        }
    }
}

/// Keeps the node alive for as long as the subscription may need to leave its slot.
pub(super) enum Anchor {
    Observing(Signal),
    Unobserving(Hold),
}

impl Callback {
    #[inline]
    pub(super) fn waiting(
        closure: impl FnOnce(&ErrorWord, &mut dyn Any) + Send + 'static,
        anchor: Anchor,
    ) -> Self {
        let head = CallbackHead { hook: Hook::new(), state: AtomicU8::new(WAITING) };
        Self::new(head, UnsafeCell::new(Some((closure, anchor))), |it| it)
    }

    /// Calls `first` and then drops the closure, unless another call has taken the closure. Returns
    /// `true` if the closure will never run.
    #[inline]
    pub(super) fn cancel(&self, first: &mut dyn FnMut()) -> bool {
        matches!(self.end(DROPPED, first, None), Ok(()) | Err(DROPPED))
    }

    /// Runs the closure if the node has `aborted`, and else drops it, unless it was cancelled.
    pub(super) fn resolve(&self, aborted: bool, runner: &mut dyn Any) {
        _ = self.end(if aborted { STARTED } else { DROPPED }, &mut || (), Some(runner));
    }

    /// Changes the state from `WAITING` to `state`, and finishes the closure. If another call came
    /// first, returns the state that it set.
    #[inline]
    fn end(
        &self,
        state: u8,
        first: &mut dyn FnMut(),
        runner: Option<&mut dyn Any>,
    ) -> Result<(), u8> {
        // The `Acquire` of a failed exchange pairs with the exchange that succeeded, so that a
        // thread that learns that the callback has started also sees the abort.
        self.head().state.compare_exchange(WAITING, state, AcqRel, Acquire)?;
        // SAFETY: the exchange above changed the state from `WAITING`.
        unsafe { self.finish(first, runner) };
        Ok(())
    }
}

// SAFETY: a `CallbackHead` starts with its hook. The count that `into_hook` gives up keeps the
// allocation alive until `from_hook`.
unsafe impl Hooked for Callback {
    type Target = CallbackHead;

    fn locate(hook: NonNull<Hook>) -> *const CallbackHead {
        hook.as_ptr().cast()
    }

    fn into_hook(self) -> NonNull<Hook> {
        self.into_raw().cast()
    }

    unsafe fn from_hook(hook: NonNull<Hook>) -> Self {
        // SAFETY: the caller gives up the count that `into_hook` turned into this pointer.
        unsafe { Self::from_raw(hook.cast()) }
    }
}
