//! The two clocks, their sleeps and their deadlines.

#[path = "../support/mod.rs"]
mod support;

mod bursts;
#[cfg(all(feature = "tokio", not(aborter_lean)))]
mod chosen_clocks;
#[cfg(target_os = "linux")]
mod clock_thread;
mod deadlines;
mod entering;
#[cfg(all(miri, target_os = "linux"))]
mod for_miri;
mod grace;
mod leaving;
mod manual_clock;
mod moving_deadlines;
#[cfg(not(aborter_lean))]
mod no_clock;
#[cfg(unix)]
mod process;
mod reentrancy;
mod remaining;
mod sleeps;
mod system_clock;
#[cfg(all(feature = "tokio", not(aborter_lean)))]
mod tokio_time;

use std::time::Duration;

use aborter::{AbortSignal, ManualClock, Registration};
use support::Log;
use support::heap::Counting;

#[global_allocator]
static HEAP: Counting = Counting;

/// Longer than any test runs.
const HOUR: Duration = Duration::from_secs(3600);

/// Runs the test `name` again in a new process, in which this calls `body`.
fn alone(name: &str, variables: &[(&str, &str)], body: impl FnOnce()) {
    const ALONE: &str = "ABORTER_TEST_ALONE";
    if std::env::var_os(ALONE).is_some() {
        return body();
    }
    let output = std::process::Command::new(std::env::current_exe().unwrap())
        .args(["--exact", name, "--test-threads=1"])
        .env(ALONE, "1")
        .envs(variables.iter().copied())
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && report.contains(" 1 passed"), "{report}{output:?}");
}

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
