//! `state`, `is_aborted` and the `states` stream.

use std::error::Error;
use std::future::ready;
use std::task::Poll::{Pending, Ready};

use aborter::{AbortError, Aborter, Initiator, State};
use futures_core::FusedStream;
use futures_lite::StreamExt;

use crate::support::Task;
use crate::{events, finish, start, succeed};

#[track_caller]
fn assert_state(aborter: &Aborter, state: State) {
    assert_eq!((aborter.state(), aborter.is_aborted()), (state, state == State::Aborted));
}

#[test]
fn the_state_is_the_newest_attempts() {
    let aborter = Aborter::new();
    assert_state(&aborter, State::Idle);
    let unpolled = aborter.run(ready);
    assert_state(&aborter, State::Pending);
    drop(unpolled);
    assert_state(&aborter, State::Aborted);
    succeed(&aborter);
    assert_state(&aborter, State::Fulfilled);
}

#[test]
fn only_try_run_is_rejected_by_an_err() {
    let aborter = Aborter::new();
    let fail = |_| ready(Err::<(), Box<dyn Error>>("failed".into()));
    assert_eq!(finish(aborter.try_run(fail)).unwrap_err().to_string(), "failed");
    assert_state(&aborter, State::Rejected);
    assert!(finish(aborter.run(fail)).unwrap().is_err());
    assert_state(&aborter, State::Fulfilled);
    assert_eq!(finish(aborter.try_run(|_| ready(Ok::<_, AbortError>(1)))), Ok(1));
    assert_state(&aborter, State::Fulfilled);
}

#[test]
fn an_abort_shows_before_the_attempt_is_polled() {
    let aborter = Aborter::new();
    let attempt = aborter.run(ready);
    attempt.controller().abort();
    assert_state(&aborter, State::Aborted);
    assert!(!aborter.abort());
}

#[test]
fn an_old_attempt_never_touches_a_newer_ones_state() {
    let aborter = Aborter::new();
    let [(polled, _), (dropped, _)] = [(); 2].map(|()| start(&aborter));
    let (_newest, signal) = start(&aborter);
    let events = events(&aborter);
    assert_eq!(finish(polled).unwrap_err().initiator(), Initiator::Superseded);
    drop(dropped);
    assert_state(&aborter, State::Pending);
    assert!(events.take().is_empty() && !signal.is_aborted());
}

#[test]
fn the_stream_gives_the_current_state_then_the_latest() {
    let (aborter, task) = (Aborter::new(), Task::new());
    let mut states = aborter.states();
    let mut next = || task.poll(&mut states.next());
    assert_eq!([next(), next()], [Ready(Some(State::Idle)), Pending]);

    let _attempt = start(&aborter);
    assert_eq!(task.wakes(), 1);
    assert_eq!([next(), next()], [Ready(Some(State::Pending)), Pending]);

    aborter.abort();
    succeed(&aborter);
    assert_eq!([next(), next()], [Ready(Some(State::Fulfilled)), Pending]);

    succeed(&aborter);
    assert_eq!([next(), next()], [Ready(Some(State::Fulfilled)), Pending]);
}

#[test]
fn every_stream_is_woken_and_a_dropped_one_releases_its_waker() {
    let aborter = Aborter::new();
    let _attempt = start(&aborter);
    let tasks = [(); 3].map(|()| Task::new());
    let mut streams = Vec::new();
    for task in &tasks {
        let mut states = aborter.states();
        assert_eq!(task.poll(&mut states.next()), Ready(Some(State::Pending)));
        assert_eq!(task.poll(&mut states.next()), Pending);
        streams.push(states);
    }
    streams.pop();
    assert_eq!(tasks[2].clones(), 0);
    aborter.clear_listeners();
    aborter.abort();
    assert_eq!(tasks.each_ref().map(Task::wakes), [1, 1, 0]);
}

#[test]
fn the_stream_ends_with_the_last_state_once_nothing_can_change_it() {
    let (aborter, task) = (Aborter::new(), Task::new());
    let (attempt, _) = start(&aborter);
    let mut states = aborter.states();
    drop(aborter);
    assert_eq!(task.poll(&mut states.next()), Ready(Some(State::Pending)));
    assert_eq!(task.poll(&mut states.next()), Pending);
    drop(attempt);
    assert_eq!(task.poll(&mut states.next()), Ready(Some(State::Aborted)));
    assert!(!states.is_terminated());
    assert_eq!(task.poll(&mut states.next()), Ready(None));
    assert!(states.is_terminated());
}

#[test]
fn debug_shows_the_state() {
    let aborter = Aborter::new();
    succeed(&aborter);
    assert!(format!("{aborter:?}").contains("Fulfilled"));
}
