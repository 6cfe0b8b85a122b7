//! When a wait clones its waker, and what the clone may do.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::{RawWaker, RawWakerVTable, Waker};

use aborter::{AbortController, AbortSignal};

use crate::support::Task;
use crate::support::probe::{panic_of, poll_with};
use crate::{closed, pair};

/// A waker that calls `hook` when it is cloned, and does nothing else.
fn on_clone(hook: &'static fn()) -> Waker {
    static VTABLE: RawWakerVTable = RawWakerVTable::new(clone, |_| {}, |_| {}, |_| {});

    unsafe fn clone(hook: *const ()) -> RawWaker {
        // SAFETY: this vtable's data is always a `&'static fn()`.
        (unsafe { *hook.cast::<fn()>() })();
        RawWaker::new(hook, &VTABLE)
    }

    // SAFETY: the data is a `&'static fn()`, which any thread may share and none need free.
    unsafe { Waker::new(std::ptr::from_ref(hook).cast(), &VTABLE) }
}

#[test]
fn polling_again_with_the_same_waker_does_not_clone_it() {
    static CLONES: AtomicUsize = AtomicUsize::new(0);
    static COUNT: fn() = || _ = CLONES.fetch_add(1, Relaxed);
    let (_controller, signal) = pair();
    let (waker, mut wait) = (on_clone(&COUNT), signal.aborted());
    assert!((0..3).all(|_| poll_with(&mut wait, &waker).is_pending()));
    assert_eq!(CLONES.load(Relaxed), 1);
}

#[test]
fn an_abort_in_the_middle_of_changing_wakers_is_not_lost() {
    static CONTROLLER: LazyLock<AbortController> = LazyLock::new(AbortController::new);
    static ABORT: fn() = || assert!(CONTROLLER.abort());
    let (old, mut wait) = (Task::new(), CONTROLLER.signal().aborted_owned());
    assert!(old.poll(&mut wait).is_pending());
    assert!(poll_with(&mut wait, &on_clone(&ABORT)).is_ready());
    drop(wait);
    assert_eq!((old.wakes(), old.clones()), (1, 0));
}

#[test]
fn a_clone_that_panics_leaves_the_old_waker_parked() {
    static PANIC: fn() = || panic!("clone");
    let ((controller, signal), old) = (pair(), Task::new());
    let mut wait = signal.aborted();
    assert!(old.poll(&mut wait).is_pending());
    assert_eq!(panic_of(|| poll_with(&mut wait, &on_clone(&PANIC))), "clone");
    controller.abort();
    assert_eq!(old.wakes(), 1);
}

#[test]
fn a_wait_on_a_settled_signal_does_not_clone_it() {
    static UNEXPECTED: fn() = || panic!("it was cloned");
    let (waker, aborted) = (on_clone(&UNEXPECTED), AbortSignal::aborted_with("why"));
    assert!(poll_with(&mut aborted.aborted(), &waker).is_ready());
    assert!(poll_with(&mut closed().aborted_owned(), &waker).is_pending());
}
