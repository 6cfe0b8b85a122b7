//! Real time. Only lower bounds are tight, so that a loaded machine passes.

use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use aborter::{AbortController, AbortSignal, SystemClock, Timer};
use futures_lite::future::block_on;

use crate::HOUR;
use crate::support::ms;

const PATIENCE: Duration = Duration::from_secs(60);

/// Runs `callback` on the clock's thread, and gives its result.
pub fn on_clock_thread<T: Send + 'static>(
    callback: impl FnOnce() -> T + Send + 'static,
) -> Result<T, mpsc::RecvTimeoutError> {
    let (controller, (sender, receiver)) = (AbortController::new(), mpsc::channel());
    let _callback = controller.signal().on_abort(move |_| sender.send(callback()).unwrap());
    let _deadline = controller.abort_after(ms(20));
    receiver.recv_timeout(PATIENCE)
}

#[test]
fn a_deadline_fires_with_nobody_polling() {
    let start = Instant::now();
    let signal = AbortSignal::timeout(ms(20));
    while !signal.is_aborted() {
        assert!(start.elapsed() < PATIENCE);
        thread::yield_now();
    }
    assert!(start.elapsed() >= ms(20));
}

#[test]
fn nothing_fires_early() {
    thread::scope(|scope| {
        for seed in 0..4 {
            scope.spawn(move || {
                let mut rng = fastrand::Rng::with_seed(seed);
                for round in 0..50 {
                    let duration = Duration::from_nanos(rng.u64(..2_000_000));
                    let start = Instant::now();
                    if round % 2 == 0 {
                        block_on(SystemClock.sleep(duration));
                    } else {
                        assert!(AbortSignal::timeout(duration).wait_blocking().is_some());
                    }
                    assert!(start.elapsed() >= duration);
                }
            });
        }
    });
}

#[test]
fn a_reset_brings_a_distant_deadline_forward() {
    let controller = AbortController::new();
    let (deadline, start) = (controller.abort_after(HOUR), Instant::now());
    deadline.reset(ms(20));
    assert!(controller.signal().sleep_blocking(PATIENCE).unwrap_err().is_timeout());
    assert!(start.elapsed() >= ms(20));
}

#[test]
fn with_timeout_follows_its_parent_and_leaves_it_alone() {
    let parent = AbortController::new();
    let [short, long, endless] =
        [ms(1), HOUR, Duration::MAX].map(|d| parent.signal().with_timeout(d));
    assert!(short.sleep_blocking(PATIENCE).unwrap_err().is_timeout());
    assert!(parent.abort());
    assert_eq!(long.error(), parent.signal().error());
    assert_eq!(endless.error(), parent.signal().error());
}

#[test]
fn a_callback_can_set_reset_and_drop_deadlines() {
    let (reset, dropped) = (AbortController::new(), AbortController::new());
    let deadlines = (reset.abort_after(HOUR), dropped.abort_after(HOUR));
    let (set, _reset) = on_clock_thread(|| {
        deadlines.0.reset(ms(1));
        drop(deadlines.1);
        assert!(AbortSignal::timeout(Duration::ZERO).is_aborted());
        (AbortSignal::timeout(ms(1)), deadlines.0)
    })
    .unwrap();
    for signal in [set, reset.signal()] {
        assert!(signal.sleep_blocking(PATIENCE).unwrap_err().is_timeout());
    }
    assert!(!dropped.is_aborted());
}

#[test]
fn an_operations_time_counts_from_before_its_first_poll_of_the_work() {
    let slow_start = async {
        std::thread::sleep(ms(300));
        std::future::pending::<()>().await;
    };
    let (task, operation) = (crate::support::Task::new(), aborter::run(|_| slow_start));
    let mut operation = std::pin::pin!(operation.timeout(ms(250)));
    assert!(task.poll(&mut operation).is_pending());
    // Had the time started after the work's poll, this would take 250 ms more.
    let start = Instant::now();
    while task.wakes() == 0 {
        std::thread::sleep(ms(1));
    }
    assert!(task.poll(&mut operation).is_ready() && start.elapsed() < ms(240));
}
