//! A combinator over scripted branches, with any of its options.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use aborter::{AbortController, AbortSignal, ManualClock};

use super::referee::{Outcome, Output, Referee, Rule, Setup};
use super::{Executor, Input};

/// What a branch does in one poll. Once its script is over, it parks.
#[derive(Clone, Copy)]
enum Action {
    Park,
    Yield,
    WakeAnother(usize),
    AbortParent,
    Panic,
    Finish(Output),
}

struct Branch<'a> {
    index: usize,
    script: std::vec::IntoIter<Action>,
    parent: &'a AbortController,
    referee: &'a RefCell<Referee>,
}

impl Future for Branch<'_> {
    type Output = Output;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Output> {
        let mut referee = self.referee.borrow_mut();
        referee.check(|it| it.polled(self.index, cx.waker()));
        match self.script.next().unwrap_or(Action::Park) {
            Action::Park => {}
            Action::Yield => referee.wake(self.index),
            Action::WakeAnother(index) => referee.wake(index),
            Action::AbortParent => _ = self.parent.abort(),
            Action::Panic => referee.panic(Some(self.index)),
            Action::Finish(output) => {
                referee.finished(self.index, output);
                return Poll::Ready(output);
            }
        }
        Poll::Pending
    }
}

impl Drop for Branch<'_> {
    fn drop(&mut self) {
        // The referee may be the one who panicked.
        self.referee.borrow_mut().check(|it| it.dropped(self.index, !std::thread::panicking()));
    }
}

fn script(input: &mut Input<'_>, index: usize, setup: &Setup) -> Vec<Action> {
    let succeeds = (input.below(8) == 7) == (setup.rule == Rule::RaceOk);
    let mut script = Vec::from_iter((0..input.below(3)).map(|_| match input.below(32) {
        31 => Action::AbortParent,
        30 => Action::Panic,
        choice @ 24.. => Action::WakeAnother(choice as usize - 24),
        16.. => Action::Yield,
        _ => Action::Park,
    }));
    script.push(Action::Finish(if succeeds { Ok(index) } else { Err(index) }));
    script
}

pub fn run(mut input: Input<'_>) -> &'static str {
    let setup = Setup {
        rule: [Rule::All, Rule::AllSettled, Rule::Race, Rule::RaceOk][input.below(4) as usize],
        count: [0, 1, 2, 3, 4, 6, 9, 150][input.below(8) as usize],
        limit: input.maybe(4).map(|limit| limit as usize),
        timeout: input.maybe(8),
        grace: input.maybe(4).unwrap_or(0),
        drain: input.maybe(5).map(|drain| drain - 1),
    };
    let scripts = Vec::from_iter((0..9).map(|index| script(&mut input, index, &setup)));
    // What the iterator or the closure does at one of the first items, besides its job.
    let (mischief, at) = (input.below(16), input.below(8) as usize);

    let (parent, clock) = (&AbortController::new(), ManualClock::new());
    let referee = &RefCell::new(Referee::new(setup, parent.signal()));
    let misbehave = |index, kind| match mischief.checked_sub(kind).filter(|_| index == at) {
        Some(0) => _ = parent.abort(),
        Some(1) => referee.borrow_mut().panic(None),
        _ => {}
    };
    let items = (0..setup.count).inspect(|&index| {
        referee.borrow_mut().check(|it| it.item_taken());
        misbehave(index, 12);
    });
    let start = |index: usize, signal: AbortSignal| {
        assert!(!signal.is_aborted());
        misbehave(index, 14);
        referee.borrow_mut().started(signal);
        Branch { index, script: scripts[index % 9].clone().into_iter(), parent, referee }
    };
    macro_rules! operation {
        ($combinator:ident, $flatten:expr) => {{
            let ms = Duration::from_millis;
            let operation = parent.signal().$combinator(items, start).timer(clock.clone());
            let operation = operation.grace(ms(setup.grace)).timeout(setup.timeout.map(ms));
            let operation = match setup.drain {
                Some(drain) => operation.drain(ms(drain)),
                None => operation,
            };
            match setup.limit {
                Some(limit) => Box::pin(async move { operation.limit(limit).await.map($flatten) }),
                None => Box::pin(async move { operation.await.map($flatten) }),
            }
        }};
    }
    let mut operation: Pin<Box<dyn Future<Output = Outcome>>> = match setup.rule {
        Rule::All => operation!(all, |it| match it {
            Ok(values) => values.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        }),
        Rule::AllSettled => operation!(all_settled, |outputs| outputs),
        Rule::Race => operation!(race, |output| vec![output]),
        Rule::RaceOk => operation!(race_ok, |it| match it {
            Ok(value) => vec![Ok(value)],
            Err(errors) => errors.into_iter().map(Err).collect(),
        }),
    };

    let executor = Executor::new();
    let ending = loop {
        match catch_unwind(AssertUnwindSafe(|| executor.run(operation.as_mut()))) {
            Ok(Poll::Pending) => referee.borrow().still_pending(),
            Ok(Poll::Ready(outcome)) => break referee.borrow().ended(outcome),
            Err(payload) => match payload.downcast() {
                Ok(panic) => break referee.borrow().ended_in(*panic),
                Err(payload) => resume_unwind(payload),
            },
        }
        if input.is_empty() {
            break "dropped";
        }
        match input.below(32) {
            31 => _ = parent.abort(),
            24.. => {
                referee.borrow_mut().tick();
                clock.advance(Duration::from_millis(1));
            }
            // Each of the nine scripts is shared by every ninth branch.
            choice => (choice as usize % 9..setup.count)
                .step_by(9)
                .for_each(|index| referee.borrow_mut().wake(index)),
        }
    };
    drop(operation);
    referee.borrow().all_dropped();
    ending
}
