use std::time::Duration;

use aborter::{ManualClock, SystemClock, Timer};

use crate::HOUR;
use crate::support::heap::allocations_in;
use crate::support::{Task, ms, poll};

#[test]
fn a_sleep_wakes_its_task_once_at_its_instant() {
    let (clock, task) = (ManualClock::new(), Task::new());
    let mut sleep = clock.sleep(ms(10));
    assert!(task.poll(&mut sleep).is_pending());
    clock.advance(ms(9));
    assert!(task.poll(&mut sleep).is_pending());
    assert_eq!(format!("{sleep:?}"), "ClockSleep { remaining: 1ms }");
    assert_eq!(task.wakes(), 0);
    clock.advance(ms(1));
    assert_eq!((task.wakes(), task.clones()), (1, 0));
    assert!(task.poll(&mut sleep).is_ready());
    assert!(task.poll(&mut sleep).is_ready());
}

#[test]
fn a_sleep_counts_from_the_call_and_outlives_the_clock_handle() {
    let clock = ManualClock::new();
    let mut sleep = Timer::sleep(&&clock, ms(10));
    clock.advance(ms(10));
    drop(clock);
    assert!(poll(&mut sleep).is_ready());
}

#[test]
fn only_the_latest_task_is_woken() {
    let (clock, first, second) = (ManualClock::new(), Task::new(), Task::new());
    let mut sleep = clock.sleep(ms(10));
    assert!(first.poll(&mut sleep).is_pending());
    assert!(second.poll(&mut sleep).is_pending());
    assert_eq!(first.clones(), 0);
    clock.advance(ms(10));
    assert_eq!((first.wakes(), second.wakes()), (0, 1));
}

#[test]
fn polling_again_keeps_a_sleep_as_it_is() {
    let task = Task::new();
    for mut sleep in [ManualClock::new().sleep(HOUR), SystemClock.sleep(HOUR)] {
        assert!(task.poll(&mut sleep).is_pending());
        assert_eq!(allocations_in(|| assert!(task.poll(&mut sleep).is_pending())), 0);
        assert_eq!((task.clones(), task.wakes()), (1, 0));
    }
}

#[test]
fn zero_is_ready_at_once_and_the_largest_duration_never() {
    let (clock, task) = (ManualClock::new(), Task::new());
    assert!(poll(&mut clock.sleep(Duration::ZERO)).is_ready());
    assert!(poll(&mut SystemClock.sleep(Duration::ZERO)).is_ready());
    for mut sleep in [clock.sleep(Duration::MAX), SystemClock.sleep(Duration::MAX)] {
        assert!(task.poll(&mut sleep).is_pending());
        clock.advance(Duration::MAX);
        assert!(task.poll(&mut sleep).is_pending());
    }
    assert_eq!(task.wakes(), 0);
}
