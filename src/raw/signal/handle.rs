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
use core::ptr;

use super::expiry::Expiry;
use super::link::{self, Parents};
use super::node::{Hold, NodeOptions};
use super::word::{ErrorWord, Fate, Reading};
use crate::raw::shim::{ENDED, NO_NODE, has_fate};

/// One of a node's observers. The observers share one hold, which the last of them gives up.
struct Observer(ManuallyDrop<Hold>);

impl Clone for Observer {
    #[inline]
    fn clone(&self) -> Self {
        self.0.node().observers.increment();
        // SAFETY: `ManuallyDrop` keeps the copied hold from being dropped, and the new observer's
        // share in the count keeps the node alive.
        Self(ManuallyDrop::new(unsafe { Hold::from_pointer(self.0.pointer()) }))
    }
}

impl Drop for Observer {
    #[cfg_attr(feature = "std", inline)]
    fn drop(&mut self) {
        if self.0.node().observers.decrement() {
            // SAFETY: this observer was the last handle, so it owns the observers' shared hold.
            unsafe { ManuallyDrop::take(&mut self.0).retire() };
        }
    }
}

/// A handle that observes a node. A signal with no node points to [`NO_NODE`] instead: it reads
/// closed, and is not a real observer.
pub(crate) struct Signal(ManuallyDrop<Observer>);

impl Signal {
    // SAFETY: `observer` returns `None` for `NO_NODE`, so this hold is never used or dropped.
    pub(crate) const NEVER: Self =
        Self::new(Observer(ManuallyDrop::new(unsafe { Hold::from_pointer(NO_NODE.cast()) })));

    #[inline]
    const fn new(observer: Observer) -> Self {
        Self(ManuallyDrop::new(observer))
    }

    #[inline]
    fn observer(&self) -> Option<&Observer> {
        (self.0.0.pointer().cast() != NO_NODE).then_some(&self.0)
    }

    #[inline]
    pub(crate) fn hold(&self) -> Option<&Hold> {
        self.observer().map(|observer| &*observer.0)
    }

    #[inline]
    pub(super) fn fate(&self) -> Option<&Fate> {
        let pointer = self.0.0.pointer();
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

    #[inline]
    pub(crate) fn expiry(&self) -> Option<Expiry> {
        self.hold()?.expiry().get()
    }

    /// The expiry that a new child of this signal inherits.
    #[inline]
    pub(crate) fn expiry_for_child(&self) -> Option<Expiry> {
        self.expiry().filter(|_| !matches!(self.read(), Reading::Closed))
    }

    /// A number that no other signal has while this signal exists.
    pub(crate) fn identity(&self) -> usize {
        self.0.0.pointer().addr().get()
    }
}

impl Clone for Signal {
    #[inline]
    fn clone(&self) -> Self {
        self.observer().map_or(Self::NEVER, |observer| Self::new(observer.clone()))
    }
}

impl Drop for Signal {
    #[cfg_attr(feature = "std", inline)]
    fn drop(&mut self) {
        if self.observer().is_some() {
            // SAFETY: the field is a real observer, and this is its last use.
            unsafe { ManuallyDrop::drop(&mut self.0) };
        }
    }
}

/// Observes a node, and can settle it.
pub(crate) struct Controller(ManuallyDrop<Observer>);

impl Controller {
    #[inline]
    pub(crate) fn new() -> Self {
        Self::first(Hold::allocate(Parents::NONE, NodeOptions::default()))
    }

    #[inline]
    pub(super) fn first(hold: Hold) -> Self {
        Self(ManuallyDrop::new(Observer(ManuallyDrop::new(hold))))
    }

    #[cfg_attr(feature = "std", inline)]
    pub(crate) fn child_of(parent: &Signal) -> Self {
        Self::child_with(parent, parent.expiry_for_child())
    }

    /// Makes a child that has `expiry`, in place of the expiry that it would have inherited.
    #[cfg_attr(feature = "std", inline)]
    pub(crate) fn child_with(parent: &Signal, expiry: Option<Expiry>) -> Self {
        let options = NodeOptions { expiry, is_shielded: false };
        match (parent.hold(), parent.read()) {
            // SAFETY: `parent` observes the node throughout.
            (Some(hold), Reading::Live) => Self::first(unsafe { link::child_of(hold, options) }),
            (_, reading) => Self::unlinked(reading.error(), options),
        }
    }

    pub(crate) fn linked(parents: &[&Signal]) -> Self {
        let expiries = parents.iter().map(|parent| parent.expiry_for_child());
        let options =
            NodeOptions { expiry: expiries.fold(None, Expiry::earlier), is_shielded: false };
        if let Some(aborted) = parents.iter().find(|parent| parent.is_aborted()) {
            return Self::unlinked(aborted.read().error(), options);
        }
        let mut open = parents.iter().filter_map(|parent| {
            parent.hold().filter(|_| !matches!(parent.read(), Reading::Closed))
        });
        // SAFETY: each hold is borrowed from a signal, which observes its node throughout.
        unsafe {
            match (open.next(), open.next()) {
                (Some(a), Some(b)) => Self::first(link::child_of_several([a, b], open, options)),
                (Some(only), None) => Self::first(link::child_of(only, options)),
                (None, _) => Self::unlinked(None, options),
            }
        }
    }

    /// Makes a child whose parents have all settled. It is born aborted if there is an `error`, and
    /// is otherwise live with no parents.
    fn unlinked(error: Option<&ErrorWord>, options: NodeOptions) -> Self {
        let controller = Self::first(Hold::allocate(Parents::NONE, options));
        if error.is_some() {
            // Setting the fate is enough, since a new node has no links to cut and nobody to tell.
            controller.hold().fate().set(error.cloned());
        }
        controller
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
    #[inline]
    pub(super) fn into_signal_and_share(self) -> Signal {
        // SAFETY: the controller is never dropped, so its observer can be moved out.
        Signal::new(unsafe { ManuallyDrop::take(&mut ManuallyDrop::new(self).0) })
    }

    #[inline]
    pub(crate) fn hold(&self) -> &Hold {
        &self.0.0
    }

    #[inline]
    pub(crate) fn signal(&self) -> Signal {
        Signal::new(Observer::clone(&self.0))
    }

    #[inline]
    pub(super) fn add_source(&self) {
        // Nothing decrements `sources` once the node has settled, so nothing may increment it.
        if self.hold().fate().is_live() {
            self.hold().node().sources.increment();
        }
    }
}

impl Clone for Controller {
    #[inline]
    fn clone(&self) -> Self {
        let observer = Observer::clone(&self.0);
        self.add_source();
        Self(ManuallyDrop::new(observer))
    }
}

impl Drop for Controller {
    #[cfg_attr(feature = "std", inline)]
    fn drop(&mut self) {
        // SAFETY: this is the last use of the field.
        let observer = unsafe { ManuallyDrop::take(&mut self.0) };
        let node = observer.0.node();
        if node.observers.is(1) && !node.slots.may_have_children() {
            // This is the only handle and the node has no children, so the counts need no update.
            // Only a handle makes a handle or a child (invariant 5), so neither test can go stale.
            let mut observer = ManuallyDrop::new(observer);
            // SAFETY: this controller was the last handle, so it owns the observers' shared hold.
            unsafe { ManuallyDrop::take(&mut observer.0).retire() };
        } else {
            observer.0.release_source();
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
    #[inline]
    pub(crate) fn borrowed(signal: &'a Signal) -> Self {
        // SAFETY: the copy is never dropped, and lives no longer than the original.
        let signal = ManuallyDrop::new(unsafe { ptr::read(signal) });
        Self { signal, owned: false, borrows: PhantomData }
    }

    #[inline]
    pub(crate) fn owned(signal: Signal) -> Self {
        Self { signal: ManuallyDrop::new(signal), owned: true, borrows: PhantomData }
    }

    /// A stand-in that reads aborted, though it has no node and no error.
    ///
    /// # Safety
    /// The caller may only drop the result, or ask its fate whether it has aborted.
    #[inline]
    pub(super) unsafe fn ended() -> Self {
        // SAFETY: the hold is never used or dropped.
        let observer = Observer(ManuallyDrop::new(unsafe { Hold::from_pointer(ENDED.cast()) }));
        Self {
            signal: ManuallyDrop::new(Signal::new(observer)),
            owned: false,
            borrows: PhantomData,
        }
    }

    #[inline]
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
    #[cfg_attr(feature = "std", inline)]
    fn drop(&mut self) {
        if self.owned {
            // SAFETY: `self` owns the signal, and this is its last use.
            unsafe { ManuallyDrop::drop(&mut self.signal) };
        }
    }
}
