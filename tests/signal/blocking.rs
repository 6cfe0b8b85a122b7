//! Waiting on a plain thread.

use std::thread;
use std::time::{Duration, Instant};

use aborter::{AbortError, AbortSignal};

use crate::pair;

const SHORT: Duration = Duration::from_millis(10);

#[test]
fn a_settled_signal_does_not_block() {
    let error = AbortError::from("why");
    let aborted = AbortSignal::aborted_with(error.clone());
    assert_eq!(aborted.wait_blocking(), Some(error.clone()));
    for duration in [Duration::ZERO, Duration::MAX] {
        assert_eq!(aborted.sleep_blocking(duration), Err(error.clone()));
    }
    assert_eq!(AbortSignal::never().wait_blocking(), None);
}

#[test]
fn an_abort_releases_every_blocked_thread() {
    let (controller, signal) = pair();
    thread::scope(|scope| {
        let threads = [
            scope.spawn(|| signal.wait_blocking()),
            scope.spawn(|| signal.sleep_blocking(Duration::from_secs(3600)).err()),
            scope.spawn(|| signal.sleep_blocking(Duration::MAX).err()),
        ];
        thread::sleep(SHORT);
        controller.abort_with("why");
        for thread in threads {
            assert_eq!(thread.join().unwrap(), signal.error());
        }
    });
}

#[test]
fn closing_ends_a_wait_but_not_a_sleep() {
    let (controller, signal) = pair();
    let start = Instant::now();
    thread::scope(|scope| {
        let wait = scope.spawn(|| signal.wait_blocking());
        let sleep = scope.spawn(|| (signal.sleep_blocking(SHORT * 4), start.elapsed()));
        thread::sleep(SHORT);
        drop(controller);
        assert_eq!(wait.join().unwrap(), None);
        let (result, slept) = sleep.join().unwrap();
        assert!(result.is_ok() && slept >= SHORT * 4);
    });
}

#[test]
fn an_undisturbed_sleep_takes_its_whole_time() {
    let (_controller, live) = pair();
    for signal in [live, AbortSignal::never()] {
        let start = Instant::now();
        thread::current().unpark();
        assert_eq!(signal.sleep_blocking(SHORT), Ok(()));
        assert!(start.elapsed() >= SHORT);
    }
}

#[test]
fn block_on_gives_the_output_or_the_abort() {
    let (controller, signal) = pair();
    assert_eq!(signal.block_on(async { (futures_lite::future::yield_now().await, 7).1 }), Ok(7));
    let error = thread::scope(|scope| {
        signal.block_on(async {
            scope.spawn(|| controller.abort_with("enough"));
            std::future::pending::<()>().await;
        })
    });
    assert_eq!(error.unwrap_err().message(), Some("enough"));
    assert!(signal.block_on(async { unreachable!("it was polled after the abort") }).is_err());
}

#[test]
fn block_on_stops_a_future_that_always_wakes_itself() {
    let (controller, signal) = pair();
    let busy = std::future::poll_fn(|cx| {
        controller.abort();
        cx.waker().wake_by_ref();
        std::task::Poll::<()>::Pending
    });
    assert!(signal.block_on(busy).is_err());
}

#[test]
fn block_on_keeps_a_wake_though_the_future_parks_the_thread_itself() {
    let nested = async {
        let mut once = std::pin::pin!(futures_lite::future::yield_now());
        std::future::poll_fn(|cx| (once.as_mut().poll(cx), thread::park_timeout(SHORT)).0).await;
    };
    assert!(AbortSignal::timeout(Duration::from_secs(60)).block_on(nested).is_ok());
}
