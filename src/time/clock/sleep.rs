//! The future that the clocks give as timers.

use core::fmt;
use core::future::Future;
use core::mem::replace;
use core::pin::Pin;
use core::task::{Context, Poll, Waker};
use core::time::Duration;

use super::heap::HeapKey;
use super::queue::ClockEntry;
use super::shared::ClockRef;
use crate::raw::shim::Relaxed;

/// A sleep on one of this crate's clocks, from [`Timer::sleep`](crate::Timer::sleep).
///
/// Its time counts from that call. It is `Unpin`, and dropping it takes it off the clock. For a
/// sleep that an abort cuts short, use [`AbortSignal::sleep`](crate::AbortSignal::sleep).
///
/// ```
/// use aborter::{ManualClock, Timer};
/// use std::time::Duration;
///
/// let clock = ManualClock::new();
/// let sleep = clock.sleep(Duration::from_secs(60));
/// clock.advance(Duration::from_secs(60));
/// futures_lite::future::block_on(sleep);
/// ```
#[must_use = "futures do nothing unless polled"]
pub struct ClockSleep {
    clock: ClockRef,
    at: Duration,
    parked: Option<QueuedWaker>,
}

/// A waker that is in the clock's queue. The waker stays there until the sleep is due, so no other
/// waker can reuse its address meanwhile.
struct QueuedWaker {
    key: HeapKey,
    waker: (usize, usize),
    /// The clock's count of fired entries, from before the sleep was last found in the queue.
    fired: usize,
}

/// What `Waker::will_wake` compares, for a waker that is out of reach behind the lock.
fn address(waker: &Waker) -> (usize, usize) {
    (waker.data().addr(), core::ptr::from_ref(waker.vtable()).addr())
}

impl ClockSleep {
    pub(super) fn new(at: Duration, clock: ClockRef) -> Self {
        Self { at, clock, parked: None }
    }

    fn park(&mut self, waker: Waker) -> Poll<()> {
        let (address, fired) = (address(&waker), self.clock.fired.load(Relaxed));
        let Ok(key) = self.clock.insert(self.at, ClockEntry::Wake(waker)) else {
            return Poll::Ready(());
        };
        self.parked = Some(QueuedWaker { key, waker: address, fired });
        Poll::Pending
    }

    fn leave(&mut self) {
        if let Some(parked) = self.parked.take().filter(|_| self.clock.successor().is_none()) {
            self.clock.remove(parked.key);
        }
    }
}

impl Future for ClockSleep {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let this = self.get_mut();
        if let Some(successor) = this.clock.successor() {
            (this.clock, this.parked) = (ClockRef::System(successor()), None);
        }
        // The first poll doesn't read the time: the queue fires whatever is overdue.
        if let Some(parked) = &mut this.parked {
            let fired = this.clock.fired.load(Relaxed);
            if replace(&mut parked.fired, fired) != fired
                && this.clock.time_of(parked.key).is_none()
            {
                (this.at, this.parked) = (Duration::ZERO, None);
            } else if parked.waker == address(cx.waker()) {
                return Poll::Pending;
            }
            this.leave();
        }
        if this.at.is_zero() { Poll::Ready(()) } else { this.park(cx.waker().clone()) }
    }
}

impl Drop for ClockSleep {
    #[inline]
    fn drop(&mut self) {
        if self.parked.is_some() {
            self.leave();
        }
    }
}

impl fmt::Debug for ClockSleep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let remaining = self.at.saturating_sub(self.clock.now());
        f.debug_struct("ClockSleep").field("remaining", &remaining).finish()
    }
}
