//! `shut_down`: an abort for good.

use std::future::{pending, ready};
use std::pin::pin;

use aborter::{AbortController, AbortError, AbortGroup};

use crate::group_nesting::{groups, watch};
use crate::support::probe::assert_at;
use crate::support::{Log, poll};
use crate::{Member, finish, nest};

#[track_caller]
fn assert_shut_down(group: &AbortGroup, error: &AbortError) {
    let member = AbortController::new();
    let _membership = group.add(member.clone());
    assert_eq!(member.signal().error().as_ref(), Some(error));
    assert_eq!(group.signal().error().as_ref(), Some(error));
    assert_eq!(finish(group.run(ready)).as_ref(), Err(error));
    assert!(group.is_aborted());
}

#[test]
fn it_lasts_in_every_group_below_now_and_later() {
    let [top, middle, bottom, late, below_late] = groups();
    let link = top.add_child(&middle).unwrap();
    nest(&middle, &bottom);
    nest(&late, &below_late);
    let all = [&top, &middle, &bottom, &late, &below_late];
    let rounds = all.map(AbortGroup::signal);
    let error = AbortError::from("closing");

    assert!(top.shut_down_with(error.clone()));
    nest(&bottom, &late);
    drop(link);
    for (group, round) in all.into_iter().zip(rounds) {
        assert_eq!(round.error(), Some(error.clone()));
        group.abort();
        assert!(!group.shut_down());
        assert_shut_down(group, &error);
    }
}

#[test]
fn it_names_its_line_and_leaves_the_groups_above_alone() {
    let [parent, child] = groups();
    nest(&parent, &child);
    let (_, line) = (child.shut_down(), line!());
    assert_at(&child.signal().error().unwrap(), line);
    assert!(!parent.signal().is_aborted());
    assert!(parent.shut_down_with("later"));
    assert_at(&child.signal().error().unwrap(), line);
}

#[test]
fn listeners_hear_it_once_and_in_the_order_of_an_abort() {
    let ([parent, child], log) = (groups(), Log::new());
    nest(&parent, &child);
    watch(&parent, 0, &log);
    watch(&child, 1, &log);
    assert!(parent.shut_down() && !parent.shut_down());
    let steps = [("before", 0), ("before", 1), ("member", 0), ("member", 1)];
    assert_eq!(log.take(), [&steps[..], &[("after", 1), ("after", 0)]].concat());
}

#[test]
fn a_task_that_is_spawned_during_it_is_born_aborted() {
    let (group, spawned) = (AbortGroup::new(), Log::new());
    let mut first = pin!(group.track(async {
        group.signal().aborted().await;
        spawned.push(group.run(|_| pending::<()>()));
    }));
    assert!(poll(&mut first).is_pending());
    group.shut_down();
    assert!(poll(&mut first).is_ready() && poll(&mut group.idle()).is_pending());
    assert!(finish(spawned.take().pop().unwrap()).is_err());
    assert!(poll(&mut group.idle()).is_ready());
}

#[test]
fn a_child_that_a_listener_or_a_member_adds_is_shut_down_once() {
    for moment in 0..3 {
        let ([top, child], log) = (groups(), Log::new());
        watch(&child, (), &log);
        let (parent, added) = (top.clone(), child.clone());
        let add = move |_: &AbortError| nest(&parent, &added);
        let _registration = match moment {
            0 => top.before_abort(add),
            1 => top.add(Member(add)),
            _ => top.after_abort(add),
        };
        top.shut_down();
        assert_eq!(log.take().len(), 3);
        assert_shut_down(&child, &top.signal().error().unwrap());
    }
}

#[test]
fn a_listener_can_still_spare_a_later_sibling() {
    let ([parent, first, second], links) = (groups(), Log::new());
    nest(&parent, &first);
    links.push(parent.add_child(&second).unwrap());
    first.before_abort(move |_| assert!(links.take().pop().unwrap().unregister())).detach();
    parent.shut_down();
    assert!(first.signal().is_aborted() && !second.signal().is_aborted());
}

#[test]
fn it_stops_the_groups_below_one_whose_parent_signal_has_aborted() {
    let shutdown = AbortController::new();
    let (upper, lower) = (AbortGroup::child_of(&shutdown.signal()), AbortGroup::new());
    nest(&upper, &lower);
    shutdown.abort();
    let error = AbortError::from("for good");
    assert!(upper.shut_down_with(error.clone()));
    assert_shut_down(&lower, &error);
}

#[test]
fn try_busy_refuses_only_a_group_that_has_stopped_for_good() {
    let (parent, above, below) =
        (aborter::AbortController::new(), AbortGroup::new(), AbortGroup::new());
    let (_link, follows) =
        (above.add_child(&below).unwrap(), AbortGroup::child_of(&parent.signal()));
    above.abort();
    let (busy, line) = (below.try_busy().unwrap(), line!());
    assert!(
        above.outstanding().iter().map(|(at, _)| at.line()).eq([line])
            && follows.try_busy().is_ok()
    );

    assert!(above.shut_down_with("closing") && parent.abort_with("closing"));
    for group in [&above, &below, &follows] {
        assert_eq!(group.try_busy().unwrap_err().message(), Some("closing"));
    }
    drop(busy);
    assert!(above.outstanding().is_empty() && follows.outstanding().is_empty());
}
