//! What deadlines need of the core: a cell for the expiry, a kept value and a shielded child.

use core::time::Duration;

use super::support::{Probe, check, race, race_on};
use crate::AbortController;
use crate::raw::{Controller, Expiry, Keeper, Signal, Source};

/// A time that is too far off for an expiry to store inline.
const FAR: Duration = Duration::from_secs(1 << 40);

#[test]
fn a_child_inherits_the_old_expiry_or_the_new_while_a_timeout_comes_and_goes() {
    check(|| {
        let controller = Controller::child_with(&Signal::NEVER, Some(Expiry::new(2 * FAR, None)));
        let time_out = |it: &Controller| {
            let change = it.hold().expiry().shorten(Expiry::new(FAR, None));
            it.hold().expiry().undo(change.unwrap());
        };
        let (parent, child, ()) =
            race_on(controller, |it| Controller::child_of(&it.signal()), time_out);
        assert_eq!(parent.signal().expiry().unwrap().parts().0, 2 * FAR);
        drop(parent);
        assert!([FAR, 2 * FAR].contains(&child.signal().expiry().unwrap().parts().0));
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
        let shield = |it: &AbortController| Controller::shielded_child_of(&it.signal().raw, None);
        let (_, child, _) = race_on(AbortController::new(), shield, |it| it.abort());
        let child = child.unwrap().into_signal();
        assert!(child.read().is_live());
        drop(Source::inherit(child.hold().unwrap().clone()));
        assert!(!child.read().is_live() && !child.is_aborted());
    });
}
