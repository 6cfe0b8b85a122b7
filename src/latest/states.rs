//! The stream of an aborter's states.

use core::pin::Pin;
use core::task::{Context, Poll, ready};

use futures_core::{FusedStream, Stream};

use super::attempts::state_of;
use super::audience::{Audience, StateFeed};
use super::record::AttemptRecord;
use super::{Aborter, State};
use crate::raw::Latest;
use crate::raw::shim::Arc;
use crate::signal::ChangeWaiter;

impl Aborter {
    /// A stream of the current state, and then of the latest after each change. A slow reader
    /// skips states. It ends once every clone of the aborter, and every operation, is dropped.
    ///
    /// ```
    /// # futures_lite::future::block_on(async {
    /// use aborter::{Aborter, State};
    /// use futures_lite::StreamExt;
    ///
    /// let aborter = Aborter::new();
    /// let mut states = aborter.states();
    /// assert_eq!(states.next().await, Some(State::Idle));
    /// aborter.run(|_| async {}).await.unwrap();
    /// assert_eq!(states.next().await, Some(State::Fulfilled));
    /// # });
    /// ```
    pub fn states(&self) -> States {
        let attempts = self.0.force();
        let feed = Audience::listen(attempts, |audience| Arc::clone(&audience.feed));
        States {
            newest: Arc::clone(&attempts.newest),
            feed,
            seen: None,
            next_change: ChangeWaiter::default(),
            done: false,
        }
    }
}

/// Use this stream, from [`Aborter::states`], to await an aborter's latest state. To hear of every
/// change, prefer [`Aborter::on_state_change`]. The stream is `Unpin` and fused.
#[must_use = "streams do nothing unless polled"]
pub struct States {
    newest: Arc<Latest<AttemptRecord>>,
    feed: Arc<StateFeed>,
    /// The feed's count of changes when the last item was yielded.
    seen: Option<usize>,
    next_change: ChangeWaiter,
    done: bool,
}

opaque_debug!(States);
unwind_safe!(States);

impl Stream for States {
    type Item = State;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<State>> {
        loop {
            // Read `has_ended` before `changes`, so that the stream can't end without its last
            // change.
            let (has_ended, changes) = (self.feed.has_ended(), self.feed.changes());
            if self.seen.replace(changes) != Some(changes) {
                return Poll::Ready(Some(state_of(&self.newest)));
            }
            if has_ended {
                self.done = true;
                self.next_change.stop();
                return Poll::Ready(None);
            }
            let Self { next_change, feed, .. } = &mut *self;
            ready!(next_change.poll(cx, || feed.next_change()));
        }
    }
}

impl FusedStream for States {
    fn is_terminated(&self) -> bool {
        self.done
    }
}

// The fields would clean up without this impl, but it is part of the released API.
impl Drop for States {
    /// Removes the task's waker first, so that dropping the other fields can't wake the task.
    fn drop(&mut self) {
        self.next_change.stop();
    }
}
