use std::sync::Barrier;
use std::thread;
use std::time::Duration;

use aborter::{AbortController, AbortSignal, Initiator, ManualClock, TimeoutError};

use crate::support::{Log, many, ms};
use crate::{HOUR, log_abort};

/// Asserts that `signal` timed out after `duration`, by a call on `line` of this file.
#[track_caller]
fn assert_timed_out(signal: &AbortSignal, duration: Duration, line: u32) {
    let error = signal.error().expect("the deadline has fired");
    assert_eq!(error.initiator(), Initiator::Timeout);
    assert_eq!(error.cause::<TimeoutError>().map(TimeoutError::duration), Some(duration));
    assert_eq!((error.location().file(), error.location().line()), (file!(), line));
    assert!(error.timestamp().is_some());
}

#[test]
fn a_timeout_fires_at_its_instant_and_says_where_it_was_set() {
    let clock = ManualClock::new();
    let (signal, line) = (clock.timeout(ms(100)), line!());
    clock.advance(ms(100) - Duration::from_nanos(1));
    assert!(!signal.is_aborted() && !signal.is_closed());
    clock.advance(Duration::from_nanos(1));
    assert_timed_out(&signal, ms(100), line);
}

#[test]
fn a_zero_deadline_has_fired_when_the_call_returns() {
    let (clock, zero) = (ManualClock::new(), Duration::ZERO);
    assert_timed_out(&clock.timeout(zero), zero, line!());
    assert_timed_out(&AbortSignal::timeout(zero), zero, line!());
    assert_timed_out(&AbortSignal::never().with_timeout(zero), zero, line!());

    let [a, b, c, d] = [(); 4].map(|()| AbortController::new());
    let (_manual, line) = (clock.abort_after(&a, zero), line!());
    assert_timed_out(&a.signal(), zero, line);
    let (_system, line) = (b.abort_after(zero), line!());
    assert_timed_out(&b.signal(), zero, line);
    for (deadline, controller) in [(clock.abort_after(&c, HOUR), c), (d.abort_after(HOUR), d)] {
        deadline.reset(zero);
        assert_timed_out(&controller.signal(), zero, line!() - 1);
    }
}

#[test]
fn a_timeout_that_can_never_fire_is_closed() {
    assert!(ManualClock::new().timeout(Duration::MAX).is_closed());
    assert!(AbortSignal::timeout(Duration::MAX).is_closed());
}

#[test]
fn a_watchdog_reset_at_90_and_180_fires_at_280() {
    let (clock, controller, log) = (ManualClock::new(), AbortController::new(), Log::new());
    let _listening = log_abort(&clock, &controller.signal(), &log, "fired");
    let watchdog = clock.abort_after(&controller, ms(100));
    for _ in 0..2 {
        clock.advance(ms(90));
        watchdog.reset(ms(100));
    }
    assert_eq!(format!("{watchdog:?}"), "Deadline { remaining: Some(100ms) }");
    clock.advance(HOUR);
    assert_eq!(log.take(), [("fired", 280)]);
}

#[test]
fn a_watchdog_that_is_disarmed_never_fires() {
    let (clock, controller) = (ManualClock::new(), AbortController::new());
    let watchdog = clock.abort_after(&controller, ms(100));
    clock.advance(ms(90));
    watchdog.reset(ms(100));
    drop(watchdog);
    clock.advance(HOUR);
    assert!(controller.abort(), "the signal is still live");
}

#[test]
fn a_reset_can_suspend_a_deadline_and_bring_it_forward() {
    let (clock, controller) = (ManualClock::new(), AbortController::new());
    let deadline = clock.abort_after(&controller, ms(10));
    deadline.reset(Duration::MAX);
    clock.advance(HOUR);
    assert!(!controller.is_aborted());
    deadline.reset(ms(5));
    let line = line!() - 1;
    clock.advance(ms(5));
    assert_timed_out(&controller.signal(), ms(5), line);

    deadline.reset(ms(1));
    assert_eq!(format!("{deadline:?}"), "Deadline { remaining: None }");
}

#[test]
fn an_armed_deadline_keeps_its_signal_open() {
    let (clock, controller) = (ManualClock::new(), AbortController::new());
    let (signal, deadline) = (controller.signal(), clock.abort_after(&controller, ms(10)));
    drop(controller);
    assert!(!signal.is_closed());
    drop(deadline);
    assert!(signal.is_closed());
}

#[test]
fn of_several_detached_deadlines_the_earliest_wins() {
    let (clock, controller) = (ManualClock::new(), AbortController::new());
    let line = line!() + 1;
    [30, 10, 20].into_iter().for_each(|due| clock.abort_after(&controller, ms(due)).detach());
    clock.advance(HOUR);
    assert_timed_out(&controller.signal(), ms(10), line);
}

#[test]
fn a_closed_signal_does_not_time_out() {
    let (clock, controller) = (ManualClock::new(), AbortController::new());
    let _before = clock.abort_after(&controller, ms(10));
    controller.close();
    let _after = clock.abort_after(&controller, Duration::ZERO);
    clock.advance(HOUR);
    assert!(controller.signal().is_closed());
}

#[test]
fn a_timeout_stays_the_error_when_the_user_aborts_later() {
    let (clock, user) = (ManualClock::new(), AbortController::new());
    let timeout = clock.timeout(ms(10));
    let either = AbortSignal::any([&user.signal(), &timeout]);
    clock.advance(ms(10));
    user.abort();
    assert!(either.error().unwrap().is_timeout());
    assert_eq!(either.error(), timeout.error());
}

#[test]
fn a_timeout_fires_when_only_a_descendant_is_kept() {
    let clock = ManualClock::new();
    let composite = AbortSignal::any([clock.timeout(ms(10))]);
    clock.advance(ms(10));
    assert!(composite.error().unwrap().is_timeout());
}

#[test]
fn resets_that_race_each_other_and_the_clock_lose_no_deadline() {
    let clock = ManualClock::new();
    let controllers: Vec<_> = (0..many(500)).map(|_| AbortController::new()).collect();
    let deadlines: Vec<_> = controllers.iter().map(|c| clock.abort_after(c, ms(50))).collect();
    let start = Barrier::new(3);
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                start.wait();
                deadlines
                    .iter()
                    .cycle()
                    .take(many(5000))
                    .for_each(|deadline| deadline.reset(ms(50)));
            });
        }
        start.wait();
        (0..many(5000)).for_each(|_| clock.advance(Duration::from_micros(20)));
    });
    clock.advance(ms(50));
    assert!(controllers.iter().all(AbortController::is_aborted));
}
