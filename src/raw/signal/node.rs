//! The allocation behind a signal, and the pointer that keeps it.

use alloc::boxed::Box;
use core::mem::{ManuallyDrop, offset_of};
use core::ptr::NonNull;

use super::expiry::Expiry;
use super::fate::Fate;
use super::link::Parents;
use super::slots::{Slots, SpareLane};
use crate::raw::cells::count::Count;
use crate::raw::cells::list::Hook;
use crate::raw::shim::Canary;

/// The allocation behind a signal. The fields that change while a signal is in use, the inline
/// slots and the two counts after them, are a whole cache line away from the fate on a 64-bit
/// target. So writing them causes no cache miss for a thread that checks the fate.
#[repr(C)]
pub(crate) struct Node {
    /// The fate is the first field, so that a signal reads it in the same way with a node or
    /// without.
    pub(super) fate: Fate,
    /// Puts the node in a list. Only a [`Listable`](super::settler::Listable) uses it.
    hook: Hook,
    pub(super) parents: Parents,
    /// How many controllers, deadlines and parents could still abort the node. The count is kept
    /// only while the node is live.
    pub(super) sources: Count,
    /// Whether the node stays live when a parent aborts. It still closes when its parents close.
    pub(super) is_shielded: bool,
    /// The lane of threads whose second wait may take the spare slot. The field is in `Node` rather
    /// than in `Slots` because it fits in the padding here.
    pub(super) spare_lane: SpareLane,
    /// For a node that is part of a [`NodeWithExpiry`], the function that frees that. It is a
    /// pointer so that a program that times nothing links no code to drop an expiry.
    free_with_expiry: Option<unsafe fn(NonNull<Node>)>,
    pub(super) slots: Slots,
    /// The number of handles or, after the last handle has gone, of linked children (invariant 5).
    pub(super) observers: Count,
    holds: Count,
    canary: Canary,
}

unwind_safe!(Node);

pub(super) const HOOK_OFFSET: usize = offset_of!(Node, hook);

impl Node {
    #[inline(always)]
    fn new() -> Self {
        Self {
            fate: Fate::live(),
            hook: Hook::new(),
            parents: Parents::NONE,
            sources: Count::new(1),
            is_shielded: false,
            spare_lane: SpareLane::new(),
            free_with_expiry: None,
            slots: Slots::new(),
            observers: Count::new(1),
            holds: Count::new(1),
            canary: Canary::new(),
        }
    }
}

/// The allocation of a node that has a deadline, or may get one. Other nodes are spared the room.
/// The expiry comes first, which keeps it away from the fields that change.
#[repr(C)]
pub(super) struct NodeWithExpiry {
    pub(super) expiry: Expiry,
    pub(super) node: Node,
}

impl NodeWithExpiry {
    const OFFSET: usize = offset_of!(Self, node);

    /// The allocation leaks unless it becomes a [`NewNode`], and then a hold.
    #[cfg_attr(feature = "std", inline(always))]
    pub(super) fn allocate() -> &'static mut Self {
        let whole = Box::leak(Box::new_uninit());
        let whole = whole.write(Self { expiry: Expiry::new(), node: Node::new() });
        whole.node.free_with_expiry = Some(Self::free);
        whole
    }

    /// # Safety
    /// `node` is part of a `NodeWithExpiry`, and has lost its last hold.
    unsafe fn free(node: NonNull<Node>) {
        // SAFETY: the allocation came from a `Box`, and nobody else points to it.
        drop(unsafe { Box::from_raw(node.byte_sub(Self::OFFSET).cast::<Self>().as_ptr()) });
    }
}

/// A live node for one controller. Nobody else points to it yet, so it can be set up in place.
pub(super) enum NewNode {
    Plain(&'static mut Node),
    Timed(&'static mut NodeWithExpiry),
}

impl NewNode {
    #[inline]
    pub(super) fn plain() -> Self {
        // `Box::new` would build the node on the stack and then copy it, which stalls the
        // processor.
        Self::Plain(Box::leak(Box::new_uninit()).write(Node::new()))
    }

    /// Gives the node its links, and returns the hold that its observers share. Each link counts as
    /// a source and has a hold.
    #[inline(always)]
    pub(super) fn into_hold(mut self, parents: Parents) -> Hold {
        let node = match &mut self {
            Self::Plain(node) => &mut **node,
            Self::Timed(whole) => &mut whole.node,
        };
        let shares = 1 + parents.links().len();
        (node.sources, node.holds) = (Count::new(shares), Count::new(shares));
        node.parents = parents;
        Hold(match self {
            Self::Plain(node) => NonNull::from(node),
            // The pointer is derived from the whole allocation, so that it may reach the expiry.
            Self::Timed(whole) => {
                NonNull::from(whole).map_addr(|it| it.saturating_add(NodeWithExpiry::OFFSET)).cast()
            }
        })
    }
}

/// Keeps a node's memory (invariant 4), without observing it or keeping it open.
pub(crate) struct Hold(NonNull<Node>);

// SAFETY: a node's atomics guard all its cells, and what it owns (wakers, callbacks and an
// error) may be used and dropped on any thread.
unsafe impl Send for Hold {}
// SAFETY: as for `Send`.
unsafe impl Sync for Hold {}

impl Hold {
    /// # Safety
    /// Either the caller owns one of the node's holds, or it never drops the result and keeps the
    /// node alive while it uses the result.
    pub(super) const unsafe fn from_pointer(node: NonNull<Node>) -> Self {
        Self(node)
    }

    pub(super) fn pointer(&self) -> NonNull<Node> {
        self.0
    }

    pub(super) fn node(&self) -> &Node {
        // SAFETY: a hold keeps the node (invariant 4).
        let node = unsafe { self.0.as_ref() };
        node.canary.touch();
        node
    }

    pub(crate) fn fate(&self) -> &Fate {
        &self.node().fate
    }

    pub(super) fn expiry(&self) -> Option<&Expiry> {
        // SAFETY: the node says that it is part of a `NodeWithExpiry`, which starts with its expiry
        // and which this hold keeps.
        let expiry = || unsafe { self.0.byte_sub(NodeWithExpiry::OFFSET).cast().as_ref() };
        self.node().free_with_expiry.map(|_| expiry())
    }

    /// Gives up this hold. If it is the node's last hold, returns it to the caller instead.
    #[inline]
    pub(super) fn into_last(self) -> Option<Self> {
        let this = ManuallyDrop::new(self);
        this.release().then(|| {
            this.node().holds.reset(1);
            ManuallyDrop::into_inner(this)
        })
    }

    /// Gives up another hold on the same node, and keeps `self`.
    ///
    /// # Safety
    /// The caller owns that other hold. If `unshared`, no other thread can use `self`.
    pub(super) unsafe fn release_another(&self, unshared: bool) {
        let holds = &self.node().holds;
        // If this thread has the only two holds, no other thread can reach the count.
        if unshared && holds.is(2) {
            holds.reset(1);
        } else {
            holds.decrement();
        }
    }

    #[inline]
    fn release(&self) -> bool {
        let holds = &self.node().holds;
        holds.is(1) || holds.decrement()
    }
}

impl Clone for Hold {
    fn clone(&self) -> Self {
        self.node().holds.increment();
        Self(self.0)
    }
}

impl Drop for Hold {
    #[inline]
    fn drop(&mut self) {
        if self.release() {
            // SAFETY: this was the node's last hold (invariant 4). The node came from a `Box` of
            // its own, unless it names the function that frees it.
            unsafe {
                match self.node().free_with_expiry {
                    Some(free) => free(self.0),
                    None => drop(Box::from_raw(self.0.as_ptr())),
                }
            }
        }
    }
}
