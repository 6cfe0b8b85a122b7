//! Callbacks, wakers and their destructors may call back into the crate.

use std::sync::mpsc;

use aborter::{AbortController, AbortError, Registration};

use crate::support::probe::{OnDrop, poll_with};
use crate::support::{Log, Task};
use crate::{pair, waker_that};

/// A controller, and an action that uses most of its API once it has settled and then logs.
fn meddler(log: &Log<&'static str>) -> (AbortController, impl Fn() + Send + Sync + use<>) {
    let (controller, signal) = pair();
    let (inner, log) = (controller.clone(), log.clone());
    let action = move || {
        assert!(!inner.abort() && !inner.close());
        assert_eq!(signal.child().signal().error(), signal.error());
        assert_eq!(signal.on_abort(|_| {}).unregister(), signal.is_closed());
        assert_eq!(Task::new().poll(&mut signal.aborted()).is_ready(), signal.is_aborted());
        log.push("meddled");
    };
    (controller, action)
}

#[test]
fn a_callback_uses_its_own_signal() {
    let log = Log::new();
    let (controller, meddle) = meddler(&log);
    controller.signal().on_abort(move |_| meddle()).detach();
    assert!(controller.abort());
    assert_eq!(log.take(), ["meddled"]);
}

#[test]
fn a_callbacks_destructor_uses_its_own_signal() {
    let log = Log::new();
    let (controller, meddle) = meddler(&log);
    let meddle = OnDrop(meddle);
    controller.signal().on_abort(move |_| drop(meddle)).detach();
    assert!(controller.close());
    assert_eq!(log.take(), ["meddled"]);
}

#[test]
fn a_waker_uses_its_own_signal() {
    let log = Log::new();
    let (controller, meddle) = meddler(&log);
    let mut wait = controller.signal().aborted_owned();
    assert!(poll_with(&mut wait, &waker_that(meddle)).is_pending());
    assert!(controller.abort());
    assert_eq!(log.take(), ["meddled"]);
}

#[test]
fn a_replaced_wakers_destructor_aborts() {
    let (controller, signal) = pair();
    let task = Task::new();
    let guard = controller.abort_on_drop();
    let mut wait = signal.aborted();
    assert!(poll_with(&mut wait, &waker_that(move || _ = &guard)).is_pending());
    assert!(task.poll(&mut wait).is_ready() || task.wakes() == 1);
    assert!(signal.is_aborted());
}

#[test]
fn an_unregistered_callbacks_destructor_aborts() {
    let (controller, signal) = pair();
    let log = Log::new();
    let guard = controller.abort_on_drop();
    let registration = signal.on_abort(move |_| drop(guard));
    signal.on_abort(log.note("other")).detach();
    assert!(registration.unregister());
    assert_eq!(log.take(), ["other"]);
}

#[test]
fn a_reasons_destructor_uses_the_parent_of_its_last_carrier() {
    let (root, signal) = pair();
    let (controller, log) = (signal.child(), Log::new());
    let (leaf, seen) = (controller.signal().child().signal(), log.clone());
    let reason = OnDrop(move || seen.push(signal.child().abort()));
    controller.abort_with(AbortError::new().with_reason(reason));
    drop(controller);
    assert!(log.take().is_empty());
    drop(leaf);
    assert_eq!(log.take(), [true]);
    assert!(root.abort());
}

#[test]
fn a_callback_unregisters_itself_too_late_and_later_ones_in_time() {
    let (controller, signal) = pair();
    let child = signal.child().signal();
    let (sender, registrations) = mpsc::channel::<Registration>();
    let (log, never) = (Log::new(), Log::new());
    let results = log.clone();
    let first = signal.on_abort(move |_| {
        registrations.try_iter().for_each(|registration| results.push(registration.unregister()));
    });
    for registration in [first, signal.on_abort(never.note(1)), child.on_abort(never.note(2))] {
        sender.send(registration).unwrap();
    }
    controller.abort();
    assert_eq!((log.take(), never.take()), (vec![false, true, true], vec![]));
}

#[test]
fn a_waker_drops_every_wait_including_its_own() {
    let (controller, signal) = pair();
    let parked = Log::new();
    let (to_drop, task) = (parked.clone(), Task::new());
    let dropper = waker_that(move || drop(to_drop.take()));
    for n in 0..10 {
        let mut wait = signal.clone().aborted_owned();
        let poll = if n == 0 { poll_with(&mut wait, &dropper) } else { task.poll(&mut wait) };
        assert!(poll.is_pending());
        parked.push(wait);
    }
    controller.abort();
    assert_eq!((parked.take().len(), task.clones()), (0, 0));
}

#[test]
fn a_childs_callback_aborts_its_parent() {
    let (root, signal) = pair();
    let (child, sibling, log) = (signal.child(), signal.child(), Log::new());
    child.signal().on_abort(move |error| assert!(root.abort_with(error.clone()))).detach();
    child.signal().on_abort(log.note("child")).detach();
    sibling.signal().on_abort(log.note("sibling")).detach();
    child.abort_with("why");
    assert_eq!(log.take(), ["sibling", "child"]);
    assert_eq!(sibling.signal().error(), child.signal().error());
}
