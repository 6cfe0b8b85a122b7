//! Debouncing on seeded random timings, against the same rules worked out with arithmetic.

use std::pin::pin;
use std::task::Poll;

use aborter::ManualClock;
use aborter::prelude::*;

use crate::feed::feed;
use crate::support::{Task, many, ms};

/// Times are in milliseconds, and an item is its own index in `arrivals`.
#[derive(Debug)]
struct Case {
    arrivals: Vec<u64>,
    end: u64,
    quiet: u64,
    leading: bool,
    max_wait: Option<u64>,
}

impl Case {
    fn random(seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut end = 0;
        let mut arrivals = Vec::new();
        for _ in 0..rng.u32(0..15) {
            // Now and then more at once than the adapter reads without yielding.
            let at_once = if rng.u32(0..20) == 0 { 70 } else { 1 };
            arrivals.extend(std::iter::repeat_n(end, at_once));
            end += rng.u64(0..12);
        }
        let max_wait = rng.bool().then(|| rng.u64(0..20));
        Self { arrivals, end, quiet: rng.u64(1..10), leading: rng.bool(), max_wait }
    }

    /// When each item should come out. What is due at an instant precedes what arrives at it.
    fn expected(&self) -> Vec<(u64, u32)> {
        let mut out = Vec::new();
        let mut waiting_since = None;
        for (index, &now) in self.arrivals.iter().enumerate() {
            let starts_burst = index == 0 || now - self.arrivals[index - 1] >= self.quiet;
            if self.leading && starts_burst {
                out.push((now, index as u32));
                continue;
            }
            let since = *waiting_since.get_or_insert(now);
            let due = (now + self.quiet).min(self.max_wait.map_or(u64::MAX, |limit| since + limit));
            if self.arrivals.get(index + 1).is_none_or(|&next| due <= next) {
                out.push((due.min(self.end), index as u32));
                waiting_since = None;
            }
        }
        out
    }

    /// When each item does come out, for a consumer that polls only when it has been woken.
    fn actual(&self) -> Vec<(u64, u32)> {
        let (clock, task, (feed, source)) = (ManualClock::new(), Task::new(), feed());
        let mut items = source.debounce(ms(self.quiet)).timer(&clock);
        if self.leading {
            items = items.leading();
        }
        if let Some(limit) = self.max_wait {
            items = items.max_wait(ms(limit));
        }
        let mut items = pin!(items);
        let mut arrivals = (0..).zip(&self.arrivals).peekable();
        let (mut out, mut wakes_seen) = (Vec::new(), None);
        for now in 0..=self.end {
            while let Some((index, _)) = arrivals.next_if(|(_, at)| **at == now) {
                feed.send(index);
            }
            if now == self.end {
                feed.end();
            }
            while wakes_seen.replace(task.wakes()) != Some(task.wakes()) {
                while let Poll::Ready(next) = task.next(&mut items) {
                    let Some(index) = next else { return out };
                    out.push((now, index));
                }
            }
            clock.advance(ms(1));
        }
        panic!("the stream outlived its source: {self:?}");
    }
}

#[test]
fn every_item_comes_out_when_the_model_says() {
    for seed in 0..many(2000) as u64 {
        let case = Case::random(seed);
        let actual = case.actual();
        assert_eq!(actual, case.expected(), "seed {seed}: {case:?}");
        assert!(actual.is_sorted_by(|a, b| a.1 < b.1), "seed {seed}: repeated or out of order");
        let through = actual.last().map_or(0, |&(_, index)| index as usize + 1);
        assert_eq!(through, case.arrivals.len(), "seed {seed}: the last item was lost");
    }
}
