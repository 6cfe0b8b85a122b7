//! Counting work in a group, rounds, and how groups scale.

use std::{future::ready, hint::black_box, pin::pin};

use aborter::{AbortController, AbortGroup, AbortSignal, Aborter, ReusableAborter};
use tokio_util::task::TaskTracker;

use super::{CROWD, scaling};
use crate::{
    case::{Case, Who},
    contenders::Signal,
    task::Task,
    timing::{on_two_threads, once, repeat},
};

pub fn cases() -> Vec<Case> {
    macro_rules! among_trackers {
        ($name:expr, $sample:ident) => {
            Case::new($name)
                .with(Who::Ours, $sample::<AbortGroup>)
                .with(Who::TokioUtil, $sample::<TaskTracker>)
        };
    }
    // The floor lets a call cost twice what it would if the burst had never come.
    let after_burst = |name, sample: fn(usize) -> f64| {
        Case::new(name)
            .with(Who::Ours, move || sample(10 * CROWD))
            .with(Who::Reference("with no burst"), move || sample(0))
            .with(Who::Reference("after 10,000"), move || sample(CROWD))
            .floor(0.5)
    };
    vec![
        among_trackers!("track a ready future", track_alone).floor(1.0).goal(1.2),
        among_trackers!("track, beside other work", track_beside_work).floor(1.0).goal(1.2),
        among_trackers!("track, two threads on one group", track_on_two_threads)
            .floor(1.0)
            .goal(4.0),
        Case::new("track, in a group that has been waited for")
            .with(Who::Ours, track_after_waiting)
            .with(Who::TokioUtil, track_alone::<TaskTracker>),
        Case::new("a group's signal").with(Who::Ours, group_signal),
        Case::new("a round of a reusable aborter").with(Who::Ours, round),
        after_burst("run, after 100,000 streams of states have left", run_after_streams),
        after_burst("abort a group that 100,000 of each kind have left", abort_after_crowd),
        scaling("fill and abort a group of 100,000 members", members),
        scaling("fill and abort a group of 100,000 children", child_groups),
        scaling("build, shut down, drain and drop 100,000 nested groups", nested_groups),
    ]
}

trait Tracker: Sync {
    fn under(parent: &AbortSignal) -> Self;
    fn track(&self, work: impl Future) -> impl Future;
}

impl Tracker for AbortGroup {
    fn under(parent: &AbortSignal) -> Self {
        Self::child_of(parent)
    }

    #[inline(always)]
    fn track(&self, work: impl Future) -> impl Future {
        self.track(work)
    }
}

impl Tracker for TaskTracker {
    fn under(_: &AbortSignal) -> Self {
        Self::new()
    }

    #[inline(always)]
    fn track(&self, work: impl Future) -> impl Future {
        self.track_future(work)
    }
}

fn track_ready(tracker: &impl Tracker) -> f64 {
    let task = Task::new();
    repeat(|| task.finish(pin!(black_box(tracker).track(ready(())))))
}

fn track_alone<T: Tracker>() -> f64 {
    let (_controller, root) = AbortSignal::live();
    track_ready(&T::under(&root))
}

fn track_beside_work<T: Tracker>() -> f64 {
    let (_controller, root) = AbortSignal::live();
    let tracker = T::under(&root);
    let _other = tracker.track(ready(()));
    track_ready(&tracker)
}

fn track_on_two_threads<T: Tracker>() -> Option<f64> {
    let (_controller, root) = AbortSignal::live();
    let tracker = T::under(&root);
    on_two_threads(|| track_ready(&tracker))
}

/// The worst case: each future takes the group from idle to busy and back.
fn track_after_waiting() -> f64 {
    let group = AbortGroup::new();
    Task::new().finish(pin!(group.idle()));
    track_ready(&group)
}

fn group_signal() -> f64 {
    let (_controller, root) = AbortSignal::live();
    let group = AbortGroup::child_of(&root);
    repeat(|| drop(black_box(&group).signal()))
}

fn round() -> f64 {
    let (_controller, root) = AbortSignal::live();
    let reusable = ReusableAborter::child_of(&root);
    repeat(|| {
        let signal = black_box(&reusable).signal();
        reusable.abort();
        assert!(signal.is_aborted());
    })
}

fn run_after_streams(burst: usize) -> f64 {
    let (aborter, task) = (Aborter::new(), Task::new());
    drop(Vec::from_iter((0..burst).map(|_| aborter.states())));
    let _survivor = aborter.states();
    repeat(|| task.finish(pin!(aborter.run(|_| ready(())))))
}

/// A member, a child, a parent and a listener come `burst` times and leave, and one of each stays.
fn abort_after_crowd(burst: usize) -> f64 {
    let group = AbortGroup::new();
    let join = |_| {
        let (parent, member) = (AbortGroup::new(), group.add(AbortController::new()));
        let links = (group.add_child(&AbortGroup::new()), parent.add_child(&group));
        (member, group.after_abort(|_| {}), links, parent)
    };
    drop(Vec::from_iter((0..burst).map(join)));
    let _survivors = join(0);
    group.abort();
    repeat(|| {
        let _work = (group.busy(), group.add(AbortController::new()));
        group.abort();
    })
}

fn nested_groups(count: usize) -> f64 {
    once(count, || {
        let (top, mut work) = (AbortGroup::new(), Vec::new());
        (0..count).fold(top.clone(), |parent, _| {
            let child = AbortGroup::new();
            parent.add_child(&child).expect("no cycle").detach();
            work.push(child.busy());
            child
        });
        top.shut_down();
        drop(work);
        Task::new().finish(pin!(top.idle()));
    })
}

fn members(count: usize) -> f64 {
    let members: Vec<_> = (0..count).map(|_| AbortController::new()).collect();
    fill_and_abort(&members, |group, member| group.add(member.clone()), AbortController::is_aborted)
}

fn child_groups(count: usize) -> f64 {
    let children: Vec<_> = (0..count).map(|_| AbortGroup::new()).collect();
    fill_and_abort(
        &children,
        |group, child| group.add_child(child).expect("no cycle"),
        AbortGroup::is_aborted,
    )
}

fn fill_and_abort<T, R>(
    parts: &[T],
    add: impl Fn(&AbortGroup, &T) -> R,
    is_aborted: impl Fn(&T) -> bool,
) -> f64 {
    let group = AbortGroup::new();
    let cost = once(parts.len(), || {
        let _registrations: Vec<R> = parts.iter().map(|part| add(&group, part)).collect();
        group.abort();
    });
    assert!(parts.iter().all(is_aborted));
    cost
}
