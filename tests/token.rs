//! The bridges to and from tokio-util's `CancellationToken`.

#![cfg(all(feature = "tokio-util", not(aborter_lean)))]

mod support;

use std::future::poll_fn;
use std::task::Poll;
use std::thread;

use aborter::{AbortController, AbortSignal, Initiator};
use support::heap::{Counting, live_bytes};
use support::probe::{assert_at, race};
use support::{Log, Task, many};
use tokio_util::sync::CancellationToken;

#[global_allocator]
static HEAP: Counting = Counting;

/// A token at each depth that `cancel` treats in a way of its own, and the root to cancel it by.
fn tokens() -> impl Iterator<Item = (CancellationToken, Vec<CancellationToken>)> {
    (0..3).map(|depth| {
        let root = CancellationToken::new();
        let chain = std::iter::successors(Some(root.clone()), |it| Some(it.child_token()));
        (root, chain.take(depth + 1).collect())
    })
}

#[test]
fn a_signal_has_aborted_when_cancel_returns_on_any_thread_and_with_no_runtime() {
    for (root, chain) in tokens() {
        let (signal, line) = (AbortSignal::from_token(chain.last().unwrap()), line!());
        drop(chain);
        assert!(!signal.is_aborted() && !signal.is_closed());
        let error =
            thread::spawn(move || (root.cancel(), signal.error()).1).join().unwrap().unwrap();
        assert_eq!(error.initiator(), Initiator::User);
        assert_at(&error, line);
    }
}

#[test]
fn each_is_born_settled_from_a_settled_one() {
    let token = CancellationToken::new();
    token.cancel();
    assert!(AbortSignal::from_token(&token).is_aborted());
    assert!(AbortSignal::aborted_with("why").to_token().is_cancelled());
    assert!(!AbortSignal::never().to_token().is_cancelled());
}

#[test]
fn a_bridge_that_races_the_cancel_never_misses_it() {
    for _ in 0..many(2000) {
        let token = CancellationToken::new();
        assert!(race(|| token.cancel(), || AbortSignal::from_token(&token)).1.is_aborted());
    }
}

#[test]
fn a_descendant_follows_the_token_after_the_signal_is_dropped() {
    let token = CancellationToken::new();
    let descendant = AbortSignal::from_token(&token).child().child().signal();
    assert!(!descendant.is_closed());
    token.cancel();
    assert!(descendant.is_aborted());
}

#[test]
fn a_guard_cancels_its_token_when_dropped_and_the_signal_never_hears() {
    let controller = AbortController::new();
    let (dropped, detached) =
        (controller.signal().to_token().clone(), controller.signal().to_token().detach());
    assert!(dropped.is_cancelled() && !detached.is_cancelled() && !controller.is_aborted());
    thread::spawn(move || controller.abort()).join().unwrap();
    assert!(detached.is_cancelled());
}

#[tokio::test]
async fn both_work_when_the_tasks_budget_is_spent() {
    poll_fn(|cx| {
        while std::pin::pin!(tokio::task::consume_budget()).poll(cx).is_ready() {}
        let token = CancellationToken::new();
        let back = AbortSignal::from_token(&token).to_token();
        token.cancel();
        assert!(back.is_cancelled() && AbortSignal::from_token(&token).is_aborted());
        Poll::Ready(())
    })
    .await;
}

#[test]
fn a_callback_may_cancel_clone_and_bridge_any_token_of_the_tree() {
    for (root, chain) in tokens() {
        let log = Log::new();
        let (signal, seen) = (AbortSignal::from_token(chain.last().unwrap()), log.clone());
        let _callback = signal.on_abort(move |_| {
            for token in &chain {
                token.clone().cancel();
                seen.push(AbortSignal::from_token(&token.child_token()).is_aborted());
            }
        });
        root.cancel();
        assert_eq!(log.take().into_iter().reduce(|all, one| all && one), Some(true));
    }
}

#[test]
fn a_token_and_a_signal_that_are_bridged_both_ways_end_from_either_side_or_both() {
    for round in 0..many(1500) {
        let controller = AbortController::new();
        let token = controller.signal().to_token();
        let aborts = controller.clone();
        let _back =
            AbortSignal::from_token(&token).on_abort(move |error| _ = aborts.abort_with(error));
        race(|| (round % 3 > 0).then(|| token.cancel()), || round % 3 < 2 && controller.abort());
        assert!(token.is_cancelled() && controller.is_aborted());
    }
}

#[test]
fn a_callback_that_panics_costs_the_tokens_other_waiters_nothing() {
    let (token, task) = (CancellationToken::new(), Task::new());
    AbortSignal::from_token(&token).on_abort(|_| panic!("a faulty callback")).detach();
    let mut wait = Box::pin(token.cancelled());
    assert!(task.poll(&mut wait).is_pending());
    token.cancel();
    assert_eq!(task.wakes(), 1);
}

#[test]
fn bridges_that_come_and_go_leave_nothing_in_a_long_lived_token_or_signal() {
    let (token, controller) = (CancellationToken::new(), AbortController::new());
    let come_and_go = |count| {
        for _ in 0..count {
            drop(AbortSignal::from_token(&token).child().signal());
            drop(controller.signal().to_token());
        }
        live_bytes()
    };
    assert_eq!(come_and_go(10), come_and_go(many(100_000)));
}
