//! The calls that an interrupt handler or a hot loop may make.

use std::hint::black_box;
use std::pin::pin;

use aborter::{AbortController, AbortError, AbortSignal};

use crate::support::heap::allocations_in;
use crate::support::{Log, Task};

#[track_caller]
pub fn assert_no_allocation(work: impl FnOnce()) {
    assert_eq!(allocations_in(work), 0);
}

#[test]
fn reading_a_signal_in_any_state() {
    let (live, bare) = (AbortController::new(), AbortController::new());
    bare.abort();
    let closed = AbortController::new().signal();
    for signal in [live.signal(), bare.signal(), AbortSignal::aborted_with("why"), closed] {
        assert_no_allocation(|| {
            black_box(&(signal.is_aborted(), signal.is_closed(), signal.check(), signal.error()));
            black_box(signal.clone());
        });
    }
}

#[test]
fn the_signal_that_never_aborts() {
    let task = Task::new();
    assert_no_allocation(|| {
        assert!(task.poll(&mut AbortSignal::never().aborted()).is_pending());
        assert!(task.poll(&mut pin!(AbortSignal::default().settled())).is_ready());
    });
}

#[test]
fn cloning_an_error() {
    let error = AbortError::from(String::from("why")).with_reason(vec![1]).with_cause("cause");
    assert_no_allocation(|| drop(black_box(error.clone())));
}

#[test]
fn a_signals_first_wait_whatever_else_it_holds() {
    for others in 0..40 {
        let (controller, task) = (AbortController::new(), Task::new());
        let signal = controller.signal();
        let _others =
            (signal.child(), Vec::from_iter((0..others).map(|_| signal.on_abort(|_| {}))));
        assert_no_allocation(|| {
            assert!(task.poll(&mut signal.aborted()).is_pending());
            assert!(task.poll(&mut signal.clone().aborted_owned()).is_pending());
            assert!(task.poll(&mut pin!(signal.settled())).is_pending());
        });
    }
}

#[test]
fn a_signals_first_wait_beside_a_bridge_or_a_child() {
    let (bridged, parent, task) = (AbortController::new(), AbortController::new(), Task::new());
    let mut bridge = pin!(bridged.abort_when(std::future::pending::<()>(), "unused"));
    assert_no_allocation(|| {
        assert!(task.poll(&mut bridge).is_pending());
        assert!(task.poll(&mut bridged.signal().aborted()).is_pending());
    });

    let mut wait = parent.signal().aborted_owned();
    assert!(task.poll(&mut wait).is_pending());
    assert_eq!(allocations_in(|| drop(parent.signal().child())), 1, "only the child itself");
}

#[test]
fn polling_parked_waits_again_with_any_waker() {
    let (controller, first, second) = (AbortController::new(), Task::new(), Task::new());
    let signal = controller.signal();
    let mut waits = Vec::new();
    for _ in 0..100 {
        waits.push(signal.aborted());
        assert!(first.poll(waits.last_mut().unwrap()).is_pending());
        assert_no_allocation(|| {
            for task in [&first, &second, &second] {
                assert!(waits.iter_mut().all(|wait| task.poll(wait).is_pending()));
            }
        });
    }
}

/// Checks that `abort` allocates nothing, in a tree with every kind of registration.
#[track_caller]
pub fn assert_aborts_in_place(signal: &AbortSignal, abort: impl FnOnce()) {
    let (other, task, log) = (AbortController::new(), Task::new(), Log::new());
    let mut waits = Vec::new();
    for _ in 0..100 {
        let passing = signal.on_abort(|_| {});
        let leaf = AbortSignal::any([signal.child().signal(), other.signal()]);
        for signal in [signal.clone(), leaf] {
            // A list of units never allocates.
            signal.on_abort(log.note(())).detach();
            waits.push(signal.aborted_owned());
        }
        drop(passing);
    }
    assert!(waits.iter_mut().all(|wait| task.poll(wait).is_pending()));
    assert_no_allocation(|| {
        abort();
        assert!(waits.iter_mut().all(|wait| task.poll(wait).is_ready()));
    });
    assert_eq!((log.take().len(), task.wakes()), (200, 200));
}

#[test]
fn a_bare_abort() {
    let controller = AbortController::new();
    assert_aborts_in_place(&controller.signal(), || assert!(controller.abort()));
    assert_no_allocation(|| assert!(!controller.abort()));
}

#[test]
fn an_abort_with_a_ready_made_error() {
    let (controller, error) = (AbortController::new(), AbortError::from("why").with_reason(1));
    assert_aborts_in_place(&controller.signal(), || assert!(controller.abort_with(error)));
}
