//! Waiting for a signal on a plain thread.

use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use super::{AbortSignal, Watch};
use crate::error::AbortError;

impl AbortSignal {
    /// Blocks this thread until the signal aborts, or gives `None` once it has closed.
    /// See [`AbortController`](crate::AbortController) for an example.
    pub fn wait_blocking(&self) -> Option<AbortError> {
        block(self, |watch, cx| {
            let poll = watch.poll_settled(cx);
            if poll.is_pending() {
                thread::park();
            }
            poll
        })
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
        let start = Instant::now();
        block(self, |watch, cx| {
            let poll = watch.poll_aborted(cx).map(Err);
            match duration.saturating_sub(start.elapsed()) {
                _ if poll.is_ready() => poll,
                Duration::ZERO => Poll::Ready(Ok(())),
                left => {
                    thread::park_timeout(left);
                    Poll::Pending
                }
            }
        })
    }
}

/// Repeats `step`, with a waker that unparks this thread, until it is ready.
fn block<T>(
    signal: &AbortSignal,
    mut step: impl FnMut(&mut Watch<'_>, &mut Context<'_>) -> Poll<T>,
) -> T {
    let waker = Waker::from(Arc::new(Unpark(thread::current())));
    let mut watch = Watch::of(signal);
    loop {
        if let Poll::Ready(output) = step(&mut watch, &mut Context::from_waker(&waker)) {
            return output;
        }
    }
}

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}
