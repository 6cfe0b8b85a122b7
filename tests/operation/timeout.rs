use std::future::pending;
use std::pin::pin;
use std::task::Poll;
use std::time::Duration;
use std::{fmt, io};

use aborter::{AbortController, AbortError, AbortSignal, Initiator, ManualClock, TimeoutError};
use futures_lite::future::block_on;

use crate::aborted;
use crate::probe::Probe;
use crate::support::{Task, ms, poll};

#[test]
fn it_counts_from_the_start_of_the_work_and_fires_at_a_poll() {
    let (clock, parent, probe) = (ManualClock::new(), AbortController::new(), Probe::new());
    let operation = parent.signal().run(|signal| probe.start(signal)).delay(ms(50));
    let (operation, line) = (operation.timeout(ms(100)), line!());
    let (mut operation, task) = (pin!(operation.timer(&clock)), Task::new());
    for step in [80, 99, 1] {
        assert!(task.poll(&mut operation).is_pending());
        clock.advance(ms(step));
    }
    assert_eq!(task.wakes(), 2, "once for the delay, and once for the timeout");
    assert!(!probe.signal().is_aborted());

    let error = aborted(task.poll(&mut operation));
    assert_eq!(error.cause::<TimeoutError>().unwrap().duration(), ms(100));
    assert_eq!((error.location().file(), error.location().line()), (file!(), line));
    assert_eq!(probe.signal().error(), Some(error));
    assert_eq!(probe.dropped_after(), Some(Initiator::Timeout));
    assert!(!parent.is_aborted());
}

#[test]
fn a_given_error_keeps_all_but_its_initiator_and_cause() {
    let given = AbortError::from("too slow").with_reason(504_u16).with_metadata("search");
    let given = given.with_initiator(Initiator::System).with_cause(fmt::Error);
    let operation = aborter::run(|_| pending::<()>()).timeout_with(ms(1), given.clone());
    let error = block_on(operation).unwrap_err();
    assert_eq!((error.message(), error.reason()), (Some("too slow"), Some(&504_u16)));
    assert_eq!((error.metadata(), error.initiator()), (Some(&"search"), Initiator::Timeout));
    assert_eq!(error.cause::<TimeoutError>().unwrap().duration(), ms(1));
    assert!(error.cause::<fmt::Error>().is_none());
    assert_eq!(given.initiator(), Initiator::System);
}

#[test]
fn work_that_is_ready_in_the_same_poll_wins() {
    let (clock, probe) = (ManualClock::new(), Probe::new());
    let mut operation = pin!(aborter::run(|s| probe.start(s)).timeout(ms(100)).timer(&clock));
    assert!(poll(&mut operation).is_pending());
    clock.advance(ms(200));
    probe.finish(7);
    assert_eq!(poll(&mut operation), Poll::Ready(Ok(7)));
    assert!(!probe.signal().is_aborted());
}

#[test]
fn time_spent_in_the_first_poll_counts() {
    let clock = ManualClock::new();
    let operation = aborter::run(|_| async {
        clock.advance(ms(100));
        pending::<()>().await;
    });
    let (mut operation, task) = (pin!(operation.timeout(ms(100)).timer(&clock)), Task::new());
    assert!(task.poll(&mut operation).is_pending());
    assert_eq!(task.wakes(), 1);
    assert!(aborted(task.poll(&mut operation)).is_timeout());
}

#[test]
fn zero_gives_the_work_one_poll() {
    assert_eq!(block_on(aborter::run(|_| async { 7 }).timeout(Duration::ZERO)), Ok(7));
    let probe = Probe::new();
    let mut operation = pin!(aborter::run(|s| probe.start(s)).timeout(Some(Duration::ZERO)));
    assert!(aborted(poll(&mut operation)).is_timeout());
    assert_eq!(probe.polls(), 1);
}

#[test]
fn none_and_the_largest_duration_never_fire() {
    for timeout in [None, Some(Duration::MAX)] {
        let (clock, never) = (ManualClock::new(), || aborter::run(|_| pending::<()>()));
        let mut plain = pin!(never().timeout(timeout).timer(&clock));
        let mut worded = pin!(never().timeout_with(timeout, "slow").timer(&clock));
        for _ in 0..2 {
            assert!(poll(&mut plain).is_pending() && poll(&mut worded).is_pending());
            clock.advance(Duration::MAX);
        }
    }
}

#[test]
fn an_abort_before_the_poll_stays_the_error() {
    let (clock, parent) = (ManualClock::new(), AbortController::new());
    let mut operation = pin!(parent.signal().run(|_| pending::<()>()).timeout(ms(1)).timer(&clock));
    assert!(poll(&mut operation).is_pending());
    clock.advance(ms(1));
    parent.abort();
    assert_eq!(aborted(poll(&mut operation)).initiator(), Initiator::User);
}

#[test]
fn one_that_never_fires_leaves_its_clock_with_the_result() {
    let (clock, probe, task) = (ManualClock::new(), Probe::new(), Task::new());
    let mut operation = pin!(aborter::run(|s| probe.start(s)).timeout(ms(100)).timer(&clock));
    assert!(task.poll(&mut operation).is_pending());
    probe.finish(7);
    assert!(task.poll(&mut operation).is_ready());
    assert_eq!(task.clones(), 0);
}

#[test]
fn try_run_converts_a_timeout() {
    let result = block_on(aborter::try_run(|_| pending::<io::Result<()>>()).timeout(ms(1)));
    assert_eq!(result.unwrap_err().kind(), io::ErrorKind::TimedOut);
}

#[test]
fn a_sleep_times_out_only_if_it_is_the_longer() {
    for (length, times_out) in [(9, false), (10, false), (11, true)] {
        let clock = ManualClock::new();
        let mut sleep = pin!(AbortSignal::never().sleep(ms(length)).timeout(ms(10)).timer(&clock));
        assert!(poll(&mut sleep).is_pending());
        clock.advance(ms(10));
        assert_eq!(
            poll(&mut sleep).map(|r| r.is_err_and(|e| e.is_timeout())),
            Poll::Ready(times_out)
        );
    }
}
