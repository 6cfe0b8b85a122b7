//! The latest request wins.

use std::future::ready;
use std::sync::Arc;

use aborter::{AbortError, Aborter, Initiator, State};
use futures_core::FusedFuture;

use crate::support::probe::assert_at;
use crate::support::{Task, poll};
use crate::{finish, start, succeed};

#[test]
fn run_supersedes_during_the_call_and_names_its_line() {
    let (aborter, task) = (Aborter::new(), Task::new());
    let (mut first, signal) = start(&aborter);
    assert!(task.poll(&mut first).is_pending());

    let (second, line) = (aborter.run(|_| ready(2)), line!());
    let error = signal.error().unwrap();
    assert_eq!((error.initiator(), task.wakes()), (Initiator::Superseded, 1));
    assert_at(&error, line);
    assert_eq!((finish(first), finish(second)), (Err(error), Ok(2)));
}

#[test]
fn try_run_supersedes_too() {
    let aborter = Aborter::new();
    let first = aborter.try_run(|_| ready(Ok::<u8, AbortError>(1)));
    let (second, line) = (aborter.try_run(|_| ready(Ok::<u8, AbortError>(2))), line!());
    assert_at(&finish(first).unwrap_err(), line);
    assert_eq!(finish(second), Ok(2));
}

#[test]
fn the_poll_that_reports_the_abort_drops_the_work_and_terminates() {
    let (aborter, held) = (Aborter::new(), Arc::new(()));
    let in_work = held.clone();
    let mut attempt = Box::pin(aborter.try_run(|_| async move {
        let _held = in_work;
        std::future::pending::<Result<(), AbortError>>().await
    }));
    assert!(poll(&mut attempt).is_pending());
    aborter.abort();
    assert!(!attempt.is_terminated());
    assert!(poll(&mut attempt).is_ready() && attempt.is_terminated());
    assert_eq!(Arc::strong_count(&held), 1);
}

#[test]
fn an_attempt_superseded_before_its_first_poll_never_starts() {
    let aborter = Aborter::new();
    let first = aborter.run(|_| -> std::future::Ready<()> { panic!("it started") });
    succeed(&aborter);
    assert!(finish(first).unwrap_err().is_superseded());
}

#[test]
fn a_value_produced_after_the_abort_is_withheld() {
    let aborter = Aborter::new();
    let superseded = aborter.run(|_| async { succeed(&aborter) });
    assert_eq!(finish(superseded).unwrap_err().initiator(), Initiator::Superseded);
    assert_eq!(aborter.state(), State::Fulfilled);

    let aborted = aborter.try_run(|_| async { Ok::<_, AbortError>(aborter.abort()) });
    assert_eq!(finish(aborted).unwrap_err().initiator(), Initiator::User);
    assert_eq!(aborter.state(), State::Aborted);
}

#[cfg(feature = "std")]
#[test]
fn a_value_produced_within_the_grace_is_withheld() {
    let (aborter, clock) = (Aborter::new(), aborter::ManualClock::new());
    let work = aborter.run(|signal| signal.aborted_owned());
    let mut attempt = Box::pin(work.grace(crate::support::ms(10)).timer(&clock));
    assert!(poll(&mut attempt).is_pending());
    aborter.abort_with("why");
    assert_eq!(finish(attempt).unwrap_err().message(), Some("why"));
}

#[cfg(feature = "std")]
#[test]
fn only_an_attempt_that_is_still_waiting_reports_debounce() {
    use crate::support::ms;

    for (waited, expected) in [(9, Initiator::Debounce), (10, Initiator::Superseded)] {
        let (aborter, clock) = (Aborter::new(), aborter::ManualClock::new());
        let work = aborter.run(|_| std::future::pending::<()>());
        let mut attempt = Box::pin(work.debounce(ms(10)).timer(&clock));
        assert!(poll(&mut attempt).is_pending());
        clock.advance(ms(waited));
        assert!(poll(&mut attempt).is_pending());
        let _next = start(&aborter);
        assert_eq!(finish(attempt).unwrap_err().initiator(), expected);
    }
}

#[test]
fn abort_tells_whether_an_attempt_was_in_flight() {
    let aborter = Aborter::new();
    assert!(!aborter.abort() && !aborter.abort_with("idle"));
    assert_eq!(aborter.state(), State::Idle);

    let (attempt, _) = start(&aborter);
    let (in_flight, line) = (aborter.abort(), line!());
    assert!(in_flight && !aborter.abort());
    succeed(&aborter);
    assert_at(&finish(attempt).unwrap_err(), line);
    assert!(!aborter.abort());
    assert_eq!(aborter.state(), State::Fulfilled);
}

#[test]
fn abort_with_gives_the_attempt_its_error() {
    let aborter = Aborter::new();
    let (attempt, signal) = start(&aborter);
    let error = AbortError::from("why");
    assert!(aborter.abort_with(error.clone()));
    assert_eq!((signal.error(), finish(attempt)), (Some(error.clone()), Err(error)));
}

#[test]
fn later_calls_do_not_reach_a_finished_attempts_signal() {
    let aborter = Aborter::new();
    let signal = finish(aborter.run(ready)).unwrap();
    aborter.abort();
    succeed(&aborter);
    assert!(!signal.is_aborted());
}

#[test]
fn clones_share_one_state_even_before_the_first_run() {
    static SHARED: Aborter = Aborter::new();
    let clone = SHARED.clone();
    let (_attempt, signal) = start(&SHARED);
    assert_eq!(clone.state(), State::Pending);
    assert!(clone.abort() && signal.is_aborted() && SHARED.is_aborted());
}

#[test]
fn dropping_a_plain_aborter_aborts_nothing() {
    let aborter = Aborter::default();
    let (mut attempt, signal) = start(&aborter);
    drop(aborter);
    assert!(!signal.is_aborted() && poll(&mut attempt).is_pending());
}

#[test]
fn a_guard_aborts_the_attempt_that_is_in_flight_when_it_drops() {
    let aborter = Aborter::new();
    let (guard, line) = (aborter.abort_on_drop(), line!());
    succeed(&guard);
    let (attempt, signal) = start(&guard);
    assert_eq!(aborter.abort_on_drop().disarm().state(), State::Pending);
    assert!(!signal.is_aborted());
    drop(guard);
    let error = finish(attempt).unwrap_err();
    assert_eq!(error.initiator(), Initiator::Dropped);
    assert_at(&error, line);
}
