use std::future::{pending, ready};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::task::Poll::{Pending, Ready};

use aborter::Initiator;
use aborter::prelude::*;
use futures_core::{FusedStream, Stream};
use futures_lite::future::{block_on, yield_now};
use futures_lite::{StreamExt, stream};

use crate::feed::{OnDrop, feed, item};
use crate::support::{Log, Task, many};

#[test]
fn unfinished_work_is_aborted_from_the_users_line_and_then_dropped() {
    let (task, log, (feed, source)) = (Task::new(), &Log::new(), feed());
    let line = line!() + 1;
    let outputs = source.switch_map(|n, signal| {
        log.push((n, None));
        let held = OnDrop(move || {
            let error = signal.error().unwrap();
            assert_eq!((error.location().file(), error.location().line()), (file!(), line));
            log.push((n, Some(error.initiator())));
        });
        async move {
            let _held = held;
            pending::<()>().await;
        }
    });
    let mut outputs = Box::pin(outputs);
    for n in [1, 2] {
        feed.send(n);
        assert_eq!(task.next(&mut outputs), Pending);
    }
    assert_eq!(log.take(), [(1, None), (1, Some(Initiator::Superseded)), (2, None)]);
    drop(outputs);
    assert_eq!(log.take(), [(2, Some(Initiator::Dropped))]);
}

#[test]
fn a_newer_item_wins_over_work_that_could_finish_and_the_last_outlives_the_source() {
    let (task, (feed, source)) = (Task::new(), feed());
    let mut outputs = pin!(source.switch_map(async |n, _| {
        yield_now().await;
        n
    }));
    assert!(!outputs.is_terminated());
    feed.send(1);
    assert_eq!(task.next(&mut outputs), Pending);
    feed.send(2);
    feed.end();
    assert_eq!(task.next(&mut outputs), Pending);
    assert!(feed.stream_was_dropped());
    assert_eq!((outputs.is_terminated(), outputs.size_hint()), (false, (1, Some(1))));
    assert_eq!((task.next(&mut outputs), task.next(&mut outputs)), (item(2), Ready(None)));
    assert!(outputs.is_terminated());
}

#[test]
fn finished_work_is_never_aborted() {
    let (task, (feed, source)) = (Task::new(), feed());
    let mut signals = source.switch_map(|_, signal| ready(signal));
    for n in [1, 2] {
        feed.send(n);
        let Ready(Some(signal)) = task.next(&mut signals) else { panic!("no output for {n}") };
        assert!(signal.is_closed());
        assert_eq!(task.next(&mut signals), Pending);
    }
}

#[test]
fn an_always_ready_source_yields_to_the_executor() {
    let task = Task::new();
    let mut outputs = stream::repeat(1).switch_map(|n, _| ready(n));
    assert_eq!((task.next(&mut outputs), task.wakes()), (Pending, 1));
}

#[test]
fn a_long_backlog_gives_only_its_newest_output() {
    let outputs = stream::iter(0..many(1000)).switch_map(|n, _| ready(n));
    assert_eq!(outputs.size_hint(), (1, Some(many(1000))));
    assert_eq!(block_on(outputs.collect::<Vec<_>>()), [many(1000) - 1]);
}

#[test]
fn a_panic_while_starting_aborts_what_was_started() {
    let log = Log::new();
    let outputs = stream::once(()).switch_map(|(), signal| -> std::future::Ready<()> {
        log.push(signal);
        panic!("could not start");
    });
    assert!(catch_unwind(AssertUnwindSafe(|| block_on(outputs.count()))).is_err());
    assert_eq!(log.take()[0].error().unwrap().initiator(), Initiator::Dropped);
}
