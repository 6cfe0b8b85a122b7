//! The links from a child to its parents: making them, and cutting them.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ptr::NonNull;
use core::slice;

use super::fate::Reading;
use super::handle::{Controller, Signal};
use super::node::{Hold, NewNode, Node};
use super::slot::{Slot, Tenant};
use super::word::ErrorWord;
use crate::raw::shim::{AcqRel, AtomicBool};

/// A child's slot in a parent. Both pointers are valid until the link is cut (invariant 6).
pub(super) struct Link {
    parent: NonNull<Node>,
    slot: NonNull<Slot>,
}

/// A node's links to its parents. With two variants rather than three, the enum is no larger than
/// one link.
pub(super) enum Parents {
    One(Link),
    Other(Option<Box<SeveralParents>>),
}

pub(super) struct SeveralParents {
    links: Links,
    /// One parent may settle the child while the thread that makes the child is still arming the
    /// other links. So that thread and the settler both set this flag, and whichever comes second
    /// cuts the links.
    one_is_done: AtomicBool,
}

/// The links to several parents. Two is by far the most common number, so two need no `Vec`.
enum Links {
    Two([Link; 2]),
    More(Vec<Link>),
}

impl Parents {
    pub(super) const NONE: Self = Self::Other(None);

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
    pub(super) fn surrender(&self) -> &[Link] {
        match self {
            Self::Other(Some(several)) if !several.arrive() => &[],
            _ => self.links(),
        }
    }
}

impl SeveralParents {
    /// Sets `one_is_done`, and returns whether it was set already. The swap of the child's maker
    /// and the swap of its settler pair with each other.
    fn arrive(&self) -> bool {
        self.one_is_done.swap(true, AcqRel)
    }
}

impl NewNode {
    /// Makes this node a child of `parent`. If that has aborted, so has the child.
    #[cfg_attr(feature = "std", inline(always))]
    pub(super) fn link_to(self, parent: &Signal) -> Controller {
        let is_shielded = matches!(&self, Self::Timed(whole) if whole.node.is_shielded);
        // The borrowed signal observes the parent throughout (invariant 5).
        let Some(hold) = parent.hold().filter(|it| is_shielded || it.fate().is_live()) else {
            return self.unlinked(parent.read().error());
        };
        let (slot, rank) = hold.node().slots.claim_ranked(true);
        let child = self.into_hold(Parents::One(Link::new(hold, slot)));
        // SAFETY: the slot was claimed for this child just above.
        unsafe { arm(&child, hold, slot, rank) };
        Controller::first(child)
    }

    /// Like [`link_to`](Self::link_to), for any number of parents.
    pub(super) fn link_to_all(self, parents: &[&Signal]) -> Controller {
        if let Some(aborted) = parents.iter().find(|parent| parent.is_aborted()) {
            return self.link_to(aborted);
        }
        let mut open = parents.iter().copied().filter(|it| !matches!(it.read(), Reading::Closed));
        match (open.next(), open.next()) {
            (Some(a), Some(b)) => Controller::first(self.link_to_several([a, b], open)),
            (only, _) => self.link_to(only.unwrap_or(&Signal::NEVER)),
        }
    }

    /// Finishes a node that has no live parent.
    #[inline]
    fn unlinked(self, error: Option<&ErrorWord>) -> Controller {
        let child = self.into_hold(Parents::NONE);
        if let Some(error) = error {
            // Setting the fate is enough, since the node has no links to cut and nobody to tell.
            child.set_fate(Some(error.clone()));
        }
        Controller::first(child)
    }

    /// Links this node to two parents or more. None of them may be a signal with no node.
    fn link_to_several<'a>(
        self,
        [first, second]: [&'a Signal; 2],
        mut others: impl Iterator<Item = &'a Signal>,
    ) -> Hold {
        let claim = |parent: &'a Signal| {
            let parent = parent.hold().unwrap_or_else(|| unreachable!());
            (parent, parent.node().slots.claim_ranked(true))
        };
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
        let child = self.into_hold(Parents::Other(Some(Box::new(several))));
        for &(parent, (slot, rank)) in claims {
            // SAFETY: the slot was claimed for this child just above.
            unsafe { arm(&child, parent, slot, rank) };
        }
        for link in child.node().parents.surrender() {
            // SAFETY: the settler came first and left the links to this thread. The caller observes
            // the parents, so none has counted the child as an observer, and `cut` returns no hold.
            unsafe { link.cut(&child, true) };
        }
        child
    }
}

/// # Safety
/// `slot` is a claimed slot of `parent`, and one of the links of `child` names it.
#[inline]
unsafe fn arm(child: &Hold, parent: &Hold, slot: &Slot, rank: usize) {
    let tenant = Tenant::child(child.pointer().cast(), rank);
    // SAFETY: the caller has claimed the slot, and the child was made with a hold for this link.
    unsafe { slot.arm(tenant) };
    match parent.fate().read_in_order() {
        Reading::Live => {}
        Reading::Aborted(_) if child.node().is_shielded => {}
        Reading::Aborted(error) => _ = child.settle(Some(error.clone())),
        // A closed parent stops being a source exactly once: here, or in its sweep.
        Reading::Closed if slot.take_late_child(tenant) => {
            // The controller that is being made remains, so this is not the last source.
            child.node().sources.decrement();
            // SAFETY: taking the link gave this thread the link's hold on the child.
            unsafe { child.release_another(true) };
        }
        Reading::Closed => {}
    }
}

impl Link {
    fn new(parent: &Hold, slot: &Slot) -> Self {
        Self { parent: parent.pointer(), slot: NonNull::from(slot) }
    }

    /// # Safety
    /// The link has not been cut.
    pub(super) unsafe fn note_dropped(&self) {
        // SAFETY: an uncut link keeps its parent (invariant 6).
        unsafe { self.parent.as_ref() }.slots.note_dropped_child();
    }

    /// Frees the child's slot in the parent. If the child was the parent's last observer, returns
    /// the hold that the parent's observers shared.
    ///
    /// # Safety
    /// The link is from the one call of [`Parents::surrender`] that gave the links of `child`. If
    /// `unshared`, no other thread can use the hold `child`.
    pub(super) unsafe fn cut(&self, child: &Hold, unshared: bool) -> Option<Hold> {
        // SAFETY: an uncut link keeps its parent (invariant 6).
        let vacated = unsafe { self.slot.as_ref() }.vacate();
        if vacated.armed {
            // SAFETY: the sweep never took the link's hold, so this thread owns that hold.
            unsafe { child.release_another(unshared) };
        }
        // SAFETY: a counted child is an observer, so it keeps the parent alive until this
        // decrement. The last observer inherits the hold that the observers shared.
        unsafe {
            let last = vacated.counted && self.parent.as_ref().observers.decrement();
            last.then(|| Hold::from_pointer(self.parent))
        }
    }
}
