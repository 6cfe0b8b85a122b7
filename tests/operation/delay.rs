use std::pin::pin;
use std::task::Poll;
use std::time::Duration;

use aborter::{AbortController, Aborter, Initiator, ManualClock};

use crate::aborted;
use crate::probe::Probe;
use crate::support::{Task, ms, poll};

#[test]
fn under_either_name_it_counts_from_the_first_poll() {
    for debounce in [false, true] {
        let (clock, probe, task) = (ManualClock::new(), Probe::new(), Task::new());
        let operation = aborter::run(|signal| probe.start(signal)).timer(&clock);
        let mut operation =
            pin!(if debounce { operation.debounce(ms(100)) } else { operation.delay(ms(100)) });
        clock.advance(ms(1000));
        assert!(task.poll(&mut operation).is_pending());
        clock.advance(ms(99));
        assert!(task.poll(&mut operation).is_pending());
        assert_eq!((probe.has_started(), task.wakes()), (false, 0));
        clock.advance(ms(1));
        assert_eq!(task.wakes(), 1);
        probe.finish(7);
        assert_eq!(task.poll(&mut operation), Poll::Ready(Ok(7)));
    }
}

#[test]
fn an_abort_during_the_delay_ends_it_at_once_and_the_work_never_starts() {
    let (clock, parent, probe) = (ManualClock::new(), AbortController::new(), Probe::new());
    let operation = parent.signal().run(|signal| probe.start(signal));
    let (mut operation, task) =
        (pin!(operation.delay(ms(100)).grace(ms(100)).timer(&clock)), Task::new());
    assert!(task.poll(&mut operation).is_pending());
    parent.abort();
    assert_eq!(task.wakes(), 1);
    aborted(task.poll(&mut operation));
    assert_eq!((probe.has_started(), task.clones()), (false, 0));
}

#[test]
fn an_abort_wins_over_a_delay_that_is_also_over() {
    let (clock, parent, probe) = (ManualClock::new(), AbortController::new(), Probe::new());
    let mut operation = pin!(parent.signal().run(|s| probe.start(s)).delay(ms(100)).timer(&clock));
    assert!(poll(&mut operation).is_pending());
    clock.advance(ms(100));
    parent.abort();
    aborted(poll(&mut operation));
    assert!(!probe.has_started());
}

#[test]
fn an_attempt_is_debounced_while_it_waits_and_superseded_once_it_has_started() {
    let cases = [
        (None, Initiator::Debounce),
        (Some(99), Initiator::Debounce),
        (Some(100), Initiator::Superseded),
    ];
    for (waited, initiator) in cases {
        let (clock, aborter, probe) = (ManualClock::new(), Aborter::new(), Probe::new());
        let mut attempt = pin!(aborter.run(|s| probe.start(s)).delay(ms(100)).timer(&clock));
        if let Some(waited) = waited {
            assert!(poll(&mut attempt).is_pending());
            clock.advance(ms(waited));
            assert!(poll(&mut attempt).is_pending());
        }
        let _newer = aborter.run(|_| async {});
        let error = aborted(poll(&mut attempt));
        assert_eq!((error.initiator(), error.is_superseded()), (initiator, true));
    }
}

#[test]
fn zero_starts_at_the_first_poll_and_the_largest_delay_never() {
    for (delay, starts) in [(Duration::ZERO, true), (Duration::MAX, false)] {
        let (clock, probe) = (ManualClock::new(), Probe::new());
        let mut operation = pin!(aborter::run(|s| probe.start(s)).delay(delay).timer(&clock));
        assert!(poll(&mut operation).is_pending());
        assert_eq!(probe.has_started(), starts);
        clock.advance(Duration::MAX);
        assert!(poll(&mut operation).is_pending());
        assert_eq!(probe.has_started(), starts);
    }
}

#[test]
fn a_sleep_ends_at_its_instant_or_with_the_abort() {
    let (clock, parent) = (ManualClock::new(), AbortController::new());
    let [mut short, mut long] =
        [10, 11].map(|d| Box::pin(parent.signal().sleep(ms(d)).timer(&clock)));
    assert!(poll(&mut short).is_pending() && poll(&mut long).is_pending());
    clock.advance(ms(10));
    assert_eq!(poll(&mut short), Poll::Ready(Ok(())));
    assert!(poll(&mut long).is_pending());
    parent.abort();
    assert_eq!(Some(aborted(poll(&mut long))), parent.signal().error());
    aborted(poll(&mut pin!(parent.signal().sleep(Duration::ZERO))));
}
