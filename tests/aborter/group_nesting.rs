//! Groups inside groups: hooks, diamonds, cycles and depth.

use aborter::{AbortController, AbortError, AbortGroup};

use crate::support::probe::on_a_small_stack;
use crate::support::{Log, many, poll};
use crate::{Member, nest};

pub fn groups<const N: usize>() -> [AbortGroup; N] {
    [(); N].map(|()| AbortGroup::new())
}

/// Logs `(step, name)` for the group's two hooks and for one member.
pub fn watch<N: Copy + Send + Sync + 'static>(
    group: &AbortGroup,
    name: N,
    log: &Log<(&'static str, N)>,
) {
    group.after_abort(log.note(("after", name))).detach();
    group.add(Member(log.note(("member", name)))).detach();
    group.before_abort(log.note(("before", name))).detach();
}

#[test]
fn hooks_surround_members_and_children() {
    let ([parent, child], log) = (groups(), Log::new());
    nest(&parent, &child);
    watch(&parent, 0, &log);
    watch(&child, 1, &log);
    parent.abort();
    let mut steps = log.take();
    assert_eq!((steps.remove(0), steps.pop()), (("before", 0), Some(("after", 0))));
    assert_eq!(steps.len(), 4);
    steps.retain(|&(_, name)| name == 1);
    assert_eq!(steps, [("before", 1), ("member", 1), ("after", 1)]);
}

#[test]
fn a_child_is_aborted_in_every_round_until_its_registration_is_dropped() {
    let [parent, child] = groups();
    let registration = parent.add_child(&child).unwrap();
    for _ in 0..3 {
        let (signal, error) = (child.signal(), AbortError::from("why"));
        parent.abort_with(error.clone());
        assert_eq!(signal.error(), Some(error));
    }
    drop(registration);
    let signal = child.signal();
    parent.abort();
    assert!(!signal.is_aborted());
}

#[test]
fn a_child_leaves_its_parent_alone_and_outlives_its_handles() {
    let ([parent, child], log) = (groups(), Log::new());
    nest(&parent, &child);
    let signal = parent.signal();
    child.abort();
    assert!(!signal.is_aborted());
    child.add(Member(log.note(()))).detach();
    drop(child);
    parent.abort();
    assert_eq!(log.take().len(), 1);
}

#[test]
fn the_parent_signal_reaches_children() {
    let (shutdown, log) = (AbortController::new(), Log::new());
    let (parent, child) = (AbortGroup::child_of(&shutdown.signal()), AbortGroup::new());
    nest(&parent, &child);
    watch(&child, (), &log);
    shutdown.abort();
    assert_eq!(log.take(), [("before", ()), ("member", ()), ("after", ())]);

    let late = AbortGroup::new();
    let signal = late.signal();
    nest(&parent, &late);
    assert_eq!(signal.error(), shutdown.signal().error());
}

#[test]
fn hooks_surround_members_when_the_parent_signal_aborts() {
    let (shutdown, log) = (AbortController::new(), Log::new());
    let group = AbortGroup::child_of(&shutdown.signal());
    watch(&group, (), &log);
    shutdown.abort();
    assert_eq!(log.take(), [("before", ()), ("member", ()), ("after", ())]);
}

#[test]
fn in_any_graph_each_group_is_aborted_once_and_finishes_before_its_parents() {
    for seed in 0..50 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (all, log) = (groups::<10>(), Log::new());
        let mut edges = Vec::from_iter((1..10).flat_map(|n| [(); 3].map(|()| (rng.usize(..n), n))));
        rng.shuffle(&mut edges);
        edges.iter().for_each(|&(parent, child)| nest(&all[parent], &all[child]));
        all.iter().enumerate().for_each(|(n, group)| watch(group, n, &log));

        all[0].abort();
        let steps = log.take();
        assert_eq!(steps.len(), 30, "seed {seed}");
        let at = |step, n| steps.iter().position(|&event| event == (step, n)).unwrap();
        for (parent, child) in edges {
            assert!(at("before", parent) < at("member", child), "seed {seed}: {steps:?}");
            assert!(at("member", child) < at("after", parent), "seed {seed}: {steps:?}");
        }
        assert!(all.iter().all(AbortGroup::is_aborted));
    }
}

#[test]
fn a_stack_of_diamonds_is_not_walked_path_by_path() {
    let (top, log) = (AbortGroup::new(), Log::new());
    let bottom = (0..64).fold(top.clone(), |above, _| {
        let [left, right, below] = groups();
        for side in [left, right] {
            nest(&above, &side);
            nest(&side, &below);
        }
        below
    });
    bottom.after_abort(log.note(())).detach();
    assert!(AbortGroup::new().add_child(&top).is_ok());
    top.abort();
    assert!(log.take().len() == 1 && top.is_aborted());
    assert!(poll(&mut Box::pin(top.idle())).is_ready());
}

#[test]
fn a_cycle_is_refused_and_leaves_no_trace() {
    let [a, b, c] = groups();
    let error = a.add_child(&a.clone()).unwrap_err();
    assert!(error.to_string().contains("cycle") || error.to_string().contains("itself"));
    let link = a.add_child(&b).unwrap();
    nest(&b, &c);
    assert!(b.add_child(&a).is_err() && c.add_child(&a).is_err());

    let signal = a.signal();
    b.abort();
    assert!(!signal.is_aborted());
    drop(link);
    nest(&c, &a);
    b.abort();
    assert!(signal.is_aborted());
}

#[test]
fn a_hook_may_abort_another_group_or_unlink_its_own() {
    let ([parent, child, other], links) = (groups(), Log::new());
    links.push(parent.add_child(&child).unwrap());
    let signal = other.signal();
    child.before_abort(move |_| drop(links.take())).detach();
    child.after_abort(move |error| other.abort_with(error.clone())).detach();
    parent.abort();
    assert!(signal.is_aborted());
    assert!(child.add_child(&parent).is_ok());
}

#[test]
fn a_child_unlinked_by_an_earlier_siblings_hook_is_spared() {
    let ([parent, first, second], links) = (groups(), Log::new());
    nest(&parent, &first);
    links.push(parent.add_child(&second).unwrap());
    first.before_abort(move |_| drop(links.take())).detach();
    let signal = second.signal();
    parent.abort();
    assert!(first.is_aborted() && !signal.is_aborted());
}

#[test]
fn a_deep_chain_is_aborted_and_dropped_on_a_small_stack() {
    on_a_small_stack(|| {
        let top = AbortGroup::new();
        let bottom = (0..many(100_000)).fold(top.clone(), |parent, _| {
            let child = AbortGroup::new();
            nest(&parent, &child);
            child
        });
        assert!(bottom.add_child(&top).is_err());

        let (signal, work) = (bottom.signal(), bottom.track(async {}));
        let mut idle = Box::pin(top.idle());
        assert!(poll(&mut idle).is_pending());
        top.abort();
        assert!(signal.is_aborted() && top.is_aborted());
        drop(work);
        assert!(poll(&mut idle).is_ready());

        let next = bottom.signal();
        drop((idle, bottom));
        drop(top);
        assert!(next.is_closed());
    });
}

#[test]
fn linked_groups_that_share_a_parent_signal_are_each_aborted_once() {
    for [outer, inner] in [[0, 1], [1, 0]] {
        let (shutdown, log) = (AbortController::new(), Log::new());
        let followers = [(); 2].map(|()| AbortGroup::child_of(&shutdown.signal()));
        let chain = [&followers[outer], &followers[inner], &AbortGroup::new()];
        chain.windows(2).for_each(|pair| nest(pair[0], pair[1]));
        chain.iter().enumerate().for_each(|(n, group)| watch(group, n, &log));

        shutdown.abort();
        let steps = log.take();
        assert_eq!(steps.len(), 9, "{steps:?}");
        assert_eq!(steps[5..], [("member", 2), ("after", 2), ("after", 1), ("after", 0)]);
    }
}

#[test]
fn the_parent_signal_reaches_children_though_the_last_handle_goes_during_its_abort() {
    for dropped_by_a_member in [false, true] {
        for kept_by_a_link in [false, true] {
            let (shutdown, handle, log) = (AbortController::new(), Log::new(), Log::new());
            let let_go = |handle: Log<AbortGroup>| move |_: &AbortError| drop(handle.take());
            if !dropped_by_a_member {
                shutdown.signal().on_abort(let_go(handle.clone())).detach();
            }
            let (group, [child, above]) = (AbortGroup::child_of(&shutdown.signal()), groups());
            group.add(Member(let_go(handle.clone()))).detach();
            child.add(Member(log.note(()))).detach();
            nest(&group, &child);
            if kept_by_a_link {
                nest(&above, &group);
                drop(group);
                handle.push(above);
            } else {
                handle.push(group);
            }

            shutdown.abort();
            assert_eq!(log.take().len(), 1);
        }
    }
}

#[test]
fn dropping_a_group_repeats_no_abort_of_its_parent_signal() {
    let shutdown = AbortController::new();
    let early = AbortGroup::child_of(&shutdown.signal());
    shutdown.abort();
    for group in [early, AbortGroup::child_of(&shutdown.signal())] {
        let child = AbortGroup::new();
        nest(&group, &child);
        let next_round = child.signal();
        drop(group);
        assert!(!next_round.is_aborted());
    }
}
