//! Of the calls that race to settle a signal one wins, and everybody sees its error.

use std::cell::UnsafeCell;
use std::sync::OnceLock;

use aborter::{AbortController, AbortError, AbortSignal, ManualClock};

use crate::race::{Baton, subjects};
use crate::support::{Log, ms};

#[test]
fn two_aborts_and_a_close_have_one_winner() {
    type Subject = (AbortController, AbortSignal, OnceLock<Option<AbortError>>);

    let abort = |(controller, _, winner): &Subject| {
        let error = AbortError::from("mine");
        if controller.abort_with(error.clone()) {
            winner.set(Some(error)).expect("there were two winners");
        }
        assert!(controller.is_aborted() || controller.signal().is_closed());
    };
    subjects(|| {
        let controller = AbortController::new();
        let grandchild = AbortSignal::any([controller.signal().child().signal()]);
        (controller, grandchild, OnceLock::new())
    })
    .race(
        &[&abort, &abort, &|(controller, _, winner)| {
            if controller.close() {
                winner.set(None).expect("there were two winners");
            }
        }],
        |(controller, grandchild, winner)| {
            let error = winner.into_inner().expect("there was no winner");
            assert_eq!(controller.signal().error(), error);
            assert_eq!((grandchild.is_closed(), grandchild.error()), (error.is_none(), error));
        },
    );
}

#[test]
fn aborts_from_every_side_of_a_diamond_mark_all_of_it() {
    subjects(|| {
        let (top, heard) = (AbortController::new(), Log::new());
        let [left, right] = [(); 2].map(|()| top.signal().child());
        let bottom = AbortSignal::any([left.signal(), right.signal()]);
        let log = heard.clone();
        bottom.on_abort(move |error| log.push(error.clone())).detach();
        ([top, left, right], bottom, heard)
    })
    .race(
        &[
            &|(corners, ..)| assert!(corners[0].abort_with("top")),
            &|(corners, ..)| _ = corners[1].abort_with("left"),
            &|(corners, ..)| _ = corners[2].abort_with("right"),
            &|(_, bottom, _)| assert!(!bottom.is_aborted() || bottom.error().is_some()),
        ],
        |(corners, bottom, heard)| {
            let [_, left, right] = corners.map(|corner| corner.signal().error().unwrap());
            let error = bottom.error().unwrap();
            assert!(error == left || error == right);
            assert_eq!(heard.take(), [error]);
        },
    );
}

#[test]
fn a_deadline_races_its_reset_and_an_abort() {
    subjects(|| {
        let (clock, controller) = (ManualClock::new(), AbortController::new());
        let deadline = clock.abort_after(&controller, ms(1));
        (clock, controller, deadline, Baton::empty())
    })
    .race(
        &[
            &|(clock, ..)| clock.advance(ms(1)),
            &|(_, _, deadline, _)| deadline.reset(ms(2)),
            &|(_, controller, _, won)| won.put(controller.abort()),
        ],
        |(_, controller, _, won)| {
            assert_ne!(controller.signal().error().unwrap().is_timeout(), won.take())
        },
    );
}

/// Plain memory, so that ThreadSanitizer objects unless the abort orders the accesses.
#[derive(Default)]
struct Message(UnsafeCell<u64>);

// SAFETY: it is written once before an abort, and read only by those who have seen that abort.
unsafe impl Sync for Message {}

#[test]
fn whoever_sees_the_abort_sees_the_writes_before_it() {
    // SAFETY: called only after the abort has been seen, which follows the one write.
    let read = |message: &Message| assert_eq!(unsafe { *message.0.get() }, 7);
    subjects(<(AbortController, Message)>::default).race(
        &[
            &|(controller, message)| {
                // SAFETY: nobody reads before the abort.
                unsafe { *message.0.get() = 7 };
                controller.abort();
            },
            &|(controller, message)| {
                if controller.is_aborted() {
                    read(message);
                }
            },
            &|(controller, message)| {
                if controller.signal().child().signal().check().is_err() {
                    read(message);
                }
            },
        ],
        |(_, message)| read(&message),
    );
}
