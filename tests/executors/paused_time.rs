//! With tokio's sleep as the timer, operations keep to its paused clock exactly.

use std::future::pending;
use std::time::Duration;

use aborter::{AbortController, AbortSignal, Aborter, Initiator};
use tokio::time::{Instant, sleep};

use crate::support::{Log, ms};

#[tokio::test(start_paused = true)]
async fn delay_timeout_and_grace_follow_one_another() {
    let (start, log) = (Instant::now(), Log::new());
    let work = aborter::run(|signal| async {
        log.push(start.elapsed());
        signal.aborted_owned().await;
        log.push(start.elapsed());
        pending::<()>().await;
    });
    let result = work.delay(ms(300)).timeout(ms(2000)).grace(ms(50)).timer(sleep).await;
    assert!(result.unwrap_err().is_timeout());
    assert_eq!((log.take(), start.elapsed()), (vec![ms(300), ms(2300)], ms(2350)));
}

#[tokio::test(start_paused = true)]
async fn only_the_last_call_of_a_burst_starts() {
    let (start, aborter) = (Instant::now(), Aborter::new());
    let mut calls = Vec::new();
    for _ in 0..3 {
        let call =
            aborter.run(move |_| async move { start.elapsed() }).debounce(ms(300)).timer(sleep);
        calls.push(tokio::spawn(async { call.await.map_err(|error| error.initiator()) }));
        sleep(ms(100)).await;
    }
    let outcomes = futures::future::try_join_all(calls).await.unwrap();
    assert_eq!(outcomes, [Err(Initiator::Debounce), Err(Initiator::Debounce), Ok(ms(500))]);
}

#[tokio::test(start_paused = true)]
async fn an_abort_ends_a_sleep_at_that_instant() {
    let (start, parent) = (Instant::now(), AbortController::new());
    tokio::spawn(parent.abort_when(sleep(ms(70)), "enough"));
    assert_eq!(parent.signal().sleep(ms(50)).timer(sleep).await, Ok(()));
    assert_eq!(start.elapsed(), ms(50));
    assert!(parent.signal().sleep(ms(50)).timer(sleep).await.is_err());
    assert_eq!(start.elapsed(), ms(70));
}

#[tokio::test(start_paused = true)]
async fn work_that_ends_with_its_timeout_wins() {
    let result = aborter::run(|_| sleep(ms(100))).timeout(ms(100)).timer(sleep).await;
    assert_eq!(result, Ok(()));
}

#[tokio::test(start_paused = true)]
async fn the_system_clock_ignores_paused_time() {
    let signal = AbortSignal::timeout(Duration::from_secs(3600));
    sleep(Duration::from_secs(7200)).await;
    assert!(!signal.is_aborted());
}
