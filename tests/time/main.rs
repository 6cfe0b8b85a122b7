//! The two clocks, their sleeps and their deadlines.

#[path = "../support/mod.rs"]
mod support;

#[cfg(target_os = "linux")]
mod clock_thread;
mod deadlines;
mod leaving;
mod manual_clock;
#[cfg(not(aborter_lean))]
mod no_clock;
mod reentrancy;
mod sleeps;
mod system_clock;

use std::time::Duration;

use aborter::{AbortSignal, ManualClock, Registration};
use support::Log;
use support::heap::Counting;

#[global_allocator]
static HEAP: Counting = Counting;

/// Longer than any test runs.
const HOUR: Duration = Duration::from_secs(3600);

/// Logs `label` and the clock's time in milliseconds when `signal` aborts.
fn log_abort<T: Send + 'static>(
    clock: &ManualClock,
    signal: &AbortSignal,
    log: &Log<(T, u128)>,
    label: T,
) -> Registration {
    let (clock, log) = (clock.clone(), log.clone());
    signal.on_abort(move |_| log.push((label, clock.now().as_millis())))
}
