//! Settling a node and all that follows from it, with no allocation and no recursion.
//!
//! The first pass marks: it settles descendants breadth first, cuts links, and closes ancestors
//! that lose their last observer. It runs no user code. The second pass wakes and calls.

use core::mem::ManuallyDrop;

use super::callback::Record;
use super::list::{Hooked, List};
use super::node::Hold;
use super::shim::Arc;
use super::slot::{Listener, Slot};
use super::unwind;
use super::word::Word;

impl Hold {
    /// Aborts with `error`, or closes if there is none. Tells whether this call did it.
    #[inline]
    pub(crate) fn settle(&self, error: Option<&Word>) -> bool {
        let node = self.node();
        let won = node.fate.set(error);
        if won && !(node.parents.links().is_empty() && node.slots.are_unused()) {
            // SAFETY: we make no claim about the hold.
            unsafe { self.spread(false) };
        }
        won
    }

    /// Gives up one way to abort the node, and closes it if that was the last.
    #[inline]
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
    fn count_children(&self) -> bool {
        let node = self.node();
        // This first share is ours, so that no child finds itself last before all are counted.
        node.observers.reset(1);
        node.slots.sweep(|slot| {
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
    unsafe fn spread(&self, unshared: bool) {
        let mut marking = Marking { queue: List::new(), marked: List::new() };
        let has_tenants = marking.visit(self, unshared);
        while let Some(hold) = marking.queue.next() {
            if marking.visit(&hold, true) {
                // SAFETY: we are the node's settler, and it has left the queue.
                unsafe { marking.marked.push(hold, 0) };
            } else {
                marking.release(hold);
            }
        }
        match (has_tenants, marking.marked.is_empty()) {
            (false, true) => {}
            (true, true) => notify(self),
            (_, false) => {
                unwind::both(|| notify(self), || unwind::each(marking.marked, |hold| notify(&hold)))
            }
        }
    }
}

struct Marking {
    /// Nodes that we have settled and have yet to visit.
    queue: List<Hold>,
    /// Nodes for the second pass. It also frees those whose last hold we came by, because that
    /// drops their error, which may run user code.
    marked: List<Hold>,
}

impl Marking {
    /// Cuts a node's links and marks its children. Tells whether it needs the second pass.
    #[inline]
    fn visit(&mut self, hold: &Hold, unshared: bool) -> bool {
        for link in hold.node().parents.surrender() {
            // SAFETY: the links were surrendered to us, and `spread` vouches for `unshared`.
            if let Some(parent) = unsafe { link.cut(hold, unshared) } {
                self.close_unobserved(parent);
            }
        }
        if hold.node().slots.are_unused() {
            return false;
        }
        let mut children = List::new();
        hold.node().slots.sweep(|slot| self.mark_child(hold, slot, &mut children));
        children.sort();
        self.queue.append(children);
        true
    }

    #[inline]
    fn mark_child(&mut self, parent: &Hold, slot: &Slot, children: &mut List<Hold>) {
        let Some(child) = slot.take_child() else {
            return;
        };
        // SAFETY: taking the link gave us its hold.
        let child = unsafe { Hold::from_pointer(child.cast()) };
        let reading = parent.fate().read();
        let follows = reading.error().is_some() || child.node().sources.decrement();
        if follows && child.fate().set(reading.error()) {
            // SAFETY: we are the child's settler, so its hook is ours and its link is uncut.
            unsafe { children.push(child, slot.rank()) };
        } else {
            self.release(child);
        }
    }

    fn close_unobserved(&mut self, hold: Hold) {
        if hold.fate().set(None) {
            // SAFETY: we are the node's settler.
            unsafe { self.queue.push(hold, 0) };
        } else {
            self.release(hold);
        }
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

/// Wakes the node's waiters, then runs or drops its callbacks in the order of registration.
#[inline]
fn notify(hold: &Hold) {
    let mut callbacks = List::<Arc<Record>>::new();
    let mut swept = false;
    // After a waker's panic the sweep starts over, and finds the slots that it passed empty.
    unwind::persist(|| {
        if !swept {
            hold.node().slots.sweep(|slot| match slot.take_listener() {
                None => {}
                Some(Listener::Waker(waker)) => waker.wake(),
                // SAFETY: taking the record gave us the slot's count on it, and its hook.
                Some(Listener::Callback { record, rank }) => unsafe {
                    callbacks.push(Hooked::from_hook(record.cast()), rank);
                },
            });
            swept = true;
            callbacks.sort();
        }
        for record in &mut callbacks {
            record.resolve(hold.fate().read().error());
        }
    });
}
