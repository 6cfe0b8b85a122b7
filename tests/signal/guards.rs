//! `abort_on_drop`.

use std::panic::catch_unwind;

use aborter::Initiator;

use crate::pair;
use crate::support::probe::assert_at;

#[test]
fn dropping_it_aborts_from_the_line_that_made_it() {
    let (controller, signal) = pair();
    let (guard, line) = (controller.abort_on_drop(), line!());
    assert!(!signal.is_aborted() && !signal.is_closed());
    drop(guard);
    let error = signal.error().unwrap();
    assert_eq!(error.initiator(), Initiator::Dropped);
    assert_at(&error, line);
}

#[test]
fn it_derefs_to_the_controller_and_keeps_an_earlier_error() {
    let (controller, signal) = pair();
    let guard = controller.abort_on_drop();
    assert_eq!(guard.signal(), signal);
    assert!(guard.abort_with("first"));
    drop(guard);
    assert_eq!(signal.error().unwrap().message(), Some("first"));
}

#[test]
fn disarming_gives_the_controller_back() {
    let (controller, signal) = pair();
    let returned = controller.abort_on_drop().disarm();
    drop(controller);
    assert_eq!(returned.signal(), signal);
    assert!(!signal.is_aborted() && !signal.is_closed());
    drop(returned);
    assert!(signal.is_closed());
}

#[test]
fn unwinding_aborts() {
    let (controller, signal) = pair();
    catch_unwind(|| {
        let _guard = controller.abort_on_drop();
        panic!("the work failed");
    })
    .unwrap_err();
    assert_eq!(signal.error().unwrap().initiator(), Initiator::Dropped);
}
