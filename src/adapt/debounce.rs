//! The adapter behind a stream's `debounce`.

use core::pin::Pin;
use core::task::{Context, Poll};
use core::time::Duration;
use core::{fmt, mem};

use futures_core::{FusedStream, Stream};
use pin_project_lite::pin_project;

use super::paced_stream::{NextItem, PacedStream};
use crate::time::{DefaultTimer, TimeSource, Timer, Timing};

pin_project! {
    /// Use this stream to keep only the last item of each burst. To debounce calls rather than a
    /// stream's items, prefer [`Operation::debounce`](crate::Operation::debounce) on an
    /// [`Aborter`](crate::Aborter).
    ///
    /// Made by [`stream.debounce`](crate::AbortStreamExt::debounce). An item's time is when this
    /// adapter reads it, which it does only while it is polled. A source that is always ready is
    /// one endless burst, and other tasks still get their turn.
    ///
    /// # Examples
    ///
    /// Save at the first edit, after each pause, and at least every five seconds:
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// use aborter::prelude::*;
    /// use futures_lite::{StreamExt, stream};
    /// use std::time::Duration;
    ///
    /// let saves = stream::iter(["a", "ab", "abc"])
    ///     .debounce(Duration::from_secs(1))
    ///     .leading()
    ///     .max_wait(Duration::from_secs(5))
    ///     .timer(tokio::time::sleep);
    /// assert_eq!(saves.collect::<Vec<_>>().await, ["a", "abc"]);
    /// # }
    /// ```
    #[must_use = "streams do nothing unless they are polled"]
    #[project = DebounceRef]
    pub struct Debounce<S: Stream, T: TimeSource = DefaultTimer> {
        #[pin]
        source: PacedStream<S>,
        options: DebounceOptions,
        timer: T,
        timing: Timing,
        in_burst: bool,
        held: Option<S::Item>,
        // The sleep for the quiet period. It runs from the newest item of the burst.
        #[pin]
        quiet: Option<T::MaybeSleep>,
        // The sleep for `max_wait`. It runs from the oldest item that has been held back since the
        // last yield.
        #[pin]
        waited: Option<T::MaybeSleep>,
    }
}

#[derive(Debug)]
struct DebounceOptions {
    quiet: Duration,
    leading: bool,
    max_wait: Option<Duration>,
}

impl<S: Stream> Debounce<S> {
    pub(super) fn new(stream: S, quiet: Duration) -> Self {
        Self {
            source: PacedStream::new(stream),
            options: DebounceOptions { quiet, leading: false, max_wait: None },
            timer: DefaultTimer,
            timing: Timing::default(),
            in_burst: false,
            held: None,
            quiet: None,
            waited: None,
        }
    }
}

impl<S: Stream, T: TimeSource> Debounce<S, T> {
    /// Also yields the first item of each burst, at once. A burst of one item yields it once.
    pub fn leading(mut self) -> Self {
        self.options.leading = true;
        self
    }

    /// Yields the newest item once any has been held back for `limit`, though the burst goes on.
    #[doc(alias = "maxWait")]
    pub fn max_wait(mut self, limit: Duration) -> Self {
        self.options.max_wait = Some(limit);
        self
    }

    /// Takes its sleeps from `timer`, such as a runtime's sleep function or a `ManualClock`,
    /// instead of the default clock.
    ///
    /// A closure that calls a method on its argument needs the type written out: `|d: Duration|`.
    pub fn timer<U: Timer>(self, timer: U) -> Debounce<S, U> {
        let Self { source, options, timing, in_burst, held, .. } = self;
        Debounce { source, options, timer, timing, in_burst, held, quiet: None, waited: None }
    }
}

impl<S: Stream, T: Timer> DebounceRef<'_, S, T> {
    /// Reads the source until the held item is due, or the source has ended.
    fn poll_due(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        // A quiet period that ran out since the last poll counts as earlier than any item that the
        // source has ready.
        if self.quiet.is_some() && self.burst_has_ended(cx) && self.held.is_some() {
            return Poll::Ready(());
        }
        while !self.has_waited_too_long(cx) {
            match self.source.as_mut().step(cx) {
                NextItem::Item(item) => {
                    self.quiet.set(None);
                    *self.held = Some(item);
                    if !mem::replace(self.in_burst, true) && self.options.leading {
                        break;
                    }
                }
                NextItem::Idle if self.burst_has_ended(cx) && self.held.is_some() => break,
                NextItem::Idle | NextItem::Yield => return Poll::Pending,
                NextItem::End => {
                    self.quiet.set(None);
                    *self.in_burst = false;
                    break;
                }
            }
        }
        Poll::Ready(())
    }

    /// Polls the sleep for the quiet period, and ends the burst once that period is over.
    fn burst_has_ended(&mut self, cx: &mut Context<'_>) -> bool {
        if *self.in_burst {
            *self.in_burst =
                !has_elapsed(self.quiet.as_mut(), self.timing, self.timer, self.options.quiet, cx);
        }
        !*self.in_burst
    }

    fn has_waited_too_long(&mut self, cx: &mut Context<'_>) -> bool {
        let limit = self.options.max_wait.filter(|_| self.held.is_some());
        limit.is_some_and(|limit| {
            has_elapsed(self.waited.as_mut(), self.timing, self.timer, limit, cx)
        })
    }
}

/// Polls `sleep`, which it starts if there is none and clears once it is over.
fn has_elapsed<T: Timer>(
    mut sleep: Pin<&mut Option<T::Sleep>>,
    timing: &mut Timing,
    timer: &T,
    duration: Duration,
    cx: &mut Context<'_>,
) -> bool {
    let over = timing.poll_sleep(timer, sleep.as_mut(), duration, cx).is_ready();
    if over {
        sleep.set(None);
    }
    over
}

impl<S: Stream, T: Timer> Stream for Debounce<S, T> {
    type Item = S::Item;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<S::Item>> {
        let mut this = self.project();
        this.poll_due(cx).map(|()| {
            this.waited.set(None);
            // If the burst goes on, its quiet period starts here, however late the next poll comes.
            this.burst_has_ended(cx);
            this.held.take()
        })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.source.thinned_hint(self.held.is_some())
    }
}

impl<S: Stream, T: Timer> FusedStream for Debounce<S, T> {
    fn is_terminated(&self) -> bool {
        self.source.has_ended() && self.held.is_none()
    }
}

impl<S: Stream, T: TimeSource> fmt::Debug for Debounce<S, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Debounce")
            .field("options", &self.options)
            .field("holding", &self.held.is_some())
            .finish_non_exhaustive()
    }
}
