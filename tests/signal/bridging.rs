//! `abort_when`: from any future to an abort.

use std::future::{pending, ready};
use std::pin::pin;
use std::rc::Rc;
use std::thread;

use aborter::{AbortController, AbortError};
use futures_lite::future::block_on;

use crate::pair;
use crate::support::Task;
use crate::support::probe::assert_at;

#[test]
fn it_aborts_when_the_future_completes() {
    let ((controller, signal), (trigger, triggered)) = (pair(), pair());
    let task = Task::new();
    let (bridge, line) = (controller.abort_when(triggered.aborted(), "Ctrl-C"), line!());
    let mut bridge = pin!(bridge);
    assert!(task.poll(&mut bridge).is_pending() && !signal.is_aborted());
    trigger.abort();
    assert_eq!(task.wakes(), 1);
    assert!(task.poll(&mut bridge).is_ready());
    let error = signal.error().unwrap();
    assert_eq!(error.message(), Some("Ctrl-C"));
    assert_at(&error, line);
}

#[test]
fn it_ends_early_once_the_signal_has_settled() {
    for settle in [|c: &AbortController| c.abort(), AbortController::close] {
        let (controller, signal) = pair();
        let task = Task::new();
        let local = Rc::new(());
        let never = async {
            let _not_send = local.clone();
            pending::<()>().await
        };
        let mut bridge = pin!(controller.abort_when(never, "unused"));
        assert!(task.poll(&mut bridge).is_pending());
        settle(&controller);
        assert_eq!(task.wakes(), 1);
        assert!(task.poll(&mut bridge).is_ready());
        assert!(signal.error().is_none_or(|error| error.message().is_none()));
    }
}

#[test]
fn it_outlives_the_controller_on_another_thread() {
    let (controller, signal) = pair();
    let error = AbortError::from("why");
    let bridge = controller.abort_when(ready(7), error.clone());
    drop(controller);
    assert!(!signal.is_closed() && !signal.is_aborted());
    thread::spawn(|| block_on(bridge)).join().unwrap();
    assert_eq!(signal.error(), Some(error));
}

#[test]
fn dropping_it_aborts_nothing() {
    let (controller, signal) = pair();
    drop(controller.abort_when(ready(()), "unused"));
    drop(controller);
    assert!(signal.is_closed());
}
