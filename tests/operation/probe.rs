//! Work that a test finishes by hand, and that records what was done to it.

use std::cell::{Cell, OnceCell, RefCell};
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use aborter::{AbortSignal, Initiator};

/// Its work borrows it, isn't `Send`, and ignores its signal.
pub struct Probe<T = u32> {
    signal: OnceCell<AbortSignal>,
    output: Cell<Option<T>>,
    waker: RefCell<Option<Waker>>,
    polls: Cell<usize>,
    dropped: Cell<Option<Option<Initiator>>>,
}

pub struct Work<'a, T>(&'a Probe<T>);

impl Probe {
    pub fn new() -> Self {
        Self::default()
    }
}

impl<T> Default for Probe<T> {
    fn default() -> Self {
        Self {
            signal: OnceCell::new(),
            output: Cell::new(None),
            waker: RefCell::new(None),
            polls: Cell::new(0),
            dropped: Cell::new(None),
        }
    }
}

impl<T> Probe<T> {
    pub fn start(&self, signal: AbortSignal) -> Work<'_, T> {
        self.signal.set(signal).expect("work starts once");
        Work(self)
    }

    pub fn finish(&self, output: T) {
        self.output.set(Some(output));
        self.wake();
    }

    pub fn wake(&self) {
        self.waker.take().into_iter().for_each(Waker::wake);
    }

    pub fn has_started(&self) -> bool {
        self.signal.get().is_some()
    }

    pub fn signal(&self) -> &AbortSignal {
        self.signal.get().expect("the work has started")
    }

    pub fn polls(&self) -> usize {
        self.polls.get()
    }

    /// Who had aborted the signal at the moment when the work was dropped.
    #[track_caller]
    pub fn dropped_after(&self) -> Option<Initiator> {
        self.dropped.get().expect("the work has been dropped")
    }
}

impl<T> Future for Work<'_, T> {
    type Output = T;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<T> {
        self.0.polls.set(self.0.polls() + 1);
        self.0.waker.replace(Some(cx.waker().clone()));
        self.0.output.take().map_or(Poll::Pending, Poll::Ready)
    }
}

impl<T> Drop for Work<'_, T> {
    fn drop(&mut self) {
        self.0.waker.take();
        self.0.dropped.set(Some(self.0.signal().error().map(|error| error.initiator())));
    }
}

/// Polls until the operation ends or stops waking itself, as an executor would.
#[cfg(feature = "combinators")]
pub fn drive<F: Future + Unpin>(operation: &mut F) -> Poll<F::Output> {
    loop {
        let task = crate::support::Task::new();
        let poll = task.poll(operation);
        if poll.is_ready() || task.wakes() == 0 {
            return poll;
        }
    }
}
