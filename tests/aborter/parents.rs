//! `Aborter::child_of`.

use std::future::ready;

use aborter::State::{Aborted, Fulfilled, Pending};
use aborter::{AbortController, AbortSignal, Aborter, Initiator};

use crate::Event::{Became, Heard};
use crate::{events, finish, start, succeed};

#[test]
fn the_parent_aborts_this_attempt_and_every_later_one() {
    let parent = AbortController::new();
    let aborter = Aborter::child_of(&parent.signal());
    let events = events(&aborter);
    let (attempt, _) = start(&aborter);
    parent.abort_with("shutdown");
    let aborted = [Became(Pending), Heard(Initiator::User), Became(Aborted)];
    assert_eq!((events.take(), aborter.state()), (aborted.to_vec(), Aborted));
    assert_eq!(finish(attempt).err(), parent.signal().error());

    assert_eq!(finish(aborter.run(ready)).err(), parent.signal().error());
    assert_eq!((events.take(), aborter.state()), (aborted.to_vec(), Aborted));
}

#[test]
fn the_aborter_leaves_its_parent_alone() {
    let parent = AbortController::new();
    let aborter = Aborter::child_of(&parent.signal());
    let _attempts = [start(&aborter), start(&aborter)];
    assert!(aborter.abort() && !parent.is_aborted());
}

#[test]
fn a_finished_attempts_signal_follows_the_parent_without_changing_the_state() {
    let parent = AbortController::new();
    let aborter = Aborter::child_of(&parent.signal());
    let signal = finish(aborter.run(ready)).unwrap();
    let events = events(&aborter);
    parent.abort();
    assert!(signal.is_aborted() && events.take().is_empty());
    assert_eq!(aborter.state(), Fulfilled);
}

#[test]
fn a_closed_parent_changes_nothing() {
    let aborter = Aborter::child_of(&AbortSignal::never());
    succeed(&aborter);
    let (_attempt, signal) = start(&aborter);
    assert!(aborter.abort() && signal.is_aborted());
}

#[test]
fn listeners_hear_an_abort_during_which_the_last_handles_go() {
    let parent = AbortController::new();
    let aborter = Aborter::child_of(&parent.signal());
    let (attempt, events) = (aborter.run(ready), events(&aborter));
    let _registration = parent.signal().on_abort(move |_| drop((attempt, aborter)));
    parent.abort();
    assert_eq!(events.take(), [Heard(Initiator::User), Became(Aborted)]);
}
