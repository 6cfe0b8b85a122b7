//! An [`AbortGroup`]'s count of work, against those who wait for it and those who change links.

use super::support::{Probe, check, race, race_on, race_three};
use crate::{AbortGroup, Busy};

/// Groups that are allocated already, which keeps that race out of a model.
fn groups<const N: usize>() -> [AbortGroup; N] {
    [(); N].map(|()| AbortGroup::default().clone())
}

fn nest(parent: &AbortGroup, child: &AbortGroup) {
    parent.add_child(child).unwrap().detach();
}

/// Groups that have been waited for, so that their counts go down as well as up.
fn awaited<const N: usize>() -> [AbortGroup; N] {
    let all = groups();
    assert!(all.iter().all(is_idle));
    all
}

/// Starts work on one line of the program, which all callers of this function share.
fn work(group: &AbortGroup) -> Busy {
    group.busy()
}

fn is_idle(group: &AbortGroup) -> bool {
    Probe::default().poll(&mut group.idle()).is_ready()
}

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
        let work = work(&group);
        falls_idle(&group, || drop(work));
    });
}

#[test]
fn idle_notices_the_end_of_work_two_groups_down() {
    check(|| {
        let [top, middle, bottom] = groups();
        nest(&top, &middle);
        nest(&middle, &bottom);
        let work = work(&bottom);
        falls_idle(&top, || drop(work));
    });
}

#[test]
fn idle_notices_a_busy_child_leaving() {
    check(|| {
        let [group, child] = groups();
        let (link, _work) = (group.add_child(&child).unwrap(), work(&child));
        falls_idle(&group, || drop(link));
    });
}

#[test]
fn the_last_of_two_pieces_of_work_wakes_idle() {
    check(|| {
        let (group, probe) = (AbortGroup::new(), Probe::default());
        let (left, right) = (group.busy(), group.busy());
        let _idle = probe.park(group.idle());
        race(|| drop(left), || drop(right));
        assert_eq!(probe.calls(), 1);
    });
}

#[test]
fn work_that_is_handed_from_a_child_to_its_parent_leaves_no_idle_moment() {
    check(|| {
        let [group, child] = groups();
        nest(&group, &child);
        let first = work(&child);
        let hand_over = |group: &AbortGroup| (work(group), drop(first));
        assert!(!race_on(group, hand_over, is_idle).2);
    });
}

#[test]
fn work_that_is_handed_to_a_group_that_it_adds_leaves_no_idle_moment() {
    check(|| {
        let [root, old, new] = groups();
        nest(&root, &old);
        let first = work(&old);
        let hand_over = move |root: &AbortGroup| (work(&new), nest(root, &new), drop(first));
        assert!(!race_on(root, is_idle, hand_over).1);
    });
}

/// Fails unless work that starts in the last group, as its only other work ends, is counted in the
/// first group from the moment that its call returns until it is dropped.
fn restarts<const N: usize>(all: [AbortGroup; N], start: fn(&AbortGroup) -> Busy) {
    let old = work(&all[N - 1]);
    let restart = move |all: &[AbortGroup; N]| (start(&all[N - 1]), is_idle(&all[0]));
    let (all, (), (new, was_idle)) = race_on(all, |_| drop(old), restart);
    assert!(!was_idle && !is_idle(&all[0]));
    drop(new);
    assert!(all.iter().all(is_idle));
}

#[test]
fn work_that_starts_as_other_work_ends_is_counted_above() {
    fn pair() -> [AbortGroup; 2] {
        let all = awaited();
        nest(&all[0], &all[1]);
        all
    }
    check(|| restarts(pair(), work));
    check(|| restarts(pair(), |group| group.busy()));
}

#[test]
fn work_that_starts_as_other_work_ends_is_counted_through_a_diamond() {
    check(|| {
        let all = awaited::<4>();
        for side in &all[1..3] {
            nest(&all[0], side);
            nest(side, &all[3]);
        }
        restarts(all, work);
    });
}

#[test]
fn work_is_counted_above_though_other_work_is_half_way_up() {
    check(|| {
        let all = awaited::<2>();
        nest(&all[0], &all[1]);
        drop(work(&all[1]));
        let start = |[a, b]: &[AbortGroup; 2]| assert!(!(work(b), is_idle(a)).1);
        let (all, ..) = race_on(all, |[_, b]| drop(work(b)), start);
        assert!(all.iter().all(is_idle));
    });
}

#[test]
fn a_link_that_comes_as_work_starts_counts_it() {
    check(|| {
        let (all, (), started) = race_on(awaited(), |[a, b]| nest(a, b), |[_, b]| work(b));
        assert!(!is_idle(&all[0]));
        drop(started);
        assert!(is_idle(&all[0]));
    });
}

#[test]
fn a_link_that_comes_as_work_ends_leaves_no_count() {
    check(|| {
        let all = awaited::<2>();
        let ending = work(&all[1]);
        let (all, ..) = race_on(all, |[a, b]| nest(a, b), |_| drop(ending));
        assert!(is_idle(&all[0]));
    });
}

#[test]
fn a_link_that_goes_as_work_starts_leaves_no_count() {
    check(|| {
        let all = awaited::<2>();
        let link = all[0].add_child(&all[1]).unwrap();
        let (all, _started, ()) = race_on(all, |[_, b]| work(b), |_| drop(link));
        assert!(is_idle(&all[0]) && !is_idle(&all[1]));
    });
}

#[test]
fn a_group_that_is_dropped_as_work_below_it_ends_leaves_no_count() {
    check(|| {
        let [top, middle, bottom] = awaited();
        let link = top.add_child(&middle).unwrap();
        nest(&middle, &bottom);
        let ending = work(&bottom);
        drop((middle, bottom));
        race(|| drop(ending), || drop(link));
        assert!(is_idle(&top));
    });
}

#[test]
fn a_link_that_comes_during_the_first_wait_leaves_no_count_of_work_that_is_over() {
    check(|| {
        let all = groups::<2>();
        drop(work(&all[1]));
        let (all, ..) = race_on(all, |[a, b]| nest(a, b), |[a, _]| is_idle(a));
        assert!(is_idle(&all[0]));
    });
}

#[test]
fn a_line_that_comes_during_the_first_wait_leaves_no_count_of_work_that_is_over() {
    check(|| {
        let [group] = groups();
        let (group, ..) = race_on(group, is_idle, |group| drop(work(group)));
        assert!(is_idle(&group));
    });
}

#[test]
fn a_line_outlives_its_group_until_its_last_work_ends() {
    check(|| {
        let ([group], probe) = (groups(), Probe::default());
        group.after_abort(probe.callback()).detach();
        let (left, right) = (work(&group), work(&group));
        race_three(|| drop(group), || drop(left), move || drop(right.clone()));
        assert!(probe.is_released());
    });
}
