//! `busy`, `run` and `outstanding`: what a group counts, and what it says of it.

use std::future::{pending, ready};
use std::pin::pin;
use std::task::Poll::Ready;

use aborter::{AbortGroup, Initiator};

use crate::group_nesting::groups;
use crate::support::probe::{OnDrop, assert_at};
use crate::support::{Log, Task, poll};
use crate::{finish, nest};

fn is_idle(group: &AbortGroup) -> bool {
    poll(&mut group.idle()).is_ready()
}

fn lines(group: &AbortGroup) -> Vec<(u32, usize)> {
    group.outstanding().iter().map(|(location, pieces)| (location.line(), pieces)).collect()
}

#[test]
fn a_guard_and_its_clone_each_count_under_one_line() {
    let group = AbortGroup::new();
    let (busy, line) = (group.busy(), line!());
    let clone = std::thread::scope(|scope| scope.spawn(|| busy.clone()).join().unwrap());
    assert_eq!(lines(&group), [(line, 2)]);
    drop(busy);
    assert!(!is_idle(&group));
    drop(clone);
    assert!(is_idle(&group) && group.outstanding().is_empty());
}

#[test]
fn an_operation_counts_from_the_call_until_it_ends_or_is_dropped() {
    let group = AbortGroup::new();
    let mut done = pin!(group.run(|_| ready(7)));
    assert!(!is_idle(&group));
    assert_eq!(poll(&mut done), Ready(Ok(7)));
    assert!(is_idle(&group));

    let (dropped, line) = (group.run(|_| pending::<()>()), line!());
    let signal = dropped.controller().signal();
    assert_eq!(lines(&group), [(line, 1)]);
    drop(dropped);
    assert!(is_idle(&group) && !group.signal().is_aborted());
    assert_eq!(signal.error().unwrap().initiator(), Initiator::Dropped);
    assert_at(&signal.error().unwrap(), line);
}

#[test]
fn an_operation_aborts_with_its_round_and_its_work_goes_before_the_count() {
    let (group, log) = (AbortGroup::new(), Log::new());
    let mut operation = pin!(group.run(|_| async {
        let _last = OnDrop(|| log.push(is_idle(&group)));
        pending::<()>().await;
    }));
    assert!(poll(&mut operation).is_pending());
    group.abort_with("stop");
    assert_eq!(finish(operation).unwrap_err().message(), Some("stop"));
    assert_eq!((log.take(), is_idle(&group)), (vec![false], true));
}

#[cfg(feature = "std")]
#[test]
fn an_operation_counts_through_its_delay_and_its_grace() {
    use crate::support::ms;

    let (group, clock) = (AbortGroup::new(), aborter::ManualClock::new());
    let work = group.run(|_| pending::<()>());
    let mut operation = pin!(work.delay(ms(1)).timeout(ms(1)).grace(ms(1)).timer(&clock));
    for _ in 0..3 {
        assert!(poll(&mut operation).is_pending() && !is_idle(&group));
        clock.advance(ms(1));
    }
    assert!(finish(operation).unwrap_err().is_timeout() && is_idle(&group));
}

#[test]
fn the_report_has_each_piece_once_and_the_most_numerous_line_first() {
    let [top, left, right, bottom] = groups();
    for side in [&left, &right] {
        nest(&top, side);
        nest(side, &bottom);
    }
    let (_one, first) = (top.track(ready(())), line!());
    let (_three, second) = ([&left, &bottom, &bottom].map(|group| group.busy()), line!());
    let report = top.outstanding();
    assert_eq!((report.len(), lines(&top)), (4, vec![(second, 3), (first, 1)]));
    assert_eq!(lines(&right), [(second, 2)]);

    let [many, few] = [0, 1].map(|index| report.iter().nth(index).unwrap().0);
    assert_eq!(many.file(), file!());
    assert_eq!(report.to_string(), format!("3 from {many}, 1 from {few}"));
    assert_eq!(AbortGroup::new().outstanding().to_string(), "nothing");
}

#[test]
fn work_from_many_threads_is_reported_under_one_line() {
    let group = AbortGroup::new();
    let start = |_| std::thread::scope(|scope| scope.spawn(|| group.busy()).join().unwrap());
    let mut guards = Vec::from_iter((0..20).map(start));
    assert!(matches!(lines(&group)[..], [(_, 20)]));
    while !guards.is_empty() {
        assert!(!is_idle(&group));
        guards.pop();
    }
    assert!(is_idle(&group));
}

#[test]
fn debug_says_whether_it_is_aborted_and_how_much_is_outstanding() {
    let group = AbortGroup::new();
    let _work = [group.busy(), group.busy()];
    assert_eq!(format!("{group:?}"), "AbortGroup { aborted: false, outstanding: 2 }");
    group.shut_down();
    assert_eq!(format!("{group:?}"), "AbortGroup { aborted: true, outstanding: 2 }");
}

#[test]
fn work_keeps_its_group() {
    let group = AbortGroup::new();
    let (signal, busy) = (group.signal(), group.busy());
    drop(group);
    assert!(!signal.is_closed());
    drop(busy);
    assert!(signal.is_closed());
}

#[test]
fn a_parent_counts_the_work_that_a_new_child_has_and_not_what_it_had() {
    let ([parent, busy_child, done_child], task) = (groups(), Task::new());
    drop(done_child.busy());
    nest(&parent, &done_child);
    assert!(is_idle(&parent));
    let work = busy_child.busy();
    nest(&parent, &busy_child);
    let mut idle = parent.idle();
    assert!(task.poll(&mut idle).is_pending());
    drop(work);
    assert!(task.wakes() == 1 && task.poll(&mut idle).is_ready());
}
