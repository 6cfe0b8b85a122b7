//! No signal and no member falls between two rounds.

use aborter::{AbortController, AbortGroup, ReusableAborter};

use crate::race::{Baton, Count, races, subjects};

#[test]
fn a_signal_belongs_to_an_aborted_round_or_to_the_current_one() {
    let abort = |(aborter, _): &(ReusableAborter, _)| aborter.abort();
    subjects(|| (ReusableAborter::new(), [Baton::empty(), Baton::empty()])).race(
        &[&abort, &abort, &|(aborter, signals)| signals[0].put(aborter.signal()), &|(
            aborter,
            signals,
        )| {
            signals[1].put(aborter.signal())
        }],
        |(aborter, signals)| {
            for signal in signals.iter().map(Baton::take) {
                assert_ne!(signal.is_aborted(), signal == aborter.signal());
            }
        },
    );
}

#[test]
fn a_busy_reusable_aborter_runs_every_callback_once() {
    let (aborter, runs, aborts) = (ReusableAborter::new(), Count::default(), Count::default());
    aborter.on_abort(aborts.callback()).detach();
    let register = |(): &()| aborter.signal().on_abort(runs.callback()).detach();
    let abort = |(): &()| aborter.abort();
    subjects(|| ()).race(&[&register, &register, &abort, &abort], drop);
    aborter.abort();
    assert_eq!((runs.get(), aborts.get()), (2 * races(), 2 * races() + 1));
}

#[test]
fn a_member_that_joins_during_an_abort_is_aborted_then_or_at_the_next() {
    let (top, below) = (AbortGroup::new(), AbortGroup::new());
    let _link = top.add_child(&below).unwrap();
    subjects(AbortController::new).race(
        &[
            &|member| below.add(member.clone()).detach(),
            &|_| drop(below.add(AbortController::new())),
            &|_| top.abort(),
            &|_| below.abort(),
        ],
        |member| {
            if !member.is_aborted() {
                top.abort();
            }
            assert!(member.is_aborted());
        },
    );
}

#[test]
fn racing_links_never_close_a_cycle() {
    subjects(|| ([AbortGroup::new(), AbortGroup::new()], [Baton::empty(), Baton::empty()])).race(
        &[&|([one, other], links)| links[0].put(one.add_child(other)), &|([one, other], links)| {
            links[1].put(other.add_child(one))
        }],
        |(_groups, links)| assert!(links.map(|link| link.take()).iter().any(Result::is_err)),
    );
}
