//! The default clock on the host's timers. After each test, the suite checks that none is left set.

use std::future::pending;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use aborter::{AbortController, AbortSignal, Aborter, Initiator, SystemClock, TimeoutError, Timer};
use futures_lite::future::{poll_once, zip};
use wasm_bindgen::prelude::*;

use crate::host::{self, HOUR, SHORT};

/// The longest delay that `setTimeout` can count.
const HOST_LIMIT: f64 = i32::MAX as f64;

#[track_caller]
fn assert_passed(start: f64, duration: Duration) {
    // The clock counts whole nanoseconds, and the host's time is a float.
    let passed = Duration::from_secs_f64((host::now() - start) / 1e3) + Duration::from_nanos(10);
    assert!(passed >= duration, "{duration:?} was over after {passed:?}");
}

#[wasm_bindgen]
pub async fn test_timed_work_needs_no_timer_and_is_send() {
    fn send<T: Send>(value: T) -> T {
        value
    }

    let search = Aborter::new();
    let attempt = |query| send(search.run(move |_| async move { query }).debounce(SHORT));
    let (old, new) = zip(attempt("a"), async { attempt("ab").await }).await;
    assert_eq!(old.unwrap_err().initiator(), Initiator::Debounce);
    assert_eq!(new, Ok("ab"));

    let error = send(search.run(|_| pending::<()>()).timeout(SHORT)).await.unwrap_err();
    assert_eq!(error.cause::<TimeoutError>().map(TimeoutError::duration), Some(SHORT));
    assert_eq!(send(search.run(|_| SystemClock.sleep(SHORT)).timeout(HOUR)).await, Ok(()));
}

#[wasm_bindgen]
pub async fn test_no_timeout_fires_early() {
    for micros in (1..4000).step_by(131) {
        let (duration, controller) = (Duration::from_micros(micros), AbortController::new());
        let start = host::now();
        AbortSignal::timeout(duration).aborted().await;
        assert_passed(start, duration);

        let start = host::now();
        SystemClock.sleep(duration).await;
        assert_passed(start, duration);

        let start = host::now();
        let _deadline = controller.abort_after(duration);
        controller.signal().aborted().await;
        assert_passed(start, duration);
    }
}

#[wasm_bindgen]
pub async fn test_a_host_timer_that_comes_early_is_set_again() {
    let signal = AbortSignal::timeout(HOUR);
    host::skip_and_fire(1_800_000.0);
    assert!(!signal.is_aborted());
    assert!(matches!(host::pending_delays()[..], [1_700_000.0..=1_800_001.0]));
    host::skip_and_fire(1_800_001.0);
    assert!(signal.error().unwrap().is_timeout());
}

#[wasm_bindgen]
pub async fn test_a_timeout_beyond_the_hosts_limit_runs_its_length() {
    for millis in [1 << 31, 1 << 32, (1 << 32) + 1, u64::MAX] {
        let signal = AbortSignal::timeout(Duration::from_millis(millis));
        assert!(matches!(host::pending_delays()[..], [2e9..=HOST_LIMIT]));
        host::pause(20).await;
        assert!(!signal.is_aborted());
    }

    let signal = AbortSignal::timeout(Duration::from_millis(1 << 31) + HOUR);
    host::skip_and_fire(HOST_LIMIT);
    assert!(!signal.is_aborted());
    host::skip_and_fire(3_600_002.0);
    assert!(signal.is_aborted());
}

#[wasm_bindgen]
pub async fn test_timeouts_have_a_timer_each_and_fire_in_order() {
    let (order, last) = (Arc::new(Mutex::new(Vec::new())), AbortSignal::timeout(HOUR * 9));
    for hours in [3, 1, 4, 2] {
        let order = Arc::clone(&order);
        let signal = AbortSignal::timeout(HOUR * hours);
        signal.on_abort(move |_| order.lock().unwrap().push(hours)).detach();
    }
    assert_eq!(host::pending_delays().len(), 5);
    host::skip_and_fire(5.0 * 3_600_000.0);
    assert_eq!(*order.lock().unwrap(), [1, 2, 3, 4]);
    assert!(!last.is_aborted());
    assert_eq!(host::pending_delays().len(), 1);
}

#[wasm_bindgen]
pub async fn test_a_later_timeout_outlives_an_earlier_one_that_is_dropped() {
    let (early, start) = (AbortSignal::timeout(SHORT), host::now());
    let late = AbortSignal::timeout(SHORT * 4);
    drop(early);
    late.aborted().await;
    assert_passed(start, SHORT * 4);
}

#[wasm_bindgen]
pub async fn test_whatever_ends_a_timeout_clears_the_timer() {
    #[track_caller]
    fn assert_clears(end: impl FnOnce()) {
        assert_eq!(host::pending_delays().len(), 1);
        end();
        assert_eq!(host::pending_delays(), [0.0; 0]);
    }

    let signal = AbortSignal::timeout(HOUR);
    assert_clears(|| drop(signal));

    let mut sleep = SystemClock.sleep(HOUR);
    assert_eq!(poll_once(&mut sleep).await, None);
    assert_clears(|| drop(sleep));

    let mut operation = Box::pin(aborter::run(|_| pending::<()>()).timeout(HOUR));
    assert_eq!(poll_once(&mut operation).await, None);
    assert_clears(|| drop(operation));

    let parent = AbortController::new();
    let _child = parent.signal().with_timeout(HOUR);
    assert_clears(|| _ = parent.abort());

    let grace = parent.signal().with_grace(HOUR);
    assert_clears(|| drop(grace));

    let controller = AbortController::new();
    let deadline = controller.abort_after(HOUR);
    assert_clears(|| drop(deadline));

    let deadline = controller.abort_after(HOUR);
    assert_clears(|| deadline.reset(Duration::MAX));
    deadline.reset(HOUR);
    assert_clears(|| deadline.reset(Duration::ZERO));
    deadline.reset(HOUR);
    assert_eq!(host::pending_delays(), [0.0; 0], "a deadline that has fired sets no timer");
}

#[wasm_bindgen]
pub async fn test_a_deadline_moves_both_ways() {
    let controller = AbortController::new();
    let deadline = controller.abort_after(SHORT);
    deadline.reset(HOUR);
    host::pause(30).await;
    assert!(!controller.is_aborted());
    deadline.reset(SHORT);
    assert!(controller.signal().aborted().await.is_timeout());
}

#[wasm_bindgen]
pub async fn test_remaining_runs_down_without_yielding() {
    let signal = AbortSignal::timeout(HOUR).child().signal();
    let start = host::now();
    while host::now() < start + 6.0 {}
    assert!((HOUR / 2..=HOUR - SHORT).contains(&signal.remaining().unwrap()));

    let own_timer = aborter::run(|signal| async move { signal.remaining() }).timeout(HOUR);
    let remaining = own_timer.timer(|_| pending::<()>()).await.unwrap();
    assert!((HOUR / 2..=HOUR).contains(&remaining.unwrap()));
}

#[wasm_bindgen]
pub async fn test_a_grace_starts_at_the_abort() {
    let controller = AbortController::new();
    let grace = controller.signal().with_grace(SHORT);
    host::pause(20).await;
    let start = host::now();
    controller.abort_with("closing");
    assert!(!grace.is_aborted());
    assert_eq!(grace.aborted().await.message(), Some("closing"));
    assert_passed(start, SHORT);
}

#[wasm_bindgen]
pub async fn test_a_callback_that_throws_leaves_the_clock_running() {
    let (first, second) = (AbortSignal::timeout(HOUR), AbortSignal::timeout(HOUR * 2));
    first.on_abort(|_| host::raise()).detach();
    assert_eq!(host::skip_and_fire(3.0 * 3_600_000.0), 1);
    assert!(second.aborted().await.is_timeout());
}

#[wasm_bindgen]
pub async fn test_the_portable_library_gives_its_events() {
    crate::uploader::check().await;
}

/// For `js/in-workerd.js`: a request whose work takes `millis`, under a timeout of `limit`
/// milliseconds. `by` picks the kind of timeout.
#[wasm_bindgen]
pub async fn handle_request(by: String, millis: u32, limit: u32) -> String {
    let (limit, work) = (Duration::from_millis(limit.into()), || host::pause(millis));
    let outcome = match by.as_str() {
        "signal" => aborter::AbortFutureExt::abortable(work(), AbortSignal::timeout(limit)).await,
        _ => aborter::run(|_| work()).timeout(limit).await,
    };
    // What follows a timeout must still belong to this request, or this timer would end with
    // another.
    SystemClock.sleep(Duration::from_millis(100)).await;
    outcome.map_or_else(|error| error.to_string(), |()| "done".into())
}

/// For `js/exit.js`: a process that calls this should end once `millis` have passed, and no sooner.
#[wasm_bindgen]
pub async fn drop_an_hour_and_await(millis: u32) {
    let hour = AbortSignal::timeout(HOUR);
    AbortSignal::timeout(Duration::from_millis(millis.into())).aborted().await;
    drop(hour);
}
