//! `child`, `linked` and `any`: how an abort travels.

use aborter::{AbortController, AbortError, AbortSignal};

use crate::support::Log;
use crate::{closed, pair};

#[test]
fn a_descendant_carries_the_very_error() {
    let (root, signal) = pair();
    let child = signal.child();
    let grandchild = child.signal().child();
    let error = AbortError::from("why");
    root.abort_with(error.clone());
    for descendant in [child, grandchild, signal.child()] {
        assert!(!descendant.abort());
        assert_eq!(descendant.signal().error(), Some(error.clone()));
    }
}

#[test]
fn aborting_a_child_leaves_its_parent_and_siblings_alone() {
    let (root, signal) = pair();
    let (child, sibling) = (signal.child(), signal.child());
    let grandchild = child.signal().child();
    assert!(child.abort_with("the child's"));
    assert!(!root.is_aborted() && !sibling.is_aborted());
    root.abort_with("the root's");
    assert_eq!(grandchild.signal().error().unwrap().message(), Some("the child's"));
    assert_eq!(sibling.signal().error(), signal.error());
}

#[test]
fn a_child_of_a_closed_signal_is_on_its_own() {
    for parent in [AbortSignal::never(), closed()] {
        let orphan = parent.child().signal();
        assert!(orphan.is_closed());
        assert!(parent.child().abort());
    }
}

#[test]
fn dropping_the_middle_does_not_cut_the_chain() {
    let root = AbortController::new();
    let middle = root.signal().child();
    let mut leaves: Vec<_> = (0..20).map(|_| middle.signal().child().signal()).collect();
    drop(middle);
    leaves.drain(..10);
    assert!(leaves.iter().all(|leaf| !leaf.is_closed()));
    root.abort();
    assert!(leaves.iter().all(|leaf| leaf.is_aborted() && leaf.error() == root.signal().error()));
}

#[test]
fn any_source_aborts_a_composite_and_the_first_error_stays() {
    for count in 1..=4 {
        for first in 0..count {
            let sources: Vec<_> = (0..count).map(|_| AbortController::new()).collect();
            let signals: Vec<_> = sources.iter().map(AbortController::signal).collect();
            let composites = [
                AbortSignal::any(&signals),
                AbortSignal::any(signals.clone()),
                AbortController::linked(&signals).signal(),
                AbortController::linked(signals.clone()).signal(),
            ];
            assert!(composites.iter().all(|signal| !signal.is_aborted() && !signal.is_closed()));
            sources[first].abort_with("first");
            assert_eq!(sources.iter().filter(|source| source.abort()).count(), count - 1);
            assert!(composites.iter().all(|signal| signal.error() == signals[first].error()));
        }
    }
}

#[test]
fn a_linked_controller_aborts_only_itself() {
    let ((_first, a), (_second, b)) = (pair(), pair());
    assert!(AbortController::linked([&a, &b]).abort());
    assert!(!a.is_aborted() && !b.is_aborted());
    assert!(AbortController::linked(Vec::<AbortSignal>::new()).abort());
}

#[test]
fn of_several_already_aborted_the_first_listed_wins() {
    let (earlier, later) = (AbortSignal::aborted_with("a"), AbortSignal::aborted_with("b"));
    let ((_controller, live), never) = (pair(), AbortSignal::never());
    assert_eq!(AbortSignal::any([&live, &never, &later, &earlier]).error(), later.error());
    assert_eq!(AbortController::linked([&earlier, &later]).signal().error(), earlier.error());
}

#[test]
fn a_signal_reached_twice_fires_once() {
    let (root, signal) = pair();
    let (left, right) = (signal.child().signal(), signal.child().signal());
    let log = Log::new();
    AbortSignal::any([&signal, &signal]).on_abort(log.note("listed twice")).detach();
    AbortSignal::any([left, right]).on_abort(log.note("diamond")).detach();
    root.abort();
    assert_eq!(log.take(), ["listed twice", "diamond"]);
}

#[test]
fn the_error_outlives_its_source() {
    let ((source, signal), (_other, other)) = (pair(), pair());
    let composite = AbortSignal::any([signal, other]);
    source.abort_with(String::from("why"));
    drop(source);
    assert_eq!(composite.error().unwrap().message(), Some("why"));
}
