//! The links from a child to its parents: making them, and cutting them.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ptr::NonNull;
use core::slice;

use super::node::{Hold, Node, NodeOptions};
use super::slot::{Slot, Tenant};
use super::word::Reading;
use crate::raw::shim::{AcqRel, AtomicBool};

/// A child's slot in a parent. Both pointers are valid until it is cut (invariant 6).
pub(super) struct Link {
    parent: NonNull<Node>,
    slot: NonNull<Slot>,
}

/// Two variants rather than three, so that it is no larger than one link.
pub(super) enum Parents {
    One(Link),
    Other(Option<Box<SeveralParents>>),
}

pub(super) struct SeveralParents {
    links: Links,
    /// One parent may settle the child while its maker is still arming the other links. So the
    /// maker and the settler both set this, and whichever comes second cuts the links.
    one_is_done: AtomicBool,
}

/// Two parents are by far the most common, and need no allocation of their own.
enum Links {
    Two([Link; 2]),
    More(Vec<Link>),
}

impl Parents {
    pub(super) const NONE: Self = Self::Other(None);

    #[inline]
    pub(super) fn links(&self) -> &[Link] {
        match self {
            Self::One(link) => slice::from_ref(link),
            Self::Other(None) => &[],
            Self::Other(Some(several)) => match &several.links {
                Links::Two(links) => links,
                Links::More(links) => links,
            },
        }
    }

    /// The links that the settler must now cut.
    #[inline]
    pub(super) fn surrender(&self) -> &[Link] {
        match self {
            Self::Other(Some(several)) if !several.arrive() => &[],
            _ => self.links(),
        }
    }
}

impl SeveralParents {
    /// Tells whether the other party came first. The two swaps pair with each other.
    fn arrive(&self) -> bool {
        self.one_is_done.swap(true, AcqRel)
    }
}

/// Makes a node under `parent`, and gives its observers' hold.
///
/// # Safety
/// The caller observes `parent` throughout (invariant 5).
#[inline]
pub(super) unsafe fn child_of(parent: &Hold, options: NodeOptions) -> Hold {
    let (slot, rank) = parent.node().slots.claim_ranked(true);
    let child = Hold::allocate(Parents::One(Link::new(parent, slot)), options);
    // SAFETY: the slot was claimed for this child just above.
    unsafe { arm(&child, parent, slot, rank) };
    child
}

/// Makes a node under two parents or more, and gives its observers' hold.
///
/// # Safety
/// The caller observes every parent throughout (invariant 5).
#[inline]
pub(super) unsafe fn child_of_several<'a>(
    [first, second]: [&'a Hold; 2],
    mut others: impl Iterator<Item = &'a Hold>,
    options: NodeOptions,
) -> Hold {
    let claim = |parent: &'a Hold| (parent, parent.node().slots.claim_ranked(true));
    let link = |&(parent, (slot, _)): &(&Hold, (&Slot, usize))| Link::new(parent, slot);
    let (two, mut more) = ([claim(first), claim(second)], Vec::new());
    let (claims, links) = match others.next() {
        None => (&two[..], Links::Two([link(&two[0]), link(&two[1])])),
        Some(third) => {
            more.extend(two.into_iter().chain([claim(third)]).chain(others.map(claim)));
            (&more[..], Links::More(more.iter().map(link).collect()))
        }
    };
    let several = SeveralParents { links, one_is_done: AtomicBool::new(false) };
    let child = Hold::allocate(Parents::Other(Some(Box::new(several))), options);
    for &(parent, (slot, rank)) in claims {
        // SAFETY: the slot was claimed for this child just above.
        unsafe { arm(&child, parent, slot, rank) };
    }
    for link in child.node().parents.surrender() {
        // SAFETY: the settler came first and left the links to us. We observe the parents, so
        // none has counted us, and none comes back.
        unsafe { link.cut(&child, true) };
    }
    child
}

/// # Safety
/// `slot` is a claimed slot of `parent`, and one of the links of `child` names it.
#[inline]
unsafe fn arm(child: &Hold, parent: &Hold, slot: &Slot, rank: usize) {
    let tenant = Tenant::child(child.pointer().cast(), rank);
    // SAFETY: the slot is ours, and the child was made with a hold for this link.
    unsafe { slot.arm(tenant) };
    match parent.fate().read_after_arming() {
        Reading::Live => {}
        Reading::Aborted(_) if child.node().is_shielded => {}
        Reading::Aborted(error) => _ = child.settle(Some(error.clone())),
        // A closed parent stops being a source exactly once: here, or in its sweep.
        Reading::Closed if slot.take_late_child(tenant) => {
            // The controller that is being made remains, so this is not the last source.
            child.node().sources.decrement();
            // SAFETY: taking the link gave us its hold.
            unsafe { child.release_another(true) };
        }
        Reading::Closed => {}
    }
}

impl Link {
    #[inline]
    fn new(parent: &Hold, slot: &Slot) -> Self {
        Self { parent: parent.pointer(), slot: NonNull::from(slot) }
    }

    /// # Safety
    /// The link has not been cut.
    #[inline]
    pub(super) unsafe fn note_dropped(&self) {
        // SAFETY: an uncut link keeps its parent (invariant 6).
        unsafe { self.parent.as_ref() }.slots.note_dropped_child();
    }

    /// Leaves the parent. If that leaves it unobserved, gives its observers' hold.
    ///
    /// # Safety
    /// The link is from the one call of [`Parents::surrender`] that gave the links of `child`.
    /// If `unshared`, no other thread can use that hold.
    #[inline]
    pub(super) unsafe fn cut(&self, child: &Hold, unshared: bool) -> Option<Hold> {
        // SAFETY: an uncut link keeps its parent (invariant 6).
        let vacated = unsafe { self.slot.as_ref() }.vacate();
        if vacated.armed {
            // SAFETY: the sweep never took the link's hold, so it is ours.
            unsafe { child.release_another(unshared) };
        }
        // SAFETY: a counted child is an observer, which keeps the parent until it is uncounted.
        // The last observer inherits the hold that they shared.
        unsafe {
            let last = vacated.counted && self.parent.as_ref().observers.decrement();
            last.then(|| Hold::from_pointer(self.parent))
        }
    }
}
