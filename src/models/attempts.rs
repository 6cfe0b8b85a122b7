//! An [`Aborter`]'s attempts, against each other and against those who stop or watch them.

use core::future::{pending, ready};
use core::task::Poll;
use std::sync::{Arc, Mutex};
use std::vec::Vec;

use futures_lite::StreamExt;

use super::support::{Probe, check, race, race_on};
use crate::{AbortController, AbortError, Aborter, State};

type Outcome = Result<(), AbortError>;

/// An attempt that succeeds at its first poll, if it is still allowed to.
fn start(aborter: &Aborter) -> impl Future<Output = Outcome> + Unpin + use<> {
    aborter.run(|_| ready(()))
}

fn finish(mut attempt: impl Future<Output = Outcome> + Unpin) -> Outcome {
    match Probe::default().poll(&mut attempt) {
        Poll::Ready(outcome) => outcome,
        Poll::Pending => panic!("the work was ready"),
    }
}

#[test]
fn of_two_runs_one_supersedes_the_other() {
    check(|| {
        let (aborter, left, right) = race_on(Aborter::new(), start, start);
        assert_eq!(aborter.state(), State::Pending);
        let errors: Vec<_> = [left, right].into_iter().filter_map(|it| finish(it).err()).collect();
        assert!(matches!(&errors[..], [error] if error.is_superseded()));
        assert_eq!(aborter.state(), State::Fulfilled);
    });
}

#[test]
fn an_attempt_either_finishes_or_is_superseded() {
    check(|| {
        let aborter = Aborter::new();
        let older = aborter.run(|_| ready(()));
        let signal = older.controller().signal();
        let (aborter, outcome, _newer) = race_on(aborter, |_| finish(older), start);
        assert_eq!(outcome.err(), signal.error());
        assert_eq!(aborter.state(), State::Pending);
    });
}

/// The abort may hit the newer attempt before the newer attempt has superseded the older one.
#[test]
fn an_attempt_never_succeeds_after_an_abort_has_returned() {
    check(|| {
        let aborter = Aborter::new();
        let older = start(&aborter);
        let late = |aborter: &Aborter| {
            aborter.abort();
            finish(older)
        };
        assert!(race_on(aborter, late, start).1.is_err());
    });
}

#[test]
fn an_abort_tells_whether_it_beat_the_finish() {
    check(|| {
        let aborter = Aborter::new();
        let attempt = start(&aborter);
        let (aborter, outcome, stopped) = race_on(aborter, |_| finish(attempt), |it| it.abort());
        assert_eq!(outcome.is_err(), stopped);
        assert_eq!(aborter.state(), if stopped { State::Aborted } else { State::Fulfilled });
    });
}

#[test]
fn an_abort_that_races_a_run_stops_one_of_the_two_attempts() {
    check(|| {
        let (aborter, probe) = (Aborter::new(), Probe::default());
        let older = probe.park(aborter.run(|_| pending()));
        let (_, newer, stopped) = race_on(aborter, start, |it| it.abort());
        assert!(stopped && probe.calls() == 1);
        let (older, newer) = (finish(older), finish(newer));
        assert!(older.is_err_and(|error| !error.is_superseded() || newer.is_err()));
    });
}

#[test]
fn the_state_is_never_that_of_a_superseded_attempt() {
    check(|| {
        let aborter = Aborter::new();
        let _older = start(&aborter);
        assert_eq!(race_on(aborter, start, Aborter::state).2, State::Pending);
    });
}

#[test]
fn listeners_hear_one_ending_of_an_attempt() {
    check(|| {
        let (parent, heard) = (AbortController::new(), Arc::new(Mutex::new(Vec::new())));
        let (aborter, log) = (Aborter::child_of(&parent.signal()), heard.clone());
        aborter.on_state_change(move |state| log.lock().unwrap().push(state)).detach();
        let attempt = start(&aborter);
        let (outcome, _) = race(move || finish(attempt), move || parent.abort());
        let ending = if outcome.is_ok() { State::Fulfilled } else { State::Aborted };
        assert_eq!(aborter.state(), ending);
        assert_eq!(*heard.lock().unwrap(), [State::Pending, ending]);
    });
}

/// Fails unless a stream that is opened during `change` reaches the state that `change` leaves.
fn follow<T: 'static>(aborter: Aborter, change: impl FnOnce(&Aborter) -> T + 'static) {
    let open = |aborter: &Aborter| {
        let mut states = aborter.states();
        let first = Probe::default().poll(&mut states.next());
        (states, first)
    };
    let (aborter, (mut states, first), _kept) = race_on(aborter, open, change);
    let second = Probe::default().poll(&mut states.next());
    let last = if second.is_ready() { second } else { first };
    assert_eq!(last, Poll::Ready(Some(aborter.state())));
}

#[test]
fn a_new_stream_of_states_misses_no_start() {
    check(|| follow(Aborter::new(), start));
}

#[test]
fn a_new_stream_of_states_misses_no_finish() {
    check(|| {
        let aborter = Aborter::new();
        let attempt = start(&aborter);
        follow(aborter, |_| finish(attempt));
    });
}

#[test]
fn a_new_stream_of_states_misses_no_abort() {
    check(|| {
        let aborter = Aborter::new();
        let _attempt = start(&aborter);
        follow(aborter, |it| it.abort());
    });
}

#[test]
fn a_new_stream_of_states_misses_no_drop() {
    check(|| {
        let aborter = Aborter::new();
        let _earlier_stream = aborter.states();
        let attempt = start(&aborter);
        follow(aborter, |_| drop(attempt));
    });
}

#[test]
fn of_two_turns_that_have_begun_exactly_one_finishes() {
    check(|| {
        let (_aborter, left, right) =
            race_on(Aborter::new().clone(), Aborter::begin, Aborter::begin);
        let (left, right) = race(|| left.finish(), || right.finish());
        assert_ne!(left.is_ok(), right.is_ok());
    });
}

#[test]
fn a_turn_that_finishes_as_a_newer_one_begins_is_superseded_or_left_alone() {
    check(|| {
        let aborter = Aborter::new();
        let turn = aborter.begin();
        let signal = turn.signal();
        let (_aborter, newer, outcome) = race_on(aborter, Aborter::begin, |_| turn.finish());
        assert_eq!(outcome.err(), signal.error());
        assert!(newer.finish().is_ok());
    });
}
