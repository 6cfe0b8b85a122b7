//! `try_busy` against each way in which a group stops for good.

use super::support::{Probe, check, race};
use crate::{AbortController, AbortGroup};

/// Either the work is refused, or whoever has run `stop` finds `waited_for` busy with it.
fn assert_gates(group: AbortGroup, waited_for: AbortGroup, stop: impl FnOnce() -> bool + 'static) {
    let stop_and_look = move || {
        assert!(stop());
        Probe::default().poll(&mut waited_for.idle()).is_ready()
    };
    let (busy, was_idle) = race(move || group.try_busy(), stop_and_look);
    assert!(busy.is_err() || !was_idle);
}

#[test]
fn against_a_shutdown() {
    check(|| {
        let group = AbortGroup::new();
        let same = group.clone();
        assert_gates(group.clone(), group, move || same.shut_down());
    });
}

#[test]
fn against_a_shutdown_of_a_group_above() {
    check(|| {
        let (above, group) = (AbortGroup::new(), AbortGroup::new());
        let _link = above.add_child(&group).unwrap();
        assert_gates(group, above.clone(), move || above.shut_down());
    });
}

#[test]
fn against_the_parent_signal() {
    check(|| {
        let parent = AbortController::new();
        let group = AbortGroup::child_of(&parent.signal());
        assert_gates(group.clone(), group, move || parent.abort());
    });
}
