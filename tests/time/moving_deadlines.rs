//! `remaining` below the two deadlines that move: an operation's timeout, and a grace.

use std::future::{pending, ready};
use std::pin::Pin;
use std::task::Poll;
use std::time::Duration;

use aborter::{AbortController, AbortGroup, AbortSignal, ManualClock};
use futures_lite::future::block_on;

use crate::HOUR;
use crate::support::heap::{allocations_in, live_bytes};
use crate::support::probe::on_a_small_stack;
use crate::support::{Log, many, poll};

const SECOND: Duration = Duration::from_secs(1);

/// An operation whose work has started, and ends when it is next polled.
struct Running {
    signal: AbortSignal,
    operation: Pin<Box<dyn Future<Output = bool>>>,
}

impl Running {
    fn start(parent: &AbortSignal, timeout: Duration) -> Self {
        let operation = parent.run(|_| futures_lite::future::yield_now()).timeout(timeout);
        let signal = operation.controller().signal();
        let mut operation = Box::pin(async { operation.await.is_ok() });
        assert!(poll(&mut operation).is_pending());
        Self { signal, operation }
    }

    fn finish(mut self) -> AbortSignal {
        assert_eq!(poll(&mut self.operation), Poll::Ready(true));
        self.signal
    }
}

#[test]
fn a_job_that_outlives_its_operation_has_only_its_own_limit() {
    let (clock, root) = (ManualClock::new(), AbortController::new());
    let _entered = clock.enter();
    let request = Running::start(&root.signal(), SECOND);
    let job = request.signal.with_timeout(HOUR);
    assert_eq!(job.remaining(), Some(SECOND));
    request.finish();
    clock.advance(2 * SECOND);
    assert_eq!(job.remaining(), Some(HOUR - 2 * SECOND));
}

#[test]
#[cfg(feature = "combinators")]
fn the_winner_of_a_timed_race_has_no_deadline_afterwards() {
    let (clock, root) = (ManualClock::new(), AbortController::new());
    let race = root.signal().race([()], |(), signal| ready(signal)).timeout(SECOND).timer(&clock);
    let winner = block_on(race).unwrap();
    clock.advance(SECOND);
    assert_eq!((winner.is_aborted(), winner.is_closed(), winner.remaining()), (false, false, None));
}

#[test]
fn a_timeout_shows_in_a_signal_that_was_made_before_it_started() {
    let clock = ManualClock::new();
    let operation = aborter::run(|_| pending::<()>());
    let early = operation.controller().signal().child().signal();
    let mut operation = Box::pin(operation.timeout(SECOND).timer(&clock));
    assert_eq!(early.remaining(), None);
    assert!(poll(&mut operation).is_pending());
    assert_eq!(early.remaining(), Some(SECOND));
}

#[test]
fn work_that_starts_during_a_grace_has_what_is_left_of_it() {
    let (clock, shutdown) = (ManualClock::new(), AbortController::new());
    let _entered = clock.enter();
    let requests = AbortGroup::child_of(&shutdown.signal().with_grace(10 * SECOND));
    let read = || block_on(requests.run(|signal| ready(signal.remaining()))).unwrap();
    assert_eq!(read(), None);
    shutdown.abort();
    clock.advance(3 * SECOND);
    assert_eq!(read(), Some(7 * SECOND));
}

#[test]
fn a_task_that_the_abort_wakes_reads_the_grace_before_its_callback_has_run() {
    struct Reader(AbortSignal, Log<Option<Duration>>);

    impl std::task::Wake for Reader {
        fn wake(self: std::sync::Arc<Self>) {
            self.1.push(self.0.remaining());
        }
    }

    let (shutdown, log) = (AbortController::new(), Log::new());
    let below = shutdown.signal().with_grace(10 * SECOND).child().signal();
    let (waker, mut wait) =
        (std::sync::Arc::new(Reader(below, log.clone())).into(), shutdown.aborted());
    assert!(crate::support::probe::poll_with(&mut wait, &waker).is_pending());
    shutdown.abort();
    assert_eq!(log.take(), [Some(10 * SECOND)]);
}

#[test]
fn graces_in_a_row_add_up() {
    let (clock, first) = (ManualClock::new(), AbortController::new());
    let _entered = clock.enter();
    let last = first.signal().with_grace(10 * SECOND).with_grace(5 * SECOND);
    first.abort();
    for left in (1..=15).rev() {
        assert_eq!(last.remaining(), Some(left * SECOND));
        clock.advance(SECOND);
    }
    assert!(last.is_aborted());
}

#[test]
fn a_grace_counts_in_full_from_a_timeout_that_is_noticed_late() {
    let clock = ManualClock::new();
    let _entered = clock.enter();
    let mut operation = Box::pin(aborter::run(|_| pending::<()>()).timeout(SECOND));
    let grace = operation.controller().signal().with_grace(5 * SECOND);
    let either = AbortSignal::any([&grace, &AbortSignal::timeout(9 * HOUR)]);
    assert!(poll(&mut operation).is_pending());
    clock.advance(HOUR);
    assert_eq!([grace.remaining(), either.remaining()], [Some(5 * SECOND); 2]);
    assert!(poll(&mut operation).is_ready());
    assert_eq!([grace.remaining(), either.remaining()], [Some(5 * SECOND); 2]);
}

#[test]
fn an_aborted_signal_keeps_the_deadline_that_it_had() {
    let root = AbortController::new();
    let running = Running::start(&root.signal(), HOUR);
    let (aborted, live) = (running.signal.child(), running.signal.child());
    let deadline = Some(running.signal.deadline().unwrap());
    aborted.abort();
    running.finish();
    assert_eq!([aborted.signal().deadline(), live.signal().deadline()], [deadline, None]);
    assert_eq!(aborted.signal().child().signal().deadline(), deadline);

    let grace = root.signal().with_grace(HOUR);
    let before_the_grace = grace.child();
    before_the_grace.abort();
    root.abort();
    assert!(grace.deadline().is_some() && before_the_grace.signal().deadline().is_none());

    let timed_out = aborter::run(|_| pending::<()>()).timeout(Duration::from_millis(1));
    let signal = timed_out.controller().signal();
    assert!(block_on(timed_out).is_err() && signal.deadline().is_some());
}

#[test]
fn reading_allocates_nothing_and_uses_constant_stack_under_any_number_of_them() {
    on_a_small_stack(|| {
        let (root, mut running) = (AbortController::new(), Vec::new());
        let mut leaf = root.signal();
        for _ in 0..many(5000) {
            running.push(Running::start(&leaf.with_grace(SECOND), HOUR));
            leaf = running.last().unwrap().signal.clone();
        }
        let read = || assert!(leaf.remaining().unwrap() <= HOUR && leaf.deadline().is_some());
        assert_eq!(allocations_in(read), 0);
    });
}

#[test]
fn a_ladder_of_anys_has_each_deadline_once() {
    let (clock, root, mut running) = (ManualClock::new(), AbortController::new(), Vec::new());
    let (_entered, before) = (clock.enter(), live_bytes());
    let mut rung = root.signal();
    for _ in 0..64 {
        running.push(Running::start(&rung.with_grace(SECOND), HOUR));
        rung = AbortSignal::any([&running.last().unwrap().signal, &rung.with_grace(2 * SECOND)]);
    }
    assert!(live_bytes() - before < 1 << 20);
    assert_eq!(rung.remaining(), Some(HOUR));
    root.abort();
    assert_eq!(rung.remaining(), Some(64 * SECOND));
}

/// Each operation starts the next before it finishes, so each has had a running timeout above it.
#[test]
fn a_relay_of_operations_runs_in_flat_memory() {
    let clock = ManualClock::new();
    let _entered = clock.enter();
    let mut running = Some(Running::start(&AbortSignal::never(), HOUR));
    let mut bytes_after = |legs| {
        for _ in 0..legs {
            let next = Running::start(&running.as_ref().unwrap().signal.child().signal(), HOUR);
            running.replace(next).unwrap().finish();
        }
        live_bytes()
    };
    // A few finished operations are kept at a time, so the count goes up and down.
    let peak = (0..32).map(|_| bytes_after(1)).max().unwrap();
    assert!((0..many(5000)).all(|_| bytes_after(1) <= peak));
}

#[test]
fn a_signal_keeps_no_more_for_many_finished_operations_above_it_than_for_a_few() {
    let kept_below = |depth| {
        let (clock, before) = (ManualClock::new(), live_bytes());
        let (entered, mut nested) = (clock.enter(), Vec::<Running>::new());
        for _ in 0..depth {
            let parent = nested.last().map(|it| it.signal.clone()).unwrap_or_default();
            nested.push(Running::start(&parent, HOUR));
        }
        let survivor = nested.last().unwrap().signal.child();
        nested.into_iter().for_each(|running| drop(running.finish()));
        drop((entered, clock));
        assert!(!survivor.signal().is_closed());
        live_bytes() - before
    };
    assert!(kept_below(8 * many(1000) + 7) <= kept_below(15));
}
