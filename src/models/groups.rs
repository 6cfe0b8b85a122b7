//! An [`AbortGroup`]'s count of work, and its edges.

use core::future::pending;

use super::support::{Probe, check, race, race_on};
use crate::{AbortController, AbortGroup};

/// Fails unless `group.idle()` resolves, or is woken to do so, once `end` has happened.
fn falls_idle(group: &AbortGroup, end: impl FnOnce() + 'static) {
    let probe = Probe::default();
    let (mut idle, task) = (group.idle(), probe.clone());
    let ((ready, mut idle), ()) = race(move || (task.poll(&mut idle).is_ready(), idle), end);
    assert!(ready || probe.calls() == 1, "the wake-up was lost");
    assert!(probe.poll(&mut idle).is_ready());
}

#[test]
fn idle_notices_the_end_of_the_last_work() {
    check(|| {
        let group = AbortGroup::new();
        let work = group.track(pending::<()>());
        falls_idle(&group, || drop(work));
    });
}

#[test]
fn idle_notices_a_busy_child_leaving() {
    check(|| {
        let (group, child) = (AbortGroup::new(), AbortGroup::new());
        let (edge, _work) = (group.add_child(&child).unwrap(), child.track(pending::<()>()));
        falls_idle(&group, || drop(edge));
    });
}

#[test]
fn the_last_of_two_pieces_of_work_wakes_idle() {
    check(|| {
        let (group, probe) = (AbortGroup::new(), Probe::default());
        let [left, right] = [(); 2].map(|()| group.track(pending::<()>()));
        let _idle = probe.park(group.idle());
        race(|| drop(left), || drop(right));
        assert_eq!(probe.calls(), 1);
    });
}

#[test]
fn work_that_is_handed_from_a_child_to_its_parent_leaves_no_idle_moment() {
    check(|| {
        let (group, child) = (AbortGroup::new(), AbortGroup::new());
        group.add_child(&child).unwrap().detach();
        let first = child.track(pending::<()>());
        let hand_over = |group: &AbortGroup| {
            let second = group.track(pending::<()>());
            drop(first);
            second
        };
        let look = |group: &AbortGroup| Probe::default().poll(&mut group.idle());
        assert!(race_on(group, hand_over, look).2.is_pending());
    });
}

#[test]
fn two_calls_that_would_close_a_cycle_do_not_both_succeed() {
    check(|| {
        // Cloning allocates them, which keeps that race out of this one.
        let groups = [AbortGroup::new(), AbortGroup::new()].clone();
        let (_groups, forth, back) =
            race_on(groups, |[a, b]| a.add_child(b), |[a, b]| b.add_child(a));
        assert!(forth.is_err() || back.is_err());
    });
}

#[test]
fn a_child_that_is_added_during_the_shutdown_is_aborted() {
    check(|| {
        let shutdown = AbortController::new();
        let (group, child) = (AbortGroup::child_of(&shutdown.signal()), AbortGroup::new());
        let signal = child.signal();
        let _kept = race_on(group, move |it| it.add_child(&child), move |_| shutdown.abort());
        assert!(signal.is_aborted());
    });
}

#[test]
fn a_member_is_aborted_by_this_abort_or_the_next() {
    check(|| {
        let (group, member) = (AbortGroup::new(), AbortController::new());
        let (round, signal) = (group.signal(), member.signal());
        let (group, _kept, ()) = race_on(group, |it| it.add(member), |it| it.abort());
        assert!(round.is_aborted());
        // A group that reads aborted has no member left to stop.
        assert!(signal.is_aborted() || !group.is_aborted());
        group.abort();
        assert!(signal.is_aborted());
    });
}
