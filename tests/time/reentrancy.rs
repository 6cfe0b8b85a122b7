//! Callbacks, wakers and their destructors may use the clock that runs them, and may panic.

use std::panic::catch_unwind;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Wake, Waker};
use std::time::Duration;

use aborter::{AbortController, ClockSleep, ManualClock, Timer};

use crate::support::{Log, ms, poll};
use crate::{HOUR, log_abort};

/// Runs `callback` from a deadline, `due` milliseconds from now.
fn after(clock: &ManualClock, due: u64, callback: impl FnOnce(ManualClock) + Send + 'static) {
    let clone = clock.clone();
    clock.timeout(ms(due)).on_abort(move |_| callback(clone)).detach();
}

/// Runs its closure when it is dropped. As a waker, that is also when it is woken.
struct OnDrop<F: Fn()>(F);

impl<F: Fn()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}

impl<F: Fn()> Wake for OnDrop<F> {
    fn wake(self: Arc<Self>) {}
}

/// A sleep that has the only handle on its waker.
fn sleep_owning(
    clock: &ManualClock,
    due: u64,
    on_drop: impl Fn() + Send + Sync + 'static,
) -> ClockSleep {
    let (mut sleep, waker) = (clock.sleep(ms(due)), Waker::from(Arc::new(OnDrop(on_drop))));
    assert!(Pin::new(&mut sleep).poll(&mut Context::from_waker(&waker)).is_pending());
    sleep
}

#[test]
fn a_deadline_set_in_a_callback_counts_from_that_instant() {
    let (clock, log) = (ManualClock::new(), Log::new());
    let inner = log.clone();
    after(&clock, 10, move |clock| {
        for (label, duration) in [("soon", ms(5)), ("zero", ms(0)), ("never", Duration::MAX)] {
            log_abort(&clock, &clock.timeout(duration), &inner, label).detach();
        }
    });
    log_abort(&clock, &clock.timeout(ms(20)), &log, "later").detach();
    clock.advance(HOUR);
    assert_eq!(log.take(), [("zero", 10), ("soon", 15), ("later", 20)]);
}

#[test]
fn a_callback_can_reset_or_drop_deadlines_due_at_the_same_instant() {
    let (clock, log) = (ManualClock::new(), Log::new());
    let [own, reset, dropped] = ["own", "reset", "dropped"].map(|label| {
        let controller = AbortController::new();
        log_abort(&clock, &controller.signal(), &log, label).detach();
        (controller.signal(), clock.abort_after(&controller, ms(10)))
    });
    let _callback = own.0.on_abort(move |_| {
        own.1.reset(ms(1));
        reset.1.reset(ms(7));
        reset.1.detach();
        drop(dropped);
    });
    clock.advance(HOUR);
    assert_eq!(log.take(), [("own", 10), ("reset", 17)]);
}

#[test]
fn a_nested_advance_adds_to_the_outer_one() {
    let (clock, log) = (ManualClock::new(), Log::new());
    after(&clock, 10, |clock| clock.advance(ms(5)));
    for due in [12, 25, 26] {
        log_abort(&clock, &clock.timeout(ms(due)), &log, ()).detach();
    }
    clock.advance(ms(20));
    assert_eq!((log.take(), clock.now()), (vec![((), 12), ((), 25)], ms(25)));
    // The last callback owns a clone of the clock, and the two would keep each other alive.
    clock.advance(ms(1));
}

#[test]
fn destructors_of_wakers_and_callbacks_can_use_the_clock() {
    let (clock, log) = (ManualClock::new(), Log::new());
    let read_clock = |label| {
        let (clock, log) = (clock.clone(), log.clone());
        move || log.push((label, clock.now()))
    };
    drop(sleep_owning(&clock, 10, read_clock("dropped")));
    assert!(poll(&mut sleep_owning(&clock, 10, read_clock("replaced"))).is_pending());

    let (controller, captured) = (AbortController::new(), OnDrop(read_clock("closed")));
    controller.signal().on_abort(move |_| drop(captured)).detach();
    let deadline = clock.abort_after(&controller, ms(10));
    drop((controller, deadline));

    let _sleep = sleep_owning(&clock, 10, read_clock("woken"));
    clock.advance(HOUR);
    let expected = [("dropped", 0), ("replaced", 0), ("closed", 0), ("woken", 10)];
    assert_eq!(log.take(), expected.map(|(label, at)| (label, ms(at))));
}

#[test]
fn after_panics_the_rest_fire_and_the_first_panic_resumes() {
    let clock = ManualClock::new();
    after(&clock, 10, |_| panic!("first"));
    let _sleep = sleep_owning(&clock, 20, || panic!("second"));
    let last = clock.timeout(ms(30));
    let panic = catch_unwind(|| clock.advance(ms(40))).unwrap_err();
    assert_eq!(panic.downcast_ref(), Some(&"first"));
    assert!(last.is_aborted());
    assert_eq!(clock.now(), ms(40));
}

#[test]
fn dropping_a_clock_closes_every_signal_even_if_destructors_panic() {
    let clock = ManualClock::new();
    let signals = [10, 20, 30].map(|due| {
        let (signal, captured) = (clock.timeout(ms(due)), OnDrop(|| panic!("destructor")));
        signal.on_abort(move |_| drop(captured)).detach();
        signal
    });
    assert!(catch_unwind(|| drop(clock)).is_err());
    assert!(signals.iter().all(|signal| signal.is_closed()));
}
