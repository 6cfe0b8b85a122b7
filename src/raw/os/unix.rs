//! Noticing a `fork`, and keeping signals away from a new thread.

use core::ffi::c_int;
use core::mem::MaybeUninit;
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
            change_mask(libc::SIG_SETMASK, &self.0);
        }
    }

    // Miri has no signals, and can't make these calls.
    if cfg!(miri) {
        return work();
    }
    let faults = [libc::SIGSEGV, libc::SIGBUS, libc::SIGFPE, libc::SIGILL];
    let _restore = RestoreMask(change_mask(libc::SIG_BLOCK, &signal_set(&faults, true)));
    work()
}

/// Lets this thread take `signals`.
#[cfg(feature = "os-signals")]
pub(super) fn unblock_signals(signals: &[c_int]) {
    change_mask(libc::SIG_UNBLOCK, &signal_set(signals, false));
}

/// The set of `signals`, or if `is_inverse`, of all the others.
fn signal_set(signals: &[c_int], is_inverse: bool) -> libc::sigset_t {
    let mut set = MaybeUninit::zeroed();
    // SAFETY: the pointer is to a signal set, for which zeroed memory is valid.
    unsafe {
        let start = if is_inverse { libc::sigfillset } else { libc::sigemptyset };
        let change = if is_inverse { libc::sigdelset } else { libc::sigaddset };
        start(set.as_mut_ptr());
        signals.iter().for_each(|&signal| _ = change(set.as_mut_ptr(), signal));
        set.assume_init()
    }
}

/// Changes this thread's signal mask, and returns the one before.
fn change_mask(how: c_int, set: &libc::sigset_t) -> libc::sigset_t {
    let mut before = *set;
    // SAFETY: both pointers are to signal sets.
    unsafe { libc::pthread_sigmask(how, set, &mut before) };
    before
}
