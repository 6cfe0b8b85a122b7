//! A combinator over scripted branches, with any of its options.

use std::cell::RefCell;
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
        referee.polled(self.index, cx.waker());
        match self.script.next().unwrap_or(Action::Park) {
            Action::Park => {}
            Action::Yield => referee.wake(self.index),
            Action::WakeAnother(index) => referee.wake(index),
            Action::AbortParent => _ = self.parent.abort(),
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
        if !std::thread::panicking() {
            self.referee.borrow_mut().dropped(self.index);
        }
    }
}

fn script(input: &mut Input<'_>, index: usize, setup: &Setup) -> Vec<Action> {
    let succeeds = (input.below(8) == 7) == (setup.rule == Rule::RaceOk);
    let mut script = Vec::from_iter((0..input.below(3)).map(|_| match input.below(32) {
        31 => Action::AbortParent,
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
        drain: input.maybe(4).unwrap_or(0),
    };
    let scripts = Vec::from_iter((0..9).map(|index| script(&mut input, index, &setup)));
    let aborts_at_start = input.below(64) as usize;

    let (parent, clock) = (&AbortController::new(), ManualClock::new());
    let referee = &RefCell::new(Referee::new(setup, parent.signal()));
    let items = (0..setup.count).inspect(|_| referee.borrow().item_taken());
    let start = |index: usize, signal: AbortSignal| {
        referee.borrow_mut().started(signal);
        _ = index + 48 == aborts_at_start && parent.abort();
        Branch { index, script: scripts[index % 9].clone().into_iter(), parent, referee }
    };
    macro_rules! operation {
        ($combinator:ident, $flatten:expr) => {{
            let ms = Duration::from_millis;
            let operation = parent.signal().$combinator(items, start).timer(clock.clone());
            let operation = operation.grace(ms(setup.grace)).timeout(setup.timeout.map(ms));
            let operation = operation.drain(ms(setup.drain));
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
        if let Poll::Ready(outcome) = executor.run(operation.as_mut()) {
            break referee.borrow().ended(outcome);
        }
        referee.borrow().still_pending();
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
