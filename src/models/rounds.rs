//! A [`ReusableAborter`]'s signal, against the abort that ends its round.

use super::support::{Probe, check, race_on};
use crate::ReusableAborter;

#[test]
fn racing_first_calls_share_one_signal() {
    check(|| {
        let signal = ReusableAborter::signal;
        let (aborter, left, right) = race_on(ReusableAborter::new(), signal, signal);
        assert!(left == right && left == aborter.signal());
    });
}

#[test]
fn a_signal_is_of_the_aborted_round_or_of_the_next() {
    check(|| {
        let aborter = ReusableAborter::new();
        let old = aborter.signal();
        let (aborter, raced, ()) = race_on(aborter, |it| it.signal(), |it| it.abort());
        let new = aborter.signal();
        assert!(old.is_aborted() && !new.is_aborted() && !new.is_closed());
        assert!(raced == old || raced == new);
    });
}

#[test]
fn a_first_signal_is_aborted_or_stays_current() {
    check(|| {
        let (aborter, raced, ()) =
            race_on(ReusableAborter::new(), |it| it.signal(), |it| it.abort());
        assert_ne!(raced.is_aborted(), raced == aborter.signal());
    });
}

#[test]
fn whoever_sees_a_round_end_gets_a_live_signal() {
    check(|| {
        let aborter = ReusableAborter::new();
        let old = aborter.signal();
        let again = move |it: &ReusableAborter| old.is_aborted().then(|| it.signal());
        let (_aborter, new, ()) = race_on(aborter, again, |it| it.abort());
        assert!(new.is_none_or(|new| !new.is_aborted() && !new.is_closed()));
    });
}

#[test]
fn a_signal_reads_aborted_after_either_of_two_aborts() {
    check(|| {
        let (aborter, probe) = (ReusableAborter::new(), Probe::default());
        probe.listen(&aborter.signal()).detach();
        let abort = |aborter: &ReusableAborter| {
            let signal = aborter.signal();
            aborter.abort();
            assert!(signal.is_aborted());
        };
        race_on(aborter, abort, |it| it.abort());
        assert_eq!(probe.calls(), 1);
    });
}
