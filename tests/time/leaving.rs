//! A timeout that never fires leaves nothing behind.

use std::sync::Arc;

use aborter::{AbortController, AbortSignal, Deadline, ManualClock, SystemClock, Timer};

use crate::HOUR;
use crate::support::heap::live_bytes;
use crate::support::{Task, many, ms, poll};

/// Asserts that `round` keeps no memory, once the first round has set things up.
#[track_caller]
pub fn assert_flat(mut round: impl FnMut()) {
    const ROUNDS: isize = 10_000;
    round();
    let before = live_bytes();
    (0..many(ROUNDS as usize)).for_each(|_| round());
    // Other tests share the system clock, and may free a node of its queue that we allocated.
    let kept = live_bytes() - before;
    assert!(kept < ROUNDS, "{kept} bytes kept");
}

/// Arms a deadline, lets `end` finish with it, and asserts that nothing stays on either clock.
#[track_caller]
fn assert_leaves(end: impl Fn(&AbortController, AbortController, Deadline)) {
    let clock = ManualClock::new();
    let arms: [&dyn Fn(&AbortController) -> Deadline; 2] =
        [&|child| clock.abort_after(child, HOUR), &|child| child.abort_after(HOUR)];
    for arm in arms {
        assert_flat(|| {
            let parent = AbortController::new();
            let child = parent.signal().child();
            let deadline = arm(&child);
            deadline.reset(2 * HOUR);
            end(&parent, child, deadline);
        });
    }
}

#[test]
fn a_deadline_leaves_when_it_is_dropped() {
    assert_leaves(|_, child, deadline| {
        // The callback would keep an armed deadline on its clock.
        child.signal().on_abort(|_| unreachable!()).detach();
        drop(deadline);
    });
}

#[test]
fn a_deadline_leaves_when_nobody_can_observe_its_signal() {
    assert_leaves(|_, _, deadline| deadline.detach());
}

#[test]
fn a_deadline_leaves_as_soon_as_its_signal_settles() {
    let ends: [fn(&AbortController, &AbortController) -> bool; 3] =
        [|_, child| child.abort(), |_, child| child.close(), |parent, _| parent.abort()];
    for end in ends {
        assert_leaves(|parent, child, deadline| {
            assert!(end(parent, &child));
            assert_eq!(format!("{deadline:?}"), "Deadline { remaining: None }");
            deadline.detach();
        });
    }
}

#[test]
fn a_deadline_on_a_settled_signal_is_never_armed() {
    let (clock, controller) = (ManualClock::new(), AbortController::new());
    controller.abort();
    assert_flat(|| clock.abort_after(&controller, HOUR).detach());
}

#[test]
fn timeouts_leave_a_long_lived_parent_as_it_was() {
    let root = AbortController::new();
    assert_flat(|| drop(root.signal().with_timeout(HOUR)));
    assert_flat(|| drop(AbortSignal::any([root.signal(), AbortSignal::timeout(HOUR)])));
    assert_flat(|| drop(root.abort_after(HOUR)));
    let watchdog = root.abort_after(HOUR);
    assert_flat(|| watchdog.reset(HOUR));
}

#[test]
fn a_dropped_sleep_gives_back_its_waker() {
    let (clock, task) = (ManualClock::new(), Task::new());
    assert_flat(|| {
        for mut sleep in [clock.sleep(HOUR), SystemClock.sleep(HOUR)] {
            assert!(task.poll(&mut sleep).is_pending());
            assert_eq!(task.clones(), 1);
        }
    });
    assert_eq!(task.clones(), 0);
}

#[test]
fn dropping_a_clock_disarms_its_deadlines() {
    let (clock, controller, captured) = (ManualClock::new(), AbortController::new(), Arc::new(()));
    let (signal, deadline) = (clock.timeout(HOUR), clock.abort_after(&controller, HOUR));
    let held = captured.clone();
    signal.on_abort(move |_| drop(held)).detach();
    drop(clock);
    assert!(signal.is_closed());
    assert_eq!(Arc::strong_count(&captured), 1);
    deadline.reset(ms(0));
    assert!(!controller.is_aborted());
}

/// If a step took time in proportion to the queue, this would run for hours.
#[test]
fn a_million_pending_can_be_armed_and_disarmed_in_any_order() {
    let mut rng = fastrand::Rng::with_seed(1);
    let (clock, controller) = (ManualClock::new(), AbortController::new());
    let before = live_bytes();
    let mut sleeps: Vec<_> =
        (0..many(1_000_000)).map(|_| clock.sleep(ms(rng.u64(1..1 << 30)))).collect();
    assert!(sleeps.iter_mut().all(|sleep| poll(sleep).is_pending()));
    for _ in 0..many(20_000) {
        clock.abort_after(&controller, ms(rng.u64(1..1 << 30))).reset(ms(rng.u64(1..1 << 30)));
    }
    drop(sleeps);
    assert!(live_bytes() - before < 4096);
}
