use std::panic::{RefUnwindSafe, UnwindSafe};
use std::thread;
use std::time::Duration;

use aborter::{AbortController, ClockSleep, Deadline, ManualClock, SystemClock};

use crate::log_abort;
use crate::support::{Log, many, ms};

#[test]
fn clones_share_one_time_even_before_first_use() {
    static CLOCK: ManualClock = ManualClock::new();
    assert_eq!(CLOCK.now(), Duration::ZERO);
    let clone = CLOCK.clone();
    clone.advance(ms(3));
    CLOCK.advance(ms(4));
    assert_eq!((CLOCK.now(), clone.now()), (ms(7), ms(7)));
    assert_eq!(format!("{clone:?}"), "ManualClock { now: 7ms }");
}

#[test]
fn one_advance_fires_in_order_each_at_its_own_instant() {
    let (clock, log) = (ManualClock::new(), Log::new());
    for (label, due) in [('a', 30), ('b', 10), ('c', 20), ('d', 10), ('e', 51)] {
        log_abort(&clock, &clock.timeout(ms(due)), &log, label).detach();
    }
    clock.advance(ms(50));
    assert_eq!(log.take(), [('b', 10), ('d', 10), ('c', 20), ('a', 30)]);
    assert_eq!(clock.now(), ms(50));
    clock.advance(ms(1));
    assert_eq!(log.take(), [('e', 51)]);
}

#[test]
fn saturated_times_never_fire() {
    let (clock, controller) = (ManualClock::new(), AbortController::new());
    clock.advance(ms(1));
    let _deadlines =
        [Duration::MAX, Duration::MAX - ms(1)].map(|d| clock.abort_after(&controller, d));
    let last = clock.timeout(Duration::MAX - ms(2));
    clock.advance(Duration::MAX);
    clock.advance(Duration::MAX);
    assert_eq!(clock.now(), Duration::MAX);
    assert!(last.is_aborted());
    assert!(!controller.is_aborted());
    assert!(!clock.timeout(ms(1)).is_aborted());
    assert!(clock.timeout(Duration::ZERO).is_aborted());
}

#[test]
fn racing_advances_add_up_and_fire_everything_once_and_never_early() {
    const EACH: u64 = many(500) as u64;
    let (clock, log) = (ManualClock::new(), Log::new());
    for due in 1..=4 * EACH {
        log_abort(&clock, &clock.timeout(ms(due)), &log, due).detach();
    }
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..EACH).for_each(|_| clock.advance(ms(1))));
        }
    });
    assert_eq!(clock.now(), ms(4 * EACH));
    let mut fired = log.take();
    fired.sort();
    assert!(fired.iter().map(|&(due, _)| due).eq(1..=4 * EACH));
    assert!(fired.iter().all(|&(due, at)| at >= due.into()));
}

#[test]
fn random_arming_resetting_and_dropping_fires_as_a_plain_list_would() {
    let mut rng = fastrand::Rng::with_seed(3);
    let (clock, log) = (ManualClock::new(), Log::new());
    // In order of arming: label, time due, deadline.
    let mut armed: Vec<(usize, u128, Deadline)> = Vec::new();
    for label in 0..many(5000) {
        let duration = ms(rng.u64(1..40));
        let due = (clock.now() + duration).as_millis();
        let chosen = (!armed.is_empty()).then(|| rng.usize(..armed.len()));
        match (rng.u8(..12), chosen) {
            (0, _) => {
                clock.advance(duration);
                let mut expected: Vec<_> =
                    armed.iter().map(|&(label, at, _)| (label, at)).collect();
                expected.retain(|&(_, at)| at <= due);
                expected.sort_by_key(|&(_, at)| at);
                assert_eq!(log.take(), expected);
                armed.retain(|&(_, at, _)| at > due);
            }
            (1..=2, Some(index)) => drop(armed.remove(index)),
            (3..=5, Some(index)) => {
                let (label, _, deadline) = armed.remove(index);
                deadline.reset(duration);
                armed.push((label, due, deadline));
            }
            _ => {
                let controller = AbortController::new();
                log_abort(&clock, &controller.signal(), &log, label).detach();
                armed.push((label, due, clock.abort_after(&controller, duration)));
            }
        }
    }
}

#[test]
fn the_types_can_be_shared() {
    fn shareable<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + std::fmt::Debug>() {}
    shareable::<(ManualClock, SystemClock, Deadline, ClockSleep)>();
}
