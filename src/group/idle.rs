//! Waiting until a group has no work.

use core::pin::Pin;
use core::task::{Context, Poll, ready};

use futures_core::FusedFuture;

use super::AbortGroup;
use super::tree::Group;
use crate::raw::shim::Arc;
use crate::signal::Watch;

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
        Idle { group: Some(self.0.share()), next_idle: None }
    }
}

/// The future of [`AbortGroup::idle`]. It is `Unpin`, fused and cancel-safe.
#[must_use = "futures do nothing unless polled"]
pub struct Idle {
    /// `None` once it has finished.
    group: Option<Arc<Group>>,
    /// Aborts when the group's count next reaches zero.
    next_idle: Option<Watch<'static>>,
}

opaque_debug!(Idle);
unwind_safe!(Idle);

impl Future for Idle {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let Self { group, next_idle } = &mut *self;
        if let Some(group) = group {
            if next_idle.is_none() {
                group.keep_tally_exact();
            }
            // We take the signal and then read the count. Whoever ends the last work lowers the
            // count and then aborts the signal. All four steps are `SeqCst`.
            while !group.tally.is_idle() {
                if let Some(watch) = next_idle {
                    ready!(watch.poll_settled(cx));
                }
                *next_idle = Some(Watch::of(group.tally.next_idle()));
            }
        }
        *next_idle = None;
        *group = None;
        Poll::Ready(())
    }
}

impl FusedFuture for Idle {
    fn is_terminated(&self) -> bool {
        self.group.is_none()
    }
}
