use std::future;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::task::Poll;

use aborter::{AbortController, AbortSignal, Aborter, Initiator};
use futures_lite::future::block_on;

use crate::aborted;
use crate::probe::Probe;
use crate::support::{Task, poll};

#[test]
fn aborted_work_is_dropped_and_never_resumes() {
    let (parent, probe, task) = (AbortController::new(), Probe::new(), Task::new());
    let mut operation = pin!(parent.signal().run(|signal| probe.start(signal)));
    assert!(task.poll(&mut operation).is_pending());
    parent.abort();
    assert_eq!(task.wakes(), 1);
    probe.finish(7);
    assert_eq!(Some(aborted(task.poll(&mut operation))), parent.signal().error());
    assert_eq!((probe.polls(), probe.dropped_after()), (1, Some(Initiator::User)));
    assert_eq!(task.clones(), 0);
}

#[test]
fn an_abort_wakes_the_task_that_polled_last() {
    let (parent, first, second) = (AbortController::new(), Task::new(), Task::new());
    let mut operation = pin!(parent.signal().run(|_| future::pending::<()>()));
    assert!(first.poll(&mut operation).is_pending() && second.poll(&mut operation).is_pending());
    parent.abort();
    assert_eq!((first.wakes(), second.wakes()), (0, 1));
}

#[test]
fn an_abort_during_the_poll_is_not_missed() {
    let (parent, task) = (AbortController::new(), Task::new());
    let mut operation = pin!(parent.signal().run(|_| async {
        parent.abort();
        future::pending::<()>().await;
    }));
    let first = task.poll(&mut operation);
    aborted(if task.wakes() > 0 && first.is_pending() { task.poll(&mut operation) } else { first });
}

#[test]
fn a_value_from_the_poll_that_raced_the_abort_is_returned() {
    let parent = AbortController::new();
    assert_eq!(block_on(parent.signal().run(|_| async { parent.abort() })), Ok(true));
}

#[test]
fn only_an_aborter_throws_that_value_away() {
    let aborter = Aborter::new();
    assert!(block_on(aborter.run(|_| async { aborter.abort() })).is_err());
}

#[test]
fn dropping_it_aborts_its_signal_before_its_work_is_dropped() {
    let (parent, probe) = (AbortController::new(), Probe::new());
    let mut operation = Box::pin(parent.signal().run(|signal| probe.start(signal)));
    let line = line!() - 1;
    assert!(poll(&mut operation).is_pending());
    let spawned = probe.signal().child();
    drop(operation);
    assert_eq!(probe.dropped_after(), Some(Initiator::Dropped));
    let location = spawned.signal().error().unwrap().location();
    assert_eq!((location.file(), location.line()), (file!(), line));
    assert!(!parent.is_aborted());
}

#[test]
fn dropping_it_unpolled_aborts_its_signal_too() {
    let signal = aborter::run(|_| async {}).controller().signal();
    assert_eq!(signal.error().unwrap().initiator(), Initiator::Dropped);
}

#[test]
fn a_panic_in_its_work_or_its_closure_aborts_its_signal() {
    for in_closure in [false, true] {
        let operation = aborter::run(|_| {
            assert!(!in_closure);
            async { panic!("in the work") }
        });
        let signal = operation.controller().signal();
        assert!(catch_unwind(AssertUnwindSafe(|| block_on(operation))).is_err());
        assert_eq!(signal.error().unwrap().initiator(), Initiator::Dropped);
    }
}

#[test]
fn a_finished_signal_goes_on_following_its_parent() {
    let parent = AbortController::new();
    let signal = block_on(parent.signal().run(future::ready)).unwrap();
    assert!(!signal.is_aborted() && !signal.is_closed());
    parent.abort();
    assert_eq!(signal.error(), parent.signal().error());
}

#[test]
fn a_finished_signal_with_no_parent_closes() {
    assert!(block_on(aborter::run(future::ready)).unwrap().is_closed());
}

#[test]
fn later_calls_on_an_aborter_do_not_reach_a_finished_signal() {
    let parent = AbortController::new();
    let aborter = Aborter::child_of(&parent.signal());
    let signal: AbortSignal = block_on(aborter.run(future::ready)).unwrap();
    aborter.abort();
    let _next = aborter.run(future::ready);
    aborter.abort();
    assert!(!signal.is_aborted());
    parent.abort();
    assert!(signal.is_aborted());
}

#[test]
fn finishing_lets_go_of_the_work_and_the_waker() {
    let (probe, task) = (Probe::new(), Task::new());
    let mut operation = pin!(aborter::run(|signal| probe.start(signal)));
    assert!(task.poll(&mut operation).is_pending());
    probe.finish(7);
    assert_eq!(task.poll(&mut operation), Poll::Ready(Ok(7)));
    assert_eq!((probe.dropped_after(), task.clones()), (None, 0));
}
