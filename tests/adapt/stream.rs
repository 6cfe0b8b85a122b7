use std::task::Poll::{Pending, Ready};

use aborter::prelude::*;
use aborter::{AbortController, AbortError, AbortSignal, AbortableIo};
use futures_core::FusedStream;
use futures_lite::{Stream, stream};

use crate::feed::{Feed, feed, item};
use crate::support::Task;

/// Runs `check` on each adapter that yields the abort as an item.
fn for_each_adapter(check: impl Fn(&AbortController, &Feed, &mut Items)) {
    for as_io in [false, true] {
        let (controller, (feed, source)) = (AbortController::new(), feed());
        if as_io {
            check(&controller, &feed, &mut AbortableIo::new(source, controller.signal()));
        } else {
            check(&controller, &feed, &mut source.abortable(controller.signal()));
        }
    }
}

type Items = dyn UnpinItems;
trait UnpinItems: FusedStream<Item = Result<u32, AbortError>> + Unpin {}
impl<S: FusedStream<Item = Result<u32, AbortError>> + Unpin> UnpinItems for S {}

#[test]
fn a_ready_source_is_never_polled_after_the_abort() {
    for_each_adapter(|controller, feed, mut items| {
        let task = Task::new();
        (0..10).for_each(|n| feed.send(n));
        assert_eq!(task.next(&mut items), item(Ok(0)));
        assert_eq!(task.clones(), 0, "a ready item must not park the task");

        controller.abort();
        assert!(!items.is_terminated());
        assert_eq!(task.next(&mut items), item(Err(controller.signal().error().unwrap())));
        assert!(items.is_terminated());
        assert_eq!(task.next(&mut items), Ready(None));
        assert_eq!((feed.polls(), items.size_hint()), (1, (0, Some(0))));
    });
}

#[test]
fn a_stream_that_just_ends_gives_no_error_even_if_the_abort_follows() {
    for_each_adapter(|controller, feed, mut items| {
        let task = Task::new();
        assert_eq!(task.next(&mut items), Pending);
        feed.end();
        assert_eq!((task.next(&mut items), task.clones()), (Ready(None), 0));
        controller.abort();
        assert_eq!((task.next(&mut items), feed.polls()), (Ready(None), 2));
    });
}

#[test]
fn an_abort_wakes_a_waiting_consumer() {
    for_each_adapter(|controller, _, mut items| {
        let task = Task::new();
        assert_eq!(task.next(&mut items), Pending);
        controller.abort();
        assert_eq!(task.wakes(), 1);
        assert!(matches!(task.next(&mut items), Ready(Some(Err(_)))));
    });
}

#[test]
fn the_source_is_dropped_by_the_poll_that_gives_the_error() {
    let (feed, source) = feed();
    let mut items = source.abortable(AbortSignal::aborted_with("stop"));
    assert!(!feed.stream_was_dropped());
    assert!(matches!(Task::new().next(&mut items), Ready(Some(Err(_)))));
    assert!(feed.stream_was_dropped());
}

#[test]
fn until_aborted_gives_plain_items_and_ends_quietly() {
    let (controller, task, (feed, source)) = (AbortController::new(), Task::new(), feed());
    let mut items = source.until_aborted(controller.signal());
    feed.send(1);
    assert_eq!((task.next(&mut items), task.next(&mut items)), (item(1), Pending));
    assert!(!items.is_terminated());

    controller.abort();
    assert_eq!(task.wakes(), 1);
    feed.send(2);
    assert_eq!(task.next(&mut items), Ready(None));
    assert!(feed.stream_was_dropped() && items.is_terminated());
}

#[test]
fn size_hints_allow_for_an_abort_at_any_point() {
    let (signal, five) = (AbortSignal::never(), || stream::iter(0..5));
    assert_eq!(five().abortable(&signal).size_hint(), (1, Some(6)));
    assert_eq!(AbortableIo::new(five(), &signal).size_hint(), (1, Some(6)));
    assert_eq!(five().until_aborted(&signal).size_hint(), (0, Some(5)));
}
