//! Settling a node and all that follows from it, with no allocation and no recursion.
//!
//! The first pass marks: it settles descendants breadth first, cuts links, and closes ancestors
//! that lose their last observer. It runs no user code. The second pass is a [`Delivery`].

use core::mem::ManuallyDrop;

use super::delivery::Delivery;
use super::link::Parents;
use super::node::Hold;
use super::slot::Slot;
use super::word::ErrorWord;
use crate::raw::cells::list::List;
use crate::raw::shim::FAVOURS_SPEED;

impl Hold {
    /// Aborts with `error`, or closes if there is none. Tells whether this call did it.
    #[cfg_attr(feature = "std", inline)]
    pub(crate) fn settle(&self, error: Option<ErrorWord>) -> bool {
        let node = self.node();
        let won = node.fate.set(error);
        if won && !(node.parents.links().is_empty() && node.slots.are_unused()) {
            // SAFETY: we make no claim about the hold.
            unsafe { self.spread(false) };
        }
        won
    }

    /// The first pass of an abort. If this call is the one to abort, it gives the second.
    pub(crate) fn mark(&self, error: &ErrorWord) -> Option<Delivery> {
        self.fate().set(Some(error.clone())).then(|| {
            let mut delivery = Delivery::default();
            // SAFETY: we are the settler, so the hook is ours. We make no claim about the hold.
            unsafe {
                delivery.nodes.push(self.clone(), 0);
                delivery.nodes.append(self.mark_others(false).1);
            }
            delivery
        })
    }

    /// Gives up one way to abort the node, and closes it if that was the last.
    #[cfg_attr(feature = "std", inline)]
    pub(super) fn release_source(&self) {
        if self.fate().is_live() && self.node().sources.decrement() {
            self.settle(None);
        }
    }

    /// Follows the loss of the last handle (invariant 5).
    ///
    /// # Safety
    /// This is the observers' hold, and no handle is left.
    pub(super) unsafe fn retire(self) {
        // The last child to leave inherits the hold. If there are too many to count, it leaks.
        let inherited = ManuallyDrop::new(self);
        if inherited.node().slots.may_have_children() && inherited.count_children() {
            return;
        }
        let hold = ManuallyDrop::into_inner(inherited);
        let node = hold.node();
        if node.fate.is_live() && node.fate.set(None) {
            for link in node.parents.links() {
                // SAFETY: we are the settler, and have cut nothing yet.
                unsafe { link.note_dropped() };
            }
            // SAFETY: the hold is ours alone.
            unsafe { hold.spread(true) };
        }
    }

    /// Makes the linked children the node's observers, and tells whether any remain.
    #[inline(never)]
    fn count_children(&self) -> bool {
        let node = self.node();
        // This first share is ours, so that no child finds itself last before all are counted.
        node.observers.reset(1);
        node.slots.sweep_children(|slot| {
            if slot.has_child() {
                node.observers.increment();
                if !slot.count_child() {
                    node.observers.decrement();
                }
            }
        });
        !node.observers.decrement()
    }

    /// Finishes the work of this node's settler (invariant 1).
    ///
    /// # Safety
    /// If `unshared`, no other thread can use this hold.
    #[inline]
    unsafe fn spread(&self, unshared: bool) {
        match &self.node().parents {
            // Most signals end as the leaf of one parent, with nobody waiting any more.
            Parents::One(link) if FAVOURS_SPEED && self.node().slots.are_unused() => {
                // SAFETY: a single link is always the settler's to cut.
                if let Some(parent) = unsafe { link.cut(self, unshared) } {
                    // SAFETY: that was the last of the parent's observers.
                    unsafe { parent.close_unobserved() };
                }
            }
            // SAFETY: the caller's promises.
            _ => unsafe { self.spread_widely(unshared) },
        }
    }

    /// # Safety
    /// This is the observers' hold, and no observer is left.
    #[cold]
    unsafe fn close_unobserved(self) {
        if self.fate().set(None) {
            // SAFETY: we are the settler, and the hold is ours alone.
            unsafe { self.spread_widely(true) };
        }
    }

    /// # Safety
    /// As for [`spread`](Self::spread).
    #[inline(never)]
    unsafe fn spread_widely(&self, unshared: bool) {
        // SAFETY: the caller's promises.
        let (has_tenants, marked) = unsafe { self.mark_others(unshared) };
        if has_tenants || !marked.is_empty() {
            let mut delivery = Delivery::default();
            delivery.nodes = marked;
            delivery.finish(has_tenants.then_some(self));
        }
    }

    /// Settles every node that follows from this one. Tells whether this one has anything in its
    /// slots, and gives the others that need the second pass.
    ///
    /// # Safety
    /// The caller is the settler, and calls this once. If `unshared`, no other thread can use this
    /// hold.
    #[inline(always)]
    unsafe fn mark_others(&self, unshared: bool) -> (bool, List<Hold>) {
        let mut marking =
            Marking { queue: List::new(), unobserved: List::new(), marked: List::new() };
        // SAFETY: the caller's promises.
        unsafe { marking.cut_links(self, unshared) };
        let has_tenants = !self.node().slots.are_unused();
        if has_tenants && self.node().slots.may_have_children() {
            let last_level = marking.mark_children(self);
            marking.marked.append(last_level);
        }
        marking.finish();
        (has_tenants, marking.marked)
    }
}

/// The first pass. We are the settler of every node in these lists, or its last holder.
struct Marking {
    /// Nodes whose children we have yet to mark.
    queue: List<Hold>,
    /// Ancestors that we have closed, and whose links we have yet to cut.
    unobserved: List<Hold>,
    /// Nodes for the second pass. It also frees those whose last hold we came by, because that
    /// drops their error, which may run user code.
    marked: List<Hold>,
}

impl Marking {
    #[inline]
    fn finish(&mut self) {
        while let Some(hold) = self.queue.next() {
            let last_level = self.mark_children(&hold);
            // SAFETY: we are the node's settler, and it has left the queue.
            unsafe { self.marked.push(hold, 0) };
            self.marked.append(last_level);
        }
        while let Some(hold) = self.unobserved.next() {
            // SAFETY: we are the node's settler, the hold is our own, and it has left the list.
            unsafe {
                self.cut_links(&hold, true);
                self.marked.push(hold, 0);
            }
        }
    }

    /// # Safety
    /// The caller is the node's settler, and calls this once. If `unshared`, no other thread can
    /// use this hold.
    #[cfg_attr(feature = "std", inline)]
    unsafe fn cut_links(&mut self, hold: &Hold, unshared: bool) {
        for link in hold.node().parents.surrender() {
            // SAFETY: the links were surrendered to us.
            match unsafe { link.cut(hold, unshared) } {
                // SAFETY: we have just become the parent's settler.
                Some(parent) if parent.fate().set(None) => unsafe {
                    self.unobserved.push(parent, 0)
                },
                Some(parent) => self.release(parent),
                None => {}
            }
        }
    }

    /// Marks the children and queues them. If they are the end of the queue and have no children,
    /// it gives them back instead: a wide tree doesn't fit in the cache, so each trip is dear.
    fn mark_children(&mut self, parent: &Hold) -> List<Hold> {
        let (mut children, mut goes_deeper) = (List::new(), false);
        parent.node().slots.sweep_children(|slot| {
            if let Some((child, rank)) = self.mark_child(parent, slot) {
                goes_deeper |= child.node().slots.may_have_children();
                // SAFETY: we are the child's settler, and have it in no other list.
                unsafe { children.push(child, rank) };
            }
        });
        children.sort();
        if !goes_deeper && self.queue.is_empty() {
            return children;
        }
        self.queue.append(children);
        List::new()
    }

    /// Settles the child in `slot`. Gives it back, with its rank, if it has tenants of its own.
    #[inline]
    fn mark_child(&mut self, parent: &Hold, slot: &Slot) -> Option<(Hold, usize)> {
        // SAFETY: taking the link gives us its hold.
        let child = unsafe { Hold::from_pointer(slot.take_child()?.cast()) };
        let reading = parent.fate().read();
        let follows = match reading.error() {
            Some(_) => !child.node().is_shielded,
            None => child.node().sources.decrement(),
        };
        if follows && child.fate().set(reading.error().cloned()) {
            // SAFETY: we are the child's settler, so its link is uncut until we cut it here.
            let rank = unsafe { slot.rank() };
            // SAFETY: we are the child's settler, and the hold is our own.
            unsafe { self.cut_links(&child, true) };
            if !child.node().slots.are_unused() {
                return Some((child, rank));
            }
        }
        self.release(child);
        None
    }

    #[inline]
    fn release(&mut self, hold: Hold) {
        match hold.into_last() {
            // SAFETY: nobody else has a hold, so nobody else has the node in a list.
            Some(last) if last.fate().is_aborted() => unsafe { self.marked.push(last, 0) },
            _ => {}
        }
    }
}
