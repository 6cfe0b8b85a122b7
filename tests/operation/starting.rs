use std::future::{self, Ready};
use std::io;
use std::pin::pin;
use std::task::Poll;
use std::thread;

use aborter::{AbortController, AbortError, AbortSignal, Aborter};
use futures_lite::future::block_on;

use crate::aborted;
use crate::probe::Probe;
use crate::support::poll;

#[test]
fn work_starts_at_the_first_poll_with_a_signal_of_its_own() {
    let (parent, probe) = (AbortController::new(), Probe::new());
    let mut operation = pin!(parent.signal().run(|signal| probe.start(signal)));
    assert!(!probe.has_started());
    assert!(poll(&mut operation).is_pending());
    assert_ne!(*probe.signal(), parent.signal());
    probe.finish(7);
    assert_eq!(poll(&mut operation), Poll::Ready(Ok(7)));
}

#[test]
fn work_that_is_aborted_first_never_starts() {
    let (parent, probe) = (AbortController::new(), Probe::new());
    let before = parent.signal().run(|signal| probe.start(signal));
    parent.abort();
    let after = parent.signal().run(|signal| probe.start(signal));
    assert_eq!(block_on(before).err(), parent.signal().error());
    assert_eq!(block_on(after).err(), parent.signal().error());
    assert!(!probe.has_started());
}

#[test]
fn work_can_be_anything_that_turns_into_a_future() {
    struct Request;

    impl IntoFuture for Request {
        type Output = u32;
        type IntoFuture = Ready<u32>;

        fn into_future(self) -> Ready<u32> {
            future::ready(7)
        }
    }

    assert_eq!(block_on(aborter::run(|_| Request)), Ok(7));
}

#[test]
fn try_run_gives_aborts_and_failures_as_one_error_type() {
    let (parent, aborter) = (AbortController::new(), Aborter::new());
    let fail = |_| async { Err::<u32, _>(io::Error::from(io::ErrorKind::NotFound)) };
    let succeed = |_| async { io::Result::Ok(7) };
    assert_eq!(block_on(aborter::try_run(succeed)).unwrap(), 7);
    assert_eq!(block_on(aborter.try_run(fail)).unwrap_err().kind(), io::ErrorKind::NotFound);
    parent.abort();
    let error = block_on(parent.signal().try_run(succeed)).unwrap_err();
    assert_eq!(AbortError::find(&error), parent.signal().error());
}

#[test]
fn an_operation_outlives_what_made_it_and_can_move_to_another_thread() {
    let operation = AbortController::new().signal().run(|_| async { 1 });
    let attempt = Aborter::new().run(|_| async { 2 });
    let outputs = thread::spawn(|| (block_on(operation), block_on(attempt)));
    assert_eq!(outputs.join().unwrap(), (Ok(1), Ok(2)));
}

#[test]
fn its_controller_aborts_that_operation_alone() {
    let (parent, probe) = (AbortController::new(), Probe::new());
    let sibling = parent.signal().run(|_| async { 7 });
    let operation = parent.signal().run(|signal| probe.start(signal));
    let (controller, mut operation) = (operation.controller(), pin!(operation));
    assert!(poll(&mut operation).is_pending());
    assert_eq!(controller.signal(), *probe.signal());
    assert!(controller.abort_with("just this one"));
    assert_eq!(aborted(poll(&mut operation)).message(), Some("just this one"));
    assert_eq!(block_on(sibling), Ok(7));
}

#[test]
fn its_controller_cannot_close_it() {
    let operation = AbortSignal::never().run(|_| future::pending::<()>());
    let controller = operation.controller();
    assert!(!controller.close() && !controller.clone().close());
    assert!(controller.abort());
    assert!(block_on(operation).is_err());
}
