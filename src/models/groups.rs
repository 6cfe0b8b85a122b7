//! An [`AbortGroup`]'s aborts and shutdowns, against those who join it or leave it.

use super::support::{Probe, check, race_on};
use crate::{AbortController, AbortGroup};

/// Two groups that are allocated already, which keeps that race out of a model.
fn pair() -> [AbortGroup; 2] {
    [AbortGroup::new(), AbortGroup::new()].clone()
}

#[test]
fn two_calls_that_would_close_a_cycle_do_not_both_succeed() {
    check(|| {
        let (_groups, forth, back) =
            race_on(pair(), |[a, b]| a.add_child(b), |[a, b]| b.add_child(a));
        assert!(forth.is_err() || back.is_err());
    });
}

#[test]
fn a_child_that_is_added_during_the_shutdown_is_aborted() {
    check(|| {
        let shutdown = AbortController::new();
        let (group, child) = (AbortGroup::child_of(&shutdown.signal()), AbortGroup::new());
        let (signal, heard) = (child.signal(), Probe::default());
        child.after_abort(heard.callback()).detach();
        let _kept = race_on(group, move |it| it.add_child(&child), move |_| shutdown.abort());
        assert!(signal.is_aborted());
        assert_eq!(heard.calls(), 1);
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

#[test]
fn a_child_that_is_added_while_the_round_is_live_aborts_with_it() {
    check(|| {
        let groups = pair();
        let [round, signal] = groups.each_ref().map(AbortGroup::signal);
        let add = move |[a, b]: &[AbortGroup; 2]| (a.add_child(b), round.is_aborted());
        let (_groups, (), (_link, too_late)) = race_on(groups, |[a, _]| a.abort(), add);
        assert!(too_late || signal.is_aborted());
    });
}

#[test]
fn a_link_whose_removal_gives_true_aborts_no_later_round() {
    check(|| {
        let groups = pair();
        let link = groups[0].add_child(&groups[1]).unwrap();
        let remove = |[_, b]: &[AbortGroup; 2]| link.unregister().then(|| b.signal());
        let (_groups, (), signal) = race_on(groups, |[a, _]| a.abort(), remove);
        assert!(signal.is_none_or(|signal| !signal.is_aborted()));
    });
}

#[test]
fn no_round_that_starts_during_a_shutdown_survives_it() {
    check(|| {
        let restart = |[a, _]: &[AbortGroup; 2]| (a.abort(), a.signal()).1;
        let (_groups, signal, _) = race_on(pair(), restart, |[a, _]| a.shut_down());
        assert!(signal.is_aborted());
    });
}

#[test]
fn a_member_that_joins_a_child_during_a_shutdown_is_aborted() {
    check(|| {
        let (groups, member) = (pair(), AbortController::new());
        let (_link, signal) = (groups[0].add_child(&groups[1]), member.signal());
        let _kept = race_on(groups, |[_, b]| b.add(member), |[a, _]| a.shut_down());
        assert!(signal.is_aborted());
    });
}

#[test]
fn a_child_that_is_added_during_a_shutdown_is_shut_down_once() {
    check(|| {
        let (groups, heard) = (pair(), Probe::default());
        let signal = groups[1].signal();
        groups[1].after_abort(heard.callback()).detach();
        let (groups, ..) = race_on(groups, |[a, b]| a.add_child(b), |[a, _]| a.shut_down());
        assert!(signal.is_aborted() && groups[1].signal().is_aborted());
        assert_eq!(heard.calls(), 1);
    });
}

#[test]
fn a_group_that_is_dropped_once_its_parent_signal_reads_aborted_still_hears() {
    check(|| {
        let (shutdown, heard) = (AbortController::new(), Probe::default());
        let group = AbortGroup::child_of(&shutdown.signal());
        group.after_abort(heard.callback()).detach();
        let leave = |it: &AbortController| (it.is_aborted(), drop(group)).0;
        let (_, _, saw_abort) = race_on(shutdown, |it| it.abort(), leave);
        assert!(heard.calls() == 1 || !saw_abort);
        assert!(heard.is_released());
    });
}
