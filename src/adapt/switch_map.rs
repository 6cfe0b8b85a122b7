//! The adapter behind `switch_map`.

use core::fmt;
use core::panic::Location;
use core::pin::Pin;
use core::task::{Context, Poll, ready};

use futures_core::{FusedStream, Stream};
use pin_project_lite::pin_project;

use super::paced_stream::{NextItem, PacedStream};
use crate::error::{AbortError, Initiator};
use crate::signal::{AbortController, AbortSignal};

pin_project! {
    /// Use this stream to start work for each item, and get the outputs of the work that no newer
    /// item superseded. If the requests are calls rather than a stream's items, prefer an
    /// [`Aborter`](crate::Aborter).
    ///
    /// Made by [`stream.switch_map`](crate::AbortStreamExt::switch_map), which has an example.
    /// Work is polled only while the source has nothing newer. So a source that is always ready
    /// gives no output until it ends, though other tasks still get their turn.
    #[must_use = "streams do nothing unless they are polled"]
    pub struct SwitchMap<S, F, Fut> {
        // Fields drop in order, so `work` sees its signal aborted when it is dropped.
        current: CurrentWork,
        #[pin]
        work: Option<Fut>,
        #[pin]
        source: PacedStream<S>,
        start: F,
    }
}

/// The controller of the unfinished work, if there is any.
struct CurrentWork {
    controller: Option<AbortController>,
    location: &'static Location<'static>,
}

impl CurrentWork {
    fn abort(&mut self, initiator: Initiator) {
        if let Some(controller) = self.controller.take() {
            controller.abort_with(AbortError::at(self.location, initiator));
        }
    }
}

impl Drop for CurrentWork {
    fn drop(&mut self) {
        self.abort(Initiator::Dropped);
    }
}

impl<S: Stream, F, Fut> SwitchMap<S, F, Fut> {
    #[track_caller]
    pub(super) fn new(stream: S, start: F) -> Self {
        let current = CurrentWork { controller: None, location: Location::caller() };
        Self { current, work: None, source: PacedStream::new(stream), start }
    }
}

impl<S, F, Fut> Stream for SwitchMap<S, F, Fut>
where
    S: Stream,
    F: FnMut(S::Item, AbortSignal) -> Fut,
    Fut: Future,
{
    type Item = Fut::Output;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Fut::Output>> {
        let mut this = self.project();
        loop {
            match this.source.as_mut().step(cx) {
                NextItem::Item(item) => {
                    this.current.abort(Initiator::Superseded);
                    // The older work gives up what it holds before the newer asks for it.
                    this.work.set(None);
                    let signal = this.current.controller.insert(AbortController::new()).signal();
                    this.work.set(Some((this.start)(item, signal)));
                }
                NextItem::Yield => return Poll::Pending,
                NextItem::Idle | NextItem::End => break,
            }
        }
        let Some(work) = this.work.as_mut().as_pin_mut() else {
            return if this.source.has_ended() { Poll::Ready(None) } else { Poll::Pending };
        };
        let output = ready!(work.poll(cx));
        this.current.controller = None;
        this.work.set(None);
        Poll::Ready(Some(output))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.source.thinned_hint(self.work.is_some())
    }
}

impl<S, F, Fut> FusedStream for SwitchMap<S, F, Fut>
where
    S: Stream,
    F: FnMut(S::Item, AbortSignal) -> Fut,
    Fut: Future,
{
    fn is_terminated(&self) -> bool {
        self.source.has_ended() && self.work.is_none()
    }
}

impl<S, F, Fut> fmt::Debug for SwitchMap<S, F, Fut> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SwitchMap").field("working", &self.work.is_some()).finish_non_exhaustive()
    }
}
