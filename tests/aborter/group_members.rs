//! What a group aborts, and when it counts as aborted.

use std::sync::Arc;

use aborter::{Abort, AbortController, AbortError, AbortGroup, Aborter, ReusableAborter};

use crate::support::Log;
use crate::{Member, nest, start};

#[test]
fn every_kind_of_member_gets_the_very_error() {
    let group = AbortGroup::new();
    let [plain, shared, erased] = [(); 3].map(|()| AbortController::new());
    let (aborter, reusable) = (Aborter::new(), ReusableAborter::new());
    let (_attempt, of_attempt) = start(&aborter);
    let signals = [plain.signal(), shared.signal(), erased.signal(), of_attempt, reusable.signal()];
    let _members = [
        group.add(plain),
        group.add(Arc::new(shared)),
        group.add(Arc::new(erased) as Arc<dyn Abort + Send + Sync>),
        group.add(aborter),
        group.add(reusable),
    ];
    assert!(signals.iter().all(|signal| !signal.is_aborted()));
    let error = AbortError::from("why");
    group.abort_with(error.clone());
    assert_eq!(signals.map(|signal| signal.error()), [(); 5].map(|()| Some(error.clone())));
}

#[cfg(feature = "portable-atomic")]
#[test]
fn a_portable_arc_is_a_member() {
    let (group, member) = (AbortGroup::new(), AbortController::new());
    let _member = group.add(portable_atomic_util::Arc::new(member.clone()));
    group.abort();
    assert!(member.is_aborted());
}

#[cfg(feature = "tokio")]
#[test]
fn tokio_tasks_are_members() {
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let group = AbortGroup::new();
    let (first, second) = (runtime.spawn(async {}), Arc::new(runtime.spawn(async {})));
    let _members = [group.add(first.abort_handle()), group.add(second.clone())];
    group.abort();
    for task in [first, Arc::into_inner(second).unwrap()] {
        assert!(runtime.block_on(task).unwrap_err().is_cancelled());
    }
}

#[test]
fn a_member_is_let_go_at_the_next_abort() {
    let (group, log) = (AbortGroup::new(), Log::new());
    let member = Arc::new(Member(log.note(())));
    let registration = group.add(member.clone());
    group.abort();
    assert_eq!(Arc::strong_count(&member), 1);
    group.abort();
    assert!(log.take().len() == 1 && !registration.unregister());
}

#[test]
fn a_member_leaves_with_its_registration_or_its_group() {
    let (group, log) = (AbortGroup::new(), Log::new());
    let member = Arc::new(Member(log.note(())));
    drop(group.add(member.clone()));
    assert!(group.add(member.clone()).unregister());
    assert_eq!(Arc::strong_count(&member), 1);
    group.abort();
    group.add(member.clone()).detach();
    drop(group);
    assert_eq!((Arc::strong_count(&member), log.take()), (1, vec![]));
}

#[test]
fn a_member_added_by_a_member_belongs_to_the_next_round() {
    let (group, log) = (AbortGroup::new(), Log::new());
    let (inner, late) = (group.clone(), log.clone());
    group.add(Member(move |_: &AbortError| inner.add(Member(late.note(()))).detach())).detach();
    group.abort();
    assert!(log.take().is_empty() && !group.is_aborted());
    group.abort();
    assert_eq!(log.take().len(), 1);
}

#[test]
fn the_parent_signal_aborts_members_now_and_later() {
    let (parent, log) = (AbortController::new(), Log::new());
    let group = AbortGroup::child_of(&parent.signal());
    let _early = group.add(Member(log.errors()));
    parent.abort_with("shutdown");
    assert_eq!(log.take(), [parent.signal().error().unwrap()]);
    let _late = group.add(Member(log.errors()));
    assert_eq!(log.take(), [parent.signal().error().unwrap()]);
    assert!(group.is_aborted());
}

#[test]
fn it_is_aborted_until_it_or_a_child_is_used_again() {
    let (parent, child) = (AbortGroup::new(), AbortGroup::new());
    assert!(!parent.is_aborted());
    parent.abort();
    assert!(parent.is_aborted());
    nest(&parent, &child);
    assert!(!parent.is_aborted());

    let uses: [fn(&AbortGroup); 2] =
        [|group| drop(group.signal()), |group| drop(group.add(AbortController::new()))];
    for use_again in uses {
        parent.abort();
        assert!(parent.is_aborted() && child.is_aborted());
        use_again(&child);
        assert!(!parent.is_aborted() && !child.is_aborted());
        child.abort();
        assert!(parent.is_aborted());
        use_again(&parent);
        assert!(!parent.is_aborted() && child.is_aborted());
    }
}
