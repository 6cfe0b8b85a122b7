//! Putting one group below another, and taking it out again.

use alloc::boxed::Box;
use core::error::Error;
use core::fmt;

use super::AbortGroup;
use super::idle::keep_tallies_exact;
use super::tally::Tally;
use super::tree::{Duties, Group, GroupLink, PASS_ON_PARENT_SIGNAL, PASS_ON_SHUTDOWN};
use super::walk::reachable;
use crate::raw::shim::{Arc, SeqCst, Weak, fence};
use crate::raw::{Pool, PoolKey, unwind};
use crate::signal::{AbortSignal, Registration, Revoke};

/// The error of an [`AbortGroup::add_child`] that would have put a group below itself.
///
/// ```
/// let (outer, inner) = (aborter::AbortGroup::new(), aborter::AbortGroup::new());
/// let _link = outer.add_child(&inner).unwrap();
/// assert!(inner.add_child(&outer).is_err());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct CycleError;

impl fmt::Display for CycleError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a group can't be a child of itself or of one of its descendants")
    }
}

impl Error for CycleError {}

impl AbortGroup {
    /// Puts `child` below this group until the registration is dropped. Every abort of this group
    /// then aborts `child` too, and this group is not [idle](Self::idle) while `child` has work.
    ///
    /// A child that is added while this round's signal is still live is aborted with that round,
    /// unless that same abort has reached it by another route already.
    /// If this group has been shut down, or its parent signal has aborted, that is passed on to
    /// `child` now. [`Registration::unregister`] gives `false` if an abort is on its way through
    /// the link, and `true` if the link will abort the child no more.
    ///
    /// ```
    /// let (page, panel) = (aborter::AbortGroup::new(), aborter::AbortGroup::new());
    /// let _link = page.add_child(&panel).unwrap();
    /// let signal = panel.signal();
    /// page.abort();
    /// assert!(signal.is_aborted());
    /// ```
    ///
    /// # Errors
    ///
    /// If this group is `child` or is below it. Two racing calls that would close a cycle
    /// together may both be refused.
    #[doc(alias = "addChildAborter")]
    pub fn add_child(&self, child: &Self) -> Result<Registration, CycleError> {
        let parent = self.0.force();
        let link = Arc::new(GroupLink::new(parent, child.0.share()));
        let key = Pool::insert(&parent.children.share(), Arc::clone(&link));
        let registration = Registration::new(Nesting { key, link: Arc::downgrade(&link) });
        // The link is published before the search for a cycle. So when racing calls close a cycle
        // together, at least one of them sees all their links.
        fence(SeqCst);
        if is_at_or_below(parent, &link.child) {
            return Err(CycleError);
        }

        let earlier = lasting_aborts(parent);
        link.open(earlier);
        // This fence pairs with those in `Descent::links_of` and `keep_tallies_exact`. Either they
        // find the open link, or this call sees the abort or the flag that came before their fence.
        fence(SeqCst);
        if parent.tally_is_read.load(SeqCst) {
            keep_tallies_exact(&link.child);
        }
        let duties = earlier | link.claim(lasting_aborts(parent) & !earlier);
        let shutdown = parent.shut_down.get().and_then(AbortSignal::error);
        if let Some(error) = shutdown.filter(|_| duties & PASS_ON_SHUTDOWN != 0) {
            child.shut_down_with(error);
        } else if let Some(error) = parent.rounds.parent.error().filter(|_| duties != 0) {
            // A child that follows the same parent signal, and that the signal's abort has yet to
            // reach, needs no second abort.
            let will_hear = link.child.rounds.parent == parent.rounds.parent
                && !link.child.members_heard_parent.load(SeqCst);
            if !will_hear {
                child.abort_with(error);
            }
        }
        Ok(registration)
    }
}

fn lasting_aborts(group: &Group) -> Duties {
    let shutdown = if group.shut_down.get().is_some() { PASS_ON_SHUTDOWN } else { 0 };
    shutdown | if group.rounds.parent.is_aborted() { PASS_ON_PARENT_SIGNAL } else { 0 }
}

/// Whether `group` is `top` or is below it. The search goes up from `group` and down from `top` in
/// turns, with twice the budget each time. So the cost follows the smaller side, in whichever order
/// a tree is built.
fn is_at_or_below(group: &Group, top: &Arc<Group>) -> bool {
    if group.tally.parents().next().is_none() {
        return Arc::ptr_eq(&group.tally, &top.tally);
    }
    let mut budget = 8;
    loop {
        let mut left = budget;
        let above = reachable(Arc::clone(&group.tally), |tally: &Tally, next| {
            next.extend(tally.parents().take(left).inspect(|_| left -= 1));
        });
        let found = { above }.any(|tally| Arc::ptr_eq(&tally, &top.tally));
        if found || left > 0 {
            return found;
        }

        left = budget;
        let below = reachable(Arc::clone(top), |group: &Group, next| {
            next.extend(group.links().take(left).inspect(|_| left -= 1).map(|it| it.child.clone()));
        });
        let found = { below }.any(|below| Arc::ptr_eq(&below.tally, &group.tally));
        if found || left > 0 {
            return found;
        }
        budget *= 2;
    }
}

/// What the registration of a link holds. It keeps neither group.
struct Nesting {
    key: PoolKey<Arc<GroupLink>>,
    link: Weak<GroupLink>,
}

impl Revoke for Nesting {
    fn revoke(self: Box<Self>) -> bool {
        let mut spared = true;
        unwind::both(
            || spared = self.link.upgrade().is_none_or(|link| link.cut()),
            || _ = self.key.remove(),
        );
        spared
    }
}
