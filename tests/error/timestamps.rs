//! Which errors read the clock.

use std::future::pending;
use std::thread;
use std::time::{Duration, SystemTime};

use aborter::{AbortError, AbortSignal, Initiator, TimeoutError};
use futures_lite::future::block_on;

use crate::{Fault, INITIATORS, bare};

#[test]
fn a_bare_abort_has_none() {
    assert_eq!(bare().timestamp(), None);
}

#[test]
#[cfg_attr(miri, ignore = "under Miri there is no real time to record")]
fn an_error_with_details_has_the_time_it_was_made() {
    let before = SystemTime::now();
    let errors = [
        AbortError::from("why"),
        AbortError::from(String::from("why")),
        bare().with_message("why"),
        bare().with_reason(1),
        bare().with_metadata(1),
        bare().with_cause(Fault("why")),
    ];
    let made = before..=SystemTime::now();
    for error in errors {
        assert!(made.contains(&error.timestamp().unwrap()), "{error:?}");
    }
}

#[test]
fn a_timeout_has_one_and_names_its_duration() {
    let duration = Duration::from_millis(1);
    let (signal, line) = (AbortSignal::timeout(duration), line!());
    let error = signal.wait_blocking().unwrap();
    assert!(error.is_timeout() && error.timestamp().is_some());
    let cause = error.cause::<TimeoutError>().unwrap();
    assert!(cause.duration() == duration && cause.to_string().contains("1ms"));
    assert_eq!((error.location().file(), error.location().line()), (file!(), line));
}

#[test]
fn an_initiator_alone_reads_no_clock_unless_it_is_a_timeout() {
    for initiator in INITIATORS {
        let stamped = bare().with_initiator(initiator).timestamp().is_some();
        assert_eq!(stamped, initiator == Initiator::Timeout, "{initiator:?}");
    }
}

#[test]
#[cfg_attr(miri, ignore = "under Miri there is no real time to record")]
fn a_given_error_becomes_a_timeout_at_the_moment_that_it_fires() {
    let given = AbortError::from("too slow").with_cause(Fault("replaced"));
    thread::sleep(Duration::from_millis(1));
    let started = SystemTime::now();
    let work = aborter::run(|_| pending::<()>()).timeout_with(Duration::ZERO, given);
    let error = block_on(work).unwrap_err();
    assert_eq!((error.initiator(), error.message()), (Initiator::Timeout, Some("too slow")));
    assert!(error.cause::<TimeoutError>().is_some() && error.timestamp() >= Some(started));
}
