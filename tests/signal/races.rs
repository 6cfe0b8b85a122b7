//! What holds when real threads meet. The loom models explore the interleavings.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Barrier, mpsc};
use std::thread;

use aborter::{AbortController, AbortSignal, Registration};

use crate::pair;
use crate::support::probe::race;
use crate::support::{Log, many};

/// Enough for two threads that walk the same list to meet somewhere along it.
const COUNT: usize = many(2000);

fn controllers() -> Vec<AbortController> {
    (0..COUNT).map(|_| AbortController::new()).collect()
}

fn map<T, U>(items: &[T], each: impl Fn(&T) -> U) -> Vec<U> {
    items.iter().map(each).collect()
}

#[test]
fn one_abort_wins_and_both_read_aborted() {
    let all = controllers();
    let abort = |why| map(&all, |c| (c.abort_with(why), c.signal().error().unwrap()));
    let (left, right) = race(|| abort("left"), || abort("right"));
    for ((left_won, left), (right_won, right)) in left.into_iter().zip(right) {
        assert!(left_won != right_won && left == right);
        assert_eq!(left.message(), Some(if left_won { "left" } else { "right" }));
    }
}

#[test]
fn either_the_abort_or_the_close_wins() {
    let all = controllers();
    let (aborted, closed) = race(|| map(&all, |c| c.abort()), || map(&all, |c| c.close()));
    assert_eq!(aborted, map(&all, |c| c.is_aborted()));
    assert_eq!(closed, map(&all, |c| c.signal().is_closed()));
    assert_eq!(aborted, map(&closed, |closed| !closed));
}

#[test]
fn racing_aborts_mark_the_whole_tree_between_them() {
    let ((left, a), (right, b)) = (pair(), pair());
    let log = Log::new();
    let leaves = Vec::from_iter((0..COUNT).map(|_| AbortSignal::any([&a, &b]).child().signal()));
    leaves.iter().for_each(|leaf| leaf.on_abort(log.note(())).detach());
    race(|| left.abort(), || right.abort());
    assert!(leaves.iter().all(|leaf| [a.error(), b.error()].contains(&leaf.error())));
    assert_eq!(log.take().len(), COUNT);
}

#[test]
fn a_callback_that_races_the_abort_runs_exactly_once() {
    let all = controllers();
    let log = Log::new();
    let register = || {
        for (n, controller) in all.iter().enumerate() {
            controller.signal().on_abort(log.note(n)).detach();
        }
    };
    race(register, || map(&all, |c| c.abort()));
    let mut heard = log.take();
    heard.sort();
    assert_eq!(heard, Vec::from_iter(0..COUNT));
}

#[test]
fn an_unregister_that_races_the_abort_tells_the_truth() {
    let all = controllers();
    let log = Log::new();
    let registrations = Vec::from_iter((0..COUNT).map(|n| all[n].signal().on_abort(log.note(n))));
    let unregister = || Vec::from_iter(registrations.into_iter().map(Registration::unregister));
    let (stopped, _) = race(unregister, || map(&all, |c| c.abort()));
    assert_eq!(log.take(), Vec::from_iter((0..COUNT).filter(|&n| !stopped[n])));
}

#[test]
fn a_child_that_races_its_parents_end_follows_it() {
    for end in [|c: &AbortController| c.abort(), AbortController::close] {
        let all = controllers();
        let link = || map(&all, |c| AbortSignal::any([c.signal(), c.signal().child().signal()]));
        let (children, _) = race(link, || map(&all, end));
        let fate = |signal: &AbortSignal| (signal.error(), signal.is_closed());
        assert_eq!(map(&children, fate), map(&all, |c| fate(&c.signal())));
    }
}

#[test]
fn writes_before_the_abort_are_visible_after_it() {
    let (controller, signal) = pair();
    let (child, value) = (signal.child().signal(), AtomicUsize::new(0));
    let write = || {
        value.store(7, Relaxed);
        controller.abort();
    };
    let read = || {
        while !child.is_aborted() {
            thread::yield_now();
        }
        (value.load(Relaxed), child.error().is_some())
    };
    assert_eq!(race(write, read).1, (7, true));
}

#[test]
fn two_running_callbacks_drop_each_others_registration() {
    let both_inside = Arc::new(Barrier::new(2));
    let side = || {
        let (controller, signal) = pair();
        let (sender, other) = mpsc::channel::<Registration>();
        let both_inside = both_inside.clone();
        let registration = signal.on_abort(move |_| {
            both_inside.wait();
            drop(other.recv().unwrap());
            both_inside.wait();
        });
        (controller, sender, registration)
    };
    let ((left, to_left, of_left), (right, to_right, of_right)) = (side(), side());
    to_left.send(of_right).unwrap();
    to_right.send(of_left).unwrap();
    assert_eq!(race(|| left.abort(), || right.abort()), (true, true));
}
