//! Settling a node and all that follows from it, with no allocation and no recursion.
//!
//! The first pass marks: it settles descendants breadth first, cuts links, and closes ancestors
//! that lose their last observer. It runs no user code. The second pass is a [`Delivery`].

use core::mem::ManuallyDrop;

use super::delivery::Delivery;
use super::link::Parents;
use super::node::Hold;
use super::settler::{Marked, Settler, Uncut};
use super::slot::Slot;
use super::word::ErrorWord;
use crate::raw::cells::list::List;

impl Hold {
    /// Aborts the node with `error`, or closes it if there is none. Returns whether this call
    /// settled the node.
    pub(crate) fn settle(&self, error: Option<ErrorWord>) -> bool {
        let Some(settler) = self.set_fate(error) else { return false };
        if !(self.node().parents.links().is_empty() && self.node().slots.are_unused()) {
            spread(settler);
        }
        true
    }

    /// Runs the first pass of an abort. If this call aborts the node, returns the second pass.
    pub(crate) fn mark(&self, error: &ErrorWord) -> Option<Delivery> {
        let (mut delivery, mut others) = (Delivery::default(), List::new());
        let node = self.clone().into_settled(Some(error.clone())).ok()?;
        delivery.nodes.push(node.finish(|settler| others = mark_others(settler).1), 0);
        delivery.nodes.append(others);
        Some(delivery)
    }

    /// Gives up one of the node's sources, and closes the node if that source was the last.
    #[inline]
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
        if !hold.fate().is_live() {
            return;
        }
        if let Ok(node) = hold.into_settled(None) {
            node.finish(|settler| {
                settler.note_dropped();
                spread(settler);
            });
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
}

/// Runs both passes for a node whose fate has just been set.
#[cfg_attr(feature = "std", inline)]
fn spread(settler: Settler<'_>) {
    let node = settler.hold().node();
    // Most signals end as the leaf of one parent, with nobody waiting any more.
    if matches!(node.parents, Parents::One(_)) && node.slots.are_unused() {
        settler.cut_links(close_unobserved);
    } else {
        spread_widely(settler);
    }
}

#[cold]
fn close_unobserved(parent: Hold) {
    if let Ok(node) = parent.into_settled(None) {
        node.finish(spread_widely);
    }
}

#[inline(never)]
fn spread_widely(settler: Settler<'_>) {
    let hold = settler.hold();
    let (has_tenants, marked) = mark_others(settler);
    if has_tenants || !marked.is_empty() {
        let mut delivery = Delivery::default();
        delivery.nodes = marked;
        delivery.finish(has_tenants.then_some(hold));
    }
}

/// Settles every node that must settle because this node has. Returns whether this node has
/// anything in its slots, and the other nodes that need the second pass.
#[inline(always)]
fn mark_others(settler: Settler<'_>) -> (bool, List<Marked>) {
    let hold = settler.hold();
    let mut marking = Marking { queue: List::new(), unobserved: List::new(), marked: List::new() };
    marking.cut_links(settler);
    let has_tenants = !hold.node().slots.are_all_free();
    if has_tenants && hold.node().slots.may_have_children() {
        let last_level = marking.mark_children(hold);
        marking.marked.append(last_level);
    }
    marking.finish();
    (has_tenants, marking.marked)
}

/// The state of the first pass.
struct Marking {
    /// Nodes whose children have yet to be marked.
    queue: List<Marked>,
    /// Ancestors that this pass has closed, and whose links it has yet to cut.
    unobserved: List<Uncut>,
    /// Nodes for the second pass. The list includes nodes whose last hold this pass has taken,
    /// if freeing them may drop an error, their own or an ancestor's, and so run user code.
    marked: List<Marked>,
}

impl Marking {
    fn finish(&mut self) {
        while let Some(node) = self.queue.next() {
            let last_level = self.mark_children(&node);
            self.marked.push(node, 0);
            self.marked.append(last_level);
        }
        while let Some(node) = self.unobserved.next() {
            let node = node.finish(|settler| self.cut_links(settler));
            self.marked.push(node, 0);
        }
    }

    #[cfg_attr(feature = "std", inline)]
    fn cut_links(&mut self, settler: Settler<'_>) {
        settler.cut_links(|parent| match parent.into_settled(None) {
            Ok(parent) => self.unobserved.push(parent, 0),
            Err(parent) => self.release(parent),
        });
    }

    /// Marks the children of `parent` and queues them. If the queue is empty and none of them has
    /// children, returns them instead. That saves a pass over them, which is slow in a tree that is
    /// too wide for the cache.
    fn mark_children(&mut self, parent: &Hold) -> List<Marked> {
        let (mut children, mut goes_deeper) = (List::new(), false);
        parent.node().slots.sweep_children(|slot| {
            if let Some((child, rank)) = self.mark_child(parent, slot) {
                goes_deeper |= child.node().slots.may_have_children();
                children.push(child, rank);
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
    fn mark_child(&mut self, parent: &Hold, slot: &Slot) -> Option<(Marked, usize)> {
        // SAFETY: taking the link gives this thread the link's hold on the child.
        let child = unsafe { Hold::from_pointer(slot.take_child()?.cast()) };
        let reading = parent.fate().read();
        let follows = match reading.error() {
            Some(_) => !child.node().is_shielded,
            None => child.node().sources.decrement(),
        };
        let settled =
            if follows { child.into_settled(reading.error().cloned()) } else { Err(child) };
        let finished = match settled {
            Ok(child) => {
                // SAFETY: this thread is the child's settler, and has yet to cut the link.
                let rank = unsafe { slot.rank() };
                let child = child.finish(|settler| self.cut_links(settler));
                if !child.node().slots.are_unused() {
                    return Some((child, rank));
                }
                child.into_hold()
            }
            Err(child) => child,
        };
        self.release(finished);
        None
    }

    fn release(&mut self, hold: Hold) {
        let may_run_user_code = |last: &Marked| last.fate().is_aborted() || last.expiry().is_some();
        if let Some(last) = hold.into_marked_if_last().filter(may_run_user_code) {
            self.marked.push(last, 0);
        }
    }
}
