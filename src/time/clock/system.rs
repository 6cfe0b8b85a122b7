//! The clock of real time, as a timer.

use core::time::Duration;

use super::choice::{ClockChoice, OwnClock};
use super::sleep::ClockSleep;
use crate::sealed::Private;
use crate::time::Timer;

/// Use this clock for real time under any executor or none. It is the
/// [default clock](crate::DefaultTimer) unless the program chooses another, so name it only for a
/// time limit that must stay real while a test's time is paused.
///
/// The first use starts one thread, `aborter-clock`, for the whole process. It sleeps until
/// something is due, and doesn't keep the process alive. A program that times nothing, or gives
/// its operations another timer, never starts it.
///
/// The callbacks of a deadline run on that thread, so keep them short: no other timeout fires
/// meanwhile. One that panics doesn't stop it.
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
/// - **A program whose threads fork** should use this clock once before they do, as with
///   `drop(SystemClock.sleep(Duration::ZERO))`. The C library skips the handlers that are
///   registered during a `fork`, so a child that is forked during the very first use may have
///   timeouts that never fire.
/// - **Unix signals** are blocked in the thread, so they go to the program's own threads. Every
///   thread or process that a deadline's callback starts inherits that mask, and passes it on. That
///   includes a pool thread that `spawn_blocking` happens to start, and the processes that it
///   spawns later. So have a callback only wake or notify, and start such work from a task.
/// - **Time is that of `Instant`.** So the time for which the machine is suspended doesn't count on
///   Linux and macOS, and may count elsewhere, as it does on Windows.
///
/// # On the web
///
/// On `wasm32-unknown-unknown` this clock needs the `web` feature, and has no thread. It reads
/// `performance.now()`, and sets a `setTimeout` for each pending timeout.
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
        ClockChoice::SYSTEM.sleep(duration)
    }

    fn as_own_clock(&self, _: Private) -> Option<OwnClock<ClockSleep>> {
        OwnClock::new(Some(ClockChoice::SYSTEM))
    }
}
