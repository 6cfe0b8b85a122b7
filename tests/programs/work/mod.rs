//! Turns bytes into one combinator, one chain of stream adapters or one tree of deadlines, and the
//! events that it meets.
//!
//! The program is polled only when it has been woken, as by an executor, so a lost wake-up shows.

mod combinators;
mod deadlines;
mod referee;
mod streams;

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker};

use crate::heap;

/// Runs one program, and panics if the crate breaks a rule or leaks. Tells how it ended.
pub fn run(bytes: &[u8]) -> &'static str {
    let mut input = Input(bytes.iter());
    without_leaks(
        || if input.below(3) == 0 { streams::run(input) } else { combinators::run(input) },
    )
}

/// Runs one tree of deadlines, and panics if a signal's `remaining` doesn't come true. Tells how
/// many deadlines it saw come.
pub fn run_deadlines(bytes: &[u8]) -> usize {
    without_leaks(|| deadlines::run(bytes))
}

fn without_leaks<T>(program: impl FnOnce() -> T) -> T {
    let (before, result) = (heap::live_bytes(), program());
    assert_eq!(heap::live_bytes() - before, 0, "bytes leaked");
    result
}

struct Input<'a>(std::slice::Iter<'a, u8>);

impl Input<'_> {
    /// The program's next choice, from `0..bound`.
    fn below(&mut self, bound: u64) -> u64 {
        self.0.next().map_or(0, |&byte| u64::from(byte) % bound)
    }

    /// Half of the time, a choice from `1..=most`.
    fn maybe(&mut self, most: u64) -> Option<u64> {
        self.below(2 * most).checked_sub(most).map(|choice| choice + 1)
    }

    fn is_empty(&self) -> bool {
        self.0.len() == 0
    }
}

/// An executor of one task.
struct Executor(Arc<Woken>);

struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

impl Executor {
    fn new() -> Self {
        Self(Arc::new(Woken(AtomicBool::new(true))))
    }

    fn is_woken(&self) -> bool {
        self.0.0.load(Relaxed)
    }

    /// Polls for as long as the task has been woken.
    fn run<T>(&self, mut task: Pin<&mut (impl Future<Output = T> + ?Sized)>) -> Poll<T> {
        let waker = Waker::from(self.0.clone());
        for _ in 0..10_000 {
            if !self.0.0.swap(false, Relaxed) {
                return Poll::Pending;
            }
            if let ready @ Poll::Ready(_) = task.as_mut().poll(&mut Context::from_waker(&waker)) {
                return ready;
            }
        }
        panic!("the task never stops waking itself");
    }
}
