//! One signal's three states, and the calls that move between them.

use std::collections::HashSet;
use std::fmt::Debug;
use std::hash::{BuildHasher, RandomState};
use std::panic::{RefUnwindSafe, UnwindSafe};

use aborter::{AbortController, AbortError, AbortGuard, AbortSignal, Initiator, Registration};

use crate::pair;
use crate::support::probe::assert_at;

#[test]
fn a_new_signal_is_live() {
    for controller in [AbortController::new(), AbortController::default()] {
        let signal = controller.signal();
        assert!(!controller.is_aborted() && !signal.is_aborted() && !signal.is_closed());
        assert_eq!((signal.error(), signal.check()), (None, Ok(())));
    }
}

#[test]
fn a_bare_abort_names_the_user_and_their_line() {
    let (controller, signal) = pair();
    let (won, line) = (controller.abort(), line!());
    assert!(won && controller.is_aborted() && signal.is_aborted() && !signal.is_closed());
    let error = signal.error().unwrap();
    assert_eq!((error.initiator(), error.message()), (Initiator::User, None));
    assert_at(&error, line);
    assert_eq!(signal.check(), Err(error));
}

#[test]
fn a_message_is_placed_at_the_call_that_gave_it() {
    let (controller, signal) = pair();
    let (_, line) = (controller.abort_with("why"), line!());
    assert_at(&signal.error().unwrap(), line);
    assert_at(&AbortSignal::aborted_with(String::from("why")).error().unwrap(), line!());
}

#[test]
fn the_first_error_stays() {
    let (controller, signal) = pair();
    let first = AbortError::from("first");
    assert!(controller.abort_with(first.clone()));
    assert!(!controller.abort_with("second") && !controller.abort() && !controller.close());
    drop(controller);
    assert_eq!(signal.error(), Some(first));
    assert!(!signal.is_closed());
}

#[test]
fn a_closed_signal_stays_closed() {
    let (controller, signal) = pair();
    assert!(controller.close());
    assert!(!controller.close() && !controller.abort() && !controller.abort_with("late"));
    assert!(signal.is_closed() && !signal.is_aborted() && !controller.is_aborted());
    assert_eq!((signal.error(), signal.check()), (None, Ok(())));
}

#[test]
fn clones_share_one_signal() {
    let (controller, signal) = pair();
    let clone = signal.clone();
    assert!(controller.clone().abort());
    assert!(controller.is_aborted() && signal.is_aborted() && clone.is_aborted());
}

#[test]
fn never_is_closed() {
    static NEVER: AbortSignal = AbortSignal::never();
    for signal in [NEVER.clone(), AbortSignal::default()] {
        assert!(signal.is_closed() && !signal.is_aborted());
        assert_eq!((signal.error(), signal.check()), (None, Ok(())));
    }
}

#[test]
fn aborted_with_carries_its_error() {
    let error = AbortError::from("why");
    let signal = AbortSignal::aborted_with(error.clone());
    assert!(signal.is_aborted() && !signal.is_closed());
    assert_eq!(signal.error(), Some(error));
}

#[test]
#[allow(clippy::mutable_key_type, reason = "the hash is the signal's identity")]
fn signals_compare_and_hash_by_identity() {
    let ((controller, signal), (_other_controller, other)) = (pair(), pair());
    assert_eq!(signal, controller.signal());
    assert_ne!(signal, other);
    assert_ne!(signal, signal.child().signal());
    assert_ne!(signal, AbortSignal::never());
    let hasher = RandomState::new();
    assert_ne!(hasher.hash_one(&signal), hasher.hash_one(&other));

    let set = HashSet::from([signal.clone(), controller.signal(), other]);
    controller.abort();
    assert!(set.len() == 2 && set.contains(&signal));
}

#[test]
fn debug_tells_the_states_apart() {
    let (controller, live) = pair();
    let states = [live, AbortSignal::never(), AbortSignal::aborted_with("the tab closed")];
    let texts = states.map(|signal| format!("{signal:?}"));
    assert!(texts[0] != texts[1] && texts[2].contains("the tab closed"), "{texts:?}");
    controller.abort_with("the tab closed");
    assert!(format!("{controller:?}").contains("the tab closed"));
}

const _: () = {
    const fn handle<T: Clone + Debug + Send + Sync + UnwindSafe + RefUnwindSafe>() {}
    const fn guard<T: Debug + Send + Sync>() {}
    handle::<AbortController>();
    handle::<AbortSignal>();
    guard::<AbortGuard>();
    guard::<Registration>();
};

#[test]
fn controllers_are_equal_when_they_control_the_same_signal() {
    let (one, operation) = (AbortController::new(), aborter::run(|_| async {}));
    assert!(one == one.clone() && one != one.child() && one != AbortController::new());
    let all = [one.clone(), one.child(), one, operation.controller(), operation.controller()];
    assert_eq!(std::collections::HashSet::from(all).len(), 3);
}
