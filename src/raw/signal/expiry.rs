//! How a node knows its deadline: a time of its own, and a way to the deadlines above it.
//!
//! An expiry aborts nothing. It is what [`prediction`](super::prediction) reads, by these rules:
//!
//! 1. **A write stays on its node.** A timeout that starts or is called off changes its own node's
//!    time. The descendants find that when they read.
//! 2. **Only a deadline that can move is looked up.** Those are an operation's timeout and a grace.
//!    A fixed time is copied down, and a node with nothing to add is passed over.
//! 3. **Only a live node keeps a long chain.** A node holds the nodes that it looks up. After
//!    [`LONGEST_RUN`] such steps in a row, the next is let go when its node settles. So a signal
//!    keeps at most that many settled ancestors in a row, and dropping it uses constant stack.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::due::{Due, Nanos, Setting, TimeCell, Timeline};
use super::fate::Reading;
use super::handle::Controller;
use super::node::Hold;
use crate::raw::LazyBox;
use crate::raw::shim::{Arc, Weak};

/// See rule 3. It is more than the timeouts and graces that most programs nest.
pub(super) const LONGEST_RUN: u8 = if cfg!(aborter_loom) { 3 } else { 8 };

pub(crate) struct Expiry {
    pub(super) own: TimeCell,
    /// The deadline that the node had when it aborted.
    pub(super) last: TimeCell,
    /// The timeline of `own`, which is set before `own` has a time.
    pub(super) timeline: Timeline,
    /// The usual way up, which needs no allocation: one node, with no grace between.
    pub(super) above: Option<Hold>,
    /// Any other way up. A node has at most one of the two.
    pub(super) route: LazyBox<HeldRoute>,
}

pub(super) enum HeldRoute {
    /// The number is that of the steps in a row that are held for good, this one included.
    ForGood(Route, u8),
    /// The node [keeps](Hold::keep) this route only until it settles.
    UntilSettled(Weak<Route>),
}

pub(super) enum Route {
    /// The deadlines of this node and of those above it, each later by `grace`.
    Through { node: Hold, grace: Nanos },
    /// For a node with several parents: every node above whose own time counts, each once, with the
    /// least sum of graces on the way to it. A reader doesn't go on from these nodes.
    Each(Vec<(Hold, Nanos)>),
}

impl Expiry {
    /// An expiry with nothing above it, whose own timeout may yet start.
    pub(super) fn new() -> Self {
        let (own, last) = (TimeCell::new(), TimeCell::new());
        Self { own, last, timeline: Timeline::default(), above: None, route: LazyBox::default() }
    }

    /// Gives the node `due` as its own time for good, or else says that it will have none.
    pub(super) fn fix(&self, due: Option<Due<'_>>) {
        let Some(due) = due else { return self.own.set(Setting::Nothing) };
        self.timeline.copy(due.timeline);
        self.own.set(Setting::Fixed(due.at));
    }

    /// Gives a new node its route. Returns that if the node must [keep](Hold::keep) it.
    pub(super) fn set_route(&self, route: Route) -> Option<Arc<Route>> {
        let run = match &route {
            Route::Through { node, .. } => node.run_from_below(),
            Route::Each(nodes) => nodes.iter().map(|it| it.0.run_from_below()).max().unwrap_or(1),
        };
        let (held, kept) = if run < LONGEST_RUN {
            (HeldRoute::ForGood(route, run), None)
        } else {
            let route = Arc::new(route);
            (HeldRoute::UntilSettled(Arc::downgrade(&route)), Some(route))
        };
        self.route.set(Box::new(held));
        kept
    }
}

impl Hold {
    /// Calls off the node's own timeout, or says that it will have none. An aborted node keeps its
    /// timeout, for the descendants that the abort has yet to reach.
    #[inline]
    pub(crate) fn call_off_timeout(&self) {
        if let Some(expiry) = self.expiry().filter(|it| !it.own.is_nothing()) {
            if !self.fate().is_aborted() {
                expiry.own.set(Setting::Nothing);
            }
        }
    }

    /// The node's expiry, unless the node has closed, and so will abort nothing below it.
    #[inline]
    pub(super) fn open_expiry(&self) -> Option<&Expiry> {
        self.expiry().filter(|_| !matches!(self.fate().read(), Reading::Closed))
    }

    /// How many steps in a row are held for good, from a node that refers to this one.
    pub(super) fn run_from_below(mut self: &Self) -> u8 {
        let mut run = 1;
        while let Some(expiry) = self.expiry() {
            match (&expiry.above, expiry.route.get()) {
                (Some(next), _) => (self, run) = (next, run + 1),
                (_, Some(HeldRoute::ForGood(_, more))) => return run + more,
                _ => break,
            }
        }
        run
    }
}

impl Controller {
    /// Spares the abort that this controller makes as it goes the work of recording a deadline, if
    /// nobody will be left to read that.
    #[inline]
    pub(crate) fn forget_deadline_if_unseen(&self) {
        // A parent's abort may be writing the cell too, but then nobody reads either value.
        if let Some(expiry) =
            self.hold().expiry().filter(|_| cfg!(feature = "std") && self.is_alone())
        {
            expiry.last.set(Setting::Nothing);
        }
    }
}

with_any_clock! {
    impl Hold {
        /// Shows the node's own timeout, if it was made to have one. Only that timeout's owner may
        /// call this, or call it off.
        #[inline]
        pub(crate) fn show_timeout(&self, due: Due<'_>) {
            if let Some(expiry) = self.expiry().filter(|expiry| expiry.own.is_open()) {
                expiry.timeline.copy(due.timeline);
                expiry.own.set(Setting::Running(due.at));
            }
        }
    }
}
