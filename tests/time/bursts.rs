//! What the clocks keep after a burst, and what they do with many threads.

use std::thread;
use std::time::Instant;

use aborter::{AbortController, AbortSignal, ManualClock, SystemClock, Timer};

use crate::support::heap::{allocations_in, live_bytes};
use crate::support::{Log, many, ms, poll};
use crate::{HOUR, alone, log_abort};

/// Fails unless little is left of 200,000 things from `arm`, of which one stays.
#[track_caller]
fn assert_shrinks<T>(mut arm: impl FnMut() -> T) {
    for survivor in [0, 123_456, 199_999] {
        let before = live_bytes();
        let mut all = Vec::from_iter((0..200_000).map(|_| arm()));
        let _survivor = all.swap_remove(survivor);
        drop(all);
        let kept = live_bytes() - before;
        assert!(kept < 100_000, "{kept} bytes are kept");
    }
}

fn parked(timer: &impl Timer<Sleep: Unpin>) -> impl Sized {
    let mut sleep = timer.sleep(HOUR);
    assert!(poll(&mut sleep).is_pending());
    sleep
}

#[test]
#[cfg_attr(
    any(miri, aborter_emulated),
    ignore = "it starts its own binary, which Miri and QEMU can't"
)]
fn a_burst_of_deadlines_or_sleeps_leaves_little_behind() {
    // Bytes are counted for each thread, so no other test may share this one's lane.
    alone("bursts::a_burst_of_deadlines_or_sleeps_leaves_little_behind", &[], || {
        let clock = ManualClock::new();
        assert_shrinks(|| AbortSignal::timeout(HOUR));
        assert_shrinks(|| clock.timeout(HOUR));
        assert_shrinks(|| parked(&SystemClock));
        assert_shrinks(|| parked(&clock));
    });
}

#[test]
fn an_abort_allocates_nothing_though_it_makes_a_clock_shrink() {
    let (clock, root) = (ManualClock::new(), AbortController::new());
    let arm = |_| {
        let child = root.signal().child();
        (clock.abort_after(&child, HOUR), child.signal().with_timeout(HOUR), child)
    };
    let _armed = Vec::from_iter((0..many(5_000)).map(arm));
    assert_eq!(allocations_in(|| assert!(root.abort())), 0);
}

#[test]
fn deadlines_can_be_reset_and_dropped_while_their_clock_grows_and_shrinks() {
    let (clock, log, mut rng) = (ManualClock::new(), Log::new(), fastrand::Rng::with_seed(4));
    let mut armed = Vec::new();
    for (label, size) in [2_000, 100, 700, 3, 40, 0, 1_500, 20].map(many).into_iter().enumerate() {
        while armed.len() < size {
            let controller = AbortController::new();
            log_abort(&clock, &controller.signal(), &log, label).detach();
            armed.push((label, clock.abort_after(&controller, HOUR)));
        }
        rng.shuffle(&mut armed);
        while armed.len() > size {
            armed.pop();
        }
    }
    let mut expected = Vec::new();
    for ((label, deadline), millis) in armed.iter().zip(1..) {
        deadline.reset(ms(millis));
        expected.push((*label, u128::from(millis)));
    }
    clock.advance(2 * HOUR);
    assert_eq!(log.take(), expected);
}

#[test]
fn timeouts_from_many_threads_fire_in_order_of_time_and_never_early() {
    let (fired, start) = (Log::new(), Instant::now() + ms(300));
    let arm = |offset| {
        let (due, fired) = (start + ms(offset), fired.clone());
        let signal = AbortSignal::never().with_deadline(due);
        let registration = signal.on_abort(move |_| fired.push((due, Instant::now())));
        (signal, registration)
    };
    let armed = thread::scope(|scope| {
        let spawn = |first| scope.spawn(move || Vec::from_iter((first..120).step_by(12).map(arm)));
        Vec::from_iter(Vec::from_iter((0..12).map(spawn)).into_iter().map(|it| it.join().unwrap()))
    });
    let armed_in_time = Instant::now() < start;
    AbortSignal::never().with_deadline(start + ms(130)).wait_blocking();
    armed.iter().flatten().for_each(|(signal, _)| _ = signal.wait_blocking());

    let fired = fired.take();
    assert!(fired.iter().all(|(due, at)| due <= at));
    assert!(!armed_in_time || (fired.len() == 120 && fired.is_sorted()));
}
