//! What the library leaves out under `cfg(miri)`, so that a user's `cargo miri test` runs.

use std::time::SystemTime;

use aborter::{AbortError, AbortSignal};

use crate::support::ms;
use crate::system_clock::on_clock_thread;

#[test]
#[ignore = "`.ci/miri-cfg` runs it, beside the next"]
fn an_error_does_not_read_the_real_time() {
    assert_eq!(AbortError::from("why").timestamp(), Some(SystemTime::UNIX_EPOCH));
    let timed_out = AbortSignal::timeout(ms(1)).wait_blocking().unwrap();
    assert_eq!(timed_out.timestamp(), Some(SystemTime::UNIX_EPOCH));
}

#[test]
#[ignore = "Miri can't read /proc, so `.ci/miri-cfg` runs it natively"]
fn the_clocks_thread_sets_no_signal_mask() {
    let blocked = || {
        let status = std::fs::read_to_string("/proc/thread-self/status").unwrap();
        status.lines().find(|line| line.starts_with("SigBlk:")).unwrap().to_owned()
    };
    assert_eq!(on_clock_thread(blocked).unwrap(), blocked());
}
