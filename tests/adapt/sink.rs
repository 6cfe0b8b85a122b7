use std::error::Error;
use std::task::Poll::{Pending, Ready};

use aborter::{AbortController, AbortError, AbortSignal, AbortableIo, SinkError};
use futures::channel::mpsc;
use futures::executor::{block_on, block_on_stream};
use futures::{SinkExt, sink};

use crate::support::Task;

#[test]
fn a_full_sink_fails_poll_ready_so_the_caller_keeps_its_item() {
    let (controller, error, task) = (AbortController::new(), AbortError::new(), Task::new());
    let (sender, receiver) = mpsc::channel(0);
    let mut sink = AbortableIo::new(sender, controller.signal());
    block_on(sink.feed(1)).unwrap();
    assert_eq!(sink.poll_ready_unpin(&mut task.cx()), Pending);

    controller.abort_with(error.clone());
    assert_eq!(task.wakes(), 1);
    assert_eq!(sink.poll_ready_unpin(&mut task.cx()), Ready(Err(SinkError::Aborted(error))));
    drop(sink);
    assert_eq!(block_on_stream(receiver).collect::<Vec<_>>(), [1]);
}

#[test]
fn an_item_sent_after_poll_ready_arrives_despite_the_abort() {
    let controller = AbortController::new();
    let mut sink = AbortableIo::new(Vec::new(), controller.signal());
    assert_eq!(sink.poll_ready_unpin(&mut Task::new().cx()), Ready(Ok(())));
    controller.abort();
    assert_eq!(sink.start_send_unpin(1), Ok(()));
    assert!(matches!(block_on(sink.flush()), Err(SinkError::Aborted(_))));
    assert_eq!(sink.into_inner(), [1]);
}

#[test]
fn closing_is_still_tried_after_the_abort() {
    let (sender, _receiver) = mpsc::channel::<u32>(0);
    let mut sink = AbortableIo::new(sender, AbortSignal::aborted_with("stop"));
    assert_eq!(block_on(sink.close()), Ok(()));
    assert!(sink.get_ref().is_closed());
}

#[test]
fn an_abort_ends_the_wait_to_close() {
    let (controller, task) = (AbortController::new(), Task::new());
    let stuck = sink::unfold((), |(), _: u32| std::future::pending::<Result<(), ()>>());
    let mut sink = AbortableIo::new(stuck, controller.signal());
    assert_eq!(sink.start_send_unpin(1), Ok(()));
    assert_eq!(task.poll(&mut sink.close()), Pending);
    controller.abort();
    assert_eq!(task.wakes(), 1);
    assert!(matches!(task.poll(&mut sink.close()), Ready(Err(SinkError::Aborted(_)))));
}

#[test]
fn the_sinks_own_failure_is_told_from_an_abort() {
    let (sender, _) = mpsc::channel(0);
    let failure = block_on(AbortableIo::new(sender, AbortSignal::never()).send(1)).unwrap_err();
    let SinkError::Inner(inner) = &failure else { panic!("{failure:?}") };
    assert_eq!((failure.to_string(), AbortError::find(&failure)), (inner.to_string(), None));
}

#[test]
fn an_abort_is_found_in_either_variant() {
    let error = AbortError::from("stop");
    let inner = SinkError::Inner(std::io::Error::from(error.clone()));
    for failure in [SinkError::Aborted(error.clone()), inner] {
        assert_eq!(failure.to_string(), error.to_string());
        assert!(failure.source().is_some());
        assert_eq!(AbortError::find(&failure), Some(error.clone()));
    }
}
