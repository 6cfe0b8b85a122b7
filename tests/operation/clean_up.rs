//! A branch that has been started is polled until it ends, or its first grace or drain runs out.

use std::cell::Cell;
use std::future::pending;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::pin::Pin;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use aborter::prelude::*;
use aborter::{AbortController, AbortSignal, ManualClock, Timer};
use futures_lite::future::yield_now;

use crate::probe::drive;
use crate::support::{many, ms, poll};

type Output = Result<usize, usize>;
type Branch<'a> = Pin<Box<dyn Future<Output = Output> + 'a>>;
/// It gives the outcome, printed.
type Combined<'a> = Pin<Box<dyn Future<Output = String> + 'a>>;

const HOUR: Duration = Duration::from_secs(3600);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    All,
    AllSettled,
    Race,
    RaceOk,
}

/// One of the four combinators, with a limit or without, and what its branches share.
struct Rig {
    kind: Kind,
    limit: Option<usize>,
    parent: AbortController,
    clock: ManualClock,
    cleaned_up: Cell<usize>,
}

#[derive(Default)]
struct Options {
    drain: Option<Duration>,
    grace: Duration,
    timeout: Option<Duration>,
}

fn each_rig(test: impl Fn(&Rig)) {
    for kind in [Kind::All, Kind::AllSettled, Kind::Race, Kind::RaceOk] {
        for limit in [None, Some(300)] {
            println!("{kind:?} with the limit {limit:?}");
            let (parent, clock, cleaned_up) = Default::default();
            test(&Rig { kind, limit, parent, clock, cleaned_up });
        }
    }
}

impl Rig {
    fn combine<'a>(
        &'a self,
        items: impl Iterator<Item = usize> + 'a,
        work: impl FnMut(usize, AbortSignal) -> Branch<'a> + 'a,
        Options { drain, grace, timeout }: Options,
    ) -> Combined<'a> {
        macro_rules! combine {
            ($name:ident) => {{
                let it = self.parent.signal().$name(items, work).grace(grace).timeout(timeout);
                let it =
                    if let Some(drain) = drain { it.drain(drain) } else { it }.timer(&self.clock);
                match self.limit {
                    Some(limit) => Box::pin(async move { format!("{:?}", it.limit(limit).await) }),
                    None => Box::pin(async move { format!("{:?}", it.await) }),
                }
            }};
        }
        match self.kind {
            Kind::All => combine!(all),
            Kind::AllSettled => combine!(all_settled),
            Kind::Race => combine!(race),
            Kind::RaceOk => combine!(race_ok),
        }
    }

    /// An output that decides the outcome, in any combinator that an output can decide.
    fn decisive(&self, number: usize) -> Output {
        if self.kind == Kind::RaceOk { Ok(number) } else { Err(number) }
    }

    /// Waits for its abort, takes `millis` to clean up, and gives a decisive output.
    fn cleans_up(&self, millis: usize, signal: AbortSignal) -> Branch<'_> {
        Box::pin(async move {
            signal.aborted().await;
            self.clock.sleep(ms(millis as u64)).await;
            self.cleaned_up.set(self.cleaned_up.get() + 1);
            self.decisive(millis)
        })
    }

    /// Lets time run until the combinator ends. Gives how it ended, and the time in milliseconds.
    fn finish(&self, mut combined: Combined<'_>) -> (Result<String, &'static str>, u128) {
        loop {
            let ending = match catch_unwind(AssertUnwindSafe(|| drive(&mut combined))) {
                Ok(Poll::Pending) => {
                    assert!(self.clock.now() < ms(1000), "it hung");
                    self.clock.advance(ms(1));
                    continue;
                }
                Ok(Poll::Ready(outcome)) => Ok(outcome),
                Err(payload) => Err(*payload.downcast().unwrap()),
            };
            return (ending, self.clock.now().as_millis());
        }
    }
}

/// Panics without printing.
fn panic_with<T>(message: &'static str) -> T {
    resume_unwind(Box::new(message))
}

#[test]
fn under_a_drain_a_branch_that_was_made_before_the_abort_is_polled_and_otherwise_not() {
    for (drain, expected) in [(Some(HOUR), 3), (None, 0)] {
        each_rig(|rig| {
            let work = |index, signal| {
                _ = index == 2 && rig.parent.abort();
                rig.cleans_up(1, signal)
            };
            _ = rig.finish(rig.combine(0..9, work, Options { drain, grace: HOUR, timeout: None }));
            assert_eq!(rig.cleaned_up.get(), expected);
        });
    }
}

#[test]
fn an_abort_during_a_drain_drops_none_of_many_losers() {
    each_rig(|rig| {
        let work = |index, signal| match index {
            0 => Box::pin(async { rig.decisive(0) }) as Branch<'_>,
            _ => rig.cleans_up(5, signal),
        };
        let options = Options { drain: Some(Duration::MAX), grace: HOUR, timeout: None };
        let mut combined = rig.combine(0..many(200) + 1, work, options);
        assert!(poll(&mut combined).is_pending());
        rig.parent.abort();
        let (outcome, millis) = rig.finish(combined);
        assert_eq!((rig.cleaned_up.get(), millis), (many(200), 5));
        assert!(outcome.unwrap().starts_with("Ok("));
    });
}

#[test]
fn with_no_drain_the_grace_is_for_every_branch_and_the_first_outcome_stands() {
    for (grace, cleaned_up, millis) in [(HOUR, 3, 130), (ms(25), 2, 125)] {
        each_rig(|rig| {
            let options = Options { drain: None, grace, timeout: Some(ms(100)) };
            let work = |millis, signal| rig.cleans_up(millis, signal);
            let (outcome, ended) = rig.finish(rig.combine([30, 10, 20].into_iter(), work, options));
            assert_eq!((rig.cleaned_up.get(), ended), (cleaned_up, millis));
            assert!(rig.kind == Kind::AllSettled || outcome.unwrap().ends_with("(10))"));
        });
    }
}

#[test]
fn a_branch_that_meets_the_abort_within_its_own_poll_does_not_end_the_others_grace() {
    each_rig(|rig| {
        let work = |index, signal| match index {
            0 => rig.cleans_up(7, signal),
            _ => Box::pin(async { (rig.parent.abort(), rig.decisive(0)).1 }),
        };
        let combined = rig.combine(0..2, work, Options { grace: HOUR, ..Options::default() });
        assert_eq!((rig.finish(combined).1, rig.cleaned_up.get()), (7, 1));
    });
}

#[test]
fn a_panic_in_a_branch_the_closure_or_the_iterator_resumes_after_the_drain() {
    for place in ["branch", "closure", "iterator"] {
        for (drain, cleaned_up, millis) in
            [(Some(HOUR), 2, 20), (Some(ms(15)), 1, 15), (None, 0, 0)]
        {
            each_rig(|rig| {
                let panic_in =
                    |here, item| (here == place && item == 0).then(|| panic_with::<()>(place));
                let items = [10, 20, 0].into_iter().inspect(|&item| _ = panic_in("iterator", item));
                let work = |item, signal| {
                    panic_in("closure", item);
                    if item > 0 {
                        rig.cleans_up(item, signal)
                    } else {
                        Box::pin(async { panic_with(place) })
                    }
                };
                let combined = rig.combine(items, work, Options { drain, ..Options::default() });
                assert_eq!(rig.finish(combined), (Err(place), millis));
                assert_eq!(rig.cleaned_up.get(), cleaned_up);
            });
        }
    }
}

#[test]
fn the_first_panic_beats_a_decided_outcome_and_later_panics() {
    each_rig(|rig| {
        let work = |index, _| -> Branch<'_> {
            Box::pin(async move {
                rig.clock.sleep(ms(index as u64)).await;
                if index == 0 {
                    rig.decisive(0)
                } else {
                    panic_with(["first", "second"][index - 1])
                }
            })
        };
        let combined = rig.combine(0..3, work, Options { drain: Some(HOUR), ..Options::default() });
        assert_eq!(rig.finish(combined), (Err("first"), 2));
    });
}

#[test]
fn an_abort_with_no_grace_resumes_the_panic_and_a_drop_drops_it() {
    each_rig(|rig| {
        let payload = Arc::new(());
        let start = |panic: Box<dyn std::any::Any + Send>| {
            let mut panic = Some(panic);
            let work = move |_, _| -> Branch<'_> {
                let panic = panic.take();
                Box::pin(async {
                    if let Some(panic) = panic { resume_unwind(panic) } else { pending().await }
                })
            };
            let mut combined =
                rig.combine(0..2, work, Options { drain: Some(HOUR), ..Options::default() });
            assert!(drive(&mut combined).is_pending());
            combined
        };
        let dropped = start(Box::new(payload.clone()));
        assert_eq!(Arc::strong_count(&payload), 2);
        drop(dropped);
        assert_eq!(Arc::strong_count(&payload), 1);

        let aborted = start(Box::new("kept"));
        rig.parent.abort();
        assert_eq!(rig.finish(aborted), (Err("kept"), 0));
    });
}

/// The fan-out of `docs/recipes.md`.
#[test]
fn no_tokio_task_outlives_a_fan_out_that_races_an_abort() {
    async fn download(page: usize, signal: AbortSignal, _connection: Arc<()>) -> Result<(), ()> {
        if page % 4 > 0 {
            return Ok(());
        }
        _ = pending::<()>().abortable(signal).await;
        yield_now().await;
        Err(())
    }

    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).build().unwrap();
    for round in 0..many(2000) {
        let (parent, connection) = (AbortController::new(), Arc::new(()));
        let (started, has_started) = tokio::sync::oneshot::channel::<()>();
        let (mut started, signal) = (Some(started), parent.signal());
        runtime.spawn(async move { (has_started.await, parent.abort()) });
        let pages = signal.all(0.., |page, signal| {
            // This lets the abort go, to land at about this page.
            started.take_if(|_| page == round % 9);
            let task = runtime.spawn(download(page, signal, connection.clone()));
            async { task.await.expect("a download panicked") }
        });
        assert!(!matches!(runtime.block_on(pages.limit(3).drain(HOUR).grace(HOUR)), Ok(Ok(_))));
        assert_eq!(Arc::strong_count(&connection), 1, "a task outlived round {round}");
    }
}
