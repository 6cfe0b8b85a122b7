//! Each attempt settles once, and one that was superseded or aborted never gives `Ok`.

use std::future::{pending, ready};
use std::task::Poll;

use aborter::{AbortSignal, Aborter, State};

use crate::race::{Baton, Count, races, subjects};
use crate::support::{Log, poll};

fn watched() -> (Aborter, Log<State>) {
    let (aborter, states) = (Aborter::new(), Log::new());
    let log = states.clone();
    aborter.on_state_change(move |state| log.push(state)).detach();
    (aborter, states)
}

#[test]
fn finishing_races_a_newer_attempt() {
    subjects(|| {
        let (aborter, states) = watched();
        let old = aborter.run(ready::<AbortSignal>);
        let signal = old.controller().signal();
        (aborter, Baton::new(Box::pin(old)), Baton::empty(), Baton::empty(), signal, states)
    })
    .race(
        &[&|(_, old, result, ..)| result.put(poll(&mut old.take())), &|(
            aborter,
            _,
            _,
            new,
            ..,
        )| {
            new.put(aborter.run(|_| pending::<()>()))
        }],
        |(aborter, _, result, _new, signal, states)| {
            let Poll::Ready(result) = result.take() else { panic!("the work was ready") };
            assert_eq!(result.as_ref().err(), signal.error().as_ref());
            assert_eq!(aborter.state(), State::Pending);
            let mut endings = states.take();
            endings.retain(|&state| state != State::Pending);
            assert_eq!(
                endings,
                [if result.is_ok() { State::Fulfilled } else { State::Superseded }]
            );
        },
    );
}

#[test]
fn finishing_races_an_abort() {
    subjects(|| {
        let (aborter, states) = watched();
        let attempt = Box::pin(aborter.run(|_| ready(())));
        (aborter, Baton::new(attempt), Baton::empty(), Baton::empty(), states)
    })
    .race(
        &[&|(_, attempt, result, ..)| result.put(poll(&mut attempt.take())), &|(
            aborter,
            _,
            _,
            aborted,
            _,
        )| {
            aborted.put(aborter.abort())
        }],
        |(aborter, _, result, aborted, states)| {
            let aborted = aborted.take();
            let ending = if aborted { State::Aborted } else { State::Fulfilled };
            assert_eq!(result.take().map(|result| result.is_err()), Poll::Ready(aborted));
            assert_eq!((aborter.state(), states.take()), (ending, vec![State::Pending, ending]));
        },
    );
}

#[test]
fn of_attempts_started_at_once_exactly_one_succeeds() {
    let start = |aborter: &Aborter| Box::pin(aborter.run(|_| ready(())));
    subjects(|| (Aborter::new(), [(); 3].map(|()| Baton::empty()))).race(
        &[
            &|(aborter, attempts)| attempts[0].put(start(aborter)),
            &|(aborter, attempts)| attempts[1].put(start(aborter)),
            &|(aborter, attempts)| attempts[2].put(start(aborter)),
        ],
        |(aborter, attempts)| {
            let results = attempts.map(|attempt| poll(&mut attempt.take()));
            assert_eq!(results.iter().filter(|it| matches!(it, Poll::Ready(Ok(())))).count(), 1);
            assert!(results.iter().all(Poll::is_ready));
            assert_eq!(aborter.state(), State::Fulfilled);
        },
    );
}

#[test]
fn the_listeners_of_a_busy_aborter_hear_each_attempt_end_once() {
    let ((aborter, states), aborts, errors) = (watched(), Count::default(), Count::default());
    aborter.on_abort(aborts.callback()).detach();
    let attempt = |(): &()| {
        let _passing = aborter.on_abort(|_| {});
        match poll(&mut Box::pin(aborter.run(ready))) {
            Poll::Ready(Ok(signal)) => assert!(!signal.is_aborted(), "an `Ok` was stale"),
            Poll::Ready(Err(_)) => errors.add(1),
            Poll::Pending => panic!("the work was ready"),
        }
    };
    subjects(|| ()).race(&[&attempt, &attempt, &|()| _ = aborter.abort()], drop);

    let states = states.take();
    let count = |state| states.iter().filter(|&&it| it == state).count();
    assert_eq!(count(State::Pending), 2 * races());
    assert_eq!(count(State::Fulfilled), 2 * races() - errors.get());
    assert_eq!(count(State::Superseded) + count(State::Aborted), errors.get());
    assert_eq!(aborts.get(), errors.get());
}
