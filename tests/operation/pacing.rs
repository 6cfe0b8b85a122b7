//! How combinators share the thread, beside tokio's task budget.

use std::cell::Cell;
use std::future::{pending, poll_fn, ready};
use std::pin::{Pin, pin};
use std::task::Poll;

use aborter::AbortSignal;
use futures::channel::oneshot;
use futures_lite::future::yield_now;

use crate::for_each_combinator;
use crate::probe::{Probe, drive};
use crate::support::{Task, many, ms, poll};

const TASKS: usize = many(20_000);

/// Once tokio's budget is spent, a finished task's handle is pending until the task has yielded.
#[test]
fn polls_grow_in_proportion_to_finished_tokio_tasks() {
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    for finish_first in [true, false] {
        for_each_combinator!(|combinator, undecisive| {
            let Some(output) = undecisive else { continue };
            let tasks = Vec::from_iter((0..TASKS).map(|_| runtime.spawn(ready(output))));
            while finish_first && !tasks.iter().all(|task| task.is_finished()) {
                runtime.block_on(tokio::task::yield_now());
            }
            let polls = &Cell::new(0);
            let joined = combinator(&AbortSignal::never(), tasks, |mut task, _| {
                poll_fn(move |cx| {
                    polls.set(polls.get() + 1);
                    Pin::new(&mut task).poll(cx).map(Result::unwrap)
                })
            });
            assert!(runtime.block_on(joined).is_ok());
            assert!(polls.get() <= 3 * TASKS, "{} polls", polls.get());
        });
    }
}

#[test]
fn branches_get_their_first_polls_in_input_order_however_many_they_are() {
    let next = &Cell::new(0);
    let race = AbortSignal::never().race(0..many(1000), |index, _| async move {
        assert_eq!(next.replace(index + 1), index);
        pending::<()>().await
    });
    assert!(drive(&mut pin!(race)).is_pending());
    assert_eq!(next.get(), many(1000));
}

#[test]
fn a_branch_that_yields_lets_other_tasks_run() {
    let (task, signal) = (Task::new(), AbortSignal::never());
    let mut all = pin!(signal.all_settled([1], |_, _| yield_now()));
    assert_eq!((task.poll(&mut all), task.wakes()), (Poll::Pending, 1));
    assert!(task.poll(&mut all).is_ready());
}

#[test]
fn a_branch_that_a_finished_one_has_woken_runs_in_the_same_poll() {
    let (sender, receiver) = oneshot::channel();
    let branches: [Pin<Box<dyn Future<Output = _>>>; 2] =
        [Box::pin(async { receiver.await.is_ok() }), Box::pin(async { sender.send(()).is_ok() })];
    let mut all = AbortSignal::never().all_settled(branches, |branch, _| branch);
    assert_eq!(poll(&mut all), Poll::Ready(Ok(vec![true, true])));
}

#[test]
fn a_branch_wakes_the_task_that_polled_last_and_the_end_lets_go_of_it() {
    let (probes, first, last) = ([Probe::new()], Task::new(), Task::new());
    let kept = Cell::new(None);
    let mut all = AbortSignal::never().all_settled(&probes, |probe, signal| {
        let (mut work, kept) = (probe.start(signal), &kept);
        poll_fn(move |cx| {
            kept.set(Some(cx.waker().clone()));
            Pin::new(&mut work).poll(cx)
        })
    });
    assert!(first.poll(&mut all).is_pending() && last.poll(&mut all).is_pending());
    probes[0].finish(1);
    assert_eq!((first.wakes(), first.clones(), last.wakes()), (0, 0, 1));
    assert!(last.poll(&mut all).is_ready());
    kept.take().unwrap().wake();
    assert_eq!((last.wakes(), last.clones()), (1, 0));
}

#[tokio::test(start_paused = true)]
async fn branches_that_never_stop_waking_themselves_still_time_out() {
    let spin = |_, _| async {
        loop {
            tokio::time::advance(ms(1)).await;
        }
    };
    let race = AbortSignal::never().race(0..200, spin).timeout(ms(500));
    assert!(race.timer(tokio::time::sleep).await.is_err_and(|error| error.is_timeout()));
}
