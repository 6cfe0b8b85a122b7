use core::pin::Pin;
use core::task::{Context, Poll};

use atomic_waker::AtomicWaker;
use futures_core::{FusedStream, Stream};

use super::State;
use super::attempts::{Attempts, state_of};
use super::record::Record;
use crate::raw::Latest;
use crate::raw::shim::{AcqRel, Arc, AtomicU8};
use crate::signal::Registration;

const CHANGED: u8 = 1;
const ENDED: u8 = 2;

/// The stream of [`Aborter::states`](crate::Aborter::states). It is `Unpin` and fused.
#[must_use = "streams do nothing unless polled"]
pub struct States {
    newest: Arc<Latest<Record>>,
    inbox: Arc<Inbox>,
    /// What has been taken from the inbox and not yet acted on.
    news: u8,
    done: bool,
    _listener: Registration,
}

opaque_debug!(States);
unwind_safe!(States);

struct Inbox {
    news: AtomicU8,
    task: AtomicWaker,
}

/// The listener's end of the inbox. It is dropped with the aborter, which ends the stream.
struct Sender(Arc<Inbox>);

impl Sender {
    fn send(&self, news: u8) {
        self.0.news.fetch_or(news, AcqRel);
        self.0.task.wake();
    }
}

impl Drop for Sender {
    fn drop(&mut self) {
        self.send(ENDED);
    }
}

impl States {
    pub(super) fn new(attempts: &Attempts) -> Self {
        let inbox = Arc::new(Inbox { news: AtomicU8::new(0), task: AtomicWaker::new() });
        let sender = Sender(Arc::clone(&inbox));
        let listener =
            attempts.listen(|audience| audience.streams.add(move |_| sender.send(CHANGED)));
        let newest = Arc::clone(&attempts.newest);
        Self { newest, inbox, news: CHANGED, done: false, _listener: listener }
    }
}

impl Stream for States {
    type Item = State;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<State>> {
        self.inbox.task.register(cx.waker());
        self.news |= self.inbox.news.swap(0, AcqRel);
        if self.news & CHANGED != 0 {
            self.news &= !CHANGED;
            return Poll::Ready(Some(state_of(&self.newest)));
        }
        self.done = self.news & ENDED != 0;
        if self.done { Poll::Ready(None) } else { Poll::Pending }
    }
}

impl FusedStream for States {
    fn is_terminated(&self) -> bool {
        self.done
    }
}

impl Drop for States {
    /// Dropping the listener says that the stream has ended, which must not wake its own task.
    fn drop(&mut self) {
        self.inbox.task.take();
    }
}
