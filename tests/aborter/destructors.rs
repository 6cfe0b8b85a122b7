//! A panicking destructor cancels no abort, strands no attempt and leaks no value.

use std::future::{pending, poll_fn, ready};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Poll, Wake, Waker};

use aborter::State::Aborted;
use aborter::{Aborter, Initiator};

use crate::Event::{Became, Heard};
use crate::events;
use crate::support::poll;
use crate::support::probe::{OnDrop, panic_of, poll_with};

struct Brittle;

impl Wake for Brittle {
    fn wake(self: Arc<Self>) {
        unreachable!("a task isn't woken for what it does itself");
    }
}

impl Drop for Brittle {
    fn drop(&mut self) {
        panic!("waker");
    }
}

/// Leaves `future` with the last clone of a waker whose destructor panics.
fn park(future: impl Future) -> Pin<Box<impl Future>> {
    let mut future = Box::pin(future);
    assert!(poll_with(&mut future, &Waker::from(Arc::new(Brittle))).is_pending());
    future
}

/// Pending at its first poll only.
fn second_poll() -> impl Future<Output = ()> {
    let mut polls = [Poll::Pending, Poll::Ready(())].into_iter();
    poll_fn(move |_| polls.next().unwrap())
}

#[test]
fn a_dropped_operation_still_aborts() {
    let operation = aborter::run(|_| pending::<()>());
    let signal = operation.controller().signal();
    let parked = park(operation);
    assert_eq!(panic_of(|| drop(parked)), "waker");
    assert_eq!(signal.error().unwrap().initiator(), Initiator::Dropped);
}

#[test]
fn an_attempt_whose_value_is_lost_counts_as_dropped() {
    let aborter = Aborter::new();
    let brittle = OnDrop(|| panic!("work"));
    let attempt = aborter.run(|_| poll_fn(move |_| Poll::Ready(size_of_val(&brittle))));
    let events = events(&aborter);
    assert_eq!(panic_of(|| poll(&mut Box::pin(attempt))), "work");
    assert_eq!(events.take(), [Heard(Initiator::Dropped), Became(Aborted)]);

    let mut attempt = park(aborter.run(|_| second_poll()));
    assert_eq!(panic_of(move || poll(&mut attempt).is_ready()), "waker");
    assert_eq!(aborter.state(), Aborted);
}

#[test]
fn a_value_is_dropped_when_closing_its_signal_panics() {
    let value = Arc::new(());
    let operation = aborter::run(|signal| {
        let brittle = OnDrop(|| panic!("callback"));
        signal.on_abort(move |_| drop(brittle)).detach();
        ready(value.clone())
    });
    assert_eq!(panic_of(|| poll(&mut Box::pin(operation))), "callback");
    assert_eq!(Arc::strong_count(&value), 1);
}
