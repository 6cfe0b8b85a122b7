//! A stream that a test feeds by hand, and ways to poll one.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::task::{Poll, Waker};

use futures_lite::{Stream, StreamExt, stream};

use crate::support::Task;

/// The sending side of a stream.
pub struct Feed(Rc<RefCell<Queue>>);

#[derive(Default)]
struct Queue {
    /// `None` is the end.
    items: VecDeque<Option<u32>>,
    waker: Option<Waker>,
    polls: usize,
}

pub fn feed() -> (Feed, impl Stream<Item = u32> + Unpin) {
    let queue = Rc::<RefCell<Queue>>::default();
    let feed = Feed(queue.clone());
    let stream = stream::poll_fn(move |cx| {
        let mut queue = queue.borrow_mut();
        queue.polls += 1;
        queue.waker = queue.items.is_empty().then(|| cx.waker().clone());
        queue.items.pop_front().map_or(Poll::Pending, Poll::Ready)
    });
    (feed, stream)
}

impl Feed {
    pub fn send(&self, item: u32) {
        self.push(Some(item));
    }

    pub fn end(&self) {
        self.push(None);
    }

    fn push(&self, next: Option<u32>) {
        let mut queue = self.0.borrow_mut();
        queue.items.push_back(next);
        if let Some(waker) = queue.waker.take() {
            waker.wake();
        }
    }

    pub fn polls(&self) -> usize {
        self.0.borrow().polls
    }

    pub fn stream_was_dropped(&self) -> bool {
        Rc::strong_count(&self.0) == 1
    }
}

impl Task {
    pub fn next<S: Stream + Unpin>(&self, stream: &mut S) -> Poll<Option<S::Item>> {
        self.poll(&mut stream.next())
    }
}

pub fn item<T>(value: T) -> Poll<Option<T>> {
    Poll::Ready(Some(value))
}

/// Calls its function when it is dropped.
pub struct OnDrop<F: FnMut()>(pub F);

impl<F: FnMut()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}
