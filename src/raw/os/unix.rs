//! Noticing a `fork`, and keeping signals away from a new thread.

use core::mem::MaybeUninit;
use core::ptr;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread;

static FORKS: AtomicUsize = AtomicUsize::new(0);
/// How many threads are in a `fork`, and how many in [`without_fork`]. Each side adds to its own
/// count and then reads the other's.
static FORKING: AtomicUsize = AtomicUsize::new(0);
static HOLDING_OFF: AtomicUsize = AtomicUsize::new(0);

/// A number that is different in a forked child, once [`watch_forks`] has been called.
#[inline]
pub(crate) fn forks() -> usize {
    // `Relaxed` is enough: `FORKS` changes only while the process has a single thread.
    FORKS.load(Relaxed)
}

/// Runs `work`, which must be short. A `fork` on another thread waits until it has returned.
pub(super) fn without_fork<T>(work: impl FnOnce() -> T) -> T {
    struct AllowForks;

    impl Drop for AllowForks {
        fn drop(&mut self) {
            HOLDING_OFF.fetch_sub(1, SeqCst);
        }
    }

    watch_forks();
    loop {
        HOLDING_OFF.fetch_add(1, SeqCst);
        let allow_forks = AllowForks;
        if FORKING.load(SeqCst) == 0 {
            return work();
        }
        drop(allow_forks);
        thread::yield_now();
    }
}

/// Registers the `fork` handlers. Racing first calls may each register them, which does no harm. A
/// `Once` would hang a child that was forked while the `Once` was running.
pub(crate) fn watch_forks() {
    static IS_WATCHING: AtomicBool = AtomicBool::new(false);

    extern "C" fn before() {
        FORKING.fetch_add(1, SeqCst);
        while HOLDING_OFF.load(SeqCst) > 0 {
            thread::yield_now();
        }
    }

    extern "C" fn in_parent() {
        FORKING.fetch_sub(1, SeqCst);
    }

    extern "C" fn in_child() {
        FORKING.store(0, SeqCst);
        HOLDING_OFF.store(0, SeqCst);
        FORKS.fetch_add(1, Relaxed);
    }

    if !IS_WATCHING.load(SeqCst) {
        // SAFETY: the handlers only touch atomics and yield, which is allowed around a `fork`.
        let status = unsafe { libc::pthread_atfork(Some(before), Some(in_parent), Some(in_child)) };
        IS_WATCHING.fetch_or(status == 0, SeqCst);
    }
}

/// Runs `work` with this thread's signals blocked, so that any thread that `work` starts has them
/// blocked from its first instruction. The signals for a thread's own faults stay unblocked, so
/// that std can report a stack overflow.
pub(super) fn with_signals_blocked<T>(work: impl FnOnce() -> T) -> T {
    struct RestoreMask(libc::sigset_t);

    impl Drop for RestoreMask {
        fn drop(&mut self) {
            // SAFETY: the set is one that `pthread_sigmask` filled in.
            unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.0, ptr::null_mut()) };
        }
    }

    let (mut blocked, mut before) = (MaybeUninit::zeroed(), MaybeUninit::zeroed());
    // SAFETY: both pointers are to signal sets, for which zeroed memory is valid.
    let _restore = unsafe {
        libc::sigfillset(blocked.as_mut_ptr());
        for fault in [libc::SIGSEGV, libc::SIGBUS, libc::SIGFPE, libc::SIGILL] {
            libc::sigdelset(blocked.as_mut_ptr(), fault);
        }
        libc::pthread_sigmask(libc::SIG_BLOCK, blocked.as_ptr(), before.as_mut_ptr());
        RestoreMask(before.assume_init())
    };
    work()
}
