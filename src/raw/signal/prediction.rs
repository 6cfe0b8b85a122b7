//! Reading a node's deadline, from its [expiry](super::expiry) and those above it.
//!
//! Each own time on the way up is one *term*, which is later by the graces that lie between. The
//! deadline is the earliest term. A read allocates nothing, and uses constant stack.

use core::time::Duration;

use super::due::{LATEST, Nanos, Setting, Timeline, to_duration};
use super::expiry::{Expiry, HeldRoute, Route};
use super::node::Hold;
use crate::raw::shim::{Acquire, Arc, fence};

impl Hold {
    /// The time until the node's deadline, whatever its fate.
    pub(crate) fn time_left(&self) -> Option<Duration> {
        // Most terms are plain times on the real clock, which is read once for all of them.
        let (mut earliest, mut least) = (Nanos::MAX, Nanos::MAX);
        let mut node = self;
        while let Some((at, above)) = node.plain_step() {
            (earliest, node) = (earliest.min(at), above);
        }
        node.each_deadline(
            #[inline(always)]
            |_, expiry, graces| {
                match expiry.term(graces) {
                    Some((at, 0)) if expiry.timeline.is_real() => earliest = earliest.min(at),
                    Some((at, delay)) => least = least.min(left(&expiry.timeline, at, delay)),
                    None => {}
                }
                true
            },
        );
        if earliest != Nanos::MAX {
            least = least.min(left(&Timeline::default(), earliest, 0));
        }
        (least != Nanos::MAX).then(|| to_duration(least))
    }

    /// The node's own time and the node above, in the usual case of nested timeouts in real time.
    /// It is a short cut, at half the cost of a step of [`each_deadline`](Self::each_deadline).
    fn plain_step(&self) -> Option<(Nanos, &Self)> {
        let expiry = self.open_expiry().filter(|it| it.timeline.is_real())?;
        let Setting::Running(at) = expiry.own.get() else { return None };
        Some((at, expiry.above.as_ref()?))
    }

    /// Calls `visit` with each node that has a say in this node's deadline, its expiry, and the sum
    /// of the graces on the way to it. `visit` returns whether to go on above that node.
    pub(super) fn each_deadline(&self, mut visit: impl FnMut(&Self, &Expiry, Nanos) -> bool) {
        let mut graces = 0;
        let mut next = climb(Some(self), &mut graces, &mut visit);
        while let Some(route) = next {
            next = climb(route.follow(&mut graces, &mut visit), &mut graces, &mut visit);
        }
    }
}

/// The time left of one term, which is `Nanos::MAX` if its clock has gone.
fn left(timeline: &Timeline, at: Nanos, delay: Nanos) -> Nanos {
    // Time zero has passed on every clock, even one that can't be read.
    let now = if at == 0 { Some(0) } else { timeline.nanos() };
    now.map_or(Nanos::MAX, |now| at.saturating_sub(now) + delay)
}

/// Visits `node` and those above it, for as long as each holds the next for good. Returns the first
/// route that its node could let go of meanwhile.
#[inline(always)]
fn climb(
    mut node: Option<&Hold>,
    graces: &mut Nanos,
    visit: &mut impl FnMut(&Hold, &Expiry, Nanos) -> bool,
) -> Option<Arc<Route>> {
    loop {
        let here = node?;
        let expiry = here.open_expiry()?;
        if !visit(here, expiry, *graces) {
            return None;
        }
        node = match expiry.route.get() {
            None => expiry.above.as_ref(),
            Some(HeldRoute::ForGood(route, _)) => route.follow(graces, visit),
            Some(HeldRoute::UntilSettled(route)) => {
                let route = route.upgrade();
                if route.is_none() {
                    visit(here, &stand_in_for_route(here)?, *graces);
                }
                return route;
            }
        };
    }
}

/// Stands in for what lay above a node that has settled, and has let go of its route. If the node
/// has aborted, which may have been since the read began, then it is due now.
#[cold]
fn stand_in_for_route(node: &Hold) -> Option<Expiry> {
    // `Acquire` pairs with the `Release` that dropped the route, so the node's fate is seen.
    fence(Acquire);
    let last = node.expiry().filter(|_| node.fate().is_aborted())?.last.get();
    let due_now = Expiry::new();
    due_now.own.set(Setting::Running(0));
    // The settler may have yet to record a deadline, and then there is no instant to give.
    due_now.last.set(if let Setting::Fixed(_) = last { last } else { Setting::Fixed(LATEST) });
    Some(due_now)
}

impl Route {
    /// Visits the nodes of a list, or else gives the one node to go on from.
    #[inline(always)]
    fn follow(
        &self,
        graces: &mut Nanos,
        visit: &mut impl FnMut(&Hold, &Expiry, Nanos) -> bool,
    ) -> Option<&Hold> {
        match self {
            Self::Through { node, grace } => {
                *graces += grace;
                Some(node)
            }
            Self::Each(nodes) => {
                for (node, more) in nodes {
                    if let Some(expiry) = node.open_expiry() {
                        visit(node, expiry, *graces + more);
                    }
                }
                None
            }
        }
    }

    /// The length of the grace, if this route is one's and its parent has aborted.
    fn begun_grace(&self) -> Option<Nanos> {
        let Self::Through { node, grace } = self else { return None };
        (node.fate().is_aborted() && *grace > 0).then_some(*grace)
    }
}

impl Expiry {
    /// This node's term: a time, and a delay that starts then, or now if that time has passed.
    #[inline(always)]
    fn term(&self, graces: Nanos) -> Option<(Nanos, Nanos)> {
        match self.own.get() {
            Setting::Running(at) | Setting::Fixed(at) => Some((at, graces)),
            Setting::Nothing => None,
            // An abort is seen before its callbacks run, and it is a callback that starts a grace.
            Setting::Open => Some((0, graces + self.begun_grace()?)),
        }
    }

    #[inline]
    fn begun_grace(&self) -> Option<Nanos> {
        match self.route.get()? {
            HeldRoute::ForGood(route, _) => route.begun_grace(),
            HeldRoute::UntilSettled(route) => route.upgrade()?.begun_grace(),
        }
    }
}

with_threads! {
    impl Hold {
        /// The node's deadline, counted from `os::start_of_time`, if its clock has instants.
        pub(crate) fn deadline(&self) -> Option<Duration> {
            let (at, has_others) = self.earliest_instant();
            let at = (at != LATEST).then(|| to_duration(at))?;
            let real_time_left = || at.saturating_sub(crate::raw::os::now().unwrap_or(at));
            let is_beaten = has_others && self.time_left().is_some_and(|it| it < real_time_left());
            (!is_beaten).then_some(at)
        }

        /// Records the deadline of a node that this thread has just aborted, so that later changes
        /// above don't move it.
        pub(super) fn keep_deadline(&self) {
            let can_move = |expiry: &&Expiry| expiry.above.is_some() || expiry.route.get().is_some();
            if let Some(expiry) = self.expiry().filter(can_move).filter(|it| it.last.is_open()) {
                expiry.last.set(Setting::Fixed(self.earliest_instant().0));
            }
        }

        /// The earliest term on a timeline with instants, and whether there are terms on others.
        /// It reads none of those others, so an abort may call it.
        fn earliest_instant(&self) -> (Nanos, bool) {
            let (mut earliest, mut has_others) = (LATEST, false);
            self.each_deadline(
                |_, expiry, graces| {
                    if let (Setting::Fixed(at), 0) = (expiry.last.get(), graces) {
                        earliest = earliest.min(at);
                        return false;
                    }
                    let Some((at, delay)) = expiry.term(graces) else { return true };
                    if !expiry.timeline.has_instants() {
                        has_others = true;
                    } else if delay == 0 {
                        earliest = earliest.min(at);
                    } else if let Some(now) = expiry.timeline.nanos() {
                        earliest = earliest.min(at.max(now) + delay);
                    }
                    // What lies above a grace no longer matters once that grace has begun.
                    expiry.begun_grace().is_none()
                },
            );
            (earliest, has_others)
        }
    }
}

without_threads! {
    impl Hold {
        /// Does nothing: where there is no `Instant`, nobody can read an aborted node's deadline.
        pub(super) fn keep_deadline(&self) {}
    }
}
