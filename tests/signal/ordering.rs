//! An abort marks everything, then notifies in a promised order.

use std::thread;

use aborter::{AbortController, AbortSignal};

use crate::support::probe::poll_with;
use crate::support::{Log, many};
use crate::{pair, waker_that};

/// Calls `step` for `0..count` in order, each time on this thread or a new one.
fn across_threads<T: Send>(count: usize, step: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let mut rng = fastrand::Rng::with_seed(count as u64);
    let elsewhere = |n| thread::scope(|scope| scope.spawn(|| step(n)).join().unwrap());
    (0..count).map(|n| if rng.bool() { step(n) } else { elsewhere(n) }).collect()
}

#[test]
fn descendants_are_marked_before_any_callback_or_waker_runs() {
    let (root, a) = pair();
    let b = AbortSignal::any([&a]);
    let deep = b.child().signal().child().signal();
    let log = Log::new();
    let look = {
        let log = log.clone();
        move || log.push([b.error(), AbortSignal::any([&b]).error(), deep.error()])
    };
    let mut wait = a.aborted();
    assert!(poll_with(&mut wait, &waker_that(look.clone())).is_pending());
    a.on_abort(move |_| look()).detach();
    root.abort_with("why");
    assert_eq!(log.take(), vec![[a.error(), a.error(), a.error()]; 2]);
}

#[test]
fn composites_fire_breadth_first() {
    let (root, s0) = pair();
    let [s1, s2, s3] = [(); 3].map(|()| AbortSignal::any([&s0]));
    let s4 = AbortSignal::any([&s1]);
    let log = Log::new();
    for (n, signal) in [s0, s1, s2, s3, s4].iter().enumerate().rev() {
        signal.on_abort(log.note(n)).detach();
    }
    root.abort();
    assert_eq!(log.take(), [0, 1, 2, 3, 4]);
}

#[test]
fn a_whole_tree_fires_level_by_level() {
    let root = AbortController::new();
    let log = Log::new();
    let mut tree = vec![root.signal()];
    for n in 0..155 {
        let child = tree[n / 5].child().signal();
        child.on_abort(log.note(n)).detach();
        tree.push(child);
    }
    drop(tree);
    root.abort();
    assert_eq!(log.take(), Vec::from_iter(0..155));
}

#[test]
fn callbacks_keep_their_order_when_slots_are_reused() {
    for seed in 0..100 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (controller, signal) = pair();
        let log = Log::new();
        let mut kept = Vec::new();
        for n in 0..seed * 3 {
            kept.push((n, signal.on_abort(log.note(n))));
            if rng.u8(..5) < 2 {
                drop(kept.remove(rng.usize(..kept.len())));
            }
            if rng.bool() {
                drop(signal.child());
            }
        }
        controller.abort();
        assert_eq!(log.take(), Vec::from_iter(kept.iter().map(|(n, _)| *n)), "seed {seed}");
    }
}

#[test]
fn children_keep_their_order_when_slots_are_reused() {
    for seed in 0..100 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (controller, signal) = pair();
        let log = Log::new();
        let (mut children, mut passing) = (Vec::new(), Vec::new());
        for n in 0..seed {
            passing.extend((0..rng.u8(..4)).map(|_| signal.on_abort(|_| {})));
            children.push(signal.child());
            children.last().unwrap().signal().on_abort(log.note(n)).detach();
            passing.retain(|_| rng.bool());
        }
        controller.abort();
        assert_eq!(log.take(), Vec::from_iter(0..seed), "seed {seed}");
    }
}

#[test]
fn children_that_left_by_settling_do_not_disturb_the_order() {
    let (controller, signal) = pair();
    let log = Log::new();
    let settled = across_threads(40, |n| {
        let early = signal.child();
        signal.child().signal().on_abort(log.note(n)).detach();
        assert!(if n % 2 == 0 { early.abort() } else { early.close() });
        early
    });
    controller.abort();
    assert_eq!(log.take(), Vec::from_iter(0..settled.len()));
}

#[test]
fn callbacks_then_children_keep_their_order_across_threads() {
    for count in [2, 3, 10, 100] {
        let (controller, signal) = pair();
        let log = Log::new();
        across_threads(count, |n| {
            signal.child().signal().on_abort(log.note(count + n)).detach();
            signal.on_abort(log.note(n)).detach();
        });
        controller.abort();
        assert_eq!(log.take(), Vec::from_iter(0..2 * count));
    }
}

#[test]
fn threads_that_register_at_once_each_keep_their_own_order() {
    const EACH: usize = many(500);
    let (controller, signal) = pair();
    let log = Log::new();
    thread::scope(|scope| {
        for thread in 0..4 {
            let (signal, log) = (&signal, &log);
            scope.spawn(move || {
                (0..EACH).for_each(|n| signal.on_abort(log.note((thread, n))).detach());
            });
        }
    });
    controller.abort();
    let mut heard = log.take();
    heard.sort_by_key(|&(thread, _)| thread);
    assert_eq!(heard, Vec::from_iter((0..4 * EACH).map(|n| (n / EACH, n % EACH))));
}

#[test]
fn after_a_child_is_dropped_the_rest_still_fire_level_by_level() {
    let (controller, signal) = pair();
    let log = Log::new();
    across_threads(30, |_| {
        drop(signal.child());
        let child = signal.child().signal();
        child.child().signal().on_abort(log.note(2)).detach();
        child.on_abort(log.note(1)).detach();
    });
    controller.abort();
    assert_eq!(log.take(), [[1; 30], [2; 30]].concat());
}
