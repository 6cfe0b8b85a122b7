//! What deadlines need of the core: an expiry that is read while it moves, a kept value and a
//! shielded child.

use core::time::Duration;
use std::vec::Vec;

use super::support::{Probe, check, race, race_on};
use crate::AbortController;
use crate::raw::{Controller, Due, Keeper, Signal, Source, Timeline};

/// A time that needs all three words of a cell, so that a torn read would show.
const FAR: Duration = Duration::new(3 << 40 | 5, 7);
const GRACE: Duration = Duration::from_secs(10);

/// A timeline that stands at zero. A reader that found a time before its timeline would read the
/// real clock instead.
fn standing() -> Timeline {
    let timeline = Timeline::default();
    timeline.follow(true, || Some(Duration::ZERO));
    timeline
}

fn timed(parent: &Signal, at: Duration) -> Controller {
    let operation = Controller::for_operation(parent);
    operation.hold().show_timeout(Due { at: at.as_nanos(), timeline: &standing() });
    operation
}

fn grace(parent: &Signal) -> Signal {
    Controller::for_grace(parent, GRACE, &standing()).unwrap().into_signal()
}

#[test]
fn a_read_that_races_a_start_and_a_finish_finds_the_whole_timeout_or_the_one_above() {
    check(|| {
        let outer = timed(&Signal::NEVER, 2 * FAR);
        let inner = Controller::for_operation(&outer.signal());
        let leaf = Controller::child_of(&inner.signal());
        let run = move || {
            inner.hold().show_timeout(Due { at: FAR.as_nanos(), timeline: &standing() });
            inner.hold().call_off_timeout();
        };
        let ((left, leaf), ()) = race(move || (leaf.hold().time_left(), leaf), run);
        assert!([Some(FAR), Some(2 * FAR)].contains(&left));
        assert_eq!(leaf.hold().time_left(), Some(2 * FAR));
    });
}

#[test]
fn a_child_that_is_made_during_a_finish_keeps_no_timeout() {
    check(|| {
        let (_, child, ()) = race_on(
            timed(&Signal::NEVER, FAR),
            |it| Controller::child_of(&it.signal()),
            |it| it.hold().call_off_timeout(),
        );
        assert_eq!(child.hold().time_left(), None);
    });
}

#[test]
fn whoever_sees_the_abort_reads_at_most_the_grace_though_that_has_yet_to_start() {
    check(|| {
        let parent = AbortController::new();
        let (seen, grace) = (parent.signal(), grace(&parent.signal().raw));
        let leaf = Controller::child_of(&grace);
        let shut_down = move || {
            parent.abort();
            grace.hold().unwrap().show_timeout(Due { at: GRACE.as_nanos(), timeline: &standing() });
        };
        let ((was_aborted, left), ()) =
            race(move || (seen.is_aborted(), leaf.hold().time_left()), shut_down);
        assert!(left == Some(GRACE) || (!was_aborted && left.is_none()));
    });
}

/// The chain is long enough to have a route that its node lets go of when it settles.
#[test]
fn a_read_may_race_the_end_and_the_drop_of_all_the_ancestors() {
    check(|| {
        let mut chain = Vec::from([timed(&Signal::NEVER, FAR)]);
        for _ in 0..3 {
            chain.push(timed(&chain[chain.len() - 1].signal(), 2 * FAR));
        }
        let leaf = Controller::child_of(&chain[3].signal());
        let finish = move || chain.into_iter().for_each(|it| it.hold().call_off_timeout());
        let ((left, leaf), ()) = race(move || (leaf.hold().time_left(), leaf), finish);
        assert!([Some(FAR), Some(2 * FAR), None].contains(&left));
        assert_eq!(leaf.hold().time_left(), None);
    });
}

#[test]
fn a_read_that_races_an_abort_of_a_long_chain_finds_the_timeout_or_zero() {
    check(|| {
        let root = AbortController::from_raw(timed(&Signal::NEVER, FAR));
        let mut chain = std::vec![Controller::for_operation(&root.raw.signal())];
        while chain.len() < 4 {
            chain.push(Controller::for_operation(&chain[chain.len() - 1].signal()));
        }
        let leaf = Controller::child_of(&chain[3].signal());
        let ((left, _leaf), _) =
            race(move || (leaf.hold().time_left(), leaf), move || root.abort());
        assert!([Some(FAR), Some(Duration::ZERO)].contains(&left), "{left:?}");
    });
}

#[test]
fn an_aborted_signal_has_its_deadline_during_the_abort_and_keeps_it() {
    check(|| {
        let parent = timed(&Signal::NEVER, FAR);
        let child = AbortController::from_raw(Controller::child_of(&parent.signal()));
        let (child, during, _) = race_on(child, |it| it.raw.hold().deadline(), |it| it.abort());
        parent.hold().call_off_timeout();
        assert_eq!([during, child.raw.hold().deadline()], [Some(FAR); 2]);
    });
}

#[test]
fn a_kept_value_goes_with_the_last_handle() {
    check(|| {
        let (controller, probe) = (Controller::new(), Probe::default());
        let (source, kept) = (controller.source(), probe.clone());
        let _source = race(move || (source.hold().keep(kept), source), move || drop(controller));
        assert!(probe.is_released());
    });
}

#[test]
fn a_keeper_and_an_abort_drop_the_value_once() {
    check(|| {
        let (controller, probe) = (AbortController::new(), Probe::default());
        let keeper = Keeper::new(controller.raw.hold(), probe.clone());
        race(move || drop(keeper), move || controller.abort());
        assert!(probe.is_released());
    });
}

#[test]
fn a_shielded_child_that_races_the_abort_stays_live_until_its_parents_share_goes() {
    check(|| {
        let shield = |it: &AbortController| grace(&it.signal().raw);
        let (_, child, _) = race_on(AbortController::new(), shield, |it| it.abort());
        assert!(child.read().is_live());
        drop(Source::inherit(child.hold().unwrap().clone()));
        assert!(!child.read().is_live() && !child.is_aborted());
    });
}
