use std::future::{pending, ready};
use std::pin::pin;
use std::task::Poll;

use aborter::{AbortController, AbortSignal, Initiator, ManualClock};
use futures_lite::future::block_on;

use crate::aborted;
use crate::probe::{Probe, drive};
use crate::support::{many, ms, poll};

type Branch = Probe<Result<usize, usize>>;

fn branches(count: usize) -> Vec<Branch> {
    (0..count).map(|_| Probe::default()).collect()
}

/// Finishes branches one at a time, and gives the operation's output, which must come last.
#[track_caller]
fn finish<T>(
    operation: impl Future<Output = T>,
    branches: &[Branch],
    outputs: &[Result<usize, usize>],
) -> T {
    let mut operation = pin!(operation);
    for &output @ (Ok(index) | Err(index)) in outputs {
        assert!(drive(&mut operation).is_pending());
        branches[index].finish(output);
    }
    let Poll::Ready(output) = drive(&mut operation) else { panic!("it is still pending") };
    for (index, branch) in branches.iter().enumerate() {
        let finished = outputs.contains(&Ok(index)) || outputs.contains(&Err(index));
        assert_eq!(branch.dropped_after(), (!finished).then_some(Initiator::Sibling));
        assert_eq!(branch.signal().is_aborted(), !finished);
    }
    output
}

#[test]
fn all_gives_every_value_in_input_order() {
    let branches = branches(3);
    let all = AbortSignal::never().all(&branches, Probe::start);
    assert_eq!(finish(all, &branches, &[Ok(2), Ok(0), Ok(1)]), Ok(Ok(vec![0, 1, 2])));
}

#[test]
fn all_gives_the_first_error_at_once_however_many_branches_it_has() {
    for count in [3, 100] {
        let branches = branches(count);
        let all = AbortSignal::never().all(&branches, Probe::start);
        assert_eq!(finish(all, &branches, &[Ok(1), Err(count - 1)]), Ok(Err(count - 1)));
    }
}

#[test]
fn all_settled_gives_every_output_in_input_order() {
    let branches = branches(3);
    let all = AbortSignal::never().all_settled(&branches, Probe::start);
    assert_eq!(finish(all, &branches, &[Err(1), Ok(2), Ok(0)]), Ok(vec![Ok(0), Err(1), Ok(2)]));
}

#[test]
fn race_gives_the_first_output_even_a_failure() {
    let branches = branches(3);
    let race = AbortSignal::never().race(&branches, Probe::start);
    assert_eq!(finish(race, &branches, &[Err(1)]), Ok(Err(1)));
}

#[test]
fn race_ok_gives_the_first_success() {
    let branches = branches(3);
    let race = AbortSignal::never().race_ok(&branches, Probe::start);
    assert_eq!(finish(race, &branches, &[Err(0), Ok(2)]), Ok(Ok(2)));
}

#[test]
fn race_ok_gives_every_error_in_input_order() {
    let branches = branches(3);
    let race = AbortSignal::never().race_ok(&branches, Probe::start);
    assert_eq!(finish(race, &branches, &[Err(2), Err(0), Err(1)]), Ok(Err(vec![0, 1, 2])));
}

#[test]
fn with_no_items_only_race_waits() {
    let (parent, none) = (AbortController::new(), branches(0));
    let signal = parent.signal();
    assert_eq!(poll(&mut pin!(signal.all(&none, Probe::start))), Poll::Ready(Ok(Ok(vec![]))));
    assert_eq!(poll(&mut pin!(signal.all_settled(&none, Probe::start))), Poll::Ready(Ok(vec![])));
    assert_eq!(poll(&mut pin!(signal.race_ok(&none, Probe::start))), Poll::Ready(Ok(Err(vec![]))));

    let mut race = pin!(signal.race(&none, Probe::start));
    assert!(drive(&mut race).is_pending());
    parent.abort();
    aborted(poll(&mut race));
}

#[test]
fn one_wake_polls_one_branch() {
    for count in [2, many(1000)] {
        let branches = branches(count);
        let polls = || branches.iter().map(Probe::polls).sum::<usize>();
        let mut all = pin!(AbortSignal::never().all_settled(&branches, Probe::start));
        assert!(drive(&mut all).is_pending());
        assert_eq!(polls(), count);
        branches[1].wake();
        assert!(drive(&mut all).is_pending());
        assert_eq!((polls(), branches[1].polls()), (count + 1, 2));
    }
}

#[test]
fn an_abort_reaches_every_branch_with_its_own_error() {
    let (parent, branches) = (AbortController::new(), branches(2));
    let mut race = pin!(parent.signal().race(&branches, Probe::start));
    assert!(!branches[0].has_started());
    assert!(drive(&mut race).is_pending());
    assert_ne!(branches[0].signal(), branches[1].signal());
    parent.abort();
    assert_eq!(Some(aborted(poll(&mut race))), parent.signal().error());
    assert!(branches.iter().all(|branch| branch.dropped_after() == Some(Initiator::User)));
}

#[test]
fn dropping_one_aborts_its_branches_first() {
    let branches = branches(2);
    assert!(drive(&mut pin!(AbortSignal::never().all(&branches, Probe::start))).is_pending());
    assert!(branches.iter().all(|branch| branch.dropped_after() == Some(Initiator::Dropped)));
}

#[test]
fn the_winner_goes_on_following_the_parent() {
    let parent = AbortController::new();
    let winner = block_on(parent.signal().race(0..3, |_, signal| ready(signal))).unwrap();
    assert!(!winner.is_aborted());
    parent.abort();
    assert!(winner.is_aborted());
}

#[test]
fn each_is_an_operation_that_can_be_timed_and_sent() {
    fn sendable<T: Send + 'static>(value: T) -> T {
        value
    }

    let clock = ManualClock::new();
    let race = AbortSignal::never().race(0..3, |_, _| pending::<()>());
    let mut race = pin!(sendable(race.timeout(ms(10)).timer(clock.clone())));
    assert!(drive(&mut race).is_pending());
    clock.advance(ms(10));
    assert!(aborted(poll(&mut race)).is_timeout());
}
