//! An `Aborter`'s `on_abort` and `on_state_change`.

use std::future::ready;
use std::sync::Arc;
use std::thread;

use aborter::State::{Aborted, Fulfilled, Pending, Rejected, Superseded};
use aborter::{Aborter, Initiator, Registration};

use crate::Event::{Became, Heard};
use crate::support::Log;
use crate::{events, finish, start};

#[test]
fn two_attempts_report_each_step_before_the_call_returns() {
    let aborter = Aborter::new();
    let events = events(&aborter);
    let first = start(&aborter);
    assert_eq!(events.take(), [Became(Pending)]);
    let second = aborter.run(ready);
    assert_eq!(events.take(), [Heard(Initiator::Superseded), Became(Superseded), Became(Pending)]);
    assert!(finish(second).is_ok());
    assert_eq!(events.take(), [Became(Fulfilled)]);
    drop(first);
    aborter.abort();
    assert_eq!(events.take(), []);
}

#[test]
fn they_stay_for_every_attempt_and_hear_each_ending_once() {
    let aborter = Aborter::new();
    let events = events(&aborter);
    for _ in 0..3 {
        let attempt = start(&aborter);
        aborter.abort();
        assert_eq!(events.take(), [Became(Pending), Heard(Initiator::User), Became(Aborted)]);
        drop(attempt);

        drop(start(&aborter));
        assert_eq!(events.take(), [Became(Pending), Heard(Initiator::Dropped), Became(Aborted)]);

        let attempt = aborter.run(ready);
        attempt.controller().abort();
        assert_eq!(events.take(), [Became(Pending), Heard(Initiator::User), Became(Aborted)]);

        let failing = aborter.try_run(|_| ready(Err::<(), Box<dyn std::error::Error>>("".into())));
        assert!(finish(failing).is_err());
        assert_eq!(events.take(), [Became(Pending), Became(Rejected)]);
    }
}

#[cfg(feature = "std")]
#[test]
fn a_timeout_is_heard() {
    use crate::support::{ms, poll};

    let (aborter, clock) = (Aborter::new(), aborter::ManualClock::new());
    let events = events(&aborter);
    let work = aborter.run(|_| std::future::pending::<()>());
    let mut attempt = Box::pin(work.timeout(ms(10)).timer(&clock));
    assert!(poll(&mut attempt).is_pending());
    clock.advance(ms(10));
    assert!(finish(attempt).unwrap_err().is_timeout());
    assert_eq!(events.take(), [Became(Pending), Heard(Initiator::Timeout), Became(Aborted)]);
}

#[test]
fn one_added_in_flight_hears_that_attempts_very_error() {
    let (aborter, log) = (Aborter::new(), Log::new());
    let (_attempt, signal) = start(&aborter);
    let _registration = aborter.on_abort(log.errors());
    aborter.abort_with("why");
    assert_eq!(log.take(), [signal.error().unwrap()]);
}

#[test]
fn they_run_on_the_thread_that_made_the_change() {
    let (aborter, log) = (Aborter::new(), Log::new());
    let _attempt = start(&aborter);
    let (first, second) = (log.clone(), log.clone());
    aborter.on_abort(move |_| first.push(thread::current().id())).detach();
    aborter.on_state_change(move |_| second.push(thread::current().id())).detach();
    let aborting = thread::spawn(move || aborter.abort());
    let id = aborting.thread().id();
    assert!(aborting.join().unwrap());
    assert_eq!(log.take(), [id, id]);
}

#[test]
fn a_registration_removes_and_drops_its_listener() {
    for leave in [drop, |registration: Registration| assert!(registration.unregister())] {
        let (aborter, token) = (Aborter::new(), Arc::new(()));
        let (first, second) = (token.clone(), token.clone());
        leave(aborter.on_abort(move |_| panic!("it ran, holding {first:?}")));
        leave(aborter.on_state_change(move |_| panic!("it ran, holding {second:?}")));
        assert_eq!(Arc::strong_count(&token), 1);
        drop(start(&aborter));
    }
}

#[test]
fn clearing_removes_them_and_aborts_nothing() {
    let (aborter, log) = (Aborter::new(), Log::new());
    aborter.clear_listeners();
    let (_attempt, signal) = start(&aborter);
    let (events, stale) = (events(&aborter), aborter.on_abort(log.note("cleared")));
    aborter.clear_listeners();
    assert!(!signal.is_aborted() && aborter.state() == Pending);

    let _later = [(); 20].map(|()| aborter.on_abort(log.note("later")));
    assert!(stale.unregister());
    aborter.abort();
    assert_eq!((events.take(), log.take()), (vec![], vec!["later"; 20]));
}

#[test]
fn one_that_removes_itself_is_dropped_only_after_it_returns() {
    let (aborter, own, log) = (Aborter::new(), Log::<Registration>::new(), Log::new());
    let token = Arc::new(());
    let (slot, seen, held) = (own.clone(), log.clone(), token.clone());
    own.push(aborter.on_abort(move |_| {
        let stopped = slot.take().pop().unwrap().unregister();
        seen.push((stopped, Arc::strong_count(&held)));
    }));
    drop(start(&aborter));
    drop(start(&aborter));
    assert_eq!((log.take(), Arc::strong_count(&token)), (vec![(false, 2)], 1));
}

#[test]
fn one_added_by_a_listener_waits_for_the_next_event() {
    let (aborter, log) = (Aborter::new(), Log::new());
    let (inner, added) = (aborter.clone(), log.clone());
    let _adder = aborter.on_abort(move |_| inner.on_abort(added.note(())).detach());
    for expected in 0..3 {
        drop(start(&aborter));
        assert_eq!(log.take().len(), expected);
    }
}

#[test]
fn a_listener_may_start_the_next_attempt() {
    let (aborter, retries) = (Aborter::new(), Log::new());
    let (inner, started) = (aborter.clone(), retries.clone());
    let retry = aborter.on_abort(move |_| started.push(start(&inner)));
    let (first, _) = start(&aborter);
    assert!(aborter.abort());
    drop(retry);
    assert!(finish(first).is_err());
    let (_second, signal) = retries.take().pop().unwrap();
    assert!(aborter.state() == Pending && !signal.is_aborted());
    assert!(aborter.abort() && signal.is_aborted());
}

#[test]
fn a_run_nested_in_a_supersession_leaves_one_attempt_standing() {
    let (aborter, nested) = (Aborter::new(), Log::new());
    let (_first, signal) = start(&aborter);
    let (inner, started) = (aborter.clone(), nested.clone());
    signal.on_abort(move |_| started.push(inner.run(|_| ready(())))).detach();
    let outer = aborter.run(|_| ready(()));
    assert_eq!(aborter.state(), Pending);
    let results = [finish(outer), finish(nested.take().pop().unwrap())];
    assert_eq!(results.iter().flatten().count(), 1);
    assert_eq!(aborter.state(), Fulfilled);
}
