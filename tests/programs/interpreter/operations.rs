//! Steps that start operations and attempts, and the work that they run.

use std::cell::Cell;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use aborter::{AbortError, AbortSignal};

use super::Step;
use super::handles::{Handle, pick, pick_signal};
use super::probe::Habit;
use super::tasks::{aborted, perhaps_poll};
use super::time::{clock, span};
use super::world::{below, flip, make, model, with};
use crate::model::{Goal, Held, Id, Model, Outcome, Plan};

pub const STEPS: &[(&str, u8, Step)] =
    &[("run", 4, run), ("attempt", 8, attempt), ("run in a group", 2, run_in_group)];

/// Gives `Done` or `Failed` after a few polls.
struct Work {
    operation: Id,
    signal: AbortSignal,
    polls_left: usize,
    result: Outcome,
    on_poll: Habit,
    on_drop: Habit,
    ended: bool,
}

impl Work {
    /// Also hands the program the signal, as work does that spawns something.
    fn start(operation: Id, signal: AbortSignal, result: Outcome) -> Self {
        with(|world| {
            let held = Held::Signal(world.model.work_started(operation));
            let slot = world.model.hold(held);
            world.note("start", vec![held]);
            world.store(slot, Handle::Signal(signal.clone()));
        });
        Self {
            operation,
            signal,
            polls_left: below(4),
            result,
            on_poll: Habit::choose(),
            on_drop: Habit::choose(),
            ended: false,
        }
    }
}

/// The error type of `try_run`.
struct Failure(Outcome);

impl From<AbortError> for Failure {
    fn from(error: AbortError) -> Self {
        Self(aborted(error))
    }
}

fn outcome(output: Result<Box<Outcome>, Failure>) -> Outcome {
    output.map_or_else(|Failure(it)| it, |it| *it)
}

impl Future for Work {
    /// The value is boxed, so that losing it shows as a leak.
    type Output = Result<Box<Outcome>, Failure>;

    fn poll(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Self::Output> {
        model(|model| model.work_resumed(self.operation));
        self.on_poll.take_steps(false);
        let outcome = if self.polls_left == 0 { self.result } else { Outcome::Pending };
        if self.on_poll.will_panic() {
            model(|model| model.work_gave(self.operation, None));
            self.on_poll.panic();
        }
        model(|model| model.work_gave(self.operation, Some(outcome)));
        self.polls_left = self.polls_left.saturating_sub(1);
        self.ended = outcome != Outcome::Pending;
        match outcome {
            Outcome::Pending => Poll::Pending,
            Outcome::Done => Poll::Ready(Ok(Box::new(outcome))),
            failure => Poll::Ready(Err(Failure(failure))),
        }
    }
}

impl Drop for Work {
    fn drop(&mut self) {
        let (told, id) = (self.ended || self.signal.is_aborted(), self.operation);
        model(|model| model.expect(told, format_args!("work {id} was dropped before its abort")));
        self.on_drop.take_steps(true);
        if self.on_drop.will_panic() {
            model(|model| model.work_broke(id));
            self.on_drop.panic();
        }
    }
}

fn choose_plan() -> Plan {
    let sometimes = || (below(3) == 2).then(span);
    // Whether an attempt with a delay of zero "waits" is left open.
    let delay = sometimes().map(|delay| delay + Duration::from_millis(1));
    Plan { delay, timeout: sometimes(), grace: sometimes() }
}

/// Starts an operation through `$run` or, if there is one, `$try_run`, which `$predict` tells the model of.
macro_rules! start {
    ($predict:expr, $run:expr $(, $try_run:expr)?) => {{
        let (plan, ids, controller) = (choose_plan(), Cell::new((0, 0)), Cell::new(None));
        let result = [None, Some(Outcome::Done), Some(Outcome::Failed)][below(3)];
        let predict = |model: &mut Model| {
            ids.set($predict(model));
            Held::Task(model.spawn(Goal::Operation(ids.get().0)))
        };
        let slot = make(predict, |_| {
            let operation = ids.get().0;
            let work = move |signal| Work::start(operation, signal, result.unwrap_or(Outcome::Done));
            $(if result.is_some() {
                let operation = start!(@configure $try_run(work), plan, controller);
                return Handle::future(operation, outcome);
            })?
            let operation = start!(@configure $run(work), plan, controller);
            Handle::future(operation, |result| result.map_or_else(aborted, outcome))
        })?;
        model(|model| model.configure(ids.get().0, plan));
        if let Some(controller) = controller.take() {
            with(|world| world.step = "the operation's controller");
            make(|_| Held::Controller(ids.get().1), |_| Handle::Controller(controller));
        }
        perhaps_poll(slot)
    }};
    (@configure $operation:expr, $plan:ident, $controller:ident) => {{
        let mut operation = $operation.timer(clock()).timeout($plan.timeout);
        if let Some(delay) = $plan.delay {
            operation = operation.debounce(delay);
        }
        if let Some(grace) = $plan.grace {
            operation = operation.grace(grace);
        }
        $controller.set(flip().then(|| operation.controller()));
        operation
    }};
}

fn run() -> Option<()> {
    let (parent, signal) = flip().then(pick_signal).flatten().unzip();
    let predict = |model: &mut Model| model.operation(parent, None);
    match signal {
        Some(signal) => start!(predict, |work| signal.run(work), |work| signal.try_run(work)),
        None => start!(predict, aborter::run, aborter::try_run),
    }
}

fn attempt() -> Option<()> {
    let picked = pick(|handle| handle.aborter().is_some())?;
    let aborter = picked.handle.aborter()?;
    let predict = |model: &mut Model| model.attempt(picked.id);
    start!(predict, |work| aborter.run(work), |work| aborter.try_run(work))
}

fn run_in_group() -> Option<()> {
    let picked = pick(|handle| handle.group().is_some())?;
    let group = picked.handle.group()?;
    let predict = |model: &mut Model| model.operation_in(picked.id);
    start!(predict, |work| group.run(work))
}
