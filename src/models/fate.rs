//! The word that settles a signal, and the counts that close and free it.

use std::rc::Rc;

use loom::cell::Cell;

use super::support::{Probe, check, race, race_on};
use crate::{AbortController, AbortSignal};

#[test]
fn of_two_aborts_one_wins_and_both_see_its_error() {
    check(|| {
        let (controller, probe) = (AbortController::new(), Probe::default());
        probe.listen(&controller.signal()).detach();
        let abort_with = |message: &'static str| {
            move |controller: &AbortController| {
                (controller.abort_with(message), controller.signal().error().unwrap())
            }
        };
        let (_, left, right) = race_on(controller, abort_with("left"), abort_with("right"));
        assert_ne!(left.0, right.0);
        assert_eq!(left.1, right.1);
        assert_eq!(left.1.message(), Some(if left.0 { "left" } else { "right" }));
        assert_eq!(probe.calls(), 1);
    });
}

#[test]
fn of_an_abort_and_a_close_one_wins() {
    check(|| {
        let (controller, probe) = (AbortController::new(), Probe::default());
        let signal = controller.signal();
        probe.listen(&signal).detach();
        let (_, aborted, closed) = race_on(controller, |it| it.abort(), |it| it.close());
        assert_ne!(aborted, closed);
        assert_eq!((signal.is_aborted(), signal.is_closed()), (aborted, closed));
        assert_eq!(probe.calls(), usize::from(aborted));
        assert!(probe.is_released());
    });
}

/// Fails unless whoever `sees` the abort also sees what was written before it.
fn publishes(sees: fn(&AbortController) -> bool) {
    let written = Rc::new(Cell::new(false));
    let read = written.clone();
    race_on(
        AbortController::new(),
        move |controller| {
            written.set(true);
            controller.abort()
        },
        move |controller| assert!(!sees(controller) || read.get()),
    );
}

#[test]
fn a_check_sees_writes_made_before_the_abort() {
    check(|| publishes(|controller| controller.is_aborted()));
    check(|| publishes(|controller| controller.signal().check().is_err()));
}

#[test]
fn a_losing_abort_sees_writes_made_before_the_winner() {
    check(|| publishes(|controller| !controller.abort()));
}

#[test]
fn the_last_of_two_controllers_closes() {
    check(|| {
        let (first, probe) = (AbortController::new(), Probe::default());
        let (second, signal) = (first.clone(), first.signal());
        let _wait = probe.park(signal.settled());
        race(move || drop(first.clone()), move || drop(second));
        assert!(signal.is_closed());
        assert_eq!(probe.calls(), 1);
    });
}

#[test]
fn the_last_handle_frees_the_signal_and_its_error() {
    check(|| {
        let controller = AbortController::new();
        let signal = controller.signal();
        race(
            move || controller.abort_with("stop"),
            move || assert!(signal.error().is_none_or(|error| error.message() == Some("stop"))),
        );
    });
}

#[test]
fn a_controller_that_outlives_its_signals_frees_them() {
    check(|| {
        let controller = AbortController::new();
        let signal = controller.signal();
        race(move || drop(controller), move || assert!(!AbortSignal::clone(&signal).is_aborted()));
    });
}

#[test]
fn the_handles_of_an_aborted_signal_free_it_after_their_last_look() {
    check(|| {
        let controller = AbortController::new();
        let signal = controller.signal();
        controller.abort();
        race(move || drop(controller), move || assert!(signal.is_aborted()));
    });
}
