//! A panic in a listener, a member or the work leaves everything else in order.

use std::future::ready;

use aborter::State::{Aborted, Fulfilled, Pending};
use aborter::{AbortError, AbortGroup, Aborter, Initiator, ReusableAborter};

use crate::Event::{Became, Heard};
use crate::support::Log;
use crate::support::probe::panic_of;
use crate::{Member, events, finish, nest, start, succeed};

#[test]
fn an_aborters_other_listeners_still_run() {
    let aborter = Aborter::new();
    let (_attempt, signal) = start(&aborter);
    let _faulty = [signal.on_abort(|_| panic!("first")), aborter.on_abort(|_| panic!("second"))];
    let events = events(&aborter);
    assert_eq!(panic_of(|| aborter.abort()), "first");
    assert_eq!(events.take(), [Heard(Initiator::User), Became(Aborted)]);
    succeed(&aborter);
}

#[test]
fn a_run_that_panics_leaves_no_attempt_pending() {
    let aborter = Aborter::new();
    let (first, _) = start(&aborter);
    let faulty = aborter.on_abort(|_| panic!("listener"));
    assert_eq!(panic_of(|| aborter.run(ready)), "listener");
    assert!(finish(first).unwrap_err().is_superseded());
    assert_ne!(aborter.state(), Pending);
    drop(faulty);
    succeed(&aborter);
    assert_eq!(aborter.state(), Fulfilled);
}

#[test]
fn work_that_panics_counts_as_dropped() {
    let aborter = Aborter::new();
    let events = events(&aborter);
    assert_eq!(panic_of(|| finish(aborter.run(|_| async { panic!("work") }))), "work");
    assert_eq!(events.take(), [Became(Pending), Heard(Initiator::Dropped), Became(Aborted)]);
}

#[test]
fn a_reusable_aborter_goes_on_to_its_next_round() {
    let (reusable, log) = (ReusableAborter::new(), Log::new());
    reusable.signal().on_abort(|_| panic!("round")).detach();
    reusable.on_abort(|_| panic!("listener")).detach();
    reusable.on_abort(log.note(())).detach();
    assert_eq!(panic_of(|| reusable.abort()), "round");
    assert!(!reusable.signal().is_aborted());
    assert_eq!(panic_of(|| reusable.abort()), "listener");
    assert_eq!(log.take().len(), 2);
}

#[test]
fn a_group_finishes_its_abort() {
    let (parent, child, log) = (AbortGroup::new(), AbortGroup::new(), Log::new());
    nest(&parent, &child);
    parent.before_abort(|_| panic!("hook")).detach();
    for group in [&parent, &child] {
        group.add(Member(|_: &AbortError| panic!("member"))).detach();
        group.add(Member(log.note(()))).detach();
        group.after_abort(|_| panic!("later hook")).detach();
        group.after_abort(log.note(())).detach();
    }
    assert_eq!(panic_of(|| parent.abort()), "hook");
    assert!(log.take().len() == 4 && parent.is_aborted());
}
