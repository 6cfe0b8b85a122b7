//! A callback that waits in a slot, and runs at most once.

use core::any::Any;
use core::ptr::NonNull;

use super::delivery::Delivery;
use super::handle::Signal;
use super::node::Hold;
use super::word::ErrorWord;
use crate::raw::cells::list::{Hook, Hooked};
use crate::raw::cells::thin::Thin;
use crate::raw::shim::{AcqRel, Acquire, AtomicU8, UnsafeCell};

const WAITING: u8 = 0;
const STARTED: u8 = 1;
const DROPPED: u8 = 2;

/// What a callback does. Most are closures, which need only the error.
pub(crate) trait Reaction: Send + 'static {
    /// `rest` is what the abort has yet to deliver, which the reaction may take over.
    fn react(self, error: &ErrorWord, rest: &mut Delivery);
}

impl<F: FnOnce(&ErrorWord) + Send + 'static> Reaction for F {
    fn react(self, error: &ErrorWord, _: &mut Delivery) {
        self(error);
    }
}

/// Keeps the node alive for as long as the subscription may need to leave its slot.
pub(super) enum Anchor {
    Observing(Signal),
    Unobserving(Hold),
}

/// A callback's one allocation, which the slot and the `Subscription` share.
pub(super) type Callback = Thin<dyn StoredReaction, Hook>;

impl Callback {
    pub(super) fn waiting(reaction: impl Reaction, anchor: Anchor) -> Self {
        let value = UnsafeCell::new(Some((reaction, anchor)));
        Self::new(Hook::new(), Stored { state: AtomicU8::new(WAITING), value }, |it| it)
    }
}

struct Stored<R> {
    /// The thread that changes this from `WAITING` takes the value.
    state: AtomicU8,
    value: UnsafeCell<Option<(R, Anchor)>>,
}

impl<R> Stored<R> {
    /// Changes the state from `WAITING` to `state`, and takes the value, unless another call has.
    fn take(&self, state: u8) -> Option<(R, Anchor)> {
        // The `Acquire` of a failed exchange pairs with the exchange that succeeded, so that a
        // thread that learns that the callback has started also sees the abort.
        self.state.compare_exchange(WAITING, state, AcqRel, Acquire).ok()?;
        // SAFETY: only one exchange can change the state from `WAITING`.
        self.value.with_mut(|value| unsafe { (*value).take() })
    }
}

/// A [`Stored`] reaction of any type.
pub(super) trait StoredReaction {
    /// Runs the reaction if the node has `aborted`, and else drops it, unless it was cancelled.
    fn resolve(&self, aborted: bool, rest: &mut Delivery);

    /// Calls `first` while the anchor lives, and then drops the reaction, unless another call has
    /// taken that. Returns `true` if the reaction will never run.
    fn cancel(&self, first: &mut dyn FnMut()) -> bool;

    fn as_any(&self) -> &dyn Any;
}

impl<R: Reaction> StoredReaction for Stored<R> {
    fn resolve(&self, aborted: bool, rest: &mut Delivery) {
        let state = if aborted { STARTED } else { DROPPED };
        let Some((reaction, anchor)) = self.take(state) else { return };
        let reading = match &anchor {
            Anchor::Observing(signal) => signal.read(),
            Anchor::Unobserving(hold) => hold.fate().read(),
        };
        match reading.error() {
            Some(error) => reaction.react(error, rest),
            None => drop(reaction),
        }
    }

    fn cancel(&self, first: &mut dyn FnMut()) -> bool {
        let Some(_dropped) = self.take(DROPPED) else { return self.state.load(Acquire) == DROPPED };
        first();
        true
    }

    fn as_any(&self) -> &dyn Any {
        self
    }
}

/// A callback that a sweep has taken from its slot.
pub(crate) struct DueCallback(Callback);

impl DueCallback {
    /// See [`StoredReaction::resolve`].
    pub(super) fn resolve(self, aborted: bool, rest: &mut Delivery) {
        self.0.resolve(aborted, rest);
    }

    /// Takes out the reaction as if to run it, if it is an `R` and has not been cancelled.
    pub(super) fn start<R: Reaction>(&self) -> Option<R> {
        Some(self.0.as_any().downcast_ref::<Stored<R>>()?.take(STARTED)?.0)
    }
}

// SAFETY: a callback's head is its hook, which only the one thread that takes the callback from its
// slot uses. The count that `into_hook` gives up keeps the allocation alive until `from_hook`.
unsafe impl Hooked for DueCallback {
    type Target = Hook;

    fn locate(hook: NonNull<Hook>) -> *const Hook {
        hook.as_ptr()
    }

    fn into_hook(self) -> NonNull<Hook> {
        self.0.into_raw()
    }

    unsafe fn from_hook(hook: NonNull<Hook>) -> Self {
        // SAFETY: the caller gives up the count that this pointer stands for.
        Self(unsafe { Callback::from_raw(hook) })
    }
}
