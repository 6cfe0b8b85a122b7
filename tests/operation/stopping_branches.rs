//! After an abort, no branch of any combinator starts, and none resumes but in a grace.

use std::cell::Cell;
use std::future::poll_fn;
use std::pin::pin;
use std::task::Poll;

use aborter::{AbortController, Initiator, ManualClock};

use crate::probe::{Probe, drive};
use crate::support::{many, ms};
use crate::{aborted, for_each_combinator};

#[test]
fn once_a_branch_has_aborted_the_parent_no_other_gets_its_first_poll() {
    for_each_combinator!(|combinator, undecisive| {
        let (parent, polled) = (AbortController::new(), Cell::new(0));
        let branch = |_, _| {
            poll_fn(|_| {
                polled.set(polled.get() + 1);
                parent.abort();
                undecisive.map_or(Poll::Pending, Poll::Ready)
            })
        };
        aborted(drive(&mut pin!(combinator(&parent.signal(), 0..many(1000), branch))));
        assert_eq!(polled.get(), 1);
    });
}

#[test]
fn once_a_closure_has_aborted_the_parent_no_other_is_called_and_no_item_is_taken() {
    for_each_combinator!(|combinator, _| {
        let (parent, taken) = (AbortController::new(), Cell::new(0));
        let probes: [Probe<Result<usize, usize>>; 9] = Default::default();
        let items = probes.iter().enumerate().inspect(|_| taken.set(taken.get() + 1));
        let operation = combinator(&parent.signal(), items, |(index, probe), signal| {
            _ = index == 2 && parent.abort();
            probe.start(signal)
        });
        aborted(drive(&mut pin!(operation.grace(ms(10)).timer(ManualClock::new()))));
        assert_eq!(taken.get(), 3);
        for probe in &probes[..3] {
            assert_eq!((probe.polls(), probe.dropped_after()), (0, Some(Initiator::User)));
        }
    });
}

#[test]
fn a_parked_branch_that_has_been_woken_resumes_after_an_abort_only_in_a_grace() {
    for grace in [0, 10] {
        for_each_combinator!(|combinator, _| {
            let parent = AbortController::new();
            let probes: [Probe<Result<usize, usize>>; 3] = Default::default();
            let operation = combinator(&parent.signal(), &probes, |probe, signal| {
                let (mut work, parent) = (probe.start(signal), &parent);
                poll_fn(move |cx| {
                    _ = probe.polls() == 1 && parent.abort();
                    pin!(&mut work).poll(cx)
                })
            });
            let mut operation = pin!(operation.grace(ms(grace)).timer(ManualClock::new()));
            assert!(drive(&mut operation).is_pending());
            probes.iter().for_each(Probe::wake);
            assert_eq!(drive(&mut operation).is_pending(), grace > 0);
            let polls = probes.each_ref().map(Probe::polls);
            assert_eq!(polls, if grace > 0 { [2, 2, 2] } else { [2, 1, 1] });
        });
    }
}

#[test]
fn a_grace_that_every_branch_finishes_in_gives_their_values() {
    let (parent, probes) = (AbortController::new(), [Probe::new(), Probe::new()]);
    let all = parent.signal().all_settled(&probes, Probe::start);
    let mut all = pin!(all.grace(ms(10)).timer(ManualClock::new()));
    assert!(drive(&mut all).is_pending());
    parent.abort();
    assert!(drive(&mut all).is_pending());
    probes.iter().zip([1, 2]).for_each(|(probe, value)| probe.finish(value));
    assert_eq!(drive(&mut all), Poll::Ready(Ok(vec![1, 2])));
}

#[test]
fn a_grace_gives_the_abort_as_soon_as_only_branches_that_never_began_are_left() {
    let (parent, probes) = (AbortController::new(), [Probe::new(), Probe::new()]);
    let all = parent.signal().all_settled(&probes, |probe, signal| {
        let (work, parent) = (probe.start(signal), &parent);
        async move {
            parent.abort();
            work.await
        }
    });
    let mut all = pin!(all.grace(ms(10)).timer(ManualClock::new()));
    assert!(drive(&mut all).is_pending());
    probes[0].finish(1);
    aborted(drive(&mut all));
    assert_eq!(probes[1].polls(), 0);
}
