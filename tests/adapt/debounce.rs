use std::pin::pin;
use std::task::Poll::{Pending, Ready};
use std::time::{Duration, Instant};

use aborter::ManualClock;
use aborter::prelude::*;
use futures_core::{FusedStream, Stream};
use futures_lite::{StreamExt, future, stream};

use crate::feed::{feed, item};
use crate::support::{Task, ms};

#[test]
fn a_waiting_item_is_flushed_when_the_source_ends() {
    let (task, (feed, source)) = (Task::new(), feed());
    let mut items = pin!(source.debounce(Duration::MAX).timer(ManualClock::new()));
    feed.send(1);
    assert_eq!((task.next(&mut items), items.size_hint()), (Pending, (1, None)));
    assert!(!items.is_terminated());
    feed.end();
    assert_eq!(task.next(&mut items), item(1));
    assert!(feed.stream_was_dropped() && items.is_terminated());
    assert_eq!((task.clones(), items.size_hint()), (0, (0, Some(0))));
    assert_eq!(task.next(&mut items), Ready(None));
}

#[test]
fn a_slow_consumer_loses_no_item_whose_quiet_has_passed() {
    let (clock, task, (feed, source)) = (ManualClock::new(), Task::new(), feed());
    let mut items = pin!(source.debounce(ms(10)).timer(&clock));
    feed.send(1);
    assert_eq!(task.next(&mut items), Pending);
    clock.advance(ms(50));
    feed.send(2);
    assert_eq!((task.next(&mut items), task.next(&mut items)), (item(1), Pending));
}

#[test]
fn the_quiet_after_a_leading_item_runs_while_the_consumer_is_busy() {
    let (clock, task, (feed, source)) = (ManualClock::new(), Task::new(), feed());
    let mut items = pin!(source.debounce(ms(10)).leading().timer(&clock));
    for n in 0..3 {
        feed.send(n);
        assert_eq!(task.next(&mut items), item(n));
        clock.advance(ms(10));
    }
}

#[test]
fn an_always_ready_source_is_one_burst_that_yields_to_the_executor() {
    let (clock, task) = (ManualClock::new(), Task::new());
    let mut items = pin!(stream::repeat(1).debounce(ms(1)).max_wait(ms(5)).timer(&clock));
    for polls in 1..=5 {
        assert_eq!((task.next(&mut items), task.wakes()), (Pending, polls));
        clock.advance(ms(1));
    }
    assert_eq!(task.next(&mut items), item(1));
}

#[test]
fn it_yields_to_the_executor_even_when_every_item_is_due_at_once() {
    let task = Task::new();
    let mut items = pin!(stream::repeat(1).debounce(ms(0)).leading().timer(ManualClock::new()));
    assert!((0..1000).any(|_| task.next(&mut items).is_pending()));
    assert_eq!(task.wakes(), 1);
}

#[test]
fn the_default_clock_needs_no_runtime() {
    let started = Instant::now();
    let mut items = pin!(stream::iter(0..100).chain(stream::pending()).debounce(ms(20)));
    assert_eq!(future::block_on(items.next()), Some(99));
    assert!(started.elapsed() >= ms(20));
}

#[cfg(not(aborter_lean))]
#[tokio::test(start_paused = true)]
async fn a_runtimes_own_sleep_gives_exact_instants() {
    use tokio::time::{Instant, sleep};

    let started = Instant::now();
    let keys = stream::iter([0, 40, 40, 40, 500]).then(async |gap| sleep(ms(gap)).await);
    let saves = keys.debounce(ms(50)).max_wait(ms(100)).timer(sleep).map(|()| started.elapsed());
    assert_eq!(saves.collect::<Vec<_>>().await, [100, 170, 620].map(ms));
}

#[test]
#[cfg(not(aborter_lean))]
fn no_timer_is_asked_for_the_longest_duration() {
    use futures_lite::{StreamExt, stream};
    use std::time::{Duration, Instant};

    let short = Duration::from_millis(1);
    for (quiet, max_wait) in [(short, Duration::MAX), (Duration::MAX, short)] {
        let items = stream::iter([1, 2]).chain(stream::pending());
        let timer = |duration| async_io::Timer::at(Instant::now() + duration);
        let debounced = items.debounce(quiet).max_wait(max_wait).timer(timer);
        assert_eq!(stream::block_on(Box::pin(debounced)).next(), Some(2));
    }
}
