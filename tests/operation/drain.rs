use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use aborter::{AbortController, AbortSignal, Initiator, ManualClock};

use crate::aborted;
use crate::probe::{Probe, drive};
use crate::support::{many, ms};

type Branch = Probe<Result<usize, usize>>;

/// Has the first branch decide the outcome, and the second finish after that.
#[track_caller]
fn decide_and_drain<T>(operation: impl Future<Output = T>, probes: &[Branch], succeeds: bool) -> T {
    let mut operation = pin!(operation);
    assert!(drive(&mut operation).is_pending());
    probes[0].finish(if succeeds { Ok(0) } else { Err(0) });
    assert!(drive(&mut operation).is_pending());
    assert!(probes[1].signal().is_aborted());
    probes[1].finish(if succeeds { Ok(1) } else { Err(1) });
    let Poll::Ready(outcome) = drive(&mut operation) else { panic!("nothing is left to drain") };
    assert_eq!(probes[1].dropped_after(), Some(Initiator::Sibling));
    assert!(!probes[0].signal().is_aborted());
    outcome
}

#[test]
fn the_losers_are_aborted_and_then_finish_and_the_outcome_stands() {
    let (signal, [a, b, c]) = (AbortSignal::never(), <[[Branch; 2]; 3]>::default());
    let all = signal.all(&a, Probe::start).drain(Duration::MAX);
    assert_eq!(decide_and_drain(all, &a, false), Ok(Err(0)));
    let race = signal.race(&b, Probe::start).limit(2).drain(Duration::MAX);
    assert_eq!(decide_and_drain(race, &b, false), Ok(Err(0)));
    let race_ok = signal.race_ok(&c, Probe::start).drain(Duration::MAX).limit(2);
    assert_eq!(decide_and_drain(race_ok, &c, true), Ok(Ok(0)));
}

/// When a race ends whose winner comes at 10 ms and whose loser never finishes.
fn end_of_race(drain: u64, timeout: Option<u64>, abort_at: Option<u64>, grace: u64) -> u64 {
    let (clock, parent) = (ManualClock::new(), AbortController::new());
    let probes = [Probe::new(), Probe::new()];
    let race = parent.signal().race(&probes, Probe::start).timer(clock.clone()).drain(ms(drain));
    let mut race = pin!(race.timeout(timeout.map(ms)).grace(ms(grace)));
    for now in 0..1000 {
        if now == 10 {
            probes[0].finish(7);
        }
        _ = abort_at == Some(now) && parent.abort();
        if let Poll::Ready(outcome) = drive(&mut race) {
            assert_eq!(outcome, Ok(7));
            let was_aborted_first = timeout.is_some_and(|at| at < 10) || parent.is_aborted();
            assert_eq!(probes[0].signal().is_aborted(), was_aborted_first);
            assert!(probes[1].dropped_after().is_some());
            return now;
        }
        clock.advance(ms(1));
    }
    panic!("it never ended");
}

#[test]
fn a_drain_counts_from_the_decision() {
    assert_eq!([0, 50].map(|drain| end_of_race(drain, None, None, 0)), [10, 60]);
    assert_eq!(end_of_race(50, Some(100), Some(100), 100), 60);
}

#[test]
fn a_timeout_or_an_abort_cuts_the_drain_short_after_any_grace() {
    for (grace, end) in [(0, 20), (15, 35), (500, 60)] {
        assert_eq!(end_of_race(50, Some(20), None, grace), end);
        assert_eq!(end_of_race(50, None, Some(20), grace), end);
    }
}

#[test]
fn an_outcome_that_is_decided_in_a_grace_drains_until_the_first_of_the_two_ends() {
    assert_eq!(end_of_race(50, Some(5), None, 20), 25);
    assert_eq!(end_of_race(5, None, Some(5), 20), 15);
}

#[test]
fn an_abort_before_any_decision_gets_no_drain() {
    let (parent, probes) = (AbortController::new(), [Probe::new()]);
    let mut race = pin!(parent.signal().race(&probes, Probe::start).drain(Duration::MAX));
    assert!(drive(&mut race).is_pending());
    parent.abort();
    aborted(drive(&mut race));
}

/// The first task has failed before its handle is polled, so the others' handles have had no poll.
#[tokio::test(start_paused = true)]
async fn every_spawned_task_is_joined_after_the_first_failure() {
    let (alive, mut spawned) = (Arc::new(()), 0);
    let mut failed = Some(tokio::spawn(async { Err("failed") }));
    tokio::task::yield_now().await;
    let all = AbortSignal::never().all(0.., |_: u64, signal| {
        let alive = alive.clone();
        let clean_up = async move {
            signal.aborted().await;
            tokio::time::sleep(ms(100)).await;
            drop(alive);
            Ok(())
        };
        spawned += 1;
        let task = failed.take().unwrap_or_else(|| tokio::spawn(clean_up));
        async { task.await.unwrap() }
    });
    let outcome = all.limit(many(500)).drain(ms(1000)).timer(tokio::time::sleep).await;
    assert_eq!((outcome, spawned, Arc::strong_count(&alive)), (Ok(Err("failed")), many(500), 1));
}

#[tokio::test]
async fn a_loser_that_spends_all_of_tokios_budget_does_not_starve_the_drains_timer() {
    let race = AbortSignal::never().race([false, true], |wins, _| async move {
        for _ in (0..).take_while(|_: &u64| !wins) {
            tokio::task::consume_budget().await;
        }
    });
    assert_eq!(race.drain(ms(5)).timer(tokio::time::sleep).await, Ok(()));
}
