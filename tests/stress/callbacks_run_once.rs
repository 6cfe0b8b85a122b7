//! A callback runs exactly once, unless it was unregistered or its signal closed.

use aborter::{AbortController, AbortSignal};

use crate::race::{Baton, Count, subjects};

/// Enough to outgrow a signal's first slots and segments.
const MANY: usize = 12;

#[test]
fn registering_races_the_abort() {
    let register = |(controller, runs): &(AbortController, Count)| {
        (0..MANY).for_each(|_| controller.signal().on_abort(runs.callback()).detach());
    };
    subjects(<(AbortController, Count)>::default).race(
        &[&register, &register, &|(controller, _)| assert!(controller.abort())],
        |(_controller, runs)| assert_eq!((runs.get(), runs.is_alone()), (2 * MANY, true)),
    );
}

#[test]
fn unregistering_races_the_abort() {
    subjects(|| {
        let (controller, runs) = (AbortController::new(), Count::default());
        let register = |_| controller.signal().on_abort(runs.callback());
        let registrations = Baton::new(Vec::from_iter((0..MANY).map(register)));
        (controller, registrations, runs, Count::default())
    })
    .race(
        &[&|(controller, ..)| assert!(controller.abort()), &|(_, registrations, _, removed)| {
            for registration in registrations.take().into_iter().rev() {
                removed.add(registration.unregister().into());
            }
        }],
        |(_controller, _, runs, removed)| {
            assert_eq!((runs.get() + removed.get(), runs.is_alone()), (MANY, true));
        },
    );
}

#[test]
fn a_detached_callback_survives_its_handles_going_during_the_abort() {
    subjects(|| {
        let (root, runs) = (AbortController::new(), Count::default());
        let middle = root.signal().child();
        let leaf = middle.signal().child();
        leaf.signal().on_abort(runs.callback()).detach();
        (root, Baton::new(middle), Baton::new(leaf), runs)
    })
    .race(
        &[
            &|(root, ..)| assert!(root.abort()),
            &|(_, middle, ..)| drop(middle.take()),
            &|(_, _, leaf, _)| drop(leaf.take()),
        ],
        |(.., runs)| assert_eq!((runs.get(), runs.is_alone()), (1, true)),
    );
}

#[test]
fn linking_races_the_abort_of_one_parent_and_the_close_of_another() {
    subjects(<(AbortController, AbortController, Count)>::default).race(
        &[
            &|(aborted, ..)| assert!(aborted.abort()),
            &|(_, closed, _)| assert!(closed.close()),
            &|(aborted, closed, runs)| {
                for _ in 0..MANY / 2 {
                    drop(AbortSignal::any([closed.signal(), aborted.signal()]));
                    let both = AbortSignal::any([closed.signal(), aborted.signal()]);
                    both.on_abort(runs.callback()).detach();
                }
            },
        ],
        |(.., runs)| assert_eq!((runs.get(), runs.is_alone()), (MANY / 2, true)),
    );
}

#[test]
fn callbacks_are_dropped_unrun_when_both_parents_go_at_once() {
    subjects(|| {
        let parents = [AbortController::new(), AbortController::new()];
        let both = AbortSignal::any(parents.iter().map(AbortController::signal));
        (parents.map(Baton::new), both, Count::default())
    })
    .race(
        &[
            &|(parents, ..)| drop(parents[0].take()),
            &|(parents, ..)| drop(parents[1].take()),
            &|(_, both, runs)| both.child().signal().on_abort(runs.callback()).detach(),
        ],
        |(_, both, runs)| {
            assert_eq!((both.is_closed(), runs.get(), runs.is_alone()), (true, 0, true))
        },
    );
}
