//! A callback in a slot, against the sweep.

use std::sync::{Arc, Mutex};
use std::vec::Vec;

use super::support::{Probe, check, race, race_on};
use crate::raw::Controller;
use crate::{AbortController, AbortError};

/// Races a registration with `settle`, after `earlier` ones have taken the nearest slots.
fn register(earlier: usize, settle: fn(&AbortController) -> bool) {
    let (controller, probe) = (AbortController::new(), Probe::default());
    let (signal, late) = (controller.signal(), probe.clone());
    (0..earlier).for_each(|_| probe.listen(&signal).detach());
    let (_, aborted) = race(
        move || late.listen(&signal).detach(),
        move || settle(&controller) && controller.is_aborted(),
    );
    assert_eq!(probe.calls(), if aborted { earlier + 1 } else { 0 });
    assert!(probe.is_released());
}

#[test]
fn a_callback_that_races_the_abort_runs_once() {
    check(|| register(0, |controller| controller.abort()));
}

#[test]
fn a_callback_that_makes_the_table_runs_once() {
    check(|| register(1, |controller| controller.abort()));
}

#[test]
fn a_callback_that_makes_the_lanes_runs_once() {
    check(|| register(3, |controller| controller.abort()));
}

/// The abort makes no sweep if it finds every slot free.
#[test]
fn a_callback_that_comes_to_an_emptied_table_runs_once() {
    fn after(earlier: usize) {
        let (controller, probe) = (AbortController::new(), Probe::default());
        let (signal, late) = (controller.signal(), probe.clone());
        drop(Vec::from_iter((0..earlier).map(|_| probe.listen(&signal))));
        race(move || late.listen(&signal).detach(), move || controller.abort());
        assert!(probe.calls() == 1 && probe.is_released());
    }
    check(|| after(2));
    check(|| after(4));
}

#[test]
fn a_callback_that_races_the_close_is_dropped() {
    check(|| register(0, |controller| controller.close()));
}

#[test]
fn a_callback_on_an_aborted_signal_runs_at_once_even_during_the_sweep() {
    check(|| {
        let (controller, probe) = (AbortController::new(), Probe::default());
        let signal = controller.signal();
        Probe::default().listen(&signal).detach();
        let register = move || {
            if signal.is_aborted() {
                let registration = probe.listen(&signal);
                assert_eq!(probe.calls(), 1);
                assert!(!registration.unregister());
            }
        };
        race(register, move || controller.abort());
    });
}

#[test]
fn unregister_tells_whether_the_callback_runs() {
    check(|| {
        let (controller, probe) = (AbortController::new(), Probe::default());
        let registration = probe.listen(&controller.signal());
        let (prevented, _) = race(move || registration.unregister(), move || controller.abort());
        assert_eq!(probe.calls(), usize::from(!prevented));
        assert!(probe.is_released());
    });
}

#[test]
fn whoever_is_too_late_to_unregister_sees_the_abort() {
    check(|| {
        let controller = AbortController::new();
        let signal = controller.signal();
        let registration = Probe::default().listen(&signal);
        race(
            move || controller.abort(),
            move || assert!(registration.unregister() || signal.is_aborted()),
        );
    });
}

#[test]
fn unregister_always_beats_a_close() {
    check(|| {
        let (controller, probe) = (AbortController::new(), Probe::default());
        let registration = probe.listen(&controller.signal());
        race(move || assert!(registration.unregister()), move || drop(controller));
        assert!(probe.calls() == 0 && probe.is_released());
    });
}

#[test]
fn each_threads_callbacks_run_in_its_order() {
    type Shared = (AbortController, Arc<Mutex<Vec<u8>>>);

    fn note((controller, log): &Shared, number: u8) {
        let log = log.clone();
        controller.signal().on_abort(move |_| log.lock().unwrap().push(number)).detach();
    }

    check(|| {
        let ((controller, log), ..) = race_on(
            Shared::default(),
            |shared| [1, 2].map(|number| note(shared, number)),
            |shared| note(shared, 0),
        );
        controller.abort();
        let log = log.lock().unwrap();
        assert!(matches!(log[..], [0, 1, 2] | [1, 0, 2] | [1, 2, 0]), "{log:?}");
    });
}

#[test]
fn callbacks_that_unregister_each_other_both_return() {
    check(|| {
        let controllers = [AbortController::new(), AbortController::new()];
        let registrations = [(); 2].map(|()| Arc::new(Mutex::new(None)));
        let probe = Probe::default();
        for (own, other) in [(0, 1), (1, 0)] {
            let (count, other) = (probe.callback(), registrations[other].clone());
            let registration = controllers[own].signal().on_abort(move |error: &AbortError| {
                count(error);
                let registration = other.lock().unwrap().take();
                drop(registration);
            });
            *registrations[own].lock().unwrap() = Some(registration);
        }
        let [left, right] = controllers;
        race(move || left.abort(), move || right.abort());
        assert!(probe.calls() >= 1 && probe.is_released());
    });
}

#[test]
fn a_callback_that_does_not_observe_goes_with_the_last_handle() {
    check(|| {
        let (controller, probe) = (Controller::new(), Probe::default());
        let (source, kept) = (controller.source(), probe.clone());
        let ((_source, _subscription), ()) = race(
            move || {
                let subscription = source.hold().subscribe(move |_: &_| drop(kept));
                (source, subscription)
            },
            move || drop(controller),
        );
        assert!(probe.is_released());
    });
}
