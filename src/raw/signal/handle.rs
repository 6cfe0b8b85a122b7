//! The owning pointers to a node, and what each of them does for the node.
//!
//! | | Keeps its memory | Observes it | Keeps it open |
//! |---|---|---|---|
//! | [`Hold`] | yes | | |
//! | `Source` | yes | | yes |
//! | [`Signal`] | yes | yes | |
//! | [`Controller`] | yes | yes | yes |

use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ptr::{self, NonNull};

use super::fate::{Fate, Reading};
use super::link::Parents;
use super::node::{Hold, NewNode, Node};
use crate::raw::shim::{ENDED, NO_NODE, has_fate};

/// A handle that observes a node. The observers share one hold, which the last of them gives up.
///
/// A signal with no node points to [`NO_NODE`] instead: it reads closed, and is not an observer.
pub(crate) struct Signal(ManuallyDrop<Hold>);

impl Signal {
    // SAFETY: `hold` returns `None` for `NO_NODE`.
    pub(crate) const NEVER: Self = unsafe { Self::from_pointer(NO_NODE.cast()) };

    /// # Safety
    /// `node` is [`NO_NODE`], or the caller gives up a share in its observers. Otherwise the result
    /// must never be dropped, and must not outlive what it points to.
    const unsafe fn from_pointer(node: NonNull<Node>) -> Self {
        // SAFETY: only the last observer drops the hold.
        Self(ManuallyDrop::new(unsafe { Hold::from_pointer(node) }))
    }

    pub(crate) fn hold(&self) -> Option<&Hold> {
        (self.0.pointer().cast() != NO_NODE).then_some(&self.0)
    }

    pub(super) fn fate(&self) -> Option<&Fate> {
        let pointer = self.0.pointer();
        // SAFETY: this signal keeps its node alive, and a node starts with its fate. For a pointer
        // that is not a node's, `has_fate` says whether it points to a fate.
        has_fate(pointer.cast()).then(|| unsafe { pointer.cast().as_ref() })
    }

    #[inline]
    pub(crate) fn is_aborted(&self) -> bool {
        self.fate().is_some_and(Fate::is_aborted)
    }

    #[inline]
    pub(crate) fn read(&self) -> Reading<'_> {
        self.fate().map_or(Reading::Closed, Fate::read)
    }

    /// A number that no other signal has while this signal exists.
    pub(crate) fn identity(&self) -> usize {
        self.0.pointer().addr().get()
    }
}

impl Clone for Signal {
    #[inline]
    fn clone(&self) -> Self {
        self.hold().inspect(|hold| hold.node().observers.increment());
        // SAFETY: if there is a node, the new signal's share was added just above.
        unsafe { Self::from_pointer(self.0.pointer()) }
    }
}

impl Drop for Signal {
    #[inline]
    fn drop(&mut self) {
        if self.hold().is_some_and(|hold| hold.node().observers.decrement()) {
            // SAFETY: this signal was the last handle, so it owns the observers' shared hold.
            unsafe { ManuallyDrop::take(&mut self.0).retire() };
        }
    }
}

/// Observes a node, and can settle it. Its signal always has a node.
pub(crate) struct Controller(ManuallyDrop<Signal>);

impl Controller {
    #[inline]
    pub(crate) fn new() -> Self {
        Self::first(NewNode::plain().into_hold(Parents::NONE))
    }

    /// The first handle of a new node. `hold` must be the one from [`NewNode::into_hold`].
    pub(super) fn first(hold: Hold) -> Self {
        Self(ManuallyDrop::new(Signal(ManuallyDrop::new(hold))))
    }

    /// Gives up control, and keeps the signal.
    #[inline]
    pub(crate) fn into_signal(self) -> Signal {
        let signal = self.into_signal_and_share();
        signal.hold().inspect(|hold| hold.release_source());
        signal
    }

    /// Like [`into_signal`](Self::into_signal), but the controller's share in the node's sources
    /// becomes the caller's.
    pub(super) fn into_signal_and_share(self) -> Signal {
        // SAFETY: the controller is never dropped, so its signal can be moved out.
        unsafe { ManuallyDrop::take(&mut ManuallyDrop::new(self).0) }
    }

    pub(crate) fn hold(&self) -> &Hold {
        &self.0.0
    }

    pub(crate) fn as_signal(&self) -> &Signal {
        &self.0
    }

    #[inline]
    pub(crate) fn signal(&self) -> Signal {
        Signal::clone(&self.0)
    }

    /// Whether this is the node's only handle, and the node has no children. Only a handle makes a
    /// handle or a child (invariant 5), so that stays true for as long as this one isn't used.
    #[inline]
    pub(super) fn is_alone(&self) -> bool {
        let node = self.hold().node();
        node.observers.is(1) && !node.slots.may_have_children()
    }

    pub(super) fn add_source(&self) {
        // Nothing decrements `sources` once the node has settled, so nothing may increment it.
        if self.hold().fate().is_live() {
            self.hold().node().sources.increment();
        }
    }
}

impl Clone for Controller {
    fn clone(&self) -> Self {
        let signal = self.signal();
        self.add_source();
        Self(ManuallyDrop::new(signal))
    }
}

impl Drop for Controller {
    #[cfg_attr(feature = "std", inline)]
    fn drop(&mut self) {
        let is_alone = self.is_alone();
        // SAFETY: this is the last use of the field. A controller that is alone is the last handle,
        // so it owns the observers' shared hold, and the counts need no update.
        unsafe {
            if is_alone {
                ManuallyDrop::take(&mut self.0.0).retire();
            } else {
                ManuallyDrop::take(&mut self.0).0.release_source();
            }
        }
    }
}

/// A signal that is owned or borrowed, and as quick to read either way.
#[expect(missing_debug_implementations, reason = "users can't get one")]
pub struct CowSignal<'a> {
    signal: ManuallyDrop<Signal>,
    owned: bool,
    borrows: PhantomData<&'a Signal>,
}

impl<'a> CowSignal<'a> {
    pub(crate) fn borrowed(signal: &'a Signal) -> Self {
        // SAFETY: the copy is never dropped, and lives no longer than the original.
        let signal = ManuallyDrop::new(unsafe { ptr::read(signal) });
        Self { signal, owned: false, borrows: PhantomData }
    }

    pub(crate) fn owned(signal: Signal) -> Self {
        Self { signal: ManuallyDrop::new(signal), owned: true, borrows: PhantomData }
    }

    /// A stand-in that reads aborted, though it has no node and no error.
    ///
    /// # Safety
    /// The caller may only drop the result, or ask its fate whether it has aborted.
    pub(super) unsafe fn ended() -> Self {
        // SAFETY: the signal is never dropped, and `ENDED` is a static.
        let signal = ManuallyDrop::new(unsafe { Signal::from_pointer(ENDED.cast()) });
        Self { signal, owned: false, borrows: PhantomData }
    }

    pub(crate) fn signal(&self) -> &Signal {
        &self.signal
    }
}

impl Clone for CowSignal<'_> {
    fn clone(&self) -> Self {
        if self.owned {
            return Self::owned(Signal::clone(&self.signal));
        }
        // SAFETY: the copy is never dropped, and has the same lifetime.
        unsafe { ptr::read(self) }
    }
}

impl Drop for CowSignal<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.owned {
            // SAFETY: `self` owns the signal, and this is its last use.
            unsafe { ManuallyDrop::drop(&mut self.signal) };
        }
    }
}
