//! When the layer's timeout fires, and what the signal reports of it.

use std::convert::Infallible;
use std::future::ready;
use std::thread;
use std::time::Duration;

use aborter::tower::AbortLayer;
use aborter::{AbortGroup, AbortSignal, ManualClock, TimeoutError};
use http::{Request, Response};

use crate::HOUR;
use crate::by_hand::{answered, call, frame, now, poll_frame, unanswered};
use crate::server::streamed;
use crate::support::{Task, ms};

const PATIENCE: Duration = Duration::from_secs(60);

#[test]
fn the_default_clock_fires_with_nobody_polling_and_names_the_line_of_the_timeout() {
    let layer = AbortLayer::new(&AbortGroup::new());
    let (layer, line) = (layer.timeout(ms(20)), line!());
    let (signal, mut future) = unanswered(&layer, Request::builder());
    // On a slow machine the time can be up before the handler is called.
    if let Some(signal) = signal {
        assert!(signal.sleep_blocking(PATIENCE).is_err());
    }
    let response = now(&mut future).unwrap();
    let error: &aborter::AbortError = response.extensions().get().unwrap();
    assert_eq!(response.status(), 504);
    assert_eq!((error.location().file(), error.location().line()), (file!(), line));
    assert_eq!(error.cause::<TimeoutError>().unwrap().duration(), ms(20));
}

#[test]
fn the_default_clock_stops_a_handler_that_never_yields() {
    let layer = AbortLayer::new(&AbortGroup::new()).timeout(ms(20));
    let blocks = |signal: AbortSignal| {
        assert!(signal.sleep_blocking(PATIENCE).is_err());
        ready(Ok::<_, Infallible>(Response::new(String::new())))
    };
    assert_eq!(now(&mut call(&layer, Request::builder(), blocks).1).unwrap().status(), 504);
}

#[test]
fn a_complete_response_calls_off_the_default_clock() {
    let layer = AbortLayer::new(&AbortGroup::new()).timeout(ms(3000));
    let (signal, mut body) = answered(&layer, Request::builder(), "hello".to_owned());
    assert!(signal.deadline().is_some());
    frame(&mut body).unwrap().unwrap();
    assert_eq!(signal.remaining(), None);

    // The clock fires in order, so by the end of this the request's timeout would have fired.
    AbortSignal::timeout(ms(3000)).wait_blocking();
    thread::sleep(ms(10));
    assert!(!signal.is_aborted());
}

#[test]
fn one_timeout_covers_the_head_and_the_body_and_a_timer_fires_it_at_the_next_poll() {
    let (clock, task, (_feed, stream)) = (ManualClock::new(), Task::new(), streamed("one"));
    let layer = AbortLayer::new(&AbortGroup::new()).timeout(ms(100)).timer(&clock);
    let answers = |_| ready(Ok::<_, Infallible>(Response::new(stream)));
    let (signal, mut future) = call(&layer, Request::builder(), answers);
    let signal = signal.unwrap();

    clock.advance(ms(60));
    let mut body = now(&mut future).unwrap().into_body();
    frame(&mut body).unwrap().unwrap();
    clock.advance(ms(39));
    assert!(poll_frame(&task, &mut body).is_pending());
    assert_eq!(signal.remaining(), Some(ms(1)));

    clock.advance(ms(1));
    assert_eq!((task.wakes(), signal.is_aborted()), (1, false));
    assert!(frame(&mut body).unwrap().is_err());
    assert!(signal.error().unwrap().is_timeout());
}

#[test]
fn the_groups_deadline_shows_when_it_is_earlier_and_after_the_response() {
    let clock = ManualClock::new();
    let group = AbortGroup::child_of(&clock.timeout(HOUR));
    for (timeout, expected) in [(ms(5), ms(5)), (2 * HOUR, HOUR)] {
        let layer = AbortLayer::new(&group).timer(&clock).timeout(timeout);
        let (signal, mut body) = answered(&layer, Request::builder(), "hello".to_owned());
        assert_eq!(signal.remaining(), Some(expected));
        frame(&mut body).unwrap().unwrap();
        assert_eq!(signal.remaining(), Some(HOUR));
    }
}

#[test]
fn zero_starts_nothing_and_the_longest_durations_are_no_limit() {
    let layer = AbortLayer::new(&AbortGroup::new()).timeout(HOUR);
    let (signal, mut future) = unanswered(&layer.clone().timeout(ms(0)), Request::builder());
    assert!(signal.is_none());
    assert_eq!(now(&mut future).unwrap().status(), 504);

    for timeout in [None, Some(Duration::MAX)] {
        let (signal, _future) = unanswered(&layer.clone().timeout(timeout), Request::builder());
        assert_eq!(signal.unwrap().remaining(), None);
    }
    let (signal, _future) = unanswered(&layer.timeout(Duration::MAX - ms(1)), Request::builder());
    assert!(signal.unwrap().remaining().unwrap() > HOUR);
}
