//! A signal closes once nothing can abort it.

use aborter::{AbortController, AbortSignal};

use crate::{closed, pair};

#[test]
fn the_last_controller_closes_it_and_never_aborts() {
    let (controller, signal) = pair();
    let clone = controller.clone();
    drop(controller);
    assert!(!signal.is_closed());
    drop(clone);
    assert!(signal.is_closed() && !signal.is_aborted());
}

#[test]
fn a_closed_signal_shields_itself_and_its_descendants() {
    let (root, signal) = pair();
    let child = signal.child();
    let grandchild = child.signal().child();
    assert!(child.close());
    assert!(root.abort());
    assert!(child.signal().is_closed() && !grandchild.is_aborted());
    assert!(grandchild.abort());
}

#[test]
fn closing_spreads_as_far_as_the_next_controller() {
    let root = AbortController::new();
    let child = root.signal().child().signal();
    let grandchild = child.child();
    let leaf = grandchild.signal().child().signal();
    assert!(!child.is_closed());
    drop(root);
    assert!(child.is_closed() && !leaf.is_closed());
    drop(grandchild);
    assert!(leaf.is_closed());
}

#[test]
fn a_root_with_no_handles_closes_its_children() {
    for count in [1, 2, 20] {
        let root = AbortController::new();
        let children: Vec<_> = (0..count).map(|_| root.signal().child().signal()).collect();
        drop(root);
        assert!(children.iter().all(AbortSignal::is_closed));
    }
}

#[test]
fn a_composite_closes_with_its_last_live_source() {
    let ((first, a), (second, b)) = (pair(), pair());
    let composite = AbortSignal::any([&a, &b, &a, &AbortSignal::never()]);
    first.close();
    drop(first);
    assert!(!composite.is_closed());
    drop(second);
    assert!(composite.is_closed());
}

#[test]
fn a_composite_of_nothing_live_is_closed() {
    assert!(AbortSignal::any(Vec::<AbortSignal>::new()).is_closed());
    assert!(AbortSignal::any([AbortSignal::never(), closed()]).is_closed());
}

#[cfg(feature = "std")]
#[test]
fn an_armed_deadline_keeps_it_open() {
    let (controller, signal) = pair();
    let clock = aborter::ManualClock::new();
    let deadline = clock.abort_after(&controller, std::time::Duration::from_secs(1));
    drop(controller);
    assert!(!signal.is_closed());
    drop(deadline);
    assert!(signal.is_closed());
}
