//! Permits that come and go while their counter is watched, and while its issuer is dropped.

use std::rc::Rc;

use super::support::{Probe, Value, check, race, race_three};
use crate::AbortError;
use crate::raw::{Counter, Issuer, Permit, Watcher};

/// Tells its probe each time that its counter empties.
struct Reporter {
    value: Value,
    probe: Probe,
}

impl Watcher for Reporter {
    fn emptied(counter: &Counter<Self>) {
        assert_eq!(counter.value.get(), 7);
        counter.probe.callback()(&AbortError::new());
    }
}

fn reporting_to(probe: &Probe) -> Issuer<Reporter> {
    Issuer::new(Reporter { value: Value::new(7), probe: probe.clone() })
}

fn read_and_drop(permit: Permit<Reporter>) {
    assert_eq!(permit.value.get(), 7);
}

#[test]
fn the_value_outlives_its_issuer_and_both_permits() {
    check(|| {
        let probe = Probe::default();
        let issuer = reporting_to(&probe);
        let (left, right) = (issuer.issue().0, issuer.issue().0);
        race_three(|| drop(issuer), || read_and_drop(left), move || read_and_drop(right.clone()));
        assert!(probe.calls() <= 1 && probe.is_released());
    });
}

#[test]
fn a_permit_may_watch_as_the_issuer_goes() {
    check(|| {
        let probe = Probe::default();
        let issuer = reporting_to(&probe);
        let (left, right) = (issuer.issue().0, issuer.issue().0);
        race_three(move || left.watch(), || drop(issuer), || read_and_drop(right));
        assert!(probe.calls() == 1 && probe.is_released());
    });
}

#[test]
fn a_watched_counter_may_fill_again_as_it_empties() {
    check(|| {
        let probe = Probe::default();
        let issuer = reporting_to(&probe);
        issuer.watch();
        let first = issuer.issue().0;
        let refill = move || {
            let second = issuer.issue().0;
            drop(issuer);
            read_and_drop(second);
        };
        race(|| read_and_drop(first), refill);
        assert!(matches!(probe.calls(), 1 | 2) && probe.is_released());
    });
}

#[test]
fn a_watch_finds_the_counter_empty_or_hears_when_it_is() {
    check(|| {
        let probe = Probe::default();
        let issuer = Rc::new(reporting_to(&probe));
        let (first, for_watch) = (issuer.issue().0, issuer.clone());
        let watch = move || {
            for_watch.watch();
            for_watch.permits() == 0
        };
        let for_issue = issuer.clone();
        let (was_empty, ..) =
            race_three(watch, || read_and_drop(first), move || read_and_drop(for_issue.issue().0));
        assert!(was_empty || probe.calls() > 0, "the last permit went unheard");
        drop(issuer);
        assert!(probe.is_released());
    });
}
