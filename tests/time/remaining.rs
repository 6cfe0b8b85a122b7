//! `remaining`, `deadline` and `with_deadline`: who reports which deadline.

use std::future::{pending, ready};
use std::pin::pin;
use std::task::Poll::Ready;
use std::time::{Duration, Instant};

use aborter::{AbortController, AbortGroup, AbortSignal, Aborter, ManualClock, ReusableAborter};
use futures_lite::future::block_on;

use crate::HOUR;
use crate::support::heap::allocations_in;
use crate::support::probe::{assert_at, on_a_small_stack};
use crate::support::{Log, many, ms, poll};

/// One of each kind of signal that can be made from `parent`, two levels deep.
fn descendants(parent: &AbortSignal) -> Vec<AbortSignal> {
    let kinds = |parent: &AbortSignal| {
        let (other, later) = (AbortController::new(), AbortSignal::timeout(9 * HOUR));
        let from_work = [
            block_on(parent.run(ready)),
            block_on(parent.run(ready).timeout(9 * HOUR)),
            block_on(Aborter::child_of(parent).run(ready)),
            block_on(AbortGroup::child_of(parent).run(ready)),
            #[cfg(feature = "combinators")]
            block_on(parent.race([()], |(), signal| ready(signal))),
        ];
        let linked = [
            parent.child().signal(),
            parent.with_timeout(9 * HOUR),
            parent.with_deadline(Instant::now() + 9 * HOUR),
            AbortController::linked([parent]).signal(),
            AbortSignal::any([&other.signal(), parent]),
            AbortSignal::any([&later, parent, &other.signal(), &later]),
            ReusableAborter::child_of(parent).signal(),
            AbortGroup::child_of(parent).signal(),
        ];
        from_work.map(Result::unwrap).into_iter().chain(linked)
    };
    kinds(parent).flat_map(|child| kinds(&child).chain([child])).collect()
}

#[test]
fn every_kind_of_descendant_reports_a_deadline_in_real_time() {
    let (before, root, after) = (Instant::now(), AbortSignal::timeout(HOUR), Instant::now());
    let deadline = root.deadline().unwrap();
    assert!(before + HOUR <= deadline && deadline <= after + HOUR);
    for signal in descendants(&root) {
        assert_eq!(signal.deadline(), Some(deadline));
        let (most, left) = (deadline - Instant::now(), signal.remaining().unwrap());
        assert!(deadline - Instant::now() <= left && left <= most);
    }
}

#[test]
fn every_kind_of_descendant_reports_a_deadline_in_virtual_time() {
    let clock = ManualClock::new();
    clock.advance(ms(7));
    let signals = descendants(&clock.timeout(ms(100)));
    for left in [100, 60, 20] {
        assert!(
            signals.iter().all(|it| it.remaining() == Some(ms(left)) && it.deadline().is_none())
        );
        clock.advance(ms(40));
    }
    assert!(signals.iter().all(|signal| signal.remaining() == Some(Duration::ZERO)));
}

#[test]
fn it_is_none_with_no_deadline_or_once_closed_and_zero_once_aborted() {
    let (clock, controller) = (ManualClock::new(), AbortController::new());
    let _movable = clock.abort_after(&controller, HOUR);
    for signal in [AbortSignal::never(), controller.signal()] {
        assert_eq!((signal.remaining(), signal.deadline()), (None, None));
    }
    controller.abort();
    assert_eq!(controller.signal().remaining(), Some(Duration::ZERO));

    let root = AbortSignal::timeout(HOUR);
    let (closed, aborted) = (root.child(), root.child());
    assert!(closed.close() && aborted.abort());
    for signal in [closed.signal(), closed.signal().child().signal()] {
        assert_eq!((signal.remaining(), signal.deadline()), (None, None));
    }
    for signal in [aborted.signal(), aborted.signal().child().signal()] {
        assert_eq!(
            (signal.remaining(), signal.deadline()),
            (Some(Duration::ZERO), root.deadline())
        );
    }
}

#[test]
fn a_signal_keeps_the_deadline_with_the_least_time_left_when_it_is_made() {
    let (fast, slow) = (ManualClock::new(), ManualClock::new());
    slow.advance(9 * HOUR);
    let (real, of_fast, of_slow) =
        (AbortSignal::timeout(HOUR), fast.timeout(2 * HOUR), slow.timeout(ms(9)));
    let (early, with_slow) =
        (AbortSignal::any([&of_fast, &real]), AbortSignal::any([&real, &of_slow]));
    fast.advance(2 * HOUR - ms(5));
    assert_eq!((early.deadline(), with_slow.remaining()), (real.deadline(), Some(ms(9))));
    assert_eq!(AbortSignal::any([&real, &of_slow, &of_fast]).remaining(), Some(ms(5)));
}

#[test]
fn an_operations_timeout_shows_from_the_start_of_its_work_until_its_end() {
    for inherited in [None, Some(ms(500))] {
        let (clock, root, seen) = (ManualClock::new(), AbortController::new(), Log::new());
        let parent = inherited.map_or(root.signal(), |duration| clock.timeout(duration));
        let work = |signal: AbortSignal| async {
            seen.push(signal.remaining());
            futures_lite::future::yield_now().await;
            seen.push(signal.child().signal().remaining());
            signal
        };
        let operation = parent.run(work).delay(ms(10)).timeout(ms(50)).timer(&clock);
        let signal = operation.controller().signal();
        let mut operation = pin!(operation);
        assert!(poll(&mut operation).is_pending() && signal.remaining() == inherited);
        clock.advance(ms(10));
        assert!(poll(&mut operation).is_pending());
        clock.advance(ms(20));
        assert_eq!(poll(&mut operation), Ready(Ok(signal.clone())));
        assert_eq!(seen.take(), [Some(ms(50)), Some(ms(30))]);
        assert_eq!(signal.remaining(), parent.remaining());
        assert_eq!(signal.child().signal().remaining(), parent.remaining());
    }
}

#[test]
fn any_other_timer_is_taken_to_run_in_real_time() {
    let parent = AbortSignal::timeout(2 * HOUR);
    let work = |signal: AbortSignal| ready((signal.deadline().unwrap(), signal));
    let before = Instant::now();
    let on_default = block_on(parent.run(work).timeout(HOUR));
    let on_other = block_on(parent.run(work).timeout(HOUR).timer(|_| pending::<()>()));
    for (during, signal) in [on_default.unwrap(), on_other.unwrap()] {
        assert!(before + HOUR <= during && during <= Instant::now() + HOUR);
        assert_eq!(signal.deadline(), parent.deadline());
    }
    let none_left = parent.run(|signal| ready(signal.remaining())).timeout(Duration::ZERO);
    assert_eq!(block_on(none_left), Ok(Some(Duration::ZERO)));
}

#[test]
fn with_deadline_fires_at_its_instant_and_at_once_for_one_in_the_past() {
    let (parent, instant) = (AbortController::new(), Instant::now() + ms(20));
    let (signal, line) = (parent.signal().with_deadline(instant), line!());
    assert_eq!(signal.deadline(), Some(instant));
    let error = signal.wait_blocking().unwrap();
    assert!(error.is_timeout() && Instant::now() >= instant && !parent.is_aborted());
    assert_at(&error, line);
    for past in [Instant::now(), instant, instant - Duration::from_secs(5)] {
        assert!(parent.signal().with_deadline(past).error().unwrap().is_timeout());
    }
}

#[test]
fn a_signals_own_timeout_fires_though_an_earlier_one_above_was_closed() {
    let clock = ManualClock::new();
    let between = clock.timeout(ms(1)).child();
    let signal = between.signal().with_timeout(ms(20));
    assert!(between.close());
    assert!(signal.wait_blocking().unwrap().is_timeout());
}

#[test]
fn huge_durations_and_their_sums_neither_panic_nor_wrap() {
    let (clock, root) = (ManualClock::new(), AbortController::new());
    clock.advance(HOUR);
    let seconds =
        [(1 << 33) - 1, 1 << 33, 1 << 40, u64::MAX / 2, u64::MAX - 1].map(Duration::from_secs);
    for huge in seconds.into_iter().chain([Duration::MAX]) {
        let is_huge = |left: Option<Duration>| left.is_none_or(|left| left > huge - 2 * HOUR);
        let work = |signal: AbortSignal| ready(signal.remaining());
        assert!(is_huge(block_on(root.signal().run(work).timeout(huge)).unwrap()));
        assert!(is_huge(block_on(root.signal().run(work).timeout(huge).timer(&clock)).unwrap()));
        for signal in [root.signal().with_timeout(huge), clock.timeout(huge)] {
            for signal in [signal.with_grace(huge).with_grace(huge), signal] {
                assert!(!signal.is_aborted() && is_huge(signal.remaining()));
                assert!(signal.deadline().is_none_or(|it| it > Instant::now() + HOUR));
                assert!(signal.with_timeout(HOUR).remaining().unwrap() <= HOUR);
            }
        }
    }
}

#[test]
fn reading_it_allocates_nothing_at_any_depth() {
    for duration in [HOUR, Duration::from_secs(1 << 40)] {
        let root = AbortSignal::timeout(duration);
        let leaf = (0..many(10_000)).fold(root.clone(), |parent, _| parent.child().signal());
        let read = || assert!(leaf.remaining().is_some() && leaf.deadline() == root.deadline());
        assert_eq!(allocations_in(read), 0);
    }
}

#[test]
fn nested_timeouts_in_virtual_time_are_dropped_in_constant_stack() {
    on_a_small_stack(|| {
        let (clock, mut parent, mut running) =
            (ManualClock::new(), AbortSignal::never(), Vec::new());
        for left in (1..=many(10_000) as u64).rev() {
            let operation = parent.run(|_| pending::<()>()).timeout(ms(left)).timer(clock.clone());
            parent = operation.controller().signal();
            running.push(Box::pin(operation));
            assert!(poll(running.last_mut().unwrap()).is_pending());
        }
        assert_eq!(parent.remaining(), Some(ms(1)));
    });
}
