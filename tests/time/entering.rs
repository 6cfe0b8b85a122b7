//! `ManualClock::enter`: which clock is the default, as guards come and go.

use std::cell::RefCell;
use std::sync::mpsc::{Sender, channel};
use std::thread;

use aborter::types::ClockGuard;
use aborter::{AbortController, AbortSignal, ManualClock};

use crate::HOUR;
use crate::support::heap::live_bytes;
use crate::support::{ms, poll};

/// Which of `clocks` is the default, or `None` for real time.
fn default_among(clocks: &[ManualClock]) -> Option<usize> {
    let signal = AbortSignal::timeout(HOUR);
    let found = clocks.iter().position(|clock| (clock.advance(HOUR), signal.is_aborted()).1);
    assert_eq!(signal.deadline().is_some(), found.is_none());
    found
}

#[test]
fn in_any_order_of_dropping_guards_the_latest_live_one_wins() {
    for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
        let clocks = [(); 3].map(|()| ManualClock::new());
        let mut guards = clocks.each_ref().map(|clock| Some(clock.enter()));
        for index in order {
            guards[index] = None;
            assert_eq!(default_among(&clocks), guards.iter().rposition(Option::is_some));
        }
    }
}

#[test]
fn other_threads_keep_their_own_default_and_timed_things_keep_their_clock() {
    let (clock, parent) = (ManualClock::new(), AbortController::new());
    let entered = clock.enter();
    let grace = parent.signal().with_grace(HOUR);
    let mut operation = Box::pin(aborter::run(|_| async {}).delay(HOUR / 2).timeout(HOUR));
    assert!(poll(&mut operation).is_pending());
    thread::scope(|scope| {
        scope.spawn(|| assert!(default_among(&[]).is_none() && parent.abort()));
    });
    drop(entered);
    clock.advance(HOUR / 2);
    assert_eq!((grace.remaining(), poll(&mut operation).is_ready()), (Some(HOUR / 2), true));
    clock.advance(HOUR / 2);
    assert!(grace.is_aborted());
}

#[test]
fn a_guard_keeps_its_clock_and_then_leaves_nothing_behind() {
    let before = live_bytes();
    let entered = ManualClock::new().enter();
    let signal = AbortSignal::timeout(ms(1));
    assert_eq!(signal.remaining(), Some(ms(1)));
    drop(entered);
    assert!(signal.is_closed());
    drop(signal);
    assert_eq!(live_bytes(), before);
}

#[test]
fn a_thread_locals_destructor_can_use_and_drop_guards() {
    struct AtTheEnd([ManualClock; 2], Option<ClockGuard>, Sender<Option<usize>>);

    impl Drop for AtTheEnd {
        fn drop(&mut self) {
            let report = || self.2.send(default_among(&self.0)).unwrap();
            report();
            let second = self.0[1].enter();
            self.1 = None;
            report();
            drop(second);
            report();
        }
    }

    thread_local!(static KEPT: RefCell<Option<AtTheEnd>> = const { RefCell::new(None) });

    let (sender, seen) = channel();
    let clocks = [(); 2].map(|()| ManualClock::new());
    // The thread-local is used first, so it is destroyed after any that `enter` uses.
    let keep =
        |kept: &mut _| *kept = Some(AtTheEnd(clocks.clone(), Some(clocks[0].enter()), sender));
    thread::scope(|scope| scope.spawn(|| KEPT.with_borrow_mut(keep)).join().unwrap());
    assert_eq!(Vec::from_iter(seen), [Some(0), Some(1), None]);
}
