//! What only a node's settler may do (invariant 1), as types that only setting the fate can make.
//!
//! | | Owns a hold, and so can be in a list | Has the node's links to cut |
//! |---|---|---|
//! | [`Settler`] | | yes |
//! | [`Uncut`] | yes | yes |
//! | [`Marked`] | yes | |

use core::mem::ManuallyDrop;
use core::ops::Deref;
use core::ptr::NonNull;

use super::node::{HOOK_OFFSET, Hold, Node};
use super::word::ErrorWord;
use crate::raw::cells::list::{Hook, Hooked};

/// This thread has just settled the node, and has yet to cut its links.
pub(super) struct Settler<'a> {
    hold: &'a Hold,
    /// Whether no other thread can use `hold`.
    is_unshared: bool,
}

/// A hold whose owner alone may use the node's hook. That is the settler or, once the settler has
/// let go, the owner of the last hold.
pub(super) struct Listable<const HAS_LINKS: bool>(Hold);

pub(super) type Uncut = Listable<true>;
pub(super) type Marked = Listable<false>;

impl Hold {
    /// Sets the fate to `error`, or to closed if there is none, unless the node has settled.
    pub(super) fn set_fate(&self, error: Option<ErrorWord>) -> Option<Settler<'_>> {
        let is_abort = error.is_some();
        let won = self.fate().set(error);
        if won && is_abort {
            self.keep_deadline();
        }
        won.then_some(Settler { hold: self, is_unshared: false })
    }

    /// Like [`set_fate`](Self::set_fate). If the node has settled already, gives the hold back.
    #[inline]
    pub(super) fn into_settled(self, error: Option<ErrorWord>) -> Result<Uncut, Self> {
        if self.set_fate(error).is_some() { Ok(Listable(self)) } else { Err(self) }
    }

    /// Gives up this hold. If it is the node's last, returns it for a list instead.
    pub(super) fn into_marked_if_last(self) -> Option<Marked> {
        self.into_last().map(Listable)
    }
}

impl<'a> Settler<'a> {
    pub(super) fn hold(&self) -> &'a Hold {
        self.hold
    }

    /// Tells the parents that this child has been dropped.
    pub(super) fn note_dropped(&self) {
        for link in self.hold.node().parents.links() {
            // SAFETY: no link is cut before `cut_links` has used up the settler.
            unsafe { link.note_dropped() };
        }
    }

    /// Frees the node's slots in its parents. For each parent that thereby loses its last observer,
    /// gives `unobserved` the hold that those observers shared.
    #[inline]
    pub(super) fn cut_links(self, mut unobserved: impl FnMut(Hold)) {
        for link in self.hold.node().parents.surrender() {
            // SAFETY: a node has one settler, and this is its one call of `surrender`.
            if let Some(parent) = unsafe { link.cut(self.hold, self.is_unshared) } {
                unobserved(parent);
            }
        }
    }
}

impl Uncut {
    /// Lends the node to `cut`, which must cut its links.
    #[inline]
    pub(super) fn finish(self, cut: impl FnOnce(Settler<'_>)) -> Marked {
        cut(Settler { hold: &self.0, is_unshared: true });
        Listable(self.0)
    }
}

impl Marked {
    pub(super) fn into_hold(self) -> Hold {
        self.0
    }
}

impl Deref for Marked {
    type Target = Hold;

    fn deref(&self) -> &Hold {
        &self.0
    }
}

// SAFETY: the hook is a field of the node, which the hold keeps alive. A fate is set once, and no
// other hold is left beside a last one, so a node has at most one `Listable` at a time.
unsafe impl<const HAS_LINKS: bool> Hooked for Listable<HAS_LINKS> {
    type Target = Node;

    fn locate(hook: NonNull<Hook>) -> *const Node {
        hook.as_ptr().wrapping_byte_sub(HOOK_OFFSET).cast()
    }

    fn into_hook(self) -> NonNull<Hook> {
        // SAFETY: the offset is that of a field, so the pointer stays inside the node.
        unsafe { ManuallyDrop::new(self).0.pointer().byte_add(HOOK_OFFSET).cast() }
    }

    unsafe fn from_hook(hook: NonNull<Hook>) -> Self {
        // SAFETY: `hook` came from `into_hook`, which added the same offset and gave up the hold.
        Self(unsafe { Hold::from_pointer(hook.byte_sub(HOOK_OFFSET).cast()) })
    }
}
