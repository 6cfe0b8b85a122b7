//! Which errors read the clock.

use std::time::{Duration, SystemTime};

use aborter::{AbortError, AbortSignal, TimeoutError};

use crate::{Fault, bare};

#[test]
fn a_bare_abort_has_none() {
    assert_eq!(bare().timestamp(), None);
}

#[test]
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
    assert_eq!(error.cause::<TimeoutError>().unwrap().duration(), duration);
    assert_eq!((error.location().file(), error.location().line()), (file!(), line));
}
