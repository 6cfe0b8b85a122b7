//! Waiting for a signal on a plain thread.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use super::{AbortSignal, SignalWaiter};
use crate::error::AbortError;
use crate::raw::os;

impl AbortSignal {
    /// Blocks this thread until the signal aborts, or gives `None` once it has closed.
    /// See [`AbortController`](crate::AbortController) for an example.
    pub fn wait_blocking(&self) -> Option<AbortError> {
        let mut waiter = SignalWaiter::of(self);
        block(|cx| waiter.poll_settled(cx), os::park)
    }

    /// Drives `future` on this thread until it is ready or the signal aborts, with no executor.
    /// The signal is checked before each poll.
    ///
    /// Don't call it from async code, whose thread it would block. A future that needs a runtime,
    /// such as one of tokio's sockets or sleeps, still needs that runtime to be running.
    ///
    /// ```
    /// use aborter::{AbortGroup, AbortSignal};
    /// use std::time::Duration;
    ///
    /// let workers = AbortGroup::new();
    /// let stuck = workers.busy();
    /// let drain = || AbortSignal::timeout(Duration::from_millis(200)).block_on(workers.idle());
    /// assert!(drain().unwrap_err().is_timeout());
    /// drop(stuck);
    /// assert!(drain().is_ok());
    /// ```
    pub fn block_on<F: IntoFuture>(&self, future: F) -> Result<F::Output, AbortError> {
        let (mut future, mut waiter) = (pin!(future.into_future()), SignalWaiter::of(self));
        block(|cx| waiter.poll_unless_aborted(cx, |cx| future.as_mut().poll(cx)), os::park)
    }

    /// Sleeps this thread for `duration`, unless the signal aborts first.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let signal = aborter::AbortSignal::timeout(Duration::from_millis(10));
    /// assert!(signal.sleep_blocking(Duration::from_secs(60)).unwrap_err().is_timeout());
    /// ```
    pub fn sleep_blocking(&self, duration: Duration) -> Result<(), AbortError> {
        let (start, mut waiter) = (Instant::now(), SignalWaiter::of(self));
        let left = || duration.saturating_sub(start.elapsed());
        let poll = |cx: &mut Context<'_>| match waiter.poll_aborted(cx) {
            Poll::Pending if left().is_zero() => Poll::Ready(Ok(())),
            poll => poll.map(Err),
        };
        block(poll, || os::park_timeout(left()))
    }
}

/// Calls `poll` until it is ready, with a waker that unparks this thread, and `park` in between.
fn block<T>(mut poll: impl FnMut(&mut Context<'_>) -> Poll<T>, park: impl Fn()) -> T {
    let unpark = Arc::new(Unpark { thread: thread::current(), woken: AtomicBool::new(false) });
    let waker = Waker::from(Arc::clone(&unpark));
    loop {
        if let Poll::Ready(output) = poll(&mut Context::from_waker(&waker)) {
            return output;
        }
        // `Acquire` pairs with the `Release` in `Unpark::wake`.
        if !unpark.woken.swap(false, Acquire) {
            park();
        }
    }
}

struct Unpark {
    thread: Thread,
    /// Records a wake. The thread's park token isn't enough, because a future that parks the thread
    /// itself may use that token up.
    woken: AtomicBool,
}

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.woken.store(true, Release);
        self.thread.unpark();
    }
}
