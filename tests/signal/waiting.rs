//! `aborted`, `aborted_owned` and `settled`, and what they do with wakers.

use std::future::pending;
use std::pin::{Pin, pin};
use std::task::Poll::{Pending, Ready};

use aborter::{AbortError, AbortSignal};
use futures_core::FusedFuture;

use crate::pair;
use crate::support::{Log, Task};

#[test]
fn an_abort_wakes_each_kind_of_wait_with_its_error() {
    let (controller, signal) = pair();
    let task = Task::new();
    let (mut borrowed, mut owned) = (signal.aborted(), controller.signal().aborted_owned());
    let mut settled = pin!(signal.settled());
    assert!(task.poll(&mut borrowed).is_pending() && task.poll(&mut owned).is_pending());
    assert!(task.poll(&mut settled).is_pending());

    let error = AbortError::from("why");
    controller.abort_with(error.clone());
    assert_eq!((task.wakes(), task.clones()), (3, 0));
    assert_eq!(task.poll(&mut borrowed), Ready(error.clone()));
    assert_eq!(task.poll(&mut owned), Ready(error.clone()));
    assert_eq!(task.poll(&mut settled), Ready(Some(error)));
}

#[test]
fn an_aborted_signal_is_ready_at_the_first_poll() {
    let signal = AbortSignal::aborted_with("why");
    let task = Task::new();
    assert_eq!(task.poll(&mut signal.aborted()).map(Some), Ready(signal.error()));
    assert_eq!(task.poll(&mut pin!(signal.settled())), Ready(signal.error()));
    assert_eq!((task.wakes(), task.clones()), (0, 0));
}

#[test]
fn closing_settles_but_never_aborts() {
    let (controller, signal) = pair();
    let (task, settler) = (Task::new(), Task::new());
    let (mut aborted, mut settled) = (signal.aborted(), pin!(signal.settled()));
    assert!(task.poll(&mut aborted).is_pending() && settler.poll(&mut settled).is_pending());
    drop(controller);
    assert_eq!(settler.wakes(), 1);
    assert_eq!(settler.poll(&mut settled), Ready(None));

    let wakes = task.wakes();
    assert_eq!(task.poll(&mut aborted), Pending);
    assert_eq!(task.poll(&mut AbortSignal::never().aborted_owned()), Pending);
    assert_eq!((task.wakes(), task.clones()), (wakes, 0));
    assert_eq!(task.poll(&mut pin!(AbortSignal::never().settled())), Ready(None));
}

#[test]
fn a_wait_is_terminated_once_it_has_given_its_error() {
    let (controller, signal) = pair();
    let task = Task::new();
    let (mut borrowed, mut owned) = (signal.aborted(), signal.clone().aborted_owned());
    assert!(task.poll(&mut borrowed).is_pending());
    controller.abort();
    assert!(!borrowed.is_terminated() && !owned.is_terminated());
    assert!(task.poll(&mut borrowed).is_ready() && task.poll(&mut owned).is_ready());
    assert!(borrowed.is_terminated() && owned.is_terminated());
}

#[test]
fn settled_and_a_bridge_are_fused_too() {
    let (controller, signal) = pair();
    let task = Task::new();
    let mut settled = pin!(signal.settled());
    let mut bridge = pin!(controller.abort_when(pending::<()>(), "unused"));
    assert!(task.poll(&mut settled).is_pending() && task.poll(&mut bridge).is_pending());
    controller.close();
    assert!(!settled.is_terminated() && !bridge.is_terminated());
    assert!(task.poll(&mut settled).is_ready() && task.poll(&mut bridge).is_ready());
    assert!(settled.is_terminated() && bridge.is_terminated());
}

#[test]
fn a_hundred_tasks_are_woken_once_each_and_not_before() {
    let (controller, signal) = pair();
    let mut waits: Vec<_> = (0..100).map(|_| (Task::new(), signal.aborted())).collect();
    for _ in 0..3 {
        assert!(waits.iter_mut().all(|(task, wait)| task.poll(wait).is_pending()));
    }
    assert!(waits.iter().all(|(task, _)| (task.wakes(), task.clones()) == (0, 1)));
    controller.abort();
    controller.abort();
    assert!(waits.iter_mut().all(|(task, wait)| task.poll(wait).is_ready() && task.wakes() == 1));
}

#[test]
fn any_mix_of_a_few_registrations_is_notified() {
    for (count, mix) in (1..=3).flat_map(|count| (0..1 << (2 * count)).map(move |mix| (count, mix)))
    {
        let (controller, signal) = pair();
        let (task, log) = (Task::new(), Log::new());
        let mut parked: Vec<Pin<Box<dyn Future<Output = ()>>>> = Vec::new();
        for kind in (0..count).map(|n| (mix >> (2 * n)) & 3) {
            match kind {
                0 => parked.push(Box::pin(async { _ = signal.aborted().await })),
                1 => parked.push(Box::pin(controller.abort_when(pending::<()>(), "unused"))),
                2 => signal.on_abort(log.note(())).detach(),
                _ => signal.child().signal().on_abort(log.note(())).detach(),
            }
            assert!(parked.iter_mut().all(|wait| task.poll(wait).is_pending()));
        }
        controller.abort();
        assert_eq!((task.wakes(), log.take().len()), (parked.len(), count - parked.len()));
    }
}

#[test]
fn only_the_latest_waker_is_kept_and_woken() {
    let (controller, signal) = pair();
    let (old, new) = (Task::new(), Task::new());
    let mut waits = [(); 5].map(|()| signal.aborted());
    for task in [&old, &new] {
        assert!(waits.iter_mut().all(|wait| task.poll(wait).is_pending()));
    }
    assert_eq!((old.clones(), new.clones()), (0, 5));
    controller.abort();
    assert_eq!((old.wakes(), new.wakes()), (0, 5));
}

#[test]
fn a_dropped_wait_releases_its_waker_and_loses_no_abort() {
    let (controller, signal) = pair();
    let (leaving, staying) = (Task::new(), Task::new());
    let mut stays = signal.aborted();
    assert!(leaving.poll(&mut signal.aborted()).is_pending());
    assert!(staying.poll(&mut stays).is_pending());
    assert!(leaving.poll(&mut signal.aborted()).is_pending());
    assert_eq!(leaving.clones(), 0);
    controller.abort();
    drop(stays);
    assert_eq!((leaving.wakes(), staying.wakes()), (0, 1));
    assert!(leaving.poll(&mut signal.aborted()).is_ready());
}

#[test]
fn a_parked_wait_may_move() {
    let (controller, signal) = pair();
    let task = Task::new();
    let mut wait = signal.aborted_owned();
    assert!(task.poll(&mut wait).is_pending());
    let mut moved = std::thread::spawn(move || Box::new(wait)).join().unwrap();
    controller.abort();
    assert!(task.wakes() == 1 && task.poll(&mut moved).is_ready());
}

#[test]
fn an_owned_wait_keeps_its_signal_linked() {
    let (root, signal) = pair();
    let task = Task::new();
    let mut wait = signal.child().signal().aborted_owned();
    assert!(task.poll(&mut wait).is_pending());
    root.abort();
    assert_eq!(task.wakes(), 1);
    assert_eq!(task.poll(&mut wait).map(Some), Ready(signal.error()));
}

#[test]
fn to_future_owns_its_signal_and_stays_pending_once_that_has_closed() {
    let (aborts, closes, task) =
        (aborter::AbortController::new(), aborter::AbortController::new(), Task::new());
    let mut futures = [&aborts, &closes].map(|it| it.child().signal().to_future());
    assert!(futures.iter_mut().all(|future| task.poll(future).is_pending()));
    assert!(aborts.abort() && task.wakes() == 1 && closes.close());
    assert_eq!(futures.each_mut().map(|future| task.poll(future).is_ready()), [true, false]);
}
