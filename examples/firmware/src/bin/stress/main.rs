//! Aborts from a fast timer interrupt, at whatever instruction the main thread has reached.
//!
//! On one core the handler has always finished by the time the main thread sees its abort, so a
//! lost wake-up shows at once. A hang is left to the caller's time limit.

#![no_std]
#![no_main]

extern crate alloc;

mod deadlines;
mod interrupt;
mod watch;

use alloc::vec::Vec;
use core::future::pending;
use core::pin::pin;
use core::task::Poll;
use core::time::Duration;

use aborter::{AbortController, AbortSignal, Aborter, Initiator};
use embassy_executor::Spawner;
use embassy_futures::yield_now;
use fastrand::Rng;
use firmware::heap;
use portable_atomic::Ordering::SeqCst;
use semihosting::{println, process};

use deadlines::ENDINGS;
use interrupt::{Activity, Targets, during};
use watch::{Task, Watch};

/// How many aborts must land in the middle of each [`Activity`].
const ABORTS_EACH: u32 = 2_000;
/// How many deadlines must meet each of the [`ENDINGS`].
const ENDINGS_EACH: u32 = 200;
/// Enough to outgrow a signal's first slots and its first segment.
const MOST_WATCHES: usize = 12;

#[embassy_executor::main]
async fn main(spawner: Spawner) {
    heap::init();
    spawner.spawn(deadlines::keep_time(aborter::follow_embassy_time()).unwrap());
    // The clock keeps the room of its queue, so the queue gets that room now.
    drop([(); 4].map(|()| AbortSignal::timeout(Duration::from_secs(1))));
    let heap_at_start = heap::used();
    let heap_peak = stress().await;

    for activity in Activity::ALL {
        println!("{} aborts while {activity:?}", activity.aborts());
    }
    println!("deadlines reset, aborted, dropped and fired: {ENDINGS:?}");
    println!("heap: {heap_at_start} bytes at first, {heap_peak} at most, {} now", heap::used());
    assert_eq!(heap::used(), heap_at_start, "the heap has leaked");
    process::exit(0)
}

/// Returns the most heap in use between two steps.
async fn stress() -> usize {
    let targets = Targets::default();
    interrupt::start(targets.clone());
    let mut rng = Rng::with_seed(1);
    let mut watches = Vec::with_capacity(MOST_WATCHES);
    let mut heap_peak = 0;
    let mut last_deadline = AbortSignal::aborted_with("there is none yet");

    while Activity::ALL.iter().any(|activity| activity.aborts() < ABORTS_EACH)
        || ENDINGS.iter().any(|count| count.load(SeqCst) < ENDINGS_EACH)
    {
        let root = match rng.u8(..4) {
            0 => interrupt::aim_at(AbortController::new()),
            _ => during(Activity::TakingSignal, || targets.rounds.signal()),
        };
        for _ in 0..rng.usize(1..=MOST_WATCHES) {
            if watches.len() == MOST_WATCHES || (!watches.is_empty() && rng.u8(..4) == 0) {
                Watch::leave(watches.swap_remove(rng.usize(..watches.len())));
            }
            let signal = descend(&root, &targets, &mut rng);
            watches.push(Watch::new(root.clone(), signal, rng.bool()));
            watches.iter().for_each(Watch::check);
            heap_peak = heap_peak.max(heap::used());
            deadlines::renew(&mut last_deadline, &mut rng);
            // The clock's task runs here.
            yield_now().await;
        }
        attempt_twice(&targets.attempts);
    }

    interrupt::stop();
    watches.into_iter().for_each(Watch::leave);
    heap_peak
}

/// `root`, or a new signal that must follow it.
fn descend(root: &AbortSignal, targets: &Targets, rng: &mut Rng) -> AbortSignal {
    let shape = rng.u8(..6);
    during(Activity::MakingChildren, || match shape {
        0 => root.child().signal(),
        1 => root.child().signal().child().signal(),
        2 => AbortSignal::any([root, &targets.rounds.signal()]),
        _ => root.clone(),
    })
}

/// Parks one attempt, and supersedes it with one that finishes.
fn attempt_twice(aborter: &Aborter) {
    let task = Task::new();
    let aborts_before = interrupt::attempts_aborted();
    let (parked, old, new) = during(Activity::StartingAttempts, || {
        let mut old = pin!(aborter.run(|_| pending::<()>()));
        let first_poll = task.poll(old.as_mut());
        let new = pin!(aborter.run(|_| async {}));
        let parked = first_poll.is_pending();
        (parked, if parked { task.poll(old) } else { first_poll }, task.poll(new))
    });
    assert!(task.wakes() > 0 || !parked, "a parked attempt was not woken");

    let (Poll::Ready(Err(old)), Poll::Ready(new)) = (old, new) else {
        panic!("both attempts must have ended, the old one with an error");
    };
    let errors = [Some(old), new.err()];
    let by_handler = errors.iter().flatten().filter(|e| e.initiator() == Initiator::User).count();
    let claimed = interrupt::attempts_aborted() - aborts_before;
    assert_eq!(by_handler, claimed, "each abort that returned true must end one attempt");
}

#[panic_handler]
fn panic(panic: &core::panic::PanicInfo) -> ! {
    firmware::fail(panic)
}
