//! Ways to run user code at a chosen moment, and to see what came of it.

use std::panic::{AssertUnwindSafe, Location, catch_unwind};
use std::pin::Pin;
use std::sync::Barrier;
use std::task::{Context, Poll, Waker};
use std::{fmt, thread};

use aborter::AbortError;

use super::Log;

impl<T: Clone + Send + Sync + 'static> Log<T> {
    /// A callback that logs `event`.
    pub fn note(&self, event: T) -> impl Fn(&AbortError) + Send + Sync + use<T> {
        let log = self.clone();
        move |_| log.push(event.clone())
    }
}

impl Log<AbortError> {
    /// A callback that logs its error.
    pub fn errors(&self) -> impl Fn(&AbortError) + Send + Sync + use<> {
        let log = self.clone();
        move |error| log.push(error.clone())
    }
}

/// Calls its closure when it is dropped.
pub struct OnDrop<F: Fn()>(pub F);

impl<F: Fn()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}

impl<F: Fn()> fmt::Debug for OnDrop<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("OnDrop")
    }
}

pub fn poll_with<F: Future + Unpin>(future: &mut F, waker: &Waker) -> Poll<F::Output> {
    Pin::new(future).poll(&mut Context::from_waker(waker))
}

/// Asserts that `error` points at `line` of the caller's file.
#[track_caller]
pub fn assert_at(error: &AbortError, line: u32) {
    let at = error.location();
    assert_eq!((at.file(), at.line()), (Location::caller().file(), line));
}

/// The literal message with which `work` panics.
#[track_caller]
pub fn panic_of<T>(work: impl FnOnce() -> T) -> &'static str {
    let payload = catch_unwind(AssertUnwindSafe(work)).err().expect("it should have panicked");
    *payload.downcast().expect("the panic should have a literal message")
}

/// Runs `work` where recursion over a large structure would overflow.
pub fn on_a_small_stack(work: impl FnOnce() + Send + 'static) {
    thread::Builder::new().stack_size(64 << 10).spawn(work).unwrap().join().unwrap();
}

/// Starts both at once, on two threads.
pub fn race<A: Send, B>(left: impl FnOnce() -> A + Send, right: impl FnOnce() -> B) -> (A, B) {
    let start = Barrier::new(2);
    thread::scope(|scope| {
        let left = scope.spawn(|| {
            start.wait();
            left()
        });
        start.wait();
        let right = right();
        (left.join().unwrap(), right)
    })
}
