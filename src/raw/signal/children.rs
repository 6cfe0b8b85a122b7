//! Making a child, with the [expiry](super::expiry) that it inherits.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::due::{Due, Nanos, Setting};
use super::expiry::{Expiry, LONGEST_RUN, Route};
use super::handle::{Controller, Signal};
use super::node::{Hold, NewNode, NodeWithExpiry};
use crate::raw::shim::Arc;

with_any_clock! {
    const HAS_CLOCK: bool = true;
}
without_any_clock! {
    /// With no time to read, no node needs an expiry, and this keeps their code out of the program.
    const HAS_CLOCK: bool = false;
}

impl Controller {
    #[inline]
    pub(crate) fn child_of(parent: &Signal) -> Self {
        match nearest_deadline(parent) {
            Some(nearest) => Self::timed_child_of(parent, nearest),
            None => NewNode::plain().link_to(parent),
        }
    }

    #[inline(never)]
    fn timed_child_of(parent: &Signal, nearest: &Hold) -> Self {
        let (child, (fixed, above)) = (NodeWithExpiry::allocate(), inherit(nearest));
        child.expiry.fix(fixed);
        child.link_below(parent, above)
    }

    /// Makes a child whose own timeout may start later, and be called off.
    pub(crate) fn for_operation(parent: &Signal) -> Self {
        if !HAS_CLOCK {
            return Self::child_of(parent);
        }
        NodeWithExpiry::allocate().link_below(parent, nearest_deadline(parent))
    }

    /// Makes a child of all of `parents`.
    pub(crate) fn linked(parents: &[&Signal]) -> Self {
        let mut timed = parents.iter().filter_map(|it| nearest_deadline(it)).peekable();
        if timed.peek().is_none() {
            return NewNode::plain().link_to_all(parents);
        }
        // Ways up that meet again are merged here, so that a reader never takes the same way twice.
        let (mut fixed, mut moving) = (Vec::new(), Vec::<(Hold, Nanos)>::new());
        let mut indices = BTreeMap::<usize, usize>::new();
        for parent in timed {
            parent.each_deadline(|node, expiry, graces| {
                // A fixed time beyond a grace can't be copied, since that grace may start late.
                if graces == 0 && fixed_time(node).is_some() {
                    fixed.push(node.clone());
                } else if !expiry.own.is_nothing() || node.fate().is_aborted() {
                    let address = node.pointer().addr().get();
                    if let Some(&index) = indices.get(&address) {
                        moving[index].1 = graces.min(moving[index].1);
                    } else {
                        indices.insert(address, moving.len());
                        moving.push((node.clone(), graces));
                    }
                }
                true
            });
        }
        let earliest = fixed.iter().filter_map(fixed_time).reduce(Due::earlier);
        let child = NodeWithExpiry::allocate();
        child.expiry.fix(earliest);
        let kept =
            if moving.is_empty() { None } else { child.expiry.set_route(Route::Each(moving)) };
        NewNode::Timed(child).link_to_all(parents).keeping(kept)
    }

    fn keeping(self, route: Option<Arc<Route>>) -> Self {
        if let Some(route) = route {
            self.hold().keep(route);
        }
        self
    }
}

impl NodeWithExpiry {
    /// Makes this node a child of `parent` that looks up `above`.
    #[cfg_attr(feature = "std", inline(always))]
    fn link_below(&'static mut self, parent: &Signal, above: Option<&Hold>) -> Controller {
        if let Some(node) = above.filter(|node| node.run_from_below() >= LONGEST_RUN) {
            return self.link_through(parent, node, 0);
        }
        self.expiry.above = above.cloned();
        NewNode::Timed(self).link_to(parent)
    }

    /// Like [`link_below`](Self::link_below), by a route.
    #[cold]
    fn link_through(&'static mut self, parent: &Signal, node: &Hold, grace: Nanos) -> Controller {
        let kept = self.expiry.set_route(Route::Through { node: node.clone(), grace });
        NewNode::Timed(self).link_to(parent).keeping(kept)
    }
}

with_any_clock! {
    impl Controller {
        /// Makes a child that shows a timeout at `limit`, if there is one, for good.
        #[inline]
        pub(crate) fn child_until<'a>(parent: &'a Signal, limit: Option<Due<'a>>) -> Self {
            let (fixed, above) = nearest_deadline(parent).map_or((None, None), inherit);
            let earliest = fixed.zip(limit).map(|(fixed, limit)| fixed.earlier(limit));
            let child = NodeWithExpiry::allocate();
            child.expiry.fix(earliest.or(fixed).or(limit));
            child.link_below(parent, above)
        }
    }
}

with_threads! {
    #[cfg(feature = "tower")]
    impl Controller {
        /// Makes a child that its descendants count on, in place of any node above it.
        pub(crate) fn stand_in_for(parent: &Signal) -> Self {
            // A node that may yet get a timeout is never passed over.
            if nearest_deadline(parent).is_some() { Self::for_operation(parent) } else { Self::child_of(parent) }
        }
    }
}

with_default_clock! {
    impl Controller {
        /// Makes a *shielded* child, which closes with `parent` but stays live when that aborts. It
        /// shows that it will abort `grace` later, by the time of `timeline`. The grace must not be
        /// zero. It is linked even to an aborted parent, so there is always a share for
        /// `Source::inherit`.
        pub(crate) fn for_grace(
            parent: &Signal,
            grace: core::time::Duration,
            timeline: &super::Timeline,
        ) -> Option<Self> {
            let (above, child) = (parent.hold()?, NodeWithExpiry::allocate());
            child.node.is_shielded = true;
            child.expiry.timeline.copy(timeline);
            Some(child.link_through(parent, above, grace.as_nanos()))
        }
    }
}

/// The nearest node, at or above `parent`, that a new child must look up.
#[inline]
fn nearest_deadline(parent: &Signal) -> Option<&Hold> {
    let mut node = parent.hold().filter(|_| HAS_CLOCK)?;
    while node.open_expiry()?.own.is_nothing() {
        let Some(next) = next_above(node) else { break };
        node = next?;
    }
    Some(node)
}

/// What a child takes from the `nearest` deadline: a time to copy, and a node to look up.
#[inline]
fn inherit(nearest: &Hold) -> (Option<Due<'_>>, Option<&Hold>) {
    let copied = fixed_time(nearest).and_then(|fixed| Some((Some(fixed), next_above(nearest)?)));
    copied.unwrap_or((None, Some(nearest)))
}

/// What a descendant that has no use for the own time of `node` can refer to instead: one node, or
/// none. An aborted node can't be passed over, since it keeps the deadline that it had.
#[inline]
fn next_above(node: &Hold) -> Option<Option<&Hold>> {
    let Expiry { above, route, .. } = node.expiry()?;
    (route.get().is_none() && (above.is_none() || !node.fate().is_aborted()))
        .then_some(above.as_ref())
}

/// The own time of `node`, if that stays, so that a descendant may copy it.
fn fixed_time(node: &Hold) -> Option<Due<'_>> {
    let expiry = node.expiry()?;
    let Setting::Fixed(at) = expiry.own.get() else { return None };
    Some(Due { at, timeline: &expiry.timeline })
}
