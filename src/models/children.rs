//! A child's link to one parent, against the parent's sweep.

use std::vec::Vec;

use super::support::{Probe, check, race};
use crate::AbortController;

/// Races making a child with the abort, after `earlier` ones have taken the nearest slots.
fn make_child(earlier: usize) {
    let parent = AbortController::new();
    let (signal, watched) = (parent.signal(), parent.signal());
    let mut children: Vec<_> = (0..earlier).map(|_| signal.child()).collect();
    children.push(race(move || signal.child(), move || parent.abort()).0);
    assert!(watched.is_aborted());
    assert!(children.iter().all(|child| child.signal().error() == watched.error()));
}

#[test]
fn a_child_that_races_the_abort_is_aborted() {
    check(|| make_child(0));
}

#[test]
fn a_child_that_makes_the_table_is_aborted() {
    check(|| make_child(1));
}

#[test]
fn a_child_that_races_the_close_loses_exactly_that_source() {
    check(|| {
        let parent = AbortController::new();
        let signal = parent.signal();
        let (child, _) = race(move || signal.child(), move || parent.close());
        let signal = child.signal();
        assert!(!signal.is_closed());
        drop(child);
        assert!(signal.is_closed());
    });
}

#[test]
fn a_child_closes_when_its_controller_and_its_parent_are_both_gone() {
    check(|| {
        let parent = AbortController::new();
        let child = parent.signal().child();
        let signal = child.signal();
        race(move || drop(child), move || drop(parent));
        assert!(signal.is_closed());
    });
}

#[test]
fn a_child_that_leaves_during_the_abort_is_freed() {
    check(|| {
        let parent = AbortController::new();
        let (child, sibling) = (parent.signal().child(), parent.signal().child());
        race(move || drop(child), move || parent.abort());
        assert!(sibling.is_aborted());
    });
}

#[test]
fn a_childs_slot_can_change_tenant_during_the_abort() {
    check(|| {
        let parent = AbortController::new();
        let signal = parent.signal();
        let leaving = signal.child();
        let (coming, _) = race(
            move || {
                drop(leaving);
                signal.child()
            },
            move || parent.abort(),
        );
        assert!(coming.is_aborted());
    });
}

#[test]
fn aborts_at_two_levels_mark_the_leaf_once() {
    check(|| {
        let (root, probe) = (AbortController::new(), Probe::default());
        let middle = root.signal().child();
        let (watched, leaf) = (middle.signal(), middle.signal().child().signal());
        probe.listen(&leaf).detach();
        race(move || root.abort(), move || middle.abort());
        assert!(leaf.is_aborted());
        assert_eq!(leaf.error(), watched.error());
        assert_eq!(probe.calls(), 1);
    });
}

#[test]
fn a_child_that_was_closed_does_not_follow_its_parent() {
    check(|| {
        let parent = AbortController::new();
        let child = parent.signal().child();
        let signal = child.signal();
        let (closed, _) = race(move || child.close(), move || parent.abort());
        assert_eq!((signal.is_closed(), signal.is_aborted()), (closed, !closed));
    });
}

#[test]
fn a_wait_on_a_child_is_ready_or_woken() {
    check(|| {
        let (parent, probe) = (AbortController::new(), Probe::default());
        let (mut wait, task) = (parent.signal().child().signal().aborted_owned(), probe.clone());
        let ((ready, _wait), _) =
            race(move || (task.poll(&mut wait).is_ready(), wait), move || parent.abort());
        assert!(ready || probe.calls() == 1, "the wake-up was lost");
    });
}
