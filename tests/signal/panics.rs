//! One panic in user code stops none of the rest, and resumes at the end.

use std::task::Poll::Ready;

use crate::support::probe::{OnDrop, panic_of, poll_with};
use crate::support::{Log, Task, many};
use crate::{pair, waker_that};

#[test]
fn the_second_of_three_callbacks_panics() {
    let (controller, signal) = pair();
    let log = Log::new();
    signal.on_abort(log.note("first")).detach();
    let second = signal.on_abort(|_| panic!("second"));
    signal.on_abort(log.note("third")).detach();
    signal.child().signal().on_abort(log.note("child")).detach();
    assert_eq!(panic_of(|| controller.abort()), "second");
    assert_eq!(log.take(), ["first", "third", "child"]);
    assert!(signal.is_aborted() && !controller.abort() && !second.unregister());
}

#[test]
fn the_second_of_three_wakers_panics() {
    let (controller, signal) = pair();
    let (task, log) = (Task::new(), Log::new());
    let [mut first, mut second, mut third] = [(); 3].map(|()| signal.aborted());
    assert!(task.poll(&mut first).is_pending());
    assert!(poll_with(&mut second, &waker_that(|| panic!("second"))).is_pending());
    assert!(task.poll(&mut third).is_pending());
    signal.on_abort(log.note("callback")).detach();
    assert_eq!(panic_of(|| controller.abort()), "second");
    assert_eq!((task.wakes(), log.take()), (2, vec!["callback"]));
    assert_eq!(task.poll(&mut second).map(Some), Ready(signal.error()));
}

#[cfg(feature = "std")]
#[test]
fn of_several_panics_the_first_resumes() {
    let (controller, signal) = pair();
    let child = signal.child().signal();
    let log = Log::new();
    child.on_abort(|_| panic!("third")).detach();
    child.on_abort(log.note("last")).detach();
    signal.on_abort(|_| panic!("first")).detach();
    signal.on_abort(|_| std::panic::panic_any(OnDrop(|| panic!("the second's payload")))).detach();
    assert_eq!(panic_of(|| controller.abort()), "first");
    assert_eq!(log.take(), ["last"]);
}

#[test]
fn a_callbacks_destructor_panics_while_closing() {
    let (controller, signal) = pair();
    let log = Log::new();
    let (bomb, dropped) = (OnDrop(|| panic!("destructor")), log.clone());
    let witness = OnDrop(move || dropped.push("dropped"));
    signal.on_abort(move |_| drop(bomb)).detach();
    signal.on_abort(move |_| drop(witness)).detach();
    let child = signal.child().signal();
    assert_eq!(panic_of(|| drop(controller)), "destructor");
    assert_eq!(log.take(), ["dropped"]);
    assert!(signal.is_closed() && child.is_closed());
}

#[test]
fn a_wakers_destructor_panics_when_it_is_replaced() {
    let (controller, signal) = pair();
    let task = Task::new();
    let bomb = OnDrop(|| panic!("destructor"));
    let mut wait = signal.aborted();
    assert!(poll_with(&mut wait, &waker_that(move || _ = &bomb)).is_pending());
    assert_eq!(panic_of(|| task.poll(&mut wait)), "destructor");
    assert!(task.poll(&mut wait).is_pending());
    controller.abort();
    assert_eq!((task.wakes(), task.clones()), (1, 0));
}

#[cfg(feature = "std")]
#[test]
fn a_callback_panics_under_a_guard_that_is_already_unwinding() {
    let (controller, signal) = pair();
    let log = Log::new();
    signal.on_abort(|_| panic!("callback")).detach();
    signal.on_abort(log.note("next")).detach();
    let work = || {
        let _guard = controller.abort_on_drop();
        panic!("work");
    };
    assert_eq!(panic_of(work), "work");
    assert_eq!(log.take(), ["next"]);
}

#[test]
fn a_late_callback_panics_in_its_registrant() {
    let (controller, signal) = pair();
    controller.abort();
    assert_eq!(panic_of(|| signal.on_abort(|_| panic!("late"))), "late");
    assert!(signal.is_aborted());
}

/// If each panic made the sweep start over, this would look at 800 million slots.
#[cfg(feature = "std")]
#[test]
fn forty_thousand_wakers_that_all_panic_are_each_woken_once() {
    struct Faulty(std::sync::atomic::AtomicUsize);

    impl std::task::Wake for Faulty {
        fn wake(self: std::sync::Arc<Self>) {
            self.0.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
            // Unlike `panic!`, this prints nothing.
            std::panic::resume_unwind(Box::new("waker"));
        }
    }

    let ((controller, signal), faulty) = (pair(), std::sync::Arc::new(Faulty(0.into())));
    let waker = std::task::Waker::from(faulty.clone());
    let mut waits = Vec::from_iter((0..many(40_000)).map(|_| signal.aborted()));
    assert!(waits.iter_mut().all(|wait| poll_with(wait, &waker).is_pending()));
    assert_eq!(panic_of(|| controller.abort()), "waker");
    assert_eq!(faulty.0.load(std::sync::atomic::Ordering::Relaxed), many(40_000));
}
