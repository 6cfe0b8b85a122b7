//! A waker in a slot, against the sweep.

use std::vec::Vec;

use super::support::{Probe, check, race, race_on};
use crate::AbortController;

/// Races a first poll with `settle`, after `earlier` waits have taken the nearest slots.
fn first_poll(earlier: usize, settle: fn(&AbortController) -> bool) {
    let (controller, others, probe) = (AbortController::new(), Probe::default(), Probe::default());
    let signal = controller.signal();
    let _parked: Vec<_> = (0..earlier).map(|_| others.park(signal.settled())).collect();
    let (mut wait, task) = (signal.clone().aborted_owned(), probe.clone());
    let ((ready, wait), _) =
        race(move || (task.poll(&mut wait).is_ready(), wait), move || settle(&controller));
    assert!(ready || probe.calls() == 1, "the wake-up was lost");
    assert_eq!(others.calls(), earlier);
    drop(wait);
    assert!(probe.is_released());
}

#[test]
fn a_first_poll_is_ready_or_woken() {
    check(|| first_poll(0, |controller| controller.abort()));
}

#[test]
fn a_poll_that_takes_the_spare_slot_is_ready_or_woken() {
    check(|| first_poll(1, |controller| controller.abort()));
}

#[test]
fn a_poll_that_makes_the_lanes_is_ready_or_woken() {
    check(|| first_poll(4, |controller| controller.abort()));
}

#[test]
fn a_poll_that_makes_the_table_is_ready_or_woken() {
    check(|| first_poll(2, |controller| controller.abort()));
}

#[test]
fn a_poll_that_adds_a_segment_is_ready_or_woken() {
    check(|| first_poll(5, |controller| controller.abort()));
}

#[test]
fn a_poll_in_an_existing_segment_is_ready_or_woken() {
    check(|| first_poll(6, |controller| controller.abort()));
}

#[test]
fn a_first_poll_sees_a_close_or_is_woken() {
    check(|| {
        let (controller, probe) = (AbortController::new(), Probe::default());
        let (signal, task) = (controller.signal(), probe.clone());
        let (missed, _) = race(
            move || {
                let mut wait = signal.settled();
                let pending = task.poll(&mut wait).is_pending();
                // Only the sweep can now release the waker.
                core::mem::forget(wait);
                pending
            },
            move || controller.close(),
        );
        assert!(!missed || probe.calls() == 1);
        assert!(probe.is_released());
    });
}

#[test]
fn a_changed_waker_is_the_one_that_is_woken() {
    check(|| {
        let (controller, old, new) = (AbortController::new(), Probe::default(), Probe::default());
        let (mut wait, task) = (old.park(controller.signal().aborted_owned()), new.clone());
        let ((ready, _wait), _) =
            race(move || (task.poll(&mut wait).is_ready(), wait), move || controller.abort());
        assert!(ready || new.calls() == 1, "the wake-up was lost");
        assert!(old.calls() + new.calls() <= 1);
        assert!(old.is_released() && new.is_released());
    });
}

#[test]
fn a_wait_that_leaves_releases_its_waker_once() {
    check(|| {
        let (controller, probe) = (AbortController::new(), Probe::default());
        let wait = probe.park(controller.signal().aborted_owned());
        race(move || drop(wait), move || controller.abort());
        assert!(probe.calls() <= 1 && probe.is_released());
    });
}

#[test]
fn a_slot_that_changes_tenant_during_the_sweep_loses_neither() {
    check(|| {
        let (controller, old, new) = (AbortController::new(), Probe::default(), Probe::default());
        let leaving = old.park(controller.signal().aborted_owned());
        let (mut coming, task) = (controller.signal().aborted_owned(), new.clone());
        let (_, (ready, _wait)) = race(
            move || controller.abort(),
            move || {
                drop(leaving);
                (task.poll(&mut coming).is_ready(), coming)
            },
        );
        assert!(ready || new.calls() == 1, "the wake-up was lost");
        assert!(old.calls() <= 1 && old.is_released() && new.is_released());
    });
}

#[test]
fn a_slot_passes_from_thread_to_thread() {
    check(|| {
        let (controller, probe) = (AbortController::new(), Probe::default());
        let visit = |(controller, probe): &(AbortController, Probe)| {
            drop(probe.park(controller.signal().aborted_owned()));
        };
        let ((controller, probe), ..) = race_on((controller, probe), visit, visit);
        controller.abort();
        assert!(probe.calls() == 0 && probe.is_released());
    });
}

/// Races two first polls for the storage that comes after `earlier` waits.
fn two_polls(earlier: usize) {
    let shared = (AbortController::new(), Probe::default());
    let park = |(controller, probe): &(AbortController, Probe)| {
        probe.park(controller.signal().aborted_owned())
    };
    let _parked: Vec<_> = (0..earlier).map(|_| park(&shared)).collect();
    let ((controller, probe), _left, _right) = race_on(shared, park, park);
    controller.abort();
    assert_eq!(probe.calls(), earlier + 2);
}

#[test]
fn two_polls_get_a_slot_each() {
    check(|| two_polls(0));
}

#[test]
fn two_polls_agree_on_one_table() {
    check(|| two_polls(2));
}

#[test]
fn two_polls_agree_on_one_new_segment() {
    check(|| two_polls(5));
}
