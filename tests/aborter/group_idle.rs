//! `track` and `idle`: waiting for aborted work to finish.

use std::future::{pending, ready};
use std::pin::pin;
use std::task::Poll::Ready;

use aborter::AbortGroup;
use futures_core::FusedFuture;

use crate::nest;
use crate::support::{Task, poll};

fn is_idle(group: &AbortGroup) -> bool {
    poll(&mut pin!(group.idle())).is_ready()
}

#[test]
fn a_future_counts_from_the_call_until_it_ends() {
    let group = AbortGroup::new();
    assert!(is_idle(&group));
    let mut work = pin!(group.track(ready(7)));
    let mut idle = group.idle();
    assert!(poll(&mut idle).is_pending() && !work.is_terminated());
    assert_eq!(poll(&mut work), Ready(7));
    assert!(work.is_terminated() && !idle.is_terminated());
    assert!(poll(&mut idle).is_ready() && idle.is_terminated());
}

#[test]
fn an_abort_neither_stops_nor_uncounts_it() {
    let group = AbortGroup::new();
    let mut work = Box::pin(group.track(pending::<()>()));
    group.abort();
    assert!(poll(&mut work).is_pending() && !is_idle(&group));
    drop(work);
    assert!(is_idle(&group));
}

#[test]
fn the_last_one_to_end_wakes_every_waiter_each_time() {
    let group = AbortGroup::new();
    for _ in 0..3 {
        let (first, last) = (group.track(ready(())), group.track(ready(())));
        let mut waiters = [(); 3].map(|()| (Task::new(), Box::pin(group.idle())));
        drop(first);
        assert!(waiters.iter_mut().all(|(task, idle)| task.poll(idle).is_pending()));
        drop(last);
        assert!(
            waiters.iter_mut().all(|(task, idle)| task.wakes() == 1 && task.poll(idle).is_ready())
        );
    }
}

#[test]
fn a_dropped_waiter_releases_its_waker() {
    let (group, task) = (AbortGroup::new(), Task::new());
    let _work = group.track(ready(()));
    assert!(task.poll(&mut pin!(group.idle())).is_pending());
    assert_eq!(task.clones(), 0);
}

#[test]
fn work_that_moves_between_a_group_and_its_child_keeps_it_busy() {
    let (parent, child, task) = (AbortGroup::new(), AbortGroup::new(), Task::new());
    nest(&parent, &child);
    let mut work = parent.track(ready(()));
    assert!(is_idle(&child));
    let mut idle = pin!(parent.idle());
    for next in [&child, &parent, &child] {
        assert!(task.poll(&mut idle).is_pending());
        work = next.track(ready(()));
    }
    assert!(task.poll(&mut idle).is_pending());
    let wakes = task.wakes();
    drop(work);
    assert!(task.wakes() > wakes && task.poll(&mut idle).is_ready());
}

#[test]
fn removing_a_busy_child_wakes_the_waiter() {
    let [top, parent, child] = [(); 3].map(|()| AbortGroup::new());
    nest(&top, &parent);
    let (link, _work) = (parent.add_child(&child).unwrap(), child.track(ready(())));
    let (task, mut idle) = (Task::new(), pin!(top.idle()));
    assert!(task.poll(&mut idle).is_pending());
    drop(link);
    assert!(task.wakes() > 0 && task.poll(&mut idle).is_ready());
}

#[test]
fn the_second_stage_of_a_shutdown_stays_live_until_the_first_is_idle() {
    let (requests, database) = (AbortGroup::new(), AbortGroup::new());
    let (stop, connection) = (requests.signal(), database.signal());
    let mut request = pin!(requests.track(async {
        stop.aborted().await;
        futures_lite::future::yield_now().await;
        connection.check()
    }));
    let mut shutdown = pin!(async {
        for stage in [&requests, &database] {
            stage.abort();
            stage.idle().await;
        }
    });
    assert!(poll(&mut request).is_pending());
    assert!(poll(&mut shutdown).is_pending());
    assert!(poll(&mut request).is_pending() && poll(&mut shutdown).is_pending());
    assert_eq!(poll(&mut request), Ready(Ok(())));
    assert!(poll(&mut shutdown).is_ready() && connection.is_aborted());
}
