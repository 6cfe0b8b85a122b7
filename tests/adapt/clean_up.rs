use std::pin::pin;
use std::task::Poll::{Pending, Ready};

use aborter::prelude::*;
use aborter::{AbortController, AbortError};
use futures_core::{FusedStream, Stream};
use futures_lite::future::yield_now;

use crate::feed::{feed, item};
use crate::support::{Log, Task};

#[test]
fn it_runs_to_its_end_after_the_source_is_dropped_and_before_the_error() {
    let (controller, error) = (AbortController::new(), AbortError::new());
    let (task, log, (feed, source)) = (Task::new(), Log::new(), feed());
    let mut items = pin!(source.abortable(controller.signal()).on_abort(async |error| {
        assert!(feed.stream_was_dropped());
        yield_now().await;
        log.push(error);
    }));
    feed.send(1);
    assert_eq!(task.next(&mut items), item(Ok(1)));

    controller.abort_with(error.clone());
    assert_eq!(task.next(&mut items), Pending);
    assert_eq!((items.is_terminated(), items.size_hint()), (false, (1, Some(1))));
    assert_eq!(task.next(&mut items), item(Err(error.clone())));
    assert_eq!(log.take(), [error]);
    assert!(items.is_terminated());
    assert_eq!(task.next(&mut items), Ready(None));
}

#[test]
fn it_does_not_run_when_the_source_ends() {
    let (controller, log) = (AbortController::new(), Log::new());
    let (task, (feed, source)) = (Task::new(), feed());
    let mut items = pin!(source.abortable(controller.signal()).on_abort(async |e| log.push(e)));
    assert!(!items.is_terminated());
    feed.end();
    assert_eq!(task.next(&mut items), Ready(None));
    controller.abort();
    assert_eq!((task.next(&mut items), log.take()), (Ready(None), vec![]));
}
