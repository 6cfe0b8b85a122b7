//! One abort reaches each group once, by whichever route, and whatever changes on its way.

use std::sync::{Arc, Barrier};
use std::thread;

use aborter::{AbortController, AbortError, AbortGroup, AbortSignal, ReusableAborter};

use crate::group_nesting::{groups, watch};
use crate::support::probe::on_a_small_stack;
use crate::support::{Log, many};
use crate::{Member, nest};

/// Aborts `root`, and runs `meanwhile` while that abort waits in a listener of `held`.
fn during_abort<T>(root: &AbortGroup, held: &AbortGroup, meanwhile: impl FnOnce() -> T) -> T {
    let gate = Arc::new(Barrier::new(2));
    let in_listener = gate.clone();
    let _listener = held.before_abort(move |_| _ = (in_listener.wait(), in_listener.wait()));
    thread::scope(|scope| {
        scope.spawn(|| root.abort());
        gate.wait();
        let result = meanwhile();
        gate.wait();
        result
    })
}

#[test]
fn a_child_that_is_added_while_the_round_is_live_aborts_with_it() {
    let ([root, first, second, below], log) = (groups(), Log::new());
    nest(&root, &first);
    nest(&second, &below);
    watch(&second, 1, &log);
    watch(&below, 2, &log);
    let (round, signal) = (root.signal(), second.signal());
    assert!(during_abort(&root, &first, || {
        nest(&root, &second);
        !round.is_aborted()
    }));
    assert!(round.is_aborted() && signal.error() == round.error());
    let steps = [("before", 1), ("before", 2), ("member", 1), ("member", 2)];
    assert_eq!(log.take(), [&steps[..], &[("after", 2), ("after", 1)]].concat());
}

#[test]
fn a_child_that_a_member_adds_belongs_to_the_next_round() {
    let [root, child] = groups();
    let (signal, inner) = (child.signal(), root.clone());
    root.add(Member(move |_: &AbortError| nest(&inner, &child))).detach();
    root.abort();
    assert!(!signal.is_aborted());
    root.abort();
    assert!(signal.is_aborted());
}

#[test]
fn unregistering_a_link_gives_true_exactly_if_the_child_is_spared() {
    let [root, earlier, held, later] = groups();
    let children = [&earlier, &held, &later];
    let links = children.map(|child| root.add_child(child).unwrap());
    let signals = children.map(AbortGroup::signal);
    let spared = during_abort(&root, &held, || links.map(|link| link.unregister()));
    assert_eq!(spared, [false, false, true]);
    assert_eq!(signals.map(|signal| !signal.is_aborted()), spared);

    let link = root.add_child(&held).unwrap();
    root.abort();
    assert!(link.unregister(), "that abort is over");
}

#[test]
fn a_group_whose_parent_signal_has_aborted_goes_on_reading_aborted() {
    let shutdown = AbortController::new();
    let (upper, lower) = (AbortGroup::child_of(&shutdown.signal()), AbortGroup::new());
    nest(&upper, &lower);
    shutdown.abort();
    assert!(!lower.signal().is_aborted());
    assert!(upper.is_aborted() && !lower.is_aborted());
}

#[test]
fn a_chain_that_is_joined_both_ways_hears_once_and_in_order() {
    const DEPTH: usize = many(2000);
    for by_signal in [false, true] {
        let (shutdown, log) = (AbortController::new(), Log::new());
        let mut chain = vec![AbortGroup::child_of(&shutdown.signal())];
        for above in 0..DEPTH - 1 {
            chain.push(AbortGroup::child_of(&chain[above].signal()));
            nest(&chain[above], &chain[above + 1]);
        }
        chain.iter().enumerate().for_each(|(n, group)| watch(group, n, &log));
        if by_signal {
            shutdown.abort();
        } else {
            chain[0].abort();
        }

        let steps = log.take();
        assert_eq!(steps.len(), 3 * DEPTH);
        let of = |kind| steps.iter().filter(move |step| step.0 == kind).map(|step| step.1);
        assert!(of("before").eq(0..DEPTH) && of("member").eq(0..DEPTH));
        assert!(steps[2 * DEPTH..].iter().copied().eq((0..DEPTH).rev().map(|n| ("after", n))));
    }
}

#[test]
fn signals_and_links_in_turn_use_constant_stack() {
    on_a_small_stack(|| {
        let (mut chain, log) = (vec![AbortGroup::new()], Log::new());
        for above in 0..many(10_000) {
            let follows = above % 2 == 0;
            let group = || AbortGroup::child_of(&chain[above].signal());
            chain.push(follows.then(group).unwrap_or_default());
            if !follows {
                nest(&chain[above], &chain[above + 1]);
            }
        }
        chain.iter().enumerate().for_each(|(n, group)| group.after_abort(log.note(n)).detach());
        let signal = chain[many(10_000)].signal();
        chain[0].abort();
        assert!(signal.is_aborted() && log.take().into_iter().eq((0..=many(10_000)).rev()));
    });
}

#[test]
fn a_group_below_two_followers_of_one_signal_hears_once() {
    let (shutdown, log) = (AbortController::new(), Log::new());
    let signals = [shutdown.signal(), shutdown.signal().child().signal()];
    let (followers, shared) = (signals.each_ref().map(AbortGroup::child_of), AbortGroup::new());
    followers.iter().for_each(|follower| nest(follower, &shared));
    watch(&shared, (), &log);
    shutdown.abort();
    assert_eq!(log.take(), [("before", ()), ("member", ()), ("after", ())]);
}

#[test]
fn two_bare_aborts_from_one_line_are_two_aborts() {
    let (controllers, log) = ([(); 2].map(|()| AbortController::new()), Log::new());
    let followers = controllers.each_ref().map(|it| AbortGroup::child_of(&it.signal()));
    nest(&followers[0], &followers[1]);
    followers[1].after_abort(log.errors()).detach();
    controllers.iter().rev().for_each(|controller| assert!(controller.abort()));
    let errors = log.take();
    assert!(errors.len() == 2 && errors[0] == errors[1]);
}

#[test]
fn a_child_that_is_added_during_the_parent_signals_abort_hears_once() {
    let (shutdown, log) = (AbortController::new(), Log::new());
    let (group, child) = (AbortGroup::child_of(&shutdown.signal()), AbortGroup::new());
    watch(&child, (), &log);
    let inner = group.clone();
    group.add(Member(move |_: &AbortError| nest(&inner, &child))).detach();
    shutdown.abort();
    assert_eq!(log.take(), [("before", ()), ("member", ()), ("after", ())]);
}

#[test]
fn a_follower_of_a_round_keeps_its_place_among_that_rounds_callbacks() {
    let ([top, child], log) = (groups(), Log::new());
    let plain = |signal: &AbortSignal, n| signal.on_abort(log.note(("plain", n))).detach();
    let round = top.signal();
    plain(&round, 0);
    let follower = AbortGroup::child_of(&round);
    plain(&round, 1);
    plain(&round.child().signal().child().signal(), 2);
    nest(&follower, &child);
    watch(&follower, 0, &log);
    watch(&child, 1, &log);
    top.abort();
    let (start, end) = ([("plain", 0), ("before", 0), ("plain", 1)], [("after", 0), ("plain", 2)]);
    let middle = [("member", 0), ("before", 1), ("member", 1), ("after", 1)];
    assert_eq!(log.take(), [&start[..], &middle, &end].concat());
}

#[test]
fn in_any_mix_of_routes_each_group_hears_once_and_finishes_before_its_parents() {
    for seed in 0..many(500) as u64 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (shutdown, log) = (AbortController::new(), Log::new());
        let (mut all, mut links) = (vec![AbortGroup::child_of(&shutdown.signal())], Vec::new());
        for n in 1..8 {
            let follows = rng.bool().then(|| all[rng.usize(..n)].signal());
            let parents = rng.usize(usize::from(follows.is_none())..3);
            links.extend((0..parents).map(|_| (rng.usize(..n), n)));
            all.push(follows.as_ref().map_or_else(AbortGroup::new, AbortGroup::child_of));
        }
        rng.shuffle(&mut links);
        links.iter().for_each(|&(parent, child)| nest(&all[parent], &all[child]));
        all.iter().enumerate().for_each(|(n, group)| watch(group, n, &log));
        if rng.bool() {
            shutdown.abort();
        } else {
            all[0].abort();
        }

        let steps = log.take();
        assert_eq!(steps.len(), 24, "seed {seed}: {steps:?}");
        let at = |step, n| steps.iter().position(|&event| event == (step, n)).unwrap();
        for n in 0..8 {
            assert!(at("before", n) < at("member", n), "seed {seed}: {steps:?}");
            assert!(at("member", n) < at("after", n), "seed {seed}: {steps:?}");
        }
        for (parent, child) in links {
            assert!(at("after", child) < at("after", parent), "seed {seed}: {steps:?}");
        }
    }
}

#[test]
fn every_kind_of_owner_hears_the_abort_during_which_it_is_dropped() {
    let (parent, log) = (AbortController::new(), Log::new());
    let owners = Log::new();
    let dropped = owners.clone();
    parent.signal().on_abort(move |_| drop(dropped.take())).detach();
    let reusable = ReusableAborter::child_of(&parent.signal());
    let group = AbortGroup::child_of(&parent.signal());
    let aborter = aborter::Aborter::child_of(&parent.signal());
    group.before_abort(log.note("before")).detach();
    reusable.on_abort(log.note("reusable")).detach();
    group.after_abort(log.note("after")).detach();
    aborter.on_abort(log.note("aborter")).detach();
    owners.push((aborter.run(std::future::ready), aborter, reusable, group));
    parent.abort();
    assert_eq!(log.take(), ["before", "aborter", "reusable", "after"]);
}

#[test]
fn a_follower_that_is_linked_during_its_signals_abort_hears_once() {
    let (shutdown, log) = (AbortController::new(), Log::new());
    let [upper, lower] = [(); 2].map(|()| AbortGroup::child_of(&shutdown.signal()));
    watch(&lower, (), &log);
    let inner = upper.clone();
    let _listener = upper.before_abort(move |_| nest(&inner, &lower));
    shutdown.abort();
    assert_eq!(log.take(), [("before", ()), ("member", ()), ("after", ())]);
}

#[test]
fn followers_of_one_signal_finish_in_order_around_a_follower_of_another() {
    let (shutdown, log, [plain, leaf]) = (AbortController::new(), Log::new(), groups());
    let [first, second, below] = [(); 3].map(|()| AbortGroup::child_of(&shutdown.signal()));
    let nested = AbortGroup::child_of(&plain.signal());
    for (parent, child) in [(&first, &plain), (&first, &below), (&nested, &leaf)] {
        nest(parent, child);
    }
    for (group, name) in [(&first, "first"), (&second, "second"), (&below, "below")] {
        group.after_abort(log.note(name)).detach();
    }
    shutdown.abort();
    assert_eq!(log.take(), ["below", "first", "second"]);
}

#[test]
fn listeners_that_come_after_a_burst_run_in_the_order_in_which_they_came() {
    let (group, log) = (AbortGroup::new(), Log::new());
    drop(Vec::from_iter((0..many(1000)).map(|_| group.before_abort(|_| {}))));
    (0..9).for_each(|n| group.before_abort(log.note(n)).detach());
    group.abort();
    assert!(log.take().into_iter().eq(0..9));
}
