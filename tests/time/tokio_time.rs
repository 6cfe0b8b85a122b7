//! `follow_tokio_time`: a library's timeouts under its user's paused time.

use std::cell::RefCell;
use std::future::pending;
use std::thread;
use std::time::Duration;

use aborter::prelude::*;
use aborter::{
    AbortController, AbortGroup, AbortGuard, AbortSignal, ManualClock, SystemClock,
    follow_tokio_time,
};
use tokio::runtime::{Builder, Runtime};
use tokio::time::{Instant, sleep, timeout};

use crate::HOUR;
use crate::support::heap::live_bytes;
use crate::support::probe::panic_of;
use crate::support::{ms, poll};

const fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

pub fn paused_runtime() -> Runtime {
    Builder::new_current_thread().enable_time().start_paused(true).build().unwrap()
}

/// Follows tokio's time, and gives its instant.
fn follow() -> Instant {
    follow_tokio_time();
    Instant::now()
}

#[tokio::test(start_paused = true)]
async fn a_slow_call_times_out_at_its_limit() {
    let start = follow();
    let limit = AbortSignal::never().with_timeout(secs(5));
    assert!(sleep(secs(60)).abortable(limit).await.unwrap_err().is_timeout());
    assert_eq!(start.elapsed(), secs(5));
}

#[tokio::test(start_paused = true)]
async fn paused_time_skips_ahead_to_the_timeout_of_a_call_that_hangs() {
    let start = follow();
    assert!(pending::<()>().abortable(AbortSignal::timeout(HOUR)).await.is_err());
    assert_eq!(start.elapsed(), HOUR);
}

#[tokio::test(start_paused = true)]
async fn a_group_is_aborted_at_the_end_of_its_grace_with_nobody_polling() {
    let (start, shutdown, log) = (follow(), AbortController::new(), crate::support::Log::new());
    let (group, seen) =
        (AbortGroup::child_of(&shutdown.signal().with_grace(secs(10))), log.clone());
    let _listener = group.before_abort(move |_| seen.push(start.elapsed()));
    shutdown.abort();
    sleep(secs(15)).await;
    assert_eq!(log.take(), [secs(10)]);
}

#[tokio::test(start_paused = true)]
async fn a_sleep_ends_before_a_longer_timeout_of_tokios() {
    follow();
    assert_eq!(timeout(secs(10), AbortSignal::never().sleep(secs(1))).await, Ok(Ok(())));
}

#[tokio::test(start_paused = true)]
async fn a_sleep_function_is_taken_to_run_in_tokios_time() {
    follow();
    let work = async |signal: AbortSignal| (sleep(secs(8)).await, signal.remaining()).1;
    assert_eq!(aborter::run(work).timeout(secs(10)).timer(sleep).await, Ok(Some(secs(2))));
}

#[tokio::test(start_paused = true)]
async fn another_thread_reads_polls_and_aborts_on_the_clock_that_things_started_on() {
    let (start, parent) = (follow(), AbortController::new());
    let (limit, grace) = (AbortSignal::timeout(secs(10)), parent.signal().with_grace(secs(5)));
    let mut operation =
        Box::pin(aborter::run(|_| pending::<()>()).delay(secs(1)).timeout(secs(20)));
    assert!(poll(&mut operation).is_pending());
    sleep(secs(4)).await;
    thread::scope(|scope| {
        scope.spawn(|| {
            assert_eq!(limit.remaining(), Some(secs(6)));
            assert_eq!(limit.deadline(), Some((start + secs(10)).into_std()));
            assert!(parent.abort() && poll(&mut operation).is_pending());
        });
    });
    grace.aborted().await;
    assert_eq!(start.elapsed(), secs(9));
    assert!(operation.await.is_err());
    assert_eq!(start.elapsed(), secs(24));
}

#[tokio::test(start_paused = true)]
async fn time_does_not_skip_to_a_timeout_that_has_been_dropped() {
    let (start, signal) = (follow(), AbortSignal::timeout(HOUR));
    sleep(secs(1)).await;
    drop(signal);
    let (sender, receiver) = tokio::sync::oneshot::channel();
    let sends = thread::spawn(move || (thread::sleep(ms(30)), sender.send(())));
    receiver.await.unwrap();
    assert_eq!(start.elapsed(), secs(1));
    sends.join().unwrap().1.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_callback_that_panics_leaves_the_clock_running() {
    follow();
    AbortSignal::timeout(secs(1)).on_abort(|_| panic!("a faulty callback")).detach();
    assert!(timeout(HOUR, AbortSignal::timeout(secs(2)).aborted()).await.is_ok());
}

#[tokio::test(start_paused = true)]
async fn huge_timeouts_wait_and_the_system_clock_stays_real() {
    follow();
    let huge = [secs(1 << 40), secs(u64::MAX / 2)].map(AbortSignal::timeout);
    let real = aborter::run(|_| pending::<()>()).timeout(HOUR).timer(SystemClock);
    assert!(timeout(9 * HOUR, real).await.is_err());
    assert!(huge.iter().all(|signal| signal.remaining().unwrap() > secs(1 << 39)));
}

#[tokio::test]
async fn time_that_is_not_paused_is_followed_too() {
    let start = follow();
    AbortSignal::timeout(ms(20)).aborted().await;
    assert!(start.elapsed() >= ms(20));
}

#[tokio::test(start_paused = true)]
async fn a_second_call_changes_nothing_and_the_latest_live_choice_wins() {
    let (_, clock) = (follow(), ManualClock::new());
    let entered = clock.enter();
    follow_tokio_time();
    assert_eq!(tokio::runtime::Handle::current().metrics().num_alive_tasks(), 1);
    assert_eq!(AbortSignal::timeout(HOUR).deadline(), None);
    drop(entered);
    assert_eq!(AbortSignal::timeout(HOUR).deadline(), Some((Instant::now() + HOUR).into_std()));
}

#[test]
fn it_names_what_it_needs_when_that_is_missing() {
    let runtimes =
        [Builder::new_current_thread().build(), Builder::new_multi_thread().enable_time().build()];
    let messages =
        runtimes.map(|it| panic_of(|| it.unwrap().block_on(async { follow_tokio_time() })));
    for message in messages.into_iter().chain([panic_of(follow_tokio_time)]) {
        assert!(message.contains("a current-thread runtime that has time enabled"), "{message}");
    }
}

#[test]
fn a_runtime_that_has_gone_disarms_its_deadlines_and_leaves_real_time_and_no_memory() {
    let round = || {
        let (runtime, parent) = (paused_runtime(), AbortController::new());
        runtime.block_on(async { follow() });
        let (limit, grace) = (AbortSignal::timeout(HOUR), parent.signal().with_grace(HOUR));
        drop(runtime);
        parent.abort();
        assert!(limit.is_closed() && grace.is_closed());
    };
    round();
    let before = live_bytes();
    round();
    assert_eq!(live_bytes(), before);
    assert!(AbortSignal::timeout(ms(1)).wait_blocking().is_some());
}

#[test]
fn a_runtime_may_be_dropped_on_another_thread_or_by_a_thread_local() {
    struct TimesAtTheEnd(Runtime, AbortSignal);

    impl Drop for TimesAtTheEnd {
        fn drop(&mut self) {
            assert!(self.1.remaining().is_none_or(|left| left == HOUR));
            assert!(AbortSignal::timeout(ms(1)).wait_blocking().is_some());
        }
    }

    thread_local!(static KEPT: RefCell<Option<TimesAtTheEnd>> = const { RefCell::new(None) });

    let runtime = paused_runtime();
    runtime.block_on(async { follow() });
    thread::spawn(move || drop(runtime)).join().unwrap();
    assert!(AbortSignal::timeout(ms(1)).wait_blocking().is_some());

    let keeps_one = || {
        KEPT.with_borrow_mut(|kept| {
            let runtime = paused_runtime();
            runtime.block_on(async { follow() });
            kept.insert(TimesAtTheEnd(runtime, AbortSignal::timeout(HOUR))).0.block_on(async {});
        });
    };
    thread::spawn(keeps_one).join().unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_grace_starts_on_its_clock_when_a_thread_local_aborts_its_parent() {
    thread_local!(static GUARD: RefCell<Option<AbortGuard>> = const { RefCell::new(None) });

    let start = follow();
    let parent = AbortController::new();
    let grace = parent.signal().with_grace(secs(10));
    let other = AbortSignal::timeout(HOUR);
    tokio::time::advance(secs(5)).await;
    let ends = move || {
        GUARD.set(Some(parent.abort_on_drop()));
        // This gives the thread tokio's own thread-local, which is then destroyed first.
        assert!(other.remaining().is_some());
    };
    thread::spawn(ends).join().unwrap();
    timeout(HOUR, grace.aborted()).await.unwrap();
    assert_eq!(start.elapsed(), secs(15));
}

#[test]
fn an_abort_from_inside_a_spawn_reaches_the_descendants() {
    let closed = paused_runtime().handle().clone();
    paused_runtime().block_on(async {
        follow();
        let parent = AbortSignal::timeout(HOUR).with_grace(secs(10)).child();
        let child = parent.signal().child();
        // A runtime that has shut down drops the future inside `spawn`, which has tokio's context.
        let _inside = closed.enter();
        let guard = parent.abort_on_drop();
        tokio::spawn(async move { drop(guard) });
        assert!(child.signal().is_aborted());
    });
}

#[path = "../portable/uploader.rs"]
mod uploader;

#[tokio::test(start_paused = true)]
async fn the_portable_library_gives_its_events() {
    let start = follow();
    uploader::check().await;
    assert_eq!(start.elapsed(), ms(3500));
}
