//! The default clock, as a timer.

use core::time::Duration;

use super::driver::{lane, now};
use super::shared::ClockRef;
use super::sleep::ClockSleep;
use crate::raw::Expiry;
use crate::sealed::Private;
use crate::time::{DefaultTimer, StartedTimeout, Timer};

/// Use this clock, the default [`Timer`], for real time under any executor or none. Prefer a
/// [`ManualClock`](crate::ManualClock) for time that you advance yourself, and your runtime's sleep
/// function to follow that runtime's time.
///
/// The first use starts one thread, `aborter-clock`, for the whole process. It sleeps until
/// something is due, and doesn't keep the process alive. A program that times nothing, or gives
/// its operations another timer, never starts it.
///
/// The callbacks of a deadline run on that thread, so keep them short: no other timeout fires
/// meanwhile. One that panics doesn't stop it. The clock doesn't follow a runtime's paused time;
/// for that, pass the runtime's sleep function to `.timer(..)`.
///
/// ```
/// use aborter::{SystemClock, Timer};
/// use std::time::{Duration, Instant};
///
/// let start = Instant::now();
/// futures_lite::future::block_on(SystemClock.sleep(Duration::from_millis(5)));
/// assert!(start.elapsed() >= Duration::from_millis(5));
/// ```
///
/// # The process around it
///
/// - **After a `fork`**, the child starts a thread of its own when it needs one. Timeouts and
///   deadlines that were armed before the fork never fire in the child, though their
///   [`remaining`](crate::AbortSignal::remaining) runs down. A sleep, or an operation's timeout,
///   goes on there from its next poll. A `fork` that comes while the thread is starting waits
///   until it has.
/// - **Unix signals** are blocked in the thread, so they go to the program's own threads. A process
///   that a deadline's callback spawns inherits that mask.
/// - **Time is that of `Instant`.** So the time for which the machine is suspended doesn't count on
///   Linux and macOS, and may count elsewhere, as it does on Windows.
///
/// # On the web
///
/// On `wasm32-unknown-unknown` this clock needs the `web` feature, and has no thread. It reads
/// `performance.now()`, and keeps one `setTimeout` for whatever is due first.
///
/// - **Timeouts fire from the event loop**, so none fires while your code is running. A loop that
///   never yields can watch [`remaining`](crate::AbortSignal::remaining), which does run down.
/// - **None fires early**, however long it is. One can be late: browsers slow the timers of a tab
///   in the background.
/// - **A pending timeout keeps Node running**, and one that has been dropped doesn't.
///
/// # Panics
/// If the system refuses to start the thread, the call that needed it panics, rather than set a
/// timeout that would never fire. Nothing has been armed by then, and the next call tries again.
///
/// On a target that has a clock but no threads, such as `wasm32-wasip1`, that is always so. Pass a
/// sleep function to `.timer(..)` there, or use a [`ManualClock`](crate::ManualClock).
///
/// On the web it panics in a host that has no `performance.now` or no `setTimeout`, such as an
/// audio worklet.
#[derive(Clone, Copy, Debug, Default)]
pub struct SystemClock;

impl Timer for SystemClock {
    type Sleep = ClockSleep;

    fn sleep(&self, duration: Duration) -> ClockSleep {
        let clock = ClockRef::Default(lane());
        ClockSleep::new(clock.after(duration), clock)
    }

    #[inline(always)]
    fn start_abort_timeout(&self, duration: Duration, _: Private) -> StartedTimeout<ClockSleep> {
        let at = now().saturating_add(duration);
        let sleep = || ClockSleep::new(at, ClockRef::Default(lane()));
        StartedTimeout {
            may_defer: true,
            ..StartedTimeout::new(Some(Expiry::new(at, None)), duration, sleep)
        }
    }
}

impl Timer for DefaultTimer {
    type Sleep = ClockSleep;

    fn sleep(&self, duration: Duration) -> ClockSleep {
        SystemClock.sleep(duration)
    }

    #[inline(always)]
    fn start_abort_timeout(
        &self,
        duration: Duration,
        private: Private,
    ) -> StartedTimeout<ClockSleep> {
        SystemClock.start_abort_timeout(duration, private)
    }
}
