//! A wait that was left pending is woken, through the waker that it saw last.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use aborter::{AbortController, AbortGroup, AbortSignal, Aborter, ManualClock, State};
use futures_lite::StreamExt;

use crate::race::{Baton, races, subjects};
use crate::support::{Task, ms};

/// A future as a racer left it.
struct Parked<F> {
    future: F,
    /// `None` if it was ready.
    task: Option<Task>,
}

impl<F: Future + Unpin> Parked<F> {
    /// Polls it from one task after another.
    fn new(mut future: F) -> Self {
        let park = |_, task: Task| task.poll(&mut future).is_pending().then_some(Some(task));
        let task = (0..3).map(|_| Task::new()).try_fold(None, park).flatten();
        Self { future, task }
    }

    fn assert_woken(mut self) {
        if let Some(task) = self.task {
            assert_ne!(task.wakes(), 0, "a wake-up was lost");
            assert!(task.poll(&mut self.future).is_ready());
        }
    }
}

#[test]
fn parking_leaving_and_changing_wakers_race_the_abort() {
    let park = |controller: &AbortController| {
        let mut waits =
            Vec::from_iter((0..6).map(|_| Parked::new(controller.signal().aborted_owned())));
        waits.drain(..2);
        waits.push(Parked::new(controller.signal().child().signal().aborted_owned()));
        waits
    };
    subjects(|| (AbortController::new(), [Baton::empty(), Baton::empty()])).race(
        &[
            &|(controller, waits)| waits[0].put(park(controller)),
            &|(controller, waits)| waits[1].put(park(controller)),
            &|(controller, _)| assert!(controller.abort()),
        ],
        |(_controller, waits)| waits.iter().flat_map(Baton::take).for_each(Parked::assert_woken),
    );
}

#[test]
fn parking_races_the_last_controller_going() {
    subjects(|| {
        let controller = AbortController::new();
        (AbortSignal::any([controller.signal()]), Baton::new(controller), Baton::empty())
    })
    .race(
        &[&|(_, controller, _)| drop(controller.take()), &|(signal, _, wait)| {
            let signal = signal.clone();
            wait.put(Parked::new(Box::pin(async move { signal.settled().await })));
        }],
        |(.., wait)| wait.take().assert_woken(),
    );
}

#[test]
fn a_sleep_races_its_clock() {
    subjects(|| {
        let clock = ManualClock::new();
        let mut sleep = Box::pin(AbortSignal::never().sleep(ms(1)).timer(clock.clone()));
        assert!(Task::new().poll(&mut sleep).is_pending());
        (clock, Baton::new(sleep), Baton::empty())
    })
    .race(
        &[&|(clock, ..)| clock.advance(ms(1)), &|(_, sleep, wait)| {
            wait.put(Parked::new(sleep.take()))
        }],
        |(_clock, _, wait)| wait.take().assert_woken(),
    );
}

#[test]
fn watching_states_races_an_abort() {
    subjects(|| {
        let aborter = Aborter::new();
        (Baton::new(aborter.run(|_| async {})), aborter, Baton::empty())
    })
    .race(
        &[&|(_, aborter, _)| assert!(aborter.abort()), &|(_, aborter, wait)| {
            let mut states = aborter.states();
            wait.put(Parked::new(Box::pin(async move {
                states.find(|&it| it == State::Aborted).await
            })));
        }],
        |(_attempt, _aborter, wait)| wait.take().assert_woken(),
    );
}

#[test]
fn waiting_for_idle_races_the_last_tracked_futures() {
    subjects(|| {
        let group = AbortGroup::new();
        let tracked = [(); 2].map(|()| Baton::new(group.track(std::future::ready(()))));
        (group, tracked, Baton::empty())
    })
    .race(
        &[
            &|(_, tracked, _)| drop(tracked[0].take()),
            &|(_, tracked, _)| drop(tracked[1].take()),
            &|(group, _, wait)| {
                let group = group.clone();
                wait.put(Parked::new(Box::pin(async move { group.idle().await })));
            },
        ],
        |(.., wait)| wait.take().assert_woken(),
    );
}

#[test]
fn blocked_threads_pass_an_abort_back_and_forth() {
    let controllers = Vec::from_iter((0..races() / 10 + 2).map(|_| AbortController::new()));
    let (finished, all_finished) = mpsc::channel();
    let threads = [0, 1].map(|first| {
        let (controllers, finished) = (controllers.clone(), finished.clone());
        thread::spawn(move || {
            for pair in controllers.windows(2).skip(first).step_by(2) {
                pair[1].abort_with(pair[0].signal().wait_blocking().unwrap());
            }
            finished.send(()).unwrap();
        })
    });
    controllers[0].abort_with("pass it on");
    for _ in &threads {
        all_finished.recv_timeout(Duration::from_secs(300)).expect("a wake-up was lost");
    }
    threads.into_iter().for_each(|thread| thread.join().unwrap());
    assert_eq!(controllers.last().unwrap().signal().error(), controllers[0].signal().error());
}
