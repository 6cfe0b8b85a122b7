//! The protocols in which a third thread can do what two can't.

use super::support::{Probe, check, race_three};
use crate::{AbortController, AbortSignal};

/// A signal on which `earlier` waits are parked, and those waits.
fn with_waits(earlier: usize) -> (AbortController, AbortSignal, impl Sized) {
    let controller = AbortController::new();
    let signal = controller.signal();
    let park = |_| Probe::default().park(signal.clone().aborted_owned());
    let waits = std::vec::Vec::from_iter((0..earlier).map(park));
    (controller, signal, waits)
}

/// One thread leaves a slot as two others look for one. `earlier` waits have taken the nearest
/// slots.
fn claim_and_leave(earlier: usize) {
    let (controller, signal, _earlier) = with_waits(earlier);
    let probes: [Probe; 3] = Default::default();
    let leaving = probes[0].park(signal.clone().aborted_owned());
    let [first, second] = [1, 2].map(|index| {
        let (probe, wait) = (probes[index].clone(), signal.clone().aborted_owned());
        move || probe.park(wait)
    });
    let _parked = race_three(first, second, || drop(leaving));
    controller.abort();
    assert_eq!(probes.each_ref().map(Probe::calls), [0, 1, 1]);
    assert!(probes.iter().all(Probe::is_released));
}

#[test]
fn two_threads_claim_inline_slots_as_a_third_leaves_one() {
    check(|| claim_and_leave(0));
}

#[test]
fn two_threads_claim_slots_of_a_chain_as_a_third_leaves_one() {
    check(|| claim_and_leave(4));
}

/// The segment is large enough for a second look, which then races the other two threads.
#[test]
fn two_threads_claim_slots_of_a_crowded_segment_as_a_third_leaves_one() {
    check(|| claim_and_leave(10));
}

/// The registrant may find a table that the other registrant made, which the sweep must find too.
#[test]
fn an_abort_misses_neither_of_two_waits_that_make_the_table() {
    check(|| {
        let (controller, signal, _earlier) = with_waits(2);
        let [first, second] = [(); 2].map(|()| {
            let (probe, mut wait) = (Probe::default(), signal.clone().aborted_owned());
            move || (probe.poll(&mut wait).is_ready(), probe, wait)
        });
        let (first, second, _) = race_three(first, second, move || controller.abort());
        for (was_ready, probe, _wait) in [first, second] {
            assert!(was_ready || probe.calls() == 1, "the wake-up was lost");
        }
    });
}

#[test]
fn an_abort_races_a_callback_that_comes_and_one_that_leaves_its_slot() {
    check(|| {
        let (controller, [leaving, coming]) = (AbortController::new(), <[Probe; 2]>::default());
        let (signal, probe) = (controller.signal(), coming.clone());
        let registration = leaving.listen(&signal);
        let (_, prevented, _kept) = race_three(
            move || controller.abort(),
            move || registration.unregister(),
            move || probe.listen(&signal),
        );
        assert_eq!((leaving.calls(), coming.calls()), (usize::from(!prevented), 1));
        assert!(leaving.is_released() && coming.is_released());
    });
}

#[test]
fn an_abort_races_a_child_that_comes_and_one_that_leaves_its_slot() {
    check(|| {
        let controller = AbortController::new();
        let (signal, leaving) = (controller.signal(), controller.signal().child());
        let abort = move || controller.abort();
        let (.., child) = race_three(abort, move || drop(leaving), move || signal.child());
        assert!(child.is_aborted());
    });
}

#[test]
fn the_last_handle_goes_as_two_children_leave() {
    check(|| {
        let root = AbortController::new();
        let middle = root.signal().child().signal();
        let [left, right] = [(); 2].map(|()| middle.child());
        let probe = Probe::default();
        middle.raw.hold().unwrap().keep(probe.clone());
        race_three(move || drop(middle), move || drop(left), move || drop(right));
        assert!(probe.is_released(), "the signal outlived its last observer");
    });
}

#[test]
fn an_abort_passes_through_a_signal_whose_last_handle_and_other_child_go() {
    check(|| {
        let root = AbortController::new();
        let middle = root.signal().child().signal();
        let [leaving, staying] = [(); 2].map(|()| middle.child());
        race_three(move || drop(middle), move || root.abort(), move || drop(leaving));
        assert!(staying.is_aborted());
    });
}
