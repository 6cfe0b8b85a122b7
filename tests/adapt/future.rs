use std::cell::Cell;
use std::future::{pending, poll_fn, ready};
use std::pin::pin;
use std::task::Poll::{Pending, Ready};
use std::thread;

use aborter::prelude::*;
use aborter::{AbortController, AbortError, AbortSignal};
use futures_core::FusedFuture;
use futures_lite::future::{block_on, yield_now};

use crate::feed::OnDrop;
use crate::support::{Task, poll};

#[test]
fn an_aborted_signal_wins_over_a_ready_future() {
    let signal = AbortSignal::aborted_with("stop");
    assert_eq!(block_on(ready(1).abortable(&signal)), Err(signal.error().unwrap()));
}

#[test]
fn a_closed_signal_lets_the_future_finish() {
    assert_eq!(block_on(yield_now().abortable(AbortSignal::never())), Ok(()));
}

#[test]
fn an_abort_wakes_the_latest_task_and_its_poll_drops_the_future() {
    let (controller, error) = (AbortController::new(), AbortError::new());
    let (first, latest) = (Task::new(), Task::new());
    let dropped = Cell::new(false);
    let work = async {
        let _held = OnDrop(|| dropped.set(true));
        pending::<()>().await;
    };
    let mut work = pin!(work.abortable(controller.signal()));
    assert_eq!((first.poll(&mut work), latest.poll(&mut work)), (Pending, Pending));

    controller.abort_with(error.clone());
    assert_eq!((first.wakes(), latest.wakes()), (0, 1));
    assert!(!dropped.get() && !work.is_terminated());
    assert_eq!(latest.poll(&mut work), Ready(Err(error)));
    assert!(dropped.get() && work.is_terminated());
}

#[test]
fn an_abort_during_a_poll_loses_to_a_value_and_ends_a_wait() {
    for (inner, outer) in [(Ready(1), Some(1)), (Pending, None)] {
        let controller = AbortController::new();
        let work = poll_fn(|_| {
            controller.abort();
            inner
        });
        assert_eq!(poll(&mut work.abortable(controller.signal())).map(Result::ok), Ready(outer));
    }
}

#[test]
fn finishing_lets_go_of_the_task() {
    let (controller, task) = (AbortController::new(), Task::new());
    let mut work = yield_now().abortable(controller.signal());
    assert_eq!((task.poll(&mut work), task.clones()), (Pending, 1));
    assert_eq!((task.poll(&mut work), task.clones()), (Ready(Ok(())), 0));
}

#[test]
fn an_owned_signal_lets_it_move_to_another_thread() {
    let controller = AbortController::new();
    let mut work = pending::<()>().abortable(controller.signal());
    assert_eq!(poll(&mut work), Pending);
    let worker = thread::spawn(|| block_on(work));
    controller.abort();
    assert_eq!(worker.join().unwrap(), controller.signal().check());
}

#[test]
#[should_panic = "polled after it completed"]
fn polling_after_completion_says_so() {
    let mut work = ready(()).abortable(AbortSignal::never());
    assert_eq!(poll(&mut work), Ready(Ok(())));
    let _ = poll(&mut work);
}
