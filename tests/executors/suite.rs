//! Each scenario is two tasks. They wait for each other's events, never for a guessed time, so
//! the outcome is the same on a loaded machine.

use std::future::pending;
use std::time::{Duration, Instant};

use aborter::{AbortController, AbortError, AbortSignal, Aborter, Initiator, State, Timer};
use futures::channel::oneshot::{self, Receiver, Sender};
use futures_lite::future::{or, poll_once};

use crate::support::ms;

const SHORT: Duration = Duration::from_millis(20);
const HOUR: Duration = Duration::from_secs(3600);

pub trait Task: Future<Output = ()> {}

impl<F: Future<Output = ()>> Task for F {}

/// Work that hands its signal to the other task, and then ignores it for ever.
async fn stuck<Held: Default>(signal: AbortSignal, started: Sender<AbortSignal>) {
    let _held = Held::default();
    started.send(signal).unwrap();
    pending().await
}

/// Waits for the work to start, and then for its signal to abort.
async fn expect_abort(started: Receiver<AbortSignal>, initiator: Initiator) {
    assert_eq!(started.await.unwrap().aborted().await.initiator(), initiator);
}

pub fn supersede<Held: Default, T: Timer + Copy>(timer: T) -> (impl Task, impl Task) {
    let (aborter, (start, started)) = (Aborter::new(), oneshot::channel());
    let old = aborter.run(|signal| stuck::<Held>(signal, start)).timeout(HOUR).timer(timer);
    let old = async { assert_eq!(old.await.unwrap_err().initiator(), Initiator::Superseded) };
    let new = async move {
        let old_signal = started.await.unwrap();
        let new = aborter.run(|signal| signal.sleep(SHORT).timer(timer));
        assert!(old_signal.is_aborted());
        assert_eq!(new.await, Ok(Ok(())));
        assert_eq!(aborter.state(), State::Fulfilled);
    };
    (old, new)
}

pub fn debounce<Held: Default, T: Timer + Copy>(timer: T) -> (impl Task, impl Task) {
    let (aborter, (wait, waiting)) = (Aborter::new(), oneshot::channel());
    let old = aborter.run(|_| async { Held::default() }).debounce(HOUR).timer(timer);
    let old = async {
        let mut old = Box::pin(old);
        assert!(poll_once(&mut old).await.is_none());
        wait.send(()).unwrap();
        assert_eq!(old.await.err().unwrap().initiator(), Initiator::Debounce);
    };
    let new = async move {
        waiting.await.unwrap();
        let start = Instant::now();
        let new = aborter.run(|_| async move { start.elapsed() }).debounce(SHORT).timer(timer);
        assert!(new.await.unwrap() >= SHORT);
    };
    (old, new)
}

pub fn timeout<Held: Default, T: Timer>(timer: T) -> (impl Task, impl Task) {
    let ((start, started), begun) = (oneshot::channel(), Instant::now());
    let work = aborter::run(|signal| stuck::<Held>(signal, start)).timeout(SHORT).timer(timer);
    let work = async move {
        assert!(work.await.unwrap_err().is_timeout());
        assert!(begun.elapsed() >= SHORT);
    };
    (work, expect_abort(started, Initiator::Timeout))
}

pub fn grace<Held: Default, T: Timer + Copy>(timer: T) -> (impl Task, impl Task) {
    let (parent, (start, started)) = (AbortController::new(), oneshot::channel());
    let tidy = parent.signal().run(move |signal| async move {
        let _held = Held::default();
        start.send(()).unwrap();
        signal.aborted().await;
        timer.sleep(ms(1)).await;
        "tidied up"
    });
    let tidy = async move { assert_eq!(tidy.grace(HOUR).timer(timer).await, Ok("tidied up")) };
    let stubborn = async move {
        started.await.unwrap();
        let mut stubborn =
            Box::pin(parent.signal().run(|_| pending::<()>()).grace(SHORT).timer(timer));
        assert!(poll_once(&mut stubborn).await.is_none());
        let aborted = Instant::now();
        parent.abort();
        assert_eq!(stubborn.await.unwrap_err().initiator(), Initiator::User);
        assert!(aborted.elapsed() >= SHORT);
    };
    (tidy, stubborn)
}

pub fn dropped<Held: Default, T: Timer + Copy>(timer: T) -> (impl Task, impl Task) {
    let (start, started) = oneshot::channel();
    let work = aborter::run(|signal| stuck::<Held>(signal, start)).timeout(HOUR).timer(timer);
    let outrun = or(async { panic!("it ended with {:?}", work.await) }, async move {
        timer.sleep(SHORT).await;
    });
    (outrun, expect_abort(started, Initiator::Dropped))
}

pub fn parent_abort<Held: Default, T: Timer>(timer: T) -> (impl Task, impl Task) {
    let (parent, (start, started)) = (AbortController::new(), oneshot::channel());
    let (error, expected) = (AbortError::from("shutting down"), parent.signal());
    let work =
        parent.signal().run(|signal| stuck::<Held>(signal, start)).timeout(HOUR).timer(timer);
    let work = async move { assert_eq!(Some(work.await.unwrap_err()), expected.error()) };
    let abort = async move {
        let signal = started.await.unwrap();
        parent.abort_with(error.clone());
        assert_eq!(signal.error(), Some(error));
    };
    (work, abort)
}

pub fn no_timer_given<Held: Default>() -> (impl Task, impl Task) {
    let ((start, started), begun) = (oneshot::channel(), Instant::now());
    let work = aborter::run(|signal| stuck::<Held>(signal, start));
    let work = async move {
        assert!(work.delay(SHORT).timeout(SHORT).grace(SHORT).await.unwrap_err().is_timeout());
        assert!(begun.elapsed() >= 3 * SHORT);
    };
    (work, expect_abort(started, Initiator::Timeout))
}
