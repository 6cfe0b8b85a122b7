//! The wakers of a combinator's branches, against each other and against its task.

use core::future::poll_fn;
use core::task::{Poll, Waker};
use std::sync::{Arc, Mutex};
use std::vec::Vec;

use super::support::{Probe, check, race, race_three};
use crate::AbortSignal;
use crate::raw::shim::{AtomicBool, Relaxed};

/// An `all_settled` over parked branches, and for each branch a closure that lets it finish.
///
/// Each closure gives back its branch's waker, to be dropped after the race. A waker is one of
/// std's `Arc`s, so loom can't see that its last drop is ordered after every use.
fn parked<const N: usize>(
    task: &Probe,
) -> (impl Future + Unpin + use<N>, [impl FnOnce() -> Waker + use<N>; N]) {
    let flags = [(); N].map(|()| Arc::new(AtomicBool::new(false)));
    let wakers = Arc::new(Mutex::new(Vec::<Waker>::new()));
    let lent = wakers.clone();
    let all = task.park(AbortSignal::never().all_settled(flags.clone(), move |flag, _| {
        let mut wakers = Some(lent.clone());
        poll_fn(move |cx| {
            wakers.take().inspect(|wakers| wakers.lock().unwrap().push(cx.waker().clone()));
            if flag.load(Relaxed) { Poll::Ready(()) } else { Poll::Pending }
        })
    }));
    let finishers = flags.map(|flag| {
        let waker = wakers.lock().unwrap().remove(0);
        move || {
            flag.store(true, Relaxed);
            waker.wake_by_ref();
            waker
        }
    });
    (all, finishers)
}

#[test]
fn a_wake_is_seen_by_a_poll_from_a_new_task_or_wakes_that_task() {
    check(|| {
        let ((mut all, [finish]), task) = (parked(&Probe::default()), Probe::default());
        let polling = task.clone();
        let ((was_ready, mut all), _waker) =
            race(move || (polling.poll(&mut all).is_ready(), all), finish);
        assert!(was_ready || (task.calls() > 0 && task.poll(&mut all).is_ready()));
    });
}

#[test]
fn two_branches_are_woken_as_the_task_takes_the_stack() {
    check(|| {
        let task = Probe::default();
        let (mut all, [first, second]) = parked(&task);
        let polling = task.clone();
        let poll = move || (polling.poll(&mut all).is_ready(), all);
        let (_first, _second, (was_ready, mut all)) = race_three(first, second, poll);
        assert!(was_ready || task.poll(&mut all).is_ready());
    });
}

#[test]
fn a_wake_races_the_drop_of_its_combinator() {
    check(|| {
        let task = Probe::default();
        let (all, [finish]) = parked(&task);
        let _waker = race(finish, move || drop(all));
        assert!(task.is_released());
    });
}
