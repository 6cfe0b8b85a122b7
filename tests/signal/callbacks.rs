//! `on_abort` and its `Registration`.

use std::sync::{Arc, mpsc};
use std::thread;

use aborter::{AbortController, AbortError, AbortSignal, Registration};

use crate::support::Log;
use crate::{closed, pair};

/// Registers a callback that must never run, and gives a token that it holds until dropped.
fn never_run(signal: &AbortSignal) -> (Registration, Arc<()>) {
    let token = Arc::new(());
    let held = token.clone();
    (signal.on_abort(move |_| panic!("it ran, holding {held:?}")), token)
}

#[test]
fn it_runs_once_with_the_error_on_the_aborting_thread() {
    let (controller, signal) = pair();
    let (sender, heard) = mpsc::channel();
    let _registration =
        signal.on_abort(move |error| sender.send((error.clone(), thread::current().id())).unwrap());
    assert!(heard.try_recv().is_err());
    thread::spawn(move || {
        let error = AbortError::from("why");
        controller.abort_with(error.clone());
        assert_eq!(heard.try_recv(), Ok((error, thread::current().id())));
        assert_eq!(heard.try_recv(), Err(mpsc::TryRecvError::Disconnected));
    })
    .join()
    .unwrap();
}

#[test]
fn on_an_aborted_signal_it_runs_now() {
    let signal = AbortSignal::aborted_with("why");
    let log = Log::new();
    for _ in 0..3 {
        let registration = signal.on_abort(log.errors());
        assert_eq!(log.take(), [signal.error().unwrap()]);
        assert!(!registration.unregister());
    }
}

#[test]
fn on_a_closed_signal_it_is_dropped_now() {
    for signal in [AbortSignal::never(), closed()] {
        let (registration, token) = never_run(&signal);
        assert_eq!(Arc::strong_count(&token), 1);
        assert!(registration.unregister());
    }
}

#[test]
fn closing_drops_it() {
    for close in [drop, |controller: AbortController| assert!(controller.close())] {
        let (controller, signal) = pair();
        let ((kept, first), (detached, second)) = (never_run(&signal), never_run(&signal));
        detached.detach();
        close(controller);
        assert_eq!((Arc::strong_count(&first), Arc::strong_count(&second)), (1, 1));
        assert!(kept.unregister());
    }
}

#[test]
fn unregistering_or_dropping_the_registration_drops_it() {
    for leave in [drop, |registration: Registration| assert!(registration.unregister())] {
        let (controller, signal) = pair();
        let (registration, token) = never_run(&signal);
        assert_eq!(Arc::strong_count(&token), 2);
        leave(registration);
        assert_eq!(Arc::strong_count(&token), 1);
        controller.abort();
    }
}

#[test]
fn a_detached_one_runs_with_every_handle_gone() {
    let (root, signal) = pair();
    let log = Log::new();
    signal.on_abort(log.note("root")).detach();
    signal.child().signal().child().signal().on_abort(log.note("grandchild")).detach();
    drop(signal);
    root.abort();
    assert_eq!(log.take(), ["root", "grandchild"]);
}

#[test]
fn a_registration_may_outlive_its_signal() {
    let (controller, signal) = pair();
    let registration = signal.on_abort(|_| {});
    controller.abort();
    drop((controller, signal));
    assert!(!registration.unregister());
}

#[test]
fn unregistering_does_not_wait_for_one_that_has_started() {
    let (controller, signal) = pair();
    let ((start, started), (finish, finished)) = (mpsc::channel(), mpsc::channel());
    let registration = signal.on_abort(move |_| {
        start.send(()).unwrap();
        finished.recv().unwrap()
    });
    let aborting = thread::spawn(move || controller.abort());
    started.recv().unwrap();
    assert!(!registration.unregister());
    finish.send(()).unwrap();
    assert!(aborting.join().unwrap());
}
