//! Making a child, with the [expiry](super::expiry) that it inherits.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::due::{Due, Nanos, Setting};
use super::expiry::{Expiry, HeldRoute, LONGEST_RUN, Route};
use super::handle::{Controller, Signal};
use super::link::{self, Parents};
use super::node::Hold;
use super::word::Reading;
use crate::raw::shim::{Arc, FAVOURS_SPEED};

with_any_clock! {
    const HAS_CLOCK: bool = true;
}
without_any_clock! {
    /// With no time to read, no node needs an expiry, and this keeps their code out of the program.
    const HAS_CLOCK: bool = false;
}

impl Controller {
    #[cfg_attr(feature = "std", inline)]
    pub(crate) fn child_of(parent: &Signal) -> Self {
        match nearest_deadline(parent) {
            Some(above) => Self::timed_child_of(parent, above),
            None => Self::link_to(parent, Hold::allocate),
        }
    }

    #[inline(never)]
    fn timed_child_of(parent: &Signal, above: &Hold) -> Self {
        if FAVOURS_SPEED {
            Self::inheriting(parent, Some(above), None)
        } else {
            // Looking a fixed time up gives the same answer as copying it, in far less code.
            let child = Self::for_operation(parent);
            child.hold().call_off_timeout();
            child
        }
    }

    /// Makes a child that has the earlier of `limit` and a fixed time of `above` as its own.
    #[inline(always)]
    fn inheriting<'a>(
        parent: &Signal,
        mut above: Option<&'a Hold>,
        limit: Option<Due<'a>>,
    ) -> Self {
        let mut fixed = limit;
        if let Some((inherited, next)) =
            above.and_then(|it| Some((fixed_time(it)?, next_above(it)?)))
        {
            (above, fixed) = (next, Some(limit.map_or(inherited, |it| inherited.earlier(it))));
        }
        Self::below(parent, above, move |expiry| expiry.fix(fixed))
    }

    /// Makes a child whose own timeout may start later, and be called off.
    #[cfg_attr(not(feature = "std"), inline(never))]
    pub(crate) fn for_operation(parent: &Signal) -> Self {
        if !HAS_CLOCK {
            return Self::child_of(parent);
        }
        Self::below(parent, nearest_deadline(parent), |_| ())
    }

    /// Makes a child of all of `parents`.
    pub(crate) fn linked(parents: &[&Signal]) -> Self {
        let mut timed = parents.iter().filter_map(|it| nearest_deadline(it)).peekable();
        if timed.peek().is_none() {
            return Self::link_to_all(parents, Hold::allocate);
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
        let (route, kept) =
            (!moving.is_empty()).then(|| HeldRoute::new(Route::Each(moving))).unzip();
        let fill = |expiry: &mut Expiry| {
            route.map(|route| expiry.route.set(route));
            expiry.fix(fixed.iter().filter_map(fixed_time).reduce(Due::earlier));
        };
        Self::link_to_all(parents, |it| Hold::allocate_timed(it, false, fill))
            .keeping(kept.flatten())
    }

    /// Makes a child that looks up `above`, and has `set_own` give it its own time.
    #[inline(always)]
    fn below(parent: &Signal, above: Option<&Hold>, set_own: impl FnOnce(&Expiry)) -> Self {
        if let Some(node) = above.filter(|node| node.run_from_below() >= LONGEST_RUN) {
            return Self::through(parent, node, 0, set_own);
        }
        let fill = |expiry: &mut Expiry| {
            expiry.above = above.cloned();
            set_own(expiry);
        };
        Self::link_to(parent, |it| Hold::allocate_timed(it, false, fill))
    }

    /// Like [`below`](Self::below), by a route. With a `grace`, the child is shielded, and is
    /// linked even to a parent that has settled.
    #[cold]
    fn through(parent: &Signal, node: &Hold, grace: Nanos, set_own: impl FnOnce(&Expiry)) -> Self {
        let (route, kept) = HeldRoute::new(Route::Through { node: node.clone(), grace });
        let reading = if grace > 0 { Reading::Live } else { parent.read() };
        let fill = |expiry: &mut Expiry| {
            expiry.route.set(route);
            set_own(expiry);
        };
        Self::link_as(parent, &reading, |it| Hold::allocate_timed(it, grace > 0, fill))
            .keeping(kept)
    }

    fn keeping(self, route: Option<Arc<Route>>) -> Self {
        if let Some(route) = route {
            self.hold().keep(route);
        }
        self
    }

    /// Links the node that `allocate` makes to `parent`. If that has aborted, so has the child.
    #[inline(always)]
    fn link_to(parent: &Signal, allocate: impl FnOnce(Parents) -> Hold) -> Self {
        Self::link_as(parent, &parent.read(), allocate)
    }

    #[inline]
    fn link_as(
        parent: &Signal,
        reading: &Reading<'_>,
        allocate: impl FnOnce(Parents) -> Hold,
    ) -> Self {
        if !FAVOURS_SPEED {
            let mut allocate = Some(allocate);
            let mut once = |parents| allocate.take().map(|allocate| allocate(parents));
            return Self::link_in_little_code(parent, reading, &mut once);
        }
        Self::first(link::child_of(reading.is_live().then_some(parent), allocate))
            .born_with(reading)
    }

    /// One copy of [`link_as`](Self::link_as) for every kind of node.
    #[inline(never)]
    fn link_in_little_code(
        parent: &Signal,
        reading: &Reading<'_>,
        once: &mut dyn FnMut(Parents) -> Option<Hold>,
    ) -> Self {
        let allocate = |parents| once(parents).unwrap_or_else(|| unreachable!());
        Self::first(link::child_of(reading.is_live().then_some(parent), allocate))
            .born_with(reading)
    }

    fn link_to_all(parents: &[&Signal], allocate: impl FnOnce(Parents) -> Hold) -> Self {
        if let Some(aborted) = parents.iter().find(|parent| parent.is_aborted()) {
            return Self::first(allocate(Parents::NONE)).born_with(&aborted.read());
        }
        let mut open = parents.iter().copied().filter(|it| !matches!(it.read(), Reading::Closed));
        Self::first(match (open.next(), open.next()) {
            (Some(a), Some(b)) => link::child_of_several([a, b], open, allocate),
            (only, _) => link::child_of(only, allocate),
        })
    }

    #[inline]
    fn born_with(self, parent: &Reading<'_>) -> Self {
        if let Some(error) = parent.error() {
            // Setting the fate is enough, since a new node has no links to cut and nobody to tell.
            self.hold().set_fate(Some(error.clone()));
        }
        self
    }
}

with_any_clock! {
    impl Controller {
        /// Makes a child that shows a timeout at `limit`, if there is one, for good.
        pub(crate) fn child_until(parent: &Signal, limit: Option<Due<'_>>) -> Self {
            Self::inheriting(parent, nearest_deadline(parent), limit)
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
            let set_own = |expiry: &Expiry| expiry.timeline.copy(timeline);
            Some(Self::through(parent, parent.hold()?, grace.as_nanos(), set_own))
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
