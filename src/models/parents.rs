//! A child with two parents.

use super::support::{Probe, check, race};
use crate::{AbortController, AbortSignal};

fn two_parents() -> ([AbortController; 2], [AbortSignal; 2]) {
    let controllers = [AbortController::new(), AbortController::new()];
    let signals = controllers.each_ref().map(AbortController::signal);
    (controllers, signals)
}

#[test]
fn two_aborting_parents_abort_their_child_once() {
    check(|| {
        let (([left, right], signals), probe) = (two_parents(), Probe::default());
        let any = AbortSignal::any(&signals);
        probe.listen(&any).detach();
        race(move || left.abort(), move || right.abort());
        assert!(any.is_aborted() && signals.iter().any(|signal| signal.error() == any.error()));
        assert_eq!(probe.calls(), 1);
    });
}

#[test]
fn two_closing_parents_close_their_child() {
    check(|| {
        let ([left, right], signals) = two_parents();
        let any = AbortSignal::any(signals);
        race(move || drop(left), move || drop(right));
        assert!(any.is_closed());
    });
}

#[test]
fn a_parent_that_closes_does_not_hide_the_others_abort() {
    check(|| {
        let ([left, right], signals) = two_parents();
        let any = AbortSignal::any(signals);
        race(move || drop(left), move || right.abort());
        assert!(any.is_aborted());
    });
}

#[test]
fn the_first_parent_can_abort_while_the_second_is_being_linked() {
    check(|| {
        let ([first, _second], signals) = two_parents();
        let (any, _) = race(move || AbortSignal::any(signals), move || first.abort());
        assert!(any.is_aborted());
    });
}

#[test]
fn the_first_parent_can_close_while_the_second_is_being_linked() {
    check(|| {
        let ([first, second], signals) = two_parents();
        let (any, _) = race(move || AbortSignal::any(signals), move || first.close());
        assert!(!any.is_closed());
        drop(second);
        assert!(any.is_closed());
    });
}

#[test]
fn a_child_can_leave_both_parents_while_one_aborts() {
    check(|| {
        let ([first, second], signals) = two_parents();
        let any = AbortSignal::any(signals);
        race(move || drop(any), move || first.abort());
        assert!(!second.is_aborted());
    });
}
