//! A tree of signals whose deadlines start, move and end, held against when each really aborts.
//!
//! After some steps the program stops acting. It reads `remaining` on every signal, lets time run
//! until all is quiet, and compares. The tree is spent by then, so the program is replayed to go
//! on.

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Poll, Waker};
use std::time::Duration;

use aborter::{AbortController, AbortGroup, AbortSignal, Aborter, ManualClock, ReusableAborter};

use super::{Executor, Input};

const TICK: Duration = Duration::from_millis(1);
/// Enough for a chain that is longer than the crate holds for good.
const MOST_STEPS: u64 = 40;
const LONGEST: u64 = 12;

/// An operation, which is polled as soon as it is woken.
struct Task {
    future: Pin<Box<dyn Future<Output = ()>>>,
    executor: Executor,
    gate: Rc<Gate>,
}

/// What an operation's work waits for.
#[derive(Default)]
struct Gate {
    is_open: Cell<bool>,
    waker: Cell<Option<Waker>>,
}

#[derive(Default)]
struct Tree {
    clock: ManualClock,
    /// Work adds its own signals, so the list is shared.
    signals: Rc<RefCell<Vec<AbortSignal>>>,
    controllers: Vec<AbortController>,
    groups: Vec<AbortGroup>,
    aborters: Vec<Aborter>,
    reusable: Vec<ReusableAborter>,
    /// Operations that have had no poll, and so have no timeout yet.
    unstarted: Vec<Task>,
    tasks: Vec<Task>,
}

pub fn run(bytes: &[u8]) -> usize {
    let (mut input, mut compared) = (Input(bytes.iter()), 0);
    let steps = input.below(MOST_STEPS);
    for steps in [steps / 4, steps / 2, steps] {
        let (mut tree, mut input) = (Tree::default(), Input(input.0.clone()));
        let _entered = tree.clock.enter();
        tree.add_controller(AbortController::new());
        for _ in 0..steps {
            tree.step(&mut input);
            tree.poll_tasks();
        }
        compared += tree.check_predictions();
    }
    compared
}

impl Tree {
    /// Half of the time the newest signal, so that chains grow deep.
    fn pick(&self, input: &mut Input<'_>) -> AbortSignal {
        let signals = self.signals.borrow();
        let back = input.maybe(signals.len() as u64).unwrap_or(1);
        signals[signals.len() - back as usize].clone()
    }

    fn add(&self, signal: AbortSignal) {
        self.signals.borrow_mut().push(signal);
    }

    fn add_controller(&mut self, controller: AbortController) {
        self.add(controller.signal());
        self.controllers.push(controller);
    }

    fn step(&mut self, input: &mut Input<'_>) {
        let (parent, length) = (self.pick(input), TICK * (1 + input.below(LONGEST)) as u32);
        let (choice, index) = (input.below(24), input.below(256) as usize);
        match choice {
            0 => self.add_controller(parent.child()),
            1 | 2 => self.add(parent.with_timeout(length)),
            3..=5 => self.add(parent.with_grace(length)),
            6 => self.add(AbortSignal::any([parent, self.pick(input)])),
            7 => self.add_controller(AbortController::linked([
                parent,
                self.pick(input),
                self.pick(input),
            ])),
            8 => self.groups.push(AbortGroup::child_of(&parent)),
            9 => self.aborters.push(Aborter::child_of(&parent)),
            10 => {
                self.reusable.push(ReusableAborter::child_of(&parent));
                self.add(self.reusable[index % self.reusable.len()].signal());
            }
            11..=16 => self.add_operation(&parent, length, input),
            17 => self.tasks.append(&mut self.unstarted),
            18 | 19 if !self.tasks.is_empty() => {
                let gate = &self.tasks[index % self.tasks.len()].gate;
                gate.is_open.set(true);
                gate.waker.take().into_iter().for_each(Waker::wake);
            }
            20 if !self.tasks.is_empty() && index < 128 => {
                drop(self.tasks.remove(index % self.tasks.len()))
            }
            21 => _ = self.controllers[index % self.controllers.len()].abort(),
            _ => (0..index % 4).for_each(|_| self.tick()),
        }
    }

    fn add_operation(&mut self, parent: &AbortSignal, length: Duration, input: &mut Input<'_>) {
        let (gate, signals) = (Rc::<Gate>::default(), self.signals.clone());
        let shared = gate.clone();
        let work = move |signal: AbortSignal| {
            signals.borrow_mut().push(signal);
            let gate = shared.clone();
            poll_fn(move |cx| {
                gate.waker.set(Some(cx.waker().clone()));
                if gate.is_open.get() { Poll::Ready(()) } else { Poll::Pending }
            })
        };
        let timeout = (input.below(4) > 0).then_some(length);
        let grace = TICK * input.maybe(3).unwrap_or(0) as u32;
        macro_rules! task {
            ($operation:expr) => {{
                let operation = $operation;
                self.add(operation.controller().signal());
                Box::pin(async move { _ = operation.timeout(timeout).grace(grace).await })
            }};
        }
        let future: Pin<Box<dyn Future<Output = ()>>> =
            match (input.below(5), self.groups.last(), self.aborters.last()) {
                (0, Some(group), _) => task!(group.run(work)),
                (1, _, Some(aborter)) => task!(aborter.run(work)),
                (2, ..) => task!(parent.race([(); 2], move |(), signal| work(signal))),
                (3, ..) => task!(parent.all_settled([(); 2], move |(), signal| work(signal))),
                _ => task!(parent.run(work)),
            };
        let list = if input.below(4) == 0 { &mut self.unstarted } else { &mut self.tasks };
        list.push(Task { future, executor: Executor::new(), gate });
    }

    /// One operation's end may wake an earlier one, so this goes round until none is woken.
    fn poll_tasks(&mut self) {
        while self.tasks.iter().any(|task| task.executor.is_woken()) {
            self.tasks.retain_mut(|task| task.executor.run(task.future.as_mut()).is_pending());
        }
    }

    fn tick(&mut self) {
        self.clock.advance(TICK);
        self.poll_tasks();
    }

    /// Returns how many live signals had a deadline.
    fn check_predictions(&mut self) -> usize {
        let signals = self.signals.borrow().clone();
        let predicted = Vec::from_iter(signals.iter().map(AbortSignal::remaining));
        let (start, mut aborted) = (self.clock.now(), vec![None; signals.len()]);
        // Nothing that is timed is longer than `LONGEST`, so a longer quiet is for good.
        let mut quiet = 0;
        while quiet <= LONGEST {
            for (signal, after) in signals.iter().zip(&mut aborted) {
                if signal.is_aborted() && after.is_none() {
                    (*after, quiet) = (Some(self.clock.now() - start), 0);
                }
            }
            self.tick();
            quiet += 1;
        }
        assert_eq!(predicted, aborted, "`remaining` on the left, and what came on the right");
        predicted.iter().flatten().filter(|left| !left.is_zero()).count()
    }
}
