//! A `fork` may come at any point of another thread's first use of the default clock.
#![cfg(unix)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use aborter::AbortSignal;

thread_local!(static COUNTDOWN: Cell<usize> = const { Cell::new(0) });
static IS_STALLED: AtomicBool = AtomicBool::new(false);

/// Stalls a thread at the allocation that ends its countdown, as a preemption would.
struct Stalling;

// SAFETY: every call is passed on to the system's allocator as it is.
unsafe impl GlobalAlloc for Stalling {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if COUNTDOWN.replace(COUNTDOWN.get().saturating_sub(1)) == 1 {
            IS_STALLED.store(true, SeqCst);
            thread::sleep(Duration::from_millis(50));
        }
        // SAFETY: the caller's promises.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static HEAP: Stalling = Stalling;

/// Forks, and tells whether `work` gave `true` in the child before its alarm.
fn succeeds_in_a_child(work: impl FnOnce() -> bool) -> bool {
    let mut status = -1;
    // SAFETY: the child only runs `work` and exits. The calls get no pointer but to `status`.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(20);
            libc::_exit(i32::from(!work()));
        }
        libc::waitpid(child, &mut status, 0);
    }
    status == 0
}

fn fork_during(allocation: usize) -> bool {
    let first_user = thread::spawn(move || {
        COUNTDOWN.set(allocation);
        drop(AbortSignal::timeout(Duration::from_secs(1)));
    });
    while !IS_STALLED.load(SeqCst) && !first_user.is_finished() {
        thread::yield_now();
    }
    succeeds_in_a_child(|| AbortSignal::timeout(Duration::from_millis(2)).wait_blocking().is_some())
}

#[test]
#[cfg_attr(miri, ignore = "it starts a process")]
fn a_child_has_a_working_clock_whenever_it_was_forked() {
    for allocation in 1..=20 {
        // Each round is a new process, whose clock has never been used.
        assert!(succeeds_in_a_child(|| fork_during(allocation)), "at allocation {allocation}");
    }
}
