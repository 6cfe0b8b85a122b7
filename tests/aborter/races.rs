//! What holds when real threads meet. The loom models explore the interleavings.

use std::future::ready;

use aborter::{AbortGroup, Aborter, ReusableAborter, State};

use crate::Event::{Became, Heard};
use crate::support::probe::race;
use crate::support::{Log, many};
use crate::{Member, events, finish};

const COUNT: usize = many(2000);

fn repeat<T>(step: impl FnMut() -> T) -> Vec<T> {
    std::iter::repeat_with(step).take(COUNT).collect()
}

#[test]
fn each_attempt_settles_exactly_once() {
    let aborter = Aborter::new();
    let events = events(&aborter);
    let attempt = || finish(aborter.run(|_| ready(()))).is_ok();
    let (left, right) = race(|| repeat(attempt), || repeat(|| (aborter.abort(), attempt()).1));
    let succeeded = left.iter().chain(&right).filter(|&&ok| ok).count();

    let events = events.take();
    let became = |state| events.iter().filter(|&&event| event == Became(state)).count();
    let heard = events.iter().filter(|event| matches!(event, Heard(_))).count();
    assert_eq!((became(State::Pending), became(State::Fulfilled)), (2 * COUNT, succeeded));
    assert_eq!(became(State::Superseded) + became(State::Aborted), heard);
    assert_eq!(succeeded + heard, 2 * COUNT);
}

#[test]
fn of_racing_runs_only_one_can_succeed() {
    let aborter = Aborter::new();
    let run = || repeat(|| aborter.run(ready));
    let (left, right) = race(run, run);
    assert_eq!(left.into_iter().chain(right).flat_map(finish).count(), 1);
}

#[test]
fn racing_first_uses_share_one_round() {
    let all = repeat(ReusableAborter::new);
    let signals = || Vec::from_iter(all.iter().map(ReusableAborter::signal));
    let (left, right) = race(signals, signals);
    assert_eq!(left, right);
}

#[test]
fn no_round_is_lost_to_a_racing_abort() {
    let (reusable, log) = (ReusableAborter::new(), Log::new());
    reusable.on_abort(log.note(())).detach();
    let round = || (reusable.signal(), reusable.abort()).0;
    let (left, right) = race(|| repeat(round), || repeat(round));
    assert!(left.iter().chain(&right).all(|signal| signal.is_aborted()));
    assert_eq!(log.take().len(), 2 * COUNT);
}

#[test]
fn a_member_that_races_an_abort_is_aborted_in_that_round_or_the_next() {
    let (group, log) = (AbortGroup::new(), Log::new());
    race(|| repeat(|| group.add(Member(log.note(()))).detach()), || repeat(|| group.abort()));
    group.abort();
    assert_eq!(log.take().len(), COUNT);
}

#[test]
fn racing_links_never_close_a_cycle() {
    let pairs = repeat(|| (AbortGroup::new(), AbortGroup::new()));
    let (down, up) = race(
        || Vec::from_iter(pairs.iter().map(|(a, b)| a.add_child(b))),
        || Vec::from_iter(pairs.iter().map(|(a, b)| b.add_child(a))),
    );
    assert!(down.iter().zip(&up).all(|(down, up)| down.is_err() || up.is_err()));
}
