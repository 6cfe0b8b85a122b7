//! The default clock beside `fork`, Unix signals and parking. Each test has a process to itself.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use aborter::{AbortController, AbortSignal, SystemClock, Timer};
use futures_lite::future::block_on;

use crate::support::{ms, poll};
use crate::{HOUR, alone};

/// Forks, and fails unless `work` returns in the child, and in good time.
#[track_caller]
fn in_a_child(work: impl FnOnce()) {
    // SAFETY: the child only runs `work` and exits. The calls get no pointer but to `status`.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(20);
            libc::_exit(i32::from(catch_unwind(AssertUnwindSafe(work)).is_err()));
        }
        let mut status = -1;
        assert_eq!(libc::waitpid(child, &mut status, 0), child);
        assert_eq!(status, 0, "the child failed, or hung until its alarm");
    }
}

fn time_out() {
    assert!(AbortSignal::timeout(ms(2)).wait_blocking().unwrap().is_timeout());
}

#[test]
#[cfg_attr(
    any(miri, aborter_emulated),
    ignore = "it starts its own binary, which Miri and QEMU can't"
)]
fn a_forked_child_and_its_own_child_can_time_out() {
    alone("process::a_forked_child_and_its_own_child_can_time_out", &[], || {
        let _first = AbortSignal::timeout(HOUR);
        in_a_child(|| {
            time_out();
            in_a_child(time_out);
        });
        time_out();
    });
}

#[test]
#[cfg_attr(
    any(miri, aborter_emulated),
    ignore = "it starts its own binary, which Miri and QEMU can't"
)]
fn what_was_armed_before_a_fork_fires_in_the_parent_and_only_a_sleep_in_the_child() {
    let name =
        "process::what_was_armed_before_a_fork_fires_in_the_parent_and_only_a_sleep_in_the_child";
    alone(name, &[], || {
        let (signal, mut sleep) = (AbortSignal::timeout(ms(500)), SystemClock.sleep(ms(600)));
        assert!(poll(&mut sleep).is_pending());
        in_a_child(|| {
            let had_fired = signal.is_aborted();
            block_on(&mut sleep);
            assert_eq!(
                (signal.is_aborted(), signal.remaining()),
                (had_fired, Some(Duration::ZERO))
            );
        });
        assert!(signal.wait_blocking().is_some());
    });
}

#[test]
#[cfg_attr(
    any(miri, aborter_emulated),
    ignore = "it starts its own binary, which Miri and QEMU can't"
)]
fn a_fork_may_come_while_another_thread_is_setting_a_timeout() {
    alone("process::a_fork_may_come_while_another_thread_is_setting_a_timeout", &[], || {
        // Each round is a new process, so its first forks also race with the start of the thread.
        for _ in 0..15 {
            in_a_child(|| {
                let (done, shared) = (AtomicBool::new(false), AbortController::new());
                let started = AtomicBool::new(false);
                thread::scope(|scope| {
                    scope.spawn(|| {
                        started.store(true, Relaxed);
                        while !done.load(Relaxed) {
                            drop(shared.abort_after(HOUR));
                        }
                    });
                    while !started.load(Relaxed) {
                        thread::yield_now();
                    }
                    let forks = catch_unwind(|| {
                        // Aborting lets go of a deadline that the other thread may have had.
                        (0..8).for_each(|_| in_a_child(|| (_ = shared.abort(), time_out()).1));
                    });
                    done.store(true, Relaxed);
                    forks.unwrap();
                });
            });
        }
    });
}

#[test]
#[cfg_attr(
    any(miri, aborter_emulated),
    ignore = "it starts its own binary, which Miri and QEMU can't"
)]
fn the_clocks_thread_leaves_a_blocked_signal_for_sigwait() {
    alone("process::the_clocks_thread_leaves_a_blocked_signal_for_sigwait", &[], || {
        // The child has none of the test harness's threads, which would take the signal.
        in_a_child(|| {
            time_out();
            // SAFETY: every pointer is to a local of the right type, and a zeroed set is valid.
            unsafe {
                let (mut set, mut before, mut taken) = (std::mem::zeroed(), std::mem::zeroed(), 0);
                libc::sigemptyset(&mut set);
                libc::sigaddset(&mut set, libc::SIGTERM);
                libc::pthread_sigmask(libc::SIG_BLOCK, &set, &mut before);
                assert_eq!(
                    libc::sigismember(&before, libc::SIGTERM),
                    0,
                    "our own mask was changed"
                );
                libc::kill(libc::getpid(), libc::SIGTERM);
                thread::sleep(ms(50));
                libc::sigwait(&set, &mut taken);
                assert_eq!(taken, libc::SIGTERM);
            }
        });
    });
}

#[test]
#[cfg_attr(
    any(miri, aborter_emulated),
    ignore = "it starts its own binary, which Miri and QEMU can't"
)]
fn a_timeout_that_is_set_while_a_callback_parks_the_clocks_thread_fires() {
    let name = "process::a_timeout_that_is_set_while_a_callback_parks_the_clocks_thread_fires";
    alone(name, &[], || {
        let ((entered, has_entered), (go_on, may_go_on)) = (mpsc::channel(), mpsc::channel::<()>());
        let controller = AbortController::new();
        let _callback = controller.signal().on_abort(move |_| {
            entered.send(()).unwrap();
            // A channel parks its thread, and so takes an unpark that was meant for the clock.
            _ = may_go_on.recv();
        });
        let _deadline = controller.abort_after(ms(20));
        has_entered.recv().unwrap();

        let signal = AbortSignal::timeout(ms(10));
        thread::sleep(ms(50));
        drop(go_on);
        assert!(signal.sleep_blocking(ms(10_000)).is_err());
    });
}
