//! `Aborter::begin`: an attempt that is not a future.

use std::future::ready;

use aborter::State::{Aborted, Fulfilled, Pending, Superseded};
use aborter::prelude::*;
use aborter::{AbortController, Aborter, Initiator};
use futures_lite::{StreamExt, stream};

use crate::Event::{Became, Heard};
use crate::support::many;
use crate::support::probe::{assert_at, race};
use crate::{events, finish, start, succeed};

#[test]
fn it_supersedes_and_is_superseded_like_any_attempt() {
    let aborter = Aborter::new();
    let (attempt, _) = start(&aborter);
    let events = events(&aborter);
    let (turn, line) = (aborter.begin(), line!());
    assert_at(&finish(attempt).unwrap_err(), line);
    let superseding = [Heard(Initiator::Superseded), Became(Superseded), Became(Pending)];
    assert_eq!(events.take(), superseding);

    let (signal, newer) = (turn.signal(), aborter.run(ready));
    assert_eq!(events.take(), superseding);
    assert!(signal.error().unwrap().is_superseded() && turn.finish().err() == signal.error());
    assert!(finish(newer).is_ok());
    assert_eq!(events.take(), [Became(Fulfilled)]);
}

#[test]
fn finishing_fulfils_it_and_aborts_nothing() {
    let aborter = Aborter::new();
    let (turn, events) = (aborter.begin(), events(&aborter));
    let signal = turn.signal();
    assert_eq!((turn.finish(), events.take()), (Ok(()), vec![Became(Fulfilled)]));
    assert!(!aborter.abort() && signal.is_closed());
}

#[test]
fn an_abort_a_parent_or_a_drop_ends_it() {
    let parent = AbortController::new();
    let aborter = Aborter::child_of(&parent.signal());
    let events = events(&aborter);
    let ended_by = |initiator| [Became(Pending), Heard(initiator), Became(Aborted)];

    let turn = aborter.begin();
    assert!(aborter.abort_with("stop"));
    assert_eq!(turn.finish().unwrap_err().message(), Some("stop"));
    assert_eq!(events.take(), ended_by(Initiator::User));

    let (signal, line) = (aborter.begin().signal(), line!());
    assert_at(&signal.error().unwrap(), line);
    assert_eq!(events.take(), ended_by(Initiator::Dropped));

    let turn = aborter.begin();
    parent.abort();
    assert_eq!(turn.finish().err(), parent.signal().error());
    assert_eq!(events.take(), ended_by(Initiator::User));
}

#[test]
fn a_body_that_streams_stops_at_an_abort_or_a_newer_attempt() {
    let stops: [fn(&Aborter); 3] = [|it| assert!(it.abort()), succeed, |it| drop(it.begin())];
    for stop in stops {
        let aborter = Aborter::new();
        let mut body = stream::repeat("word").abortable(aborter.begin().detach());
        assert_eq!((finish(body.next()), aborter.state()), (Some(Ok("word")), Pending));
        stop(&aborter);
        assert!(finish(body.next()).unwrap().is_err());
    }
}

#[test]
fn a_detached_one_stays_in_flight_though_nobody_keeps_its_signal() {
    let aborter = Aborter::new();
    drop(aborter.begin().detach());
    let events = events(&aborter);
    assert!(aborter.state() == Pending && aborter.abort());
    assert_eq!(events.take(), [Heard(Initiator::User), Became(Aborted)]);
}

#[test]
fn a_detached_one_closes_with_its_aborter_whose_streams_then_end() {
    let aborter = Aborter::new();
    let (signal, mut states) = (aborter.begin().detach(), aborter.states());
    drop(aborter);
    assert!(signal.is_closed());
    assert_eq!([finish(states.next()), finish(states.next())], [Some(Pending), None]);
}

#[test]
fn a_detached_one_is_heard_though_its_aborter_goes_during_the_parents_abort() {
    let parent = AbortController::new();
    let aborter = Aborter::child_of(&parent.signal());
    let (_signal, events) = (aborter.begin().detach(), events(&aborter));
    let _registration = parent.signal().on_abort(move |_| drop(aborter));
    parent.abort();
    assert_eq!(events.take(), [Heard(Initiator::User), Became(Aborted)]);
}

#[test]
fn of_turns_that_all_began_before_any_finished_exactly_one_succeeds() {
    let aborter = Aborter::new();
    let begin = || Vec::from_iter((0..many(1000)).map(|_| aborter.begin()));
    let (left, right) = race(begin, begin);
    let successes =
        |turns: Vec<aborter::Turn>| turns.into_iter().flat_map(|it| it.finish()).count();
    let (left, right) = race(|| successes(left), || successes(right));
    assert_eq!(left + right, 1);
}
