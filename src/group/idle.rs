//! Waiting until a group has no work.

use alloc::vec::Vec;
use core::pin::Pin;
use core::task::{Context, Poll, ready};

use futures_core::FusedFuture;

use super::AbortGroup;
use super::lines::Line;
use super::tree::Group;
use super::walk::reachable;
use crate::raw::shim::{Arc, SeqCst, fence};
use crate::raw::unwind;
use crate::signal::ChangeWaiter;

impl AbortGroup {
    /// Waits until nothing is counted in this group or in any below it. See [`AbortGroup`] for an
    /// example.
    ///
    /// A poll is ready only if nothing was counted at some instant during that poll. Work that
    /// starts more work before it ends, in any group of the tree, leaves no such instant. So a
    /// group that has never had work is idle at once, and an idle moment between two polls is not
    /// remembered.
    #[doc(alias = "wait")]
    pub fn idle(&self) -> Idle {
        Idle { group: Some(self.0.share()), next_idle: ChangeWaiter::default() }
    }
}

/// The future of [`AbortGroup::idle`]. It is `Unpin`, fused and cancel-safe.
#[must_use = "futures do nothing unless polled"]
pub struct Idle {
    /// The group to wait for, or `None` once the future has finished.
    group: Option<Arc<Group>>,
    /// A wait on the signal that aborts when the group's count next reaches zero.
    next_idle: ChangeWaiter,
}

opaque_debug!(Idle);
unwind_safe!(Idle);

impl Future for Idle {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let Self { group, next_idle } = &mut *self;
        if let Some(group) = group {
            if !next_idle.is_waiting() {
                keep_tallies_exact(group);
            }
            // This task takes the signal and then reads the count. The thread that ends the last
            // work lowers the count and then aborts the signal. All four steps are `SeqCst`, so no
            // wake is lost.
            while !group.tally.is_idle() {
                ready!(next_idle.poll(cx, || group.tally.next_idle()));
            }
        }
        next_idle.stop();
        *group = None;
        Poll::Ready(())
    }
}

impl FusedFuture for Idle {
    fn is_terminated(&self) -> bool {
        self.group.is_none()
    }
}

/// Takes the empty lines of `top` and of the groups below it out of their tallies. From then on,
/// each line of those groups leaves its tally when it empties. Call this before reading a tally.
pub(super) fn keep_tallies_exact(top: &Arc<Group>) {
    if top.tally_is_exact.load(SeqCst) {
        return;
    }
    let groups = Vec::from_iter(reachable(Arc::clone(top), |group, next| {
        group.tally_is_read.store(true, SeqCst);
        // This fence pairs with the second fence in `add_child`.
        fence(SeqCst);
        next.extend(group.linked_children().filter(|child| !child.tally_is_exact.load(SeqCst)));
    }));
    unwind::each(groups.iter().flat_map(|group| group.lines()), Line::leave_tally_when_empty);
    groups.iter().for_each(|group| group.tally_is_exact.store(true, SeqCst));
}
