//! Very many waiters, children, links and requests: constant stack, and memory in proportion.
//!
//! Each case runs at two sizes, ten times apart, on a 64 KiB stack. The full sizes are ignored
//! tests, which also print what the time grew by:
//!
//! ```sh
//! cargo test --release --test scale -- --ignored --nocapture --test-threads 1
//! ```

#![cfg(feature = "std")]

mod support;

use std::future::ready;
use std::panic::catch_unwind;
use std::task::Poll;
use std::thread;
use std::time::{Duration, Instant};

use aborter::{AbortController, AbortGroup, AbortSignal, Aborter, ManualClock};
use support::heap::{Counting, live_bytes};
use support::{Task, ms, poll};

#[global_allocator]
static HEAP: Counting = Counting;

const STACK: usize = 64 * 1024;

/// Builds something of the given size, ends it, and gives `live_bytes` at its fullest.
type Case = fn(usize) -> isize;

/// How memory may grow at ten times the size.
enum Growth {
    /// Segments double, so ten times the slots take eight or sixteen times the room.
    Linear,
    Flat,
}

fn measure(case: Case, size: usize) -> (isize, Duration) {
    let run = move || {
        drop(std::hint::black_box(Box::new(size)));
        let (before, start) = (live_bytes(), Instant::now());
        let fullest = case(size) - before;
        assert_eq!(live_bytes(), before, "memory leaked");
        (fullest, start.elapsed())
    };
    thread::Builder::new().stack_size(STACK).spawn(run).unwrap().join().unwrap()
}

fn check(case: Case, size: usize, growth: Growth) {
    let [(small, short), (large, long)] = [size / 10, size].map(|size| measure(case, size));
    let (memory, time) = (large as f64 / small as f64, long.div_duration_f64(short));
    println!("{size}: {large} bytes ({memory:.1}x a tenth's), {long:.0?} ({time:.1}x)");
    match growth {
        Growth::Linear => assert!(large <= 16 * small, "{small} bytes grew to {large}"),
        Growth::Flat => assert_eq!(large, small),
    }
}

macro_rules! cases {
    ($($case:ident: $size:literal, $growth:ident;)*) => {$(
        mod $case {
            use super::{Growth, check};

            #[test]
            fn quick() {
                let size = if cfg!(miri) { 640 } else { 50_000 };
                check(super::$case, size, Growth::$growth);
            }

            #[test]
            #[ignore = "slow without optimisation"]
            fn full() {
                check(super::$case, $size, Growth::$growth);
            }
        }
    )*};
}

cases! {
    waiters: 1_000_000, Linear;
    callbacks: 1_000_000, Linear;
    children: 1_000_000, Linear;
    parents: 1_000_000, Linear;
    aborted_chain: 1_000_000, Linear;
    closed_chain: 1_000_000, Linear;
    abandoned_chain: 1_000_000, Linear;
    aborted_chain_of_groups: 1_000_000, Linear;
    deep_groups: 100_000, Linear;
    deep_groups_from_below: 100_000, Linear;
    wide_groups: 100_000, Linear;
    groups_by_signal_and_link: 100_000, Linear;
    requests: 10_000_000, Flat;
}

fn waiters(size: usize) -> isize {
    let (controller, task) = (AbortController::new(), Task::new());
    let signal = controller.signal();
    let mut waits = Vec::from_iter((0..size).map(|_| signal.aborted()));
    assert!(waits.iter_mut().all(|wait| task.poll(wait).is_pending()));
    let fullest = live_bytes();
    controller.abort();
    assert_eq!((task.wakes(), task.clones()), (size, 0));
    assert!(waits.iter_mut().all(|wait| task.poll(wait).is_ready()));
    fullest
}

fn callbacks(size: usize) -> isize {
    let (controller, task) = (AbortController::new(), Task::new());
    let register = |_| {
        let waker = task.waker.clone();
        controller.signal().on_abort(move |_| waker.wake())
    };
    // Half leave and come back, so that the order of their slots is not that of registration.
    let mut registrations = Vec::from_iter((0..size).map(register));
    (0..size).step_by(2).for_each(|index| registrations[index] = register(index));
    let fullest = live_bytes();
    controller.abort();
    assert_eq!((task.wakes(), task.clones()), (size, 0));
    fullest
}

fn children(size: usize) -> isize {
    let root = AbortController::new();
    let children = Vec::from_iter((0..size).map(|_| root.signal().child()));
    let fullest = live_bytes();
    root.abort();
    assert!(children.iter().all(AbortController::is_aborted));
    fullest
}

fn parents(size: usize) -> isize {
    let mut parents = Vec::from_iter((0..size).map(|_| AbortController::new()));
    let any = AbortSignal::any(parents.iter().map(AbortController::signal));
    let fullest = live_bytes();
    parents.truncate(1);
    assert!(parents[0].abort() && any.is_aborted());
    fullest
}

/// A root, and the only handle to anything below it, `depth` links down.
fn chain(depth: usize) -> (AbortController, AbortSignal, isize) {
    let root = AbortController::new();
    let leaf = (0..depth).fold(root.signal(), |parent, _| parent.child().signal());
    (root, leaf, live_bytes())
}

fn aborted_chain(depth: usize) -> isize {
    let (root, leaf, fullest) = chain(depth);
    assert!(root.abort() && leaf.is_aborted());
    fullest
}

fn closed_chain(depth: usize) -> isize {
    let (root, leaf, fullest) = chain(depth);
    drop(root);
    assert!(leaf.is_closed());
    fullest
}

fn abandoned_chain(depth: usize) -> isize {
    let before = live_bytes();
    let (_root, leaf, fullest) = chain(depth);
    drop(leaf);
    assert!(live_bytes() - before < 1024, "the root keeps links that nobody can observe");
    fullest
}

fn aborted_chain_of_groups(depth: usize) -> isize {
    let top = AbortGroup::new();
    let bottom = (0..depth).fold(top.clone(), |parent, _| {
        let child = AbortGroup::new();
        parent.add_child(&child).unwrap().detach();
        child
    });
    let (signal, fullest) = (bottom.signal(), live_bytes());
    top.abort();
    assert!(signal.is_aborted());
    fullest
}

/// Gives each of `size` groups some work, shuts the first down, and drains and drops them all.
/// `place` makes a group, and puts it below one of those made so far.
fn life_of_groups(size: usize, place: impl Fn(&[AbortGroup]) -> AbortGroup) -> isize {
    let (mut groups, task) = (vec![AbortGroup::new()], Task::new());
    while groups.len() < size {
        groups.push(place(&groups));
    }
    let work = Vec::from_iter(groups.iter().map(|group| (group.signal(), group.busy())));
    let (fullest, mut idle) = (live_bytes(), groups[0].idle());
    assert!(task.poll(&mut idle).is_pending() && groups[0].outstanding().len() == size);
    assert!(groups[0].shut_down() && work.iter().all(|(signal, _)| signal.is_aborted()));
    drop(work);
    assert!(task.wakes() == 1 && task.poll(&mut idle).is_ready());
    // The first goes last, and takes all the others with it.
    groups.reverse();
    fullest
}

fn below(parent: &AbortGroup, child: AbortGroup) -> AbortGroup {
    parent.add_child(&child).unwrap().detach();
    child
}

fn deep_groups(depth: usize) -> isize {
    life_of_groups(depth, |groups| below(&groups[groups.len() - 1], AbortGroup::new()))
}

fn wide_groups(width: usize) -> isize {
    life_of_groups(width, |groups| below(&groups[0], AbortGroup::new()))
}

fn groups_by_signal_and_link(depth: usize) -> isize {
    life_of_groups(depth, |groups| {
        let last = &groups[groups.len() - 1];
        below(last, AbortGroup::child_of(&last.signal()))
    })
}

/// Each new group has a parent already when it takes all the earlier ones below it.
fn deep_groups_from_below(depth: usize) -> isize {
    life_of_groups(depth, |groups| {
        let new = below(&groups[0], AbortGroup::new());
        if let [_, .., last] = groups {
            new.add_child(last).unwrap().detach();
        }
        new
    })
}

/// A server's life: a few requests at a time under one root, ending in every way.
fn requests(count: usize) -> isize {
    let (root, clock, task) = (AbortController::new(), ManualClock::new(), Task::new());
    let (root, aborter) = (root.signal(), Aborter::child_of(&root.signal()));
    let mut in_flight = Vec::from_iter((0..8).map(|_| None));
    let mut fullest = 0;
    for index in 0..count {
        let request = root.child();
        let mut wait = AbortSignal::any([&root, &request.signal()]).aborted_owned();
        assert!(task.poll(&mut wait).is_pending());
        let hooks = (root.on_abort(|_| {}), clock.abort_after(&request, ms(1)));
        match index % 4 {
            0 => assert!(request.abort()),
            1 => assert!(request.close()),
            2 => assert_eq!(poll(&mut Box::pin(aborter.run(|_| ready(())))), Poll::Ready(Ok(()))),
            _ => {}
        }
        in_flight[index % 8] = Some((request, wait, hooks));
        fullest = fullest.max(live_bytes());
    }
    fullest
}

#[test]
#[ignore = "forgets two thousand million clones"]
fn a_count_refuses_to_overflow() {
    let controller = AbortController::new();
    let signal = controller.signal();
    let refusal = catch_unwind(|| (0..=u32::MAX).for_each(|_| std::mem::forget(signal.clone())));
    assert!(refusal.is_err());
    assert!(controller.abort() && signal.is_aborted());
}
