//! The same guarantees for `Aborter`, `ReusableAborter` and `AbortGroup`.

use std::future::{pending, ready};
use std::hint::black_box;
use std::pin::pin;

use aborter::{AbortController, AbortError, AbortGroup, Aborter, ReusableAborter};

use crate::no_allocation::{assert_aborts_in_place, assert_no_allocation};
use crate::no_growth::{assert_bounded_by_peak, assert_flat};
use crate::release::bytes_kept_by;
use crate::support::heap::allocations_in;
use crate::support::{Log, Task, poll};

#[test]
fn a_reusable_aborter_aborts_without_allocating() {
    let (parent, log) = (AbortController::new(), Log::new());
    for reusable in [ReusableAborter::new(), ReusableAborter::child_of(&parent.signal())] {
        assert_no_allocation(|| reusable.abort());
        let _listeners = [(); 20].map(|()| reusable.on_abort(log.note(())));
        let error = AbortError::from("why");
        assert_aborts_in_place(&reusable.signal(), || reusable.abort());
        assert_aborts_in_place(&reusable.signal(), || reusable.abort_with(error));
        assert_no_allocation(|| reusable.abort());
        assert_eq!(log.take().len(), 60);
    }
}

#[test]
fn a_parent_aborts_a_reusable_aborter_and_an_attempt_without_allocating() {
    let parent = AbortController::new();
    let reusable = ReusableAborter::child_of(&parent.signal());
    let aborter = Aborter::child_of(&parent.signal());
    let _held = (reusable.on_abort(|_| {}), aborter.on_abort(|_| {}), aborter.run(ready));
    assert_aborts_in_place(&reusable.signal(), || assert!(parent.abort()));
}

#[test]
fn a_parent_aborts_a_group_without_allocating_unless_it_has_child_groups() {
    for has_children in [false, true] {
        let (parent, log) = (AbortController::new(), Log::new());
        let (group, [above, below]) = (AbortGroup::child_of(&parent.signal()), Default::default());
        let _held = (group.before_abort(log.note(())), group.after_abort(log.note(())));
        let _links =
            (AbortGroup::add_child(&above, &group), has_children.then(|| group.add_child(&below)));
        let _work = (group.busy(), group.add(AbortController::new()));
        // The docs of `abort` name this exception.
        assert_eq!(allocations_in(|| assert!(parent.abort())) > 0, has_children);
        assert_eq!(log.take().len(), 2);
    }
}

#[test]
fn counting_more_work_on_a_line_does_not_allocate() {
    let group = AbortGroup::new();
    let work = || drop(group.track(ready(())));
    work();
    assert_no_allocation(work);
}

#[test]
fn reading_an_aborter_does_not_allocate() {
    let aborter = Aborter::new();
    let read = || assert_no_allocation(|| _ = black_box((aborter.state(), aborter.is_aborted())));
    read();
    let _attempt = aborter.run(ready);
    read();
}

#[test]
fn attempts_pass_under_a_long_lived_parent() {
    let parent = AbortController::new();
    let aborter = Aborter::child_of(&parent.signal());
    let _listener = aborter.on_abort(|_| {});
    assert_flat(2000, || {
        let mut superseded = pin!(aborter.run(|_| pending::<()>()));
        assert!(poll(&mut superseded).is_pending());
        assert!(poll(&mut pin!(aborter.run(ready))).is_ready());
        drop((aborter.run(ready), aborter.states(), aborter.on_state_change(|_| {})));
    });
}

#[test]
fn rounds_pass_under_a_long_lived_parent() {
    let (parent, task) = (AbortController::new(), Task::new());
    let reusable = ReusableAborter::child_of(&parent.signal());
    let group = AbortGroup::child_of(&parent.signal());
    assert_flat(2000, || {
        let child = AbortGroup::new();
        let _link = group.add_child(&child).unwrap();
        let _work = child.track(reusable.signal().aborted_owned());
        child.add(reusable.clone()).detach();
        assert!(task.poll(&mut pin!(group.idle())).is_pending());
        group.abort();
    });
}

#[test]
fn listeners_members_and_child_groups_leave_in_any_order() {
    let (aborter, group, child) = (Aborter::new(), AbortGroup::new(), AbortGroup::new());
    assert_bounded_by_peak(|| aborter.on_abort(|_| {}));
    assert_bounded_by_peak(|| group.add(aborter.clone()));
    assert_bounded_by_peak(|| group.add_child(&child).unwrap());
}

#[test]
fn they_leave_nothing_behind_in_their_parent() {
    let parent = AbortController::new();
    let signal = parent.signal();
    assert_flat(500, || {
        Aborter::child_of(&signal).on_abort(|_| {}).detach();
        ReusableAborter::child_of(&signal).on_abort(|_| {}).detach();
        AbortGroup::child_of(&signal).after_abort(|_| {}).detach();
    });
}

#[test]
fn detached_turns_leave_nothing_behind_in_their_parent() {
    let parent = AbortController::new();
    assert_flat(500, || {
        let aborter = Aborter::child_of(&parent.signal());
        aborter.on_abort(|_| {}).detach();
        drop((aborter.begin().detach(), aborter.begin().detach()));
    });
}

#[test]
fn dropping_them_frees_all_that_they_hold() {
    let kept = bytes_kept_by(|| {
        let (aborter, reusable) = (Aborter::new(), ReusableAborter::new());
        let (parent, child) = (AbortGroup::new(), AbortGroup::new());
        aborter.on_state_change(|_| {}).detach();
        drop(aborter.begin().detach());
        let outliving =
            (child.busy(), aborter.run(ready), reusable.signal(), reusable.on_abort(|_| {}));
        parent.add_child(&child).unwrap().detach();
        assert!(child.add_child(&parent).is_err());
        child.add(aborter).detach();
        child.add(reusable).detach();
        (parent, outliving)
    });
    assert!(kept > 0);
}
