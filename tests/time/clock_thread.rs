//! The system clock's thread, watched through `/proc`. Each test has a process to itself.

use std::path::PathBuf;
use std::time::Duration;
use std::{fs, future, thread};

use aborter::{AbortController, AbortSignal, ManualClock};
use futures_lite::future::block_on;

use crate::support::ms;
use crate::system_clock::on_clock_thread;
use crate::{HOUR, alone};

pub fn threads() -> Vec<PathBuf> {
    fs::read_dir("/proc/self/task").unwrap().map(|entry| entry.unwrap().path()).collect()
}

/// Waits until the clock's thread is asleep, and tells how often it has gone to sleep.
fn naps() -> u64 {
    loop {
        thread::sleep(ms(20));
        let mut statuses =
            threads().into_iter().map(|t| fs::read_to_string(t.join("status")).unwrap());
        let status = statuses.find(|status| status.contains("aborter-clock")).unwrap();
        let field = |name| status.lines().find_map(|line| line.strip_prefix(name)).unwrap().trim();
        if field("State:").starts_with('S') {
            return field("voluntary_ctxt_switches:").parse().unwrap();
        }
    }
}

#[test]
#[cfg_attr(
    any(miri, aborter_emulated),
    ignore = "it starts its own binary, which Miri and QEMU can't"
)]
fn one_thread_starts_and_only_when_it_is_needed() {
    alone("clock_thread::one_thread_starts_and_only_when_it_is_needed", &[], || {
        let before = threads().len();
        let (clock, signal) = (ManualClock::new(), AbortSignal::never());
        assert_eq!(block_on(aborter::run(|_| async { 1 }).timeout(None)), Ok(1));
        let timed = signal.run(|_| future::pending::<()>()).delay(HOUR).timeout(HOUR).grace(HOUR);
        assert!(block_on(timed.timer(|_| future::ready(()))).unwrap_err().is_timeout());
        let _manual = clock.timeout(HOUR);
        signal.sleep_blocking(ms(1)).unwrap();
        assert_eq!(threads().len(), before);

        block_on(signal.sleep(ms(1))).unwrap();
        let _timeouts = [(); 10].map(|()| AbortSignal::timeout(HOUR));
        assert_eq!(threads().len(), before + 1);
    });
}

#[test]
#[cfg_attr(
    any(miri, aborter_emulated),
    ignore = "it starts its own binary, which Miri and QEMU can't"
)]
fn it_sleeps_until_an_earlier_deadline_comes() {
    alone("clock_thread::it_sleeps_until_an_earlier_deadline_comes", &[], || {
        on_clock_thread(|| ()).unwrap();
        let idle = naps();
        assert_eq!(naps(), idle, "it woke with nothing to do");

        drop(AbortSignal::timeout(HOUR));
        let waiting = naps();
        assert!(waiting > idle);
        let controller = AbortController::new();
        for duration in [HOUR, 2 * HOUR, Duration::MAX] {
            controller.abort_after(duration).reset(HOUR);
            assert_eq!(naps(), waiting, "it woke for a later deadline");
        }

        let _earlier = controller.abort_after(HOUR / 2);
        assert!(naps() > waiting);
    });
}

#[test]
#[cfg_attr(
    any(miri, aborter_emulated),
    ignore = "it starts its own binary, which Miri and QEMU can't"
)]
fn it_does_not_keep_the_process_alive() {
    alone("clock_thread::it_does_not_keep_the_process_alive", &[], || {
        let signal = AbortSignal::timeout(HOUR);
        signal.on_abort(|_| std::process::abort()).detach();
        assert!(!signal.is_closed());
    });
}

#[test]
#[cfg_attr(
    any(miri, aborter_emulated),
    ignore = "it starts its own binary, which Miri and QEMU can't"
)]
fn it_outlives_a_panicking_callback_and_a_panicking_payload() {
    struct Payload;

    impl Drop for Payload {
        fn drop(&mut self) {
            panic!("payload");
        }
    }

    alone("clock_thread::it_outlives_a_panicking_callback_and_a_panicking_payload", &[], || {
        assert!(on_clock_thread::<()>(|| std::panic::panic_any(Payload)).is_err());
        assert_eq!(on_clock_thread(|| "still firing"), Ok("still firing"));
    });
}

/// Sanitizers need more address space than this test leaves them.
#[cfg(not(aborter_lean))]
#[test]
#[cfg_attr(
    any(miri, aborter_emulated),
    ignore = "it starts its own binary, which Miri and QEMU can't"
)]
fn if_it_cannot_start_the_call_panics_and_the_next_tries_again() {
    /// Sets the soft limit on address space, and gives the old one.
    fn limit_memory(bytes: libc::rlim_t) -> libc::rlim_t {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: both calls get a pointer to a valid `rlimit`.
        unsafe {
            assert_eq!(libc::getrlimit(libc::RLIMIT_AS, &mut limit), 0);
            let old = std::mem::replace(&mut limit.rlim_cur, bytes);
            assert_eq!(libc::setrlimit(libc::RLIMIT_AS, &limit), 0);
            old
        }
    }

    const STACK: libc::rlim_t = 1 << 30;
    let name = "clock_thread::if_it_cannot_start_the_call_panics_and_the_next_tries_again";
    alone(name, &[("RUST_MIN_STACK", &STACK.to_string()), ("RUST_BACKTRACE", "0")], || {
        let (controller, usual) = (AbortController::new(), limit_memory(STACK));
        for _ in 0..2 {
            let panic = std::panic::catch_unwind(|| controller.abort_after(ms(1))).unwrap_err();
            let message = panic.downcast_ref::<String>().unwrap();
            assert!(message.starts_with("could not start the system clock's thread: "));
        }
        limit_memory(usual);
        assert!(AbortSignal::timeout(ms(5)).wait_blocking().unwrap().is_timeout());
        let signal = controller.signal();
        drop(controller);
        assert!(signal.is_closed(), "the failed calls armed nothing");
    });
}

#[test]
#[cfg_attr(
    any(miri, aborter_emulated),
    ignore = "it starts its own binary, which Miri and QEMU can't"
)]
fn work_that_is_ready_at_once_never_wakes_it() {
    alone("clock_thread::work_that_is_ready_at_once_never_wakes_it", &[], || {
        on_clock_thread(|| ()).unwrap();
        let idle = naps();
        assert_eq!(block_on(aborter::run(|_| future::ready(1)).timeout(HOUR)), Ok(1));
        assert_eq!(naps(), idle);
    });
}
