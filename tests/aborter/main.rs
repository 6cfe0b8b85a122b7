//! `Aborter`, `ReusableAborter` and `AbortGroup`.

mod attempts;
mod destructors;
mod group_idle;
mod group_members;
mod group_nesting;
mod group_routes;
mod group_shutdown;
mod group_work;
mod listeners;
#[cfg(feature = "std")]
mod panics;
mod parents;
mod races;
mod rounds;
mod states;
#[path = "../support/mod.rs"]
mod support;
mod turns;

use std::fmt::Debug;
use std::future::pending;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::pin::Pin;
use std::task::Poll;

use aborter::{
    Abort, AbortError, AbortGroup, AbortGuard, AbortSignal, Aborter, Initiator, ReusableAborter,
    State,
};

use support::{Log, poll};

type Attempt = Pin<Box<dyn Future<Output = Result<(), AbortError>> + Send>>;

/// Starts an attempt that never finishes by itself, and gives it with its signal.
#[track_caller]
fn start(aborter: &Aborter) -> (Attempt, AbortSignal) {
    let operation = aborter.run(|_| pending());
    let signal = operation.controller().signal();
    let mut attempt: Attempt = Box::pin(operation);
    assert!(poll(&mut attempt).is_pending());
    (attempt, signal)
}

/// The output of a future that has nothing left to wait for.
#[track_caller]
fn finish<F: Future>(future: F) -> F::Output {
    match poll(&mut Box::pin(future)) {
        Poll::Ready(output) => output,
        Poll::Pending => panic!("it is still pending"),
    }
}

/// Runs an attempt that succeeds at once.
#[track_caller]
fn succeed(aborter: &Aborter) {
    assert_eq!(finish(aborter.run(|_| async { 7 })), Ok(7));
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Event {
    Heard(Initiator),
    Became(State),
}

/// Logs both kinds of an aborter's events.
fn events(aborter: &Aborter) -> Log<Event> {
    let log = Log::new();
    let (states, aborts) = (log.clone(), log.clone());
    aborter.on_state_change(move |state| states.push(Event::Became(state))).detach();
    aborter.on_abort(move |error| aborts.push(Event::Heard(error.initiator()))).detach();
    log
}

/// A group member that calls its closure when it is aborted.
struct Member<F>(F);

impl<F: Fn(&AbortError)> Abort for Member<F> {
    fn signal_abort(&self, error: &AbortError) {
        self.0(error);
    }
}

/// Makes `child` a child of `parent` for good.
#[track_caller]
fn nest(parent: &AbortGroup, child: &AbortGroup) {
    parent.add_child(child).unwrap().detach();
}

const _: () = {
    const fn handle<T: Clone + Debug + Default + Send + Sync + UnwindSafe + RefUnwindSafe>() {}
    const fn guard<T: Debug + Send + Sync>() {}
    handle::<Aborter>();
    handle::<ReusableAborter>();
    handle::<AbortGroup>();
    guard::<AbortGuard<Aborter>>();
    guard::<aborter::Turn>();
};
