use std::pin::pin;
use std::task::Poll;
use std::time::Duration;

use aborter::{AbortController, Aborter, Initiator, ManualClock};

use crate::aborted;
use crate::probe::Probe;
use crate::support::{Task, ms, poll};

#[test]
fn work_is_polled_until_the_grace_is_over_and_then_dropped() {
    let (clock, parent, probe) = (ManualClock::new(), AbortController::new(), Probe::new());
    let mut operation = pin!(parent.signal().run(|s| probe.start(s)).grace(ms(50)).timer(&clock));
    let task = Task::new();
    assert!(task.poll(&mut operation).is_pending());
    clock.advance(ms(1000));
    parent.abort();
    for step in [49, 1] {
        let polls = probe.polls();
        assert!(task.poll(&mut operation).is_pending());
        assert_eq!((probe.polls(), task.wakes()), (polls + 1, 1));
        clock.advance(ms(step));
    }
    assert_eq!(task.wakes(), 2);
    assert_eq!(Some(aborted(task.poll(&mut operation))), parent.signal().error());
    assert_eq!(probe.dropped_after(), Some(Initiator::User));
}

#[test]
fn a_value_within_the_grace_is_returned() {
    let (clock, parent, probe) = (ManualClock::new(), AbortController::new(), Probe::new());
    let mut operation =
        pin!(parent.signal().run(|s| probe.start(s)).grace(Duration::MAX).timer(&clock));
    assert!(poll(&mut operation).is_pending());
    parent.abort();
    assert!(poll(&mut operation).is_pending());
    clock.advance(Duration::MAX);
    probe.finish(7);
    assert_eq!(poll(&mut operation), Poll::Ready(Ok(7)));
}

#[test]
fn a_superseded_attempt_gets_its_grace_but_not_its_value() {
    let (clock, aborter, probe) = (ManualClock::new(), Aborter::new(), Probe::new());
    let mut attempt = pin!(aborter.run(|s| probe.start(s)).grace(ms(50)).timer(&clock));
    assert!(poll(&mut attempt).is_pending());
    let _newer = aborter.run(|_| async {});
    assert!(poll(&mut attempt).is_pending());
    probe.finish(7);
    assert!(aborted(poll(&mut attempt)).is_superseded());
}

#[test]
fn it_follows_a_timeout_and_the_work_sees_that_abort() {
    let clock = ManualClock::new();
    let operation = aborter::run(|signal| signal.aborted_owned());
    let mut operation = pin!(operation.timeout(ms(100)).grace(ms(50)).timer(&clock));
    assert!(poll(&mut operation).is_pending());
    clock.advance(ms(100));
    assert!(futures_lite::future::block_on(operation).unwrap().is_timeout());
}

#[test]
fn a_timeout_does_not_cut_short_the_grace_of_an_earlier_abort() {
    let (clock, parent, probe) = (ManualClock::new(), AbortController::new(), Probe::new());
    let operation = parent.signal().run(|signal| probe.start(signal));
    let mut operation = pin!(operation.timeout(ms(10)).grace(ms(50)).timer(&clock));
    assert!(poll(&mut operation).is_pending());
    parent.abort();
    for step in [10, 39, 1] {
        assert!(poll(&mut operation).is_pending());
        clock.advance(ms(step));
    }
    assert_eq!(aborted(poll(&mut operation)).initiator(), Initiator::User);
}

#[test]
fn it_does_not_start_work_that_was_aborted_first() {
    let (parent, probe) = (AbortController::new(), Probe::new());
    parent.abort();
    aborted(poll(&mut pin!(parent.signal().run(|s| probe.start(s)).grace(Duration::MAX))));
    assert!(!probe.has_started());
}

#[test]
fn zero_ends_at_the_next_poll() {
    let (parent, probe) = (AbortController::new(), Probe::new());
    let mut operation = pin!(parent.signal().run(|s| probe.start(s)).grace(Duration::ZERO));
    assert!(poll(&mut operation).is_pending());
    parent.abort();
    aborted(poll(&mut operation));
}
