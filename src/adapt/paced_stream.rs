//! Reading from a stream whose items are mostly thrown away.

use core::pin::Pin;
use core::task::{Context, Poll};

use futures_core::Stream;
use pin_project_lite::pin_project;

/// How many ready items in a row are taken before other tasks get a turn.
const LONGEST_STREAK: u8 = 32;

pin_project! {
    /// A stream that can be drained in a loop without starving the executor.
    pub(super) struct PacedStream<S> {
        // The source stream, or `None` once it has ended.
        #[pin]
        stream: Option<S>,
        streak: u8,
    }
}

/// What a [`PacedStream`] has to offer.
pub(super) enum NextItem<T> {
    Item(T),
    /// No item is ready. The task will be woken when that changes.
    Idle,
    /// More items may be ready, but the task must return `Pending` first. The task has been woken.
    Yield,
    /// The stream has ended.
    End,
}

impl<S: Stream> PacedStream<S> {
    pub(super) fn new(stream: S) -> Self {
        Self { stream: Some(stream), streak: 0 }
    }

    pub(super) fn has_ended(&self) -> bool {
        self.stream.is_none()
    }

    /// The size hint of an adapter that yields some of this stream's items, and always the last.
    pub(super) fn thinned_hint(&self, holds_one: bool) -> (usize, Option<usize>) {
        let held = usize::from(holds_one);
        let (lower, upper) = self.stream.as_ref().map_or((0, Some(0)), S::size_hint);
        (lower.min(1).max(held), upper.and_then(|upper| upper.checked_add(held)))
    }

    pub(super) fn step(self: Pin<&mut Self>, cx: &mut Context<'_>) -> NextItem<S::Item> {
        let mut this = self.project();
        let Some(stream) = this.stream.as_mut().as_pin_mut() else {
            return NextItem::End;
        };
        let streak = core::mem::take(this.streak);
        if streak == LONGEST_STREAK {
            cx.waker().wake_by_ref();
            return NextItem::Yield;
        }
        match stream.poll_next(cx) {
            Poll::Ready(Some(item)) => {
                *this.streak = streak + 1;
                NextItem::Item(item)
            }
            Poll::Ready(None) => {
                this.stream.set(None);
                NextItem::End
            }
            Poll::Pending => NextItem::Idle,
        }
    }
}
