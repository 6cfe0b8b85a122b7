//! Everything is given back, and as soon as it can be.

use aborter::{AbortController, AbortError, AbortSignal};

use crate::support::heap::live_bytes;
use crate::support::{Task, many};

/// The bytes that stay allocated for what `make` returns. Checks that dropping it frees them.
#[track_caller]
pub fn bytes_kept_by<T>(make: impl FnOnce() -> T) -> isize {
    let before = live_bytes();
    let value = make();
    let kept = live_bytes() - before;
    drop(value);
    assert_eq!(live_bytes(), before, "something leaked");
    kept
}

#[test]
fn an_idle_signal_is_no_larger_than_a_cancellation_token() {
    assert!(bytes_kept_by(AbortController::new) <= 112);
}

#[test]
fn a_signal_with_at_most_one_live_parent_is_no_larger_than_a_root() {
    let (alone, root) = (bytes_kept_by(AbortController::new), AbortController::new());
    assert_eq!(bytes_kept_by(|| root.signal().child()), alone);
    assert_eq!(bytes_kept_by(|| AbortSignal::any([root.signal(), AbortSignal::never()])), alone);
    assert_eq!(bytes_kept_by(|| AbortController::linked([AbortSignal::never()])), alone);
}

#[test]
fn a_settled_signal_lets_go_of_its_ancestors() {
    let alone = bytes_kept_by(AbortController::new);
    for settle in [|c: &AbortController| c.abort(), AbortController::close] {
        let root = AbortController::new();
        let kept = bytes_kept_by(|| {
            let parent = (0..100).fold(root.signal(), |parent, _| parent.child().signal());
            let leaf = parent.child();
            drop(parent);
            settle(&leaf);
            leaf
        });
        assert_eq!(kept, alone);
    }
}

#[test]
fn a_composite_lets_go_of_the_sources_that_did_not_abort_it() {
    let root = AbortController::new();
    let kept_with_depth = |depth| {
        bytes_kept_by(|| {
            let far = (0..depth).fold(root.signal(), |parent, _| parent.child().signal());
            let near = AbortController::new();
            let composite = AbortSignal::any([far, near.signal()]);
            near.abort();
            composite
        })
    };
    assert_eq!(kept_with_depth(100), kept_with_depth(1));
}

#[test]
fn errors_are_freed_however_they_were_built() {
    let kept = bytes_kept_by(|| {
        let first = AbortError::from(String::from("first")).with_reason(vec![1]).with_cause("why");
        let second = first.clone().with_message(String::from("second")).with_reason(vec![2]);
        let controller = AbortController::new();
        assert!(controller.abort_with(first) && !controller.abort_with(second));
        controller.signal().child().signal().error()
    });
    assert!(kept > 0);
}

#[test]
fn any_graph_is_freed_in_any_order() {
    let task = Task::new();
    for seed in 0..many(300) as u64 {
        let mut rng = fastrand::Rng::with_seed(seed);
        bytes_kept_by(|| {
            let mut signals: Vec<AbortSignal> = Vec::new();
            let mut endings: Vec<Box<dyn FnOnce()>> = Vec::new();
            for _ in 0..12 {
                let count = rng.usize(..4);
                let controller = AbortController::linked(rng.choose_multiple(&signals, count));
                let signal = controller.signal();
                let registration = signal.on_abort(|_| {});
                let mut wait = signal.clone().aborted_owned();
                assert!(task.poll(&mut wait).is_pending());
                let (ending, detach) = (rng.u8(..8), rng.u8(..4) == 0);
                signals.push(signal);
                endings.push(Box::new(move || drop(wait)));
                endings.push(Box::new(move || {
                    if detach {
                        registration.detach()
                    }
                }));
                endings.push(Box::new(move || match ending {
                    0 => _ = controller.abort_with("why"),
                    1 => _ = controller.close(),
                    _ => {}
                }));
            }
            endings.extend(signals.into_iter().map(|signal| Box::new(|| drop(signal)) as _));
            rng.shuffle(&mut endings);
            endings.into_iter().for_each(|end| end());
        });
        assert_eq!(task.clones(), 0);
    }
}

#[cfg(feature = "std")]
#[test]
fn a_clock_gives_back_the_room_of_a_burst() {
    let kept = bytes_kept_by(|| {
        let clock = aborter::ManualClock::new();
        let mut burst =
            Vec::from_iter((1..=many(10_000) as u64).map(|n| clock.timeout(crate::support::ms(n))));
        burst.pop();
        clock.advance(crate::support::ms(1));
        assert!(burst[0].is_aborted(), "the room went while it was in use");
        clock
    });
    assert!(kept < 10_000, "{kept} bytes");
}
