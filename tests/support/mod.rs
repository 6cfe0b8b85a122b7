//! Helpers that the test binaries share.

#![allow(dead_code, reason = "no one test binary uses them all")]

pub mod heap;
pub mod probe;

use std::pin::Pin;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

pub fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

/// A large count, which is cut to a few dozen under Miri.
pub const fn many(count: usize) -> usize {
    if cfg!(miri) && count > 40 { 40 } else { count }
}

/// Polls once, with a waker that does nothing.
pub fn poll<F: Future + Unpin>(future: &mut F) -> Poll<F::Output> {
    Pin::new(future).poll(&mut Context::from_waker(Waker::noop()))
}

/// Stands in for a task: a waker that counts its wakes and its clones.
pub struct Task {
    wakes: Arc<Wakes>,
    pub waker: Waker,
}

struct Wakes(AtomicUsize);

impl Wake for Wakes {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, SeqCst);
    }
}

impl Task {
    pub fn new() -> Self {
        let wakes = Arc::new(Wakes(AtomicUsize::new(0)));
        Self { waker: Waker::from(wakes.clone()), wakes }
    }

    pub fn cx(&self) -> Context<'_> {
        Context::from_waker(&self.waker)
    }

    pub fn poll<F: Future + Unpin>(&self, future: &mut F) -> Poll<F::Output> {
        Pin::new(future).poll(&mut self.cx())
    }

    pub fn wakes(&self) -> usize {
        self.wakes.0.load(SeqCst)
    }

    /// How many clones of the waker others hold.
    pub fn clones(&self) -> usize {
        Arc::strong_count(&self.wakes) - 2
    }
}

/// A list of events that callbacks share.
pub struct Log<T>(Arc<Mutex<Vec<T>>>);

impl<T> Log<T> {
    pub fn new() -> Self {
        Self(Arc::default())
    }

    pub fn push(&self, event: T) {
        self.0.lock().unwrap().push(event);
    }

    /// The events since the last call.
    pub fn take(&self) -> Vec<T> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

impl<T> Clone for Log<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}
