//! `with_grace`: a signal that follows another after a while.

use std::time::{Duration, Instant};

use aborter::{AbortController, AbortSignal, ManualClock};

use crate::HOUR;
use crate::leaving::assert_flat;
use crate::support::probe::on_a_small_stack;
use crate::support::{many, ms};

#[test]
fn it_aborts_with_the_same_error_no_sooner_than_the_grace_after() {
    let parent = AbortController::new();
    let (short, long) = (parent.signal().with_grace(ms(30)), parent.signal().with_grace(HOUR));
    std::thread::sleep(ms(40));
    assert!(!short.is_aborted());
    let start = Instant::now();
    parent.abort_with("closing");
    let error = parent.signal().error();
    drop(parent);
    assert_eq!(short.child().signal().wait_blocking(), error);
    assert!(start.elapsed() >= ms(30) && !long.is_aborted() && !long.is_closed());
}

#[test]
fn on_an_aborted_signal_it_counts_from_the_call() {
    let parent = AbortSignal::aborted_with("closing");
    std::thread::sleep(ms(30));
    let start = Instant::now();
    assert_eq!(parent.with_grace(ms(30)).wait_blocking(), parent.error());
    assert!(start.elapsed() >= ms(30));
    assert!(
        parent.with_grace(HOUR).remaining().is_some_and(|left| left > HOUR / 2 && left <= HOUR)
    );
}

#[test]
fn a_grace_of_zero_is_none_and_one_of_the_longest_duration_never_ends() {
    let parent = AbortController::new();
    let [none, endless] = [Duration::ZERO, Duration::MAX].map(|it| parent.signal().with_grace(it));
    parent.abort();
    assert!(none.is_aborted() && endless.is_closed());
}

#[test]
fn it_closes_when_its_parent_does() {
    let parent = AbortController::new();
    let signal = parent.signal().with_grace(HOUR);
    assert!(!signal.is_closed() && parent.close() && signal.is_closed());
    assert!(parent.signal().with_grace(HOUR).is_closed());
    assert!(AbortSignal::never().with_grace(HOUR).is_closed());
    let orphan = AbortController::new().signal().with_grace(HOUR);
    assert!(orphan.is_closed());
}

#[test]
fn it_keeps_a_parent_that_nobody_else_does() {
    let signal = AbortSignal::timeout(ms(5)).with_grace(ms(5)).with_grace(ms(5));
    assert!(signal.wait_blocking().unwrap().is_timeout());
}

#[test]
fn its_deadline_is_its_parents_plus_the_grace_until_the_grace_starts() {
    let root = AbortSignal::timeout(5 * HOUR);
    let parent = root.child();
    let signal = parent.signal().with_grace(HOUR);
    assert_eq!(signal.deadline(), Some(root.deadline().unwrap() + HOUR));
    parent.abort();
    assert!(signal.remaining().is_some_and(|left| left > HOUR / 2 && left <= HOUR));

    let clock = ManualClock::new();
    assert_eq!(clock.timeout(ms(10)).with_grace(HOUR).remaining(), Some(HOUR + ms(10)));
    assert_eq!(AbortController::new().abort_on_drop().signal().with_grace(HOUR).remaining(), None);
}

#[test]
fn one_that_nobody_keeps_leaves_nothing_in_its_parent_or_on_the_clock() {
    let (live, aborted) = (AbortController::new(), AbortSignal::aborted_with("closing"));
    assert_flat(|| drop(live.signal().with_grace(HOUR)));
    assert_flat(|| drop(aborted.with_grace(HOUR)));
    assert_flat(|| {
        let parent = live.signal().child();
        let _during_the_grace = parent.signal().with_grace(HOUR);
        parent.abort();
    });
}

#[test]
fn a_long_chain_is_closed_and_dropped_in_constant_stack() {
    on_a_small_stack(|| {
        let chain = |root: &AbortController| {
            (0..many(20_000)).fold(root.signal(), |it, _| it.with_grace(HOUR))
        };
        let root = AbortController::new();
        drop(chain(&root));
        let leaf = chain(&root);
        assert!(root.close() && leaf.is_closed());
    });
}
