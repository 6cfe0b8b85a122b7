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

#[test]
fn prefer_ready_gives_a_value_that_arrived_before_the_poll_that_sees_the_abort() {
    for (is_polled, is_sent) in [(true, true), (true, false), (false, true)] {
        let (controller, sent, polls) = (AbortController::new(), Cell::new(false), Cell::new(0));
        let work = poll_fn(|_| {
            polls.set(polls.get() + 1);
            if sent.get() { Ready(7) } else { Pending }
        });
        let (mut work, task) = (work.abortable(controller.signal()).prefer_ready(), Task::new());
        assert!(!is_polled || task.poll(&mut work).is_pending());
        sent.set(is_sent);
        controller.abort();
        assert_eq!(task.wakes(), usize::from(is_polled));
        assert_eq!(
            task.poll(&mut work).map(Result::ok),
            Ready((is_polled && is_sent).then_some(7))
        );
        assert_eq!((polls.get(), task.clones()), (if is_polled { 2 } else { 0 }, 0));
        assert!(work.is_terminated());
    }
}

/// As when another thread sends and then aborts, just after the future has looked.
#[test]
fn prefer_ready_looks_again_after_an_abort_that_comes_during_a_poll() {
    let controller = AbortController::new();
    let work = poll_fn(|_| if controller.abort() { Pending } else { Ready(7) });
    assert_eq!(poll(&mut work.abortable(controller.signal()).prefer_ready()), Ready(Ok(7)));
}

#[test]
#[cfg(not(aborter_lean))]
fn prefer_ready_agrees_with_run_until_cancelled_on_every_order_of_events() {
    for order in ["psa", "pas", "spa", "sap", "aps", "asp", "pa", "ps"] {
        let (controller, token) =
            (AbortController::new(), tokio_util::sync::CancellationToken::new());
        let [(to_ours, ours), (to_theirs, theirs)] =
            [(); 2].map(|()| tokio::sync::oneshot::channel());
        let mut ours =
            pin!(futures::future::maybe_done(ours.abortable(controller.signal()).prefer_ready()));
        let mut theirs = pin!(futures::future::maybe_done(token.run_until_cancelled(theirs)));
        let mut senders = vec![to_ours, to_theirs];
        for event in order.chars().chain(['p']) {
            match event {
                'p' => assert_eq!(poll(&mut ours), poll(&mut theirs), "{order}"),
                's' => senders.drain(..).for_each(|sender| _ = sender.send(7)),
                _ => _ = (controller.abort(), token.cancel()),
            }
        }
        assert_eq!(ours.take_output().unwrap().ok(), theirs.take_output().unwrap(), "{order}");
    }
}
