//! Waiting for an abort.

use std::pin::pin;

use super::CROWD;
use crate::{
    case::Case,
    contenders::Signal,
    task::Task,
    timing::{on_two_threads, once, repeat},
};

pub fn cases() -> Vec<Case> {
    let crowded = |case: Case| case.floor(1.3).goal(3.0);
    vec![
        among_signals!("poll a parked wait again", poll_again).floor(7.0).goal(15.0),
        among_signals!("park a wait and drop it", park_alone).floor(2.5).goal(5.0),
        crowded(among_signals!("park, beside 10,000", park_in_crowd)),
        crowded(among_signals!("park, beside 10,000 that leave in random order", park_at_random)),
        crowded(among_signals!("park, beside 10,000 after a burst of a million", park_after_burst)),
        among_signals!("park, two threads on one signal", park_on_two_threads)
            .floor(2.0)
            .goal(30.0),
        among_signals!("abort, then finish 10,000 waits", abort_crowd).floor(1.2).goal(3.0),
    ]
}

fn poll_again<S: Signal>() -> f64 {
    let (_controller, signal) = S::live();
    let task = Task::new();
    let mut wait = pin!(signal.wait());
    repeat(|| task.park(wait.as_mut()))
}

fn park_and_drop(signal: &impl Signal) -> f64 {
    let task = Task::new();
    repeat(|| task.park(pin!(signal.wait())))
}

fn park_beside_crowd(signal: &impl Signal) -> f64 {
    let _crowd = Task::new().crowd(CROWD, || signal.wait());
    park_and_drop(signal)
}

fn park_alone<S: Signal>() -> f64 {
    let (_controller, signal) = S::live();
    park_and_drop(&signal)
}

fn park_in_crowd<S: Signal>() -> f64 {
    let (_controller, signal) = S::live();
    park_beside_crowd(&signal)
}

fn park_after_burst<S: Signal>() -> f64 {
    let (_controller, signal) = S::live();
    drop(Task::new().crowd(1_000_000, || signal.wait()));
    park_beside_crowd(&signal)
}

/// One of the crowd, picked at random, leaves, and a new wait parks.
fn park_at_random<S: Signal>() -> f64 {
    let (_controller, signal) = S::live();
    let task = Task::new();
    let mut crowd = task.crowd(CROWD, || signal.wait());
    let mut random = fastrand::Rng::with_seed(1);
    let mut replace_one = || task.park(crowd[random.usize(..CROWD)].fill(|| signal.wait()));
    // Shuffle first, so that the timing starts in the steady state.
    (0..3 * CROWD).for_each(|_| replace_one());
    repeat(replace_one)
}

fn park_on_two_threads<S: Signal>() -> Option<f64> {
    let (_controller, signal) = S::live();
    on_two_threads(|| park_and_drop(&signal))
}

fn abort_crowd<S: Signal>() -> f64 {
    let (controller, signal) = S::live();
    let task = Task::new();
    let mut crowd = task.crowd(CROWD, || signal.wait());
    let cost = once(CROWD, || {
        S::abort(&controller);
        for seat in &mut crowd {
            task.finish(seat.future());
            seat.leave();
        }
    });
    assert_eq!(task.wakes(), CROWD);
    cost
}
