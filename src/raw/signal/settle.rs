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
    /// Aborts the node with `error`, or closes it if there is none. Returns whether this call
    /// settled the node.
    #[cfg_attr(feature = "std", inline)]
    pub(crate) fn settle(&self, error: Option<ErrorWord>) -> bool {
        let node = self.node();
        let won = self.set_fate(error);
        if won && !(node.parents.links().is_empty() && node.slots.are_unused()) {
            // SAFETY: with `unshared` false, `spread` requires nothing of the hold.
            unsafe { self.spread(false) };
        }
        won
    }

    /// Sets the fate, and no more. Returns whether this thread has become the node's settler.
    #[inline]
    pub(super) fn set_fate(&self, error: Option<ErrorWord>) -> bool {
        let is_abort = error.is_some();
        let won = self.fate().set(error);
        if won && is_abort {
            self.keep_deadline();
        }
        won
    }

    /// Runs the first pass of an abort. If this call aborts the node, returns the second pass.
    pub(crate) fn mark(&self, error: &ErrorWord) -> Option<Delivery> {
        self.set_fate(Some(error.clone())).then(|| {
            let mut delivery = Delivery::default();
            // SAFETY: this thread is the settler, so it alone uses the hook. With `unshared` false,
            // `mark_others` requires nothing of the hold.
            unsafe {
                delivery.nodes.push(self.clone(), 0);
                delivery.nodes.append(self.mark_others(false).1);
            }
            delivery
        })
    }

    /// Gives up one of the node's sources, and closes the node if that source was the last.
    #[cfg_attr(feature = "std", inline)]
    pub(super) fn release_source(&self) {
        if self.fate().is_live() && self.node().sources.decrement() {
            self.settle(None);
        }
    }

    /// Handles the loss of the last handle (invariant 5): the linked children become the node's
    /// observers, and if there are none, the node closes.
    ///
    /// # Safety
    /// `self` is the hold that the observers share, and no handle is left.
    pub(super) unsafe fn retire(self) {
        // The last child to leave inherits the hold. If there are too many children to count,
        // counting panics and the hold leaks.
        let inherited = ManuallyDrop::new(self);
        if inherited.node().slots.may_have_children() && inherited.count_children() {
            return;
        }
        let hold = ManuallyDrop::into_inner(inherited);
        let node = hold.node();
        if node.fate.is_live() && node.fate.set(None) {
            for link in node.parents.links() {
                // SAFETY: this thread is the settler, and has cut no link yet.
                unsafe { link.note_dropped() };
            }
            // SAFETY: no observer is left, so no other thread can use `hold`.
            unsafe { hold.spread(true) };
        }
    }

    /// Makes the linked children the node's observers, and tells whether any remain.
    #[inline(never)]
    fn count_children(&self) -> bool {
        let node = self.node();
        // This thread holds one share while it counts, so that no child finds itself the last
        // observer before all the children are counted.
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
                // SAFETY: the settler always cuts the link of a node that has one parent.
                if let Some(parent) = unsafe { link.cut(self, unshared) } {
                    // SAFETY: `cut` returns the parent's hold only when its last observer has left.
                    unsafe { parent.close_unobserved() };
                }
            }
            // SAFETY: `spread_widely` has the same conditions as this function.
            _ => unsafe { self.spread_widely(unshared) },
        }
    }

    /// # Safety
    /// `self` is the hold that the observers share, and no observer is left.
    #[cold]
    unsafe fn close_unobserved(self) {
        if self.fate().set(None) {
            // SAFETY: this thread is the settler, and no other thread can use `self`.
            unsafe { self.spread_widely(true) };
        }
    }

    /// # Safety
    /// As for [`spread`](Self::spread).
    #[inline(never)]
    unsafe fn spread_widely(&self, unshared: bool) {
        // SAFETY: the caller is the settler, calls this once, and vouches for `unshared`.
        let (has_tenants, marked) = unsafe { self.mark_others(unshared) };
        if has_tenants || !marked.is_empty() {
            let mut delivery = Delivery::default();
            delivery.nodes = marked;
            delivery.finish(has_tenants.then_some(self));
        }
    }

    /// Settles every node that must settle because this node has. Returns whether this node has
    /// anything in its slots, and the other nodes that need the second pass.
    ///
    /// # Safety
    /// The caller is the settler, and calls this once. If `unshared`, no other thread can use this
    /// hold.
    #[inline(always)]
    unsafe fn mark_others(&self, unshared: bool) -> (bool, List<Hold>) {
        let mut marking =
            Marking { queue: List::new(), unobserved: List::new(), marked: List::new() };
        // SAFETY: `cut_links` has the same conditions as this function.
        unsafe { marking.cut_links(self, unshared) };
        let has_tenants = !self.node().slots.are_all_free();
        if has_tenants && self.node().slots.may_have_children() {
            let last_level = marking.mark_children(self);
            marking.marked.append(last_level);
        }
        marking.finish();
        (has_tenants, marking.marked)
    }
}

/// The state of the first pass. For every node in these lists, this thread is the settler or owns
/// the last hold.
struct Marking {
    /// Nodes whose children have yet to be marked.
    queue: List<Hold>,
    /// Ancestors that this pass has closed, and whose links it has yet to cut.
    unobserved: List<Hold>,
    /// Nodes for the second pass. The list includes nodes whose last hold this pass has taken,
    /// if freeing them may drop an error, their own or an ancestor's, and so run user code.
    marked: List<Hold>,
}

impl Marking {
    #[inline]
    fn finish(&mut self) {
        while let Some(hold) = self.queue.next() {
            let last_level = self.mark_children(&hold);
            // SAFETY: this thread is the node's settler, and the node has left the queue.
            unsafe { self.marked.push(hold, 0) };
            self.marked.append(last_level);
        }
        while let Some(hold) = self.unobserved.next() {
            // SAFETY: this thread is the node's settler and owns `hold`, and the node has left
            // `unobserved`.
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
            // SAFETY: the link is from the settler's one call of `surrender`.
            match unsafe { link.cut(hold, unshared) } {
                // SAFETY: setting the parent's fate has just made this thread its settler.
                Some(parent) if parent.fate().set(None) => unsafe {
                    self.unobserved.push(parent, 0)
                },
                Some(parent) => self.release(parent),
                None => {}
            }
        }
    }

    /// Marks the children of `parent` and queues them. If the queue is empty and none of them has
    /// children, returns them instead. That saves a pass over them, which is slow in a tree that is
    /// too wide for the cache.
    fn mark_children(&mut self, parent: &Hold) -> List<Hold> {
        let (mut children, mut goes_deeper) = (List::new(), false);
        parent.node().slots.sweep_children(|slot| {
            if let Some((child, rank)) = self.mark_child(parent, slot) {
                goes_deeper |= child.node().slots.may_have_children();
                // SAFETY: this thread is the child's settler, and has the child in no other list.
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

    /// Settles the child in `slot`. Returns the child and its rank, if its own slots are in use.
    #[inline]
    fn mark_child(&mut self, parent: &Hold, slot: &Slot) -> Option<(Hold, usize)> {
        // SAFETY: taking the link gives this thread the link's hold on the child.
        let child = unsafe { Hold::from_pointer(slot.take_child()?.cast()) };
        let reading = parent.fate().read();
        let follows = match reading.error() {
            Some(_) => !child.node().is_shielded,
            None => child.node().sources.decrement(),
        };
        if follows && child.set_fate(reading.error().cloned()) {
            // SAFETY: this thread is the child's settler, so the link is uncut until the call of
            // `cut_links` below.
            let rank = unsafe { slot.rank() };
            // SAFETY: this thread is the child's settler, and owns the hold `child`.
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
            Some(last) if last.fate().is_aborted() || last.expiry().is_some() => unsafe {
                self.marked.push(last, 0)
            },
            _ => {}
        }
    }
}
