//! Memory follows the most that was held at once, not how many came and went.

use aborter::{AbortController, AbortSignal};

use crate::support::heap::{allocations_in, live_bytes};
use crate::support::{Task, many};

/// Checks that once `step` has warmed up, `count` more calls leave the heap as it was.
#[track_caller]
pub fn assert_flat(count: usize, mut step: impl FnMut()) {
    (0..100).for_each(|_| step());
    let before = live_bytes();
    (0..many(count)).for_each(|_| step());
    assert_eq!(live_bytes(), before);
}

/// Checks that keeping `PEAK` registrations, replaced in any order, costs a constant factor more
/// than making them once.
#[track_caller]
pub fn assert_bounded_by_peak<T>(mut register: impl FnMut() -> T) {
    const PEAK: usize = many(200);
    let mut held = Vec::with_capacity(PEAK);
    let start = live_bytes();
    held.resize_with(PEAK, &mut register);
    let filled = live_bytes() - start;

    let mut rng = fastrand::Rng::with_seed(1);
    for round in 0..many(300) {
        let leaving = rng.usize(1..=PEAK);
        match round % 3 {
            0 => drop(held.drain(..leaving)),
            1 => held.truncate(PEAK - leaving),
            _ => held.retain(|_| rng.usize(..PEAK) >= leaving),
        }
        held.resize_with(PEAK, &mut register);
    }
    let churned = live_bytes() - start;
    assert!(churned <= 4 * filled, "{filled} bytes became {churned}");
    assert!(filled <= 512 * PEAK as isize, "{PEAK} registrations took {filled} bytes");
}

#[test]
fn a_million_waits_pass_while_a_few_stay() {
    let (root, staying, passing) = (AbortController::new(), Task::new(), Task::new());
    let signal = root.signal();
    let mut few = [(); 3].map(|()| signal.aborted());
    assert!(few.iter_mut().all(|wait| staying.poll(wait).is_pending()));
    assert_flat(1_000_000, || {
        assert!(passing.poll(&mut signal.aborted()).is_pending());
        assert_eq!(passing.clones(), 0);
    });
    root.abort();
    assert_eq!((staying.wakes(), passing.wakes()), (3, 0));
}

#[test]
fn storage_doubles_so_many_waits_need_few_allocations() {
    let (root, task) = (AbortController::new(), Task::new());
    let signal = root.signal();
    let mut waits = Vec::from_iter((0..many(10_000)).map(|_| signal.aborted()));
    let park = || assert!(waits.iter_mut().all(|wait| task.poll(wait).is_pending()));
    assert!(allocations_in(park) <= 40);
}

#[test]
fn a_million_composites_pass() {
    let (root, other) = (AbortController::new(), AbortController::new());
    let sources = [root.signal(), other.signal()];
    assert_flat(1_000_000, || drop(AbortSignal::any(&sources)));
}

#[test]
fn children_leave_however_they_end() {
    let root = AbortController::new();
    let signal = root.signal();
    assert_flat(2000, || {
        signal.child().abort_with(String::from("why"));
        signal.child().close();
        drop(signal.child().signal().child().signal());
        drop(signal.child().signal().on_abort(|_| {}));
        drop(signal.child().abort_on_drop());
    });
}

#[test]
fn a_composite_with_a_detached_callback_leaves_when_its_other_source_aborts() {
    let root = AbortController::new();
    assert_flat(2000, || {
        let request = AbortController::new();
        AbortSignal::any([root.signal(), request.signal()]).on_abort(|_| {}).detach();
        request.abort();
    });
}

#[test]
fn waits_callbacks_and_children_leave_in_any_order() {
    let task = Task::new();
    let roots = [(); 3].map(|()| AbortController::new());
    let [waited, called, parent] = roots.each_ref().map(AbortController::signal);
    assert_bounded_by_peak(|| {
        let mut wait = waited.aborted();
        assert!(task.poll(&mut wait).is_pending());
        wait
    });
    assert_bounded_by_peak(|| called.on_abort(|_| {}));
    assert_bounded_by_peak(|| parent.child());
}

#[cfg(feature = "std")]
#[test]
fn deadlines_leave_their_clock_when_nobody_observes_them() {
    let (clock, root) = (aborter::ManualClock::new(), AbortController::new());
    let far = crate::support::ms(1000);
    assert_flat(2000, || {
        drop(AbortSignal::any([root.signal(), clock.timeout(far)]));
        clock.abort_after(&root.signal().child(), far).detach();
    });
}

#[cfg(feature = "combinators")]
#[test]
fn a_limited_combinator_goes_through_endless_items_in_flat_memory() {
    use futures_lite::future::yield_now;

    let (root, task) = (AbortController::new(), Task::new());
    let mut all = root
        .signal()
        .all_settled(0.., |index: u64, _| async move {
            // The first one never ends, so that every later output arrives out of order.
            if index == 0 { std::future::pending().await } else { yield_now().await }
        })
        .limit(20);
    assert_flat(20_000, || assert!(task.poll(&mut all).is_pending()));
}
