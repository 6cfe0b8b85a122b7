//! A chain of `debounce`, `switch_map` and one of the three ways to abort, beside a model of it.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::pin::{Pin, pin};
use std::task::{Poll, Waker};
use std::time::Duration;

use aborter::prelude::*;
use aborter::{AbortController, AbortSignal, ManualClock, Timer};
use futures_lite::{Stream, StreamExt, stream};

use super::{Executor, Input};

/// How long the clean-up of `on_abort` takes. Times are in milliseconds.
const CLEAN_UP: u64 = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Seen {
    Item(u64),
    Abort,
    End,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stop {
    Abortable,
    UntilAborted,
    OnAbort,
}

#[derive(Clone, Copy, Debug)]
struct Chain {
    quiet: Option<u64>,
    leading: bool,
    max_wait: Option<u64>,
    switches: bool,
    stop: Stop,
}

#[derive(Default)]
struct Model {
    now: u64,
    burst_ends: Option<u64>,
    /// An item, and when it has waited too long.
    held: Option<(u64, Option<u64>)>,
    /// An item, and when its work is done.
    working: Option<(u64, u64)>,
    has_source_ended: bool,
    aborted_at: Option<u64>,
    /// For each piece of work that has started, whether it has finished.
    finished: Vec<bool>,
    seen: Vec<Seen>,
}

impl Model {
    /// Follows each event, which may have been a new item.
    fn step(&mut self, chain: Chain, mut item: Option<u64>) {
        if self.seen.last() == Some(&Seen::End) {
            return;
        }
        if let Some(at) = self.aborted_at {
            match chain.stop {
                Stop::UntilAborted => self.seen.push(Seen::End),
                Stop::OnAbort if self.now < at + CLEAN_UP => {}
                _ => self.seen.extend([Seen::Abort, Seen::End]),
            }
            return;
        }
        if let Some(quiet) = chain.quiet {
            item = self.debounce(chain, quiet, item);
        }
        if chain.switches {
            item = self.switch(item);
        }
        self.seen.extend(item.map(Seen::Item));
        if self.has_source_ended && self.working.is_none() {
            self.seen.push(Seen::End);
        }
    }

    fn debounce(&mut self, chain: Chain, quiet: u64, item: Option<u64>) -> Option<u64> {
        if let Some(item) = item {
            if self.burst_ends.replace(self.now + quiet).is_none() && chain.leading {
                return Some(item);
            }
            let limit = chain.max_wait.map(|wait| self.now + wait);
            self.held = Some((item, self.held.map_or(limit, |held| held.1)));
        }
        let is_over = self.burst_ends.take_if(|at| *at == self.now).is_some();
        let is_due =
            |held: &mut (_, _)| is_over || self.has_source_ended || held.1 == Some(self.now);
        self.held.take_if(is_due).map(|held| held.0)
    }

    fn switch(&mut self, item: Option<u64>) -> Option<u64> {
        if let Some(item) = item {
            self.working = Some((item, self.now + item % 4));
            self.finished.push(false);
        }
        let (item, _) = self.working.take_if(|work| work.1 == self.now)?;
        *self.finished.last_mut()? = true;
        Some(item)
    }
}

/// The source's queue, in which `None` is its end, and its waker.
type Feed = RefCell<(VecDeque<Option<u64>>, Option<Waker>)>;

fn build<'a>(
    chain: Chain,
    feed: &'a Feed,
    clock: &'a ManualClock,
    signal: &'a AbortSignal,
    works: &'a RefCell<Vec<AbortSignal>>,
) -> Pin<Box<dyn Stream<Item = Seen> + 'a>> {
    let ms = Duration::from_millis;
    let mut items: Pin<Box<dyn Stream<Item = u64>>> = Box::pin(stream::poll_fn(|cx| {
        feed.borrow_mut().1 = Some(cx.waker().clone());
        feed.borrow_mut().0.pop_front().map_or(Poll::Pending, Poll::Ready)
    }));
    if let Some(quiet) = chain.quiet {
        let debounced = items.debounce(ms(quiet)).timer(clock.clone());
        let debounced = debounced.max_wait(chain.max_wait.map_or(Duration::MAX, ms));
        items = Box::pin(if chain.leading { debounced.leading() } else { debounced });
    }
    if chain.switches {
        items = Box::pin(items.switch_map(move |item, signal| {
            works.borrow_mut().push(signal);
            async move {
                clock.sleep(ms(item % 4)).await;
                item
            }
        }));
    }
    let seen = |item: Result<u64, _>| item.map_or(Seen::Abort, Seen::Item);
    let clean_up = move |_| clock.sleep(ms(CLEAN_UP));
    match chain.stop {
        Stop::Abortable => Box::pin(items.abortable(signal).map(seen)),
        Stop::UntilAborted => Box::pin(items.until_aborted(signal).map(Seen::Item)),
        Stop::OnAbort => Box::pin(items.abortable(signal).on_abort(clean_up).map(seen)),
    }
}

pub fn run(mut input: Input<'_>) -> &'static str {
    let chain = Chain {
        quiet: input.maybe(4),
        leading: input.below(2) == 1,
        max_wait: input.maybe(6),
        switches: input.below(2) == 1,
        stop: [Stop::Abortable, Stop::UntilAborted, Stop::OnAbort][input.below(3) as usize],
    };
    let (controller, clock) = (AbortController::new(), ManualClock::new());
    let (signal, feed, works) = (controller.signal(), Feed::default(), RefCell::default());
    let (seen, mut model, executor) = (RefCell::new(Vec::new()), Model::default(), Executor::new());
    {
        let items = build(chain, &feed, &clock, &signal, &works).chain(stream::once(Seen::End));
        let mut task = pin!(items.for_each(|it| seen.borrow_mut().push(it)));
        while executor.run(task.as_mut()).is_pending() && !input.is_empty() {
            assert_eq!(*seen.borrow(), model.seen, "{chain:?}");
            let item = match input.below(64) {
                63 => {
                    controller.abort();
                    model.aborted_at.get_or_insert(model.now);
                    None
                }
                choice @ 36.. if !model.has_source_ended => {
                    model.has_source_ended = choice == 62;
                    let item = Some(choice).filter(|_| !model.has_source_ended);
                    feed.borrow_mut().0.push_back(item);
                    feed.borrow_mut().1.take().into_iter().for_each(Waker::wake);
                    item
                }
                _ => {
                    clock.advance(Duration::from_millis(1));
                    model.now += 1;
                    None
                }
            };
            model.step(chain, item);
        }
    }
    assert_eq!(*seen.borrow(), model.seen, "{chain:?}");
    let spared = Vec::from_iter(works.borrow().iter().map(|work| !work.is_aborted()));
    assert_eq!(spared, model.finished, "{chain:?}");
    if model.aborted_at.is_some() { "stream aborted" } else { "stream ended" }
}
