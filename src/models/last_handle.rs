//! The last handle of a signal makes its children the observers, while they leave or are aborted.

use super::support::{Probe, check, race};
use crate::raw::Controller;
use crate::{AbortController, AbortSignal};

/// A root, and the only handle of a signal that nothing but the root can abort.
fn root_and_middle() -> (AbortController, AbortSignal) {
    let root = AbortController::new();
    let middle = root.signal().child().signal();
    (root, middle)
}

#[test]
fn a_parent_outlives_a_child_that_leaves_meanwhile() {
    check(|| {
        let parent = AbortController::new();
        let child = parent.signal().child();
        race(move || drop(parent), move || drop(child));
    });
}

#[test]
fn a_middle_signal_closes_once_its_handle_and_its_child_are_gone() {
    check(|| {
        let root = Controller::new();
        let middle = Controller::child_of(&root.signal());
        let (leaf, source) = (Controller::child_of(&middle.signal()), middle.source());
        race(move || drop(middle), move || drop(leaf));
        assert!(!source.hold().fate().is_live());
    });
}

#[test]
fn a_middle_signal_is_freed_by_whoever_is_last() {
    check(|| {
        let (_root, middle) = root_and_middle();
        let leaf = middle.child();
        race(move || drop(middle), move || drop(leaf));
    });
}

#[test]
fn a_child_that_leaves_does_not_cut_off_its_sibling() {
    check(|| {
        let (root, middle) = root_and_middle();
        let (leaving, staying) = (middle.child(), middle.child());
        race(move || drop(middle), move || drop(leaving));
        root.abort();
        assert!(staying.is_aborted());
    });
}

#[test]
fn an_abort_passes_through_a_signal_that_is_losing_its_handle() {
    check(|| {
        let ((root, middle), probe) = (root_and_middle(), Probe::default());
        probe.listen(&middle.child().signal()).detach();
        race(move || drop(middle), move || root.abort());
        assert_eq!(probe.calls(), 1);
    });
}

#[test]
fn a_child_made_through_another_handle_is_counted() {
    check(|| {
        let (root, middle) = root_and_middle();
        let other = middle.clone();
        let ((), leaf) = race(move || drop(middle), move || other.child());
        root.abort();
        assert!(leaf.is_aborted());
    });
}

#[test]
fn the_last_counted_child_to_leave_frees_its_parent() {
    check(|| {
        let (_root, middle) = root_and_middle();
        let (left, right) = (middle.child(), middle.child());
        drop(middle);
        race(move || drop(left), move || right.abort());
    });
}

#[test]
fn a_counted_child_can_leave_during_the_abort() {
    check(|| {
        let (root, middle) = root_and_middle();
        let leaf = middle.child();
        drop(middle);
        race(move || drop(leaf), move || root.abort_with("freed by whoever is last"));
    });
}
