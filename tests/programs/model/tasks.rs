//! Futures: what a poll gives, and when a parked one is owed a wake.

use aborter::State;

use super::{Cause, Fate, Held, Id, Model, push};

/// What a task waits for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    Aborted(Id),
    Settled(Id),
    Operation(Id),
    /// The next item of this aborter's `states`.
    NextState(Id),
    Idle(Id),
    /// Nothing: it is a future that this group counts, and that ends at its first poll.
    Tracked(Id),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    Pending,
    Done,
    Failed,
    Aborted(Cause),
    State(State),
}

pub(super) struct Task {
    goal: Goal,
    /// The waker of its last poll, from the start of that poll until it is woken.
    waker: Option<Id>,
    polling: bool,
    ended: bool,
    /// For `states`: the last item.
    seen: Option<State>,
}

impl Model {
    pub fn spawn(&mut self, goal: Goal) -> Id {
        let task = Task { goal, waker: None, polling: false, ended: false, seen: None };
        push(&mut self.tasks, task)
    }

    pub fn begin_poll(&mut self, task: Id, waker: Id) {
        self.staged = true;
        let task = &mut self.tasks[task];
        (task.waker, task.polling) = (Some(waker), true);
        if let Goal::Operation(operation) = task.goal {
            self.enter(operation);
        }
    }

    /// `outcome` is `None` if the poll panicked, which drops the future.
    pub fn end_poll(&mut self, id: Id, outcome: Option<Outcome>) {
        let Task { goal, seen, .. } = self.tasks[id];
        let when = |ready| if ready { Outcome::Done } else { Outcome::Pending };
        let expected = match goal {
            Goal::Aborted(signal) | Goal::Settled(signal) => match self.cause(signal) {
                Some(cause) => Outcome::Aborted(cause),
                None => when(self.can_go_on(id)),
            },
            Goal::Operation(operation) => self.exit(operation),
            // The stream may repeat a state, and hears of a change only by the end of the call.
            Goal::NextState(aborter) => match outcome {
                Some(Outcome::Pending) if self.nested => Outcome::Pending,
                Some(Outcome::Pending | Outcome::Done) if seen == Some(self.state(aborter)) => {
                    when(!self.is_alive(aborter))
                }
                _ => Outcome::State(self.state(aborter)),
            },
            Goal::Idle(_) | Goal::Tracked(_) => when(self.can_go_on(id)),
        };
        self.expect(
            outcome.is_none_or(|outcome| outcome == expected),
            format_args!("task {id}, for {goal:?}, gave {outcome:?}, not {expected:?}"),
        );
        let task = &mut self.tasks[id];
        task.polling = false;
        if let Outcome::State(state) = expected {
            task.seen = Some(state);
        }
        task.waker = task.waker.filter(|_| outcome == Some(Outcome::Pending));
        task.ended = !matches!(expected, Outcome::Pending | Outcome::State(_));
        if outcome.is_none() {
            self.drop_task(id);
        }
    }

    pub(super) fn drop_task(&mut self, task: Id) {
        let task = &mut self.tasks[task];
        (task.waker, task.ended) = (None, true);
        match task.goal {
            Goal::Operation(operation) => {
                self.staged |= self.group_of(operation).is_some();
                self.drop_operation(operation);
            }
            Goal::NextState(_) | Goal::Idle(_) | Goal::Tracked(_) => self.staged = true,
            Goal::Aborted(_) | Goal::Settled(_) => {}
        }
    }

    pub fn woken(&mut self, waker: Id) {
        let Some(id) = self.tasks.iter().position(|task| task.waker == Some(waker)) else {
            return;
        };
        self.tasks[id].waker = None;
        if let Goal::Aborted(signal) | Goal::Settled(signal) = self.tasks[id].goal {
            // A poll is the one call whose effects the model learns of afterwards.
            let due = self.fate(signal) != Fate::Live || self.tasks.iter().any(|it| it.polling);
            self.expect(due, format_args!("task {id} was woken while its signal is live"));
        }
    }

    fn can_go_on(&self, task: Id) -> bool {
        let Task { goal, seen, .. } = self.tasks[task];
        match goal {
            Goal::Aborted(signal) => self.cause(signal).is_some(),
            Goal::Settled(signal) => self.fate(signal) != Fate::Live,
            Goal::Operation(operation) => self.is_due(operation, self.now),
            Goal::NextState(aborter) => {
                seen != Some(self.state(aborter)) || !self.is_alive(aborter)
            }
            Goal::Idle(group) => self.outstanding(group) == 0,
            Goal::Tracked(_) => true,
        }
    }

    /// The pieces of work in `top` and the groups below it.
    pub fn outstanding(&self, top: Id) -> usize {
        let futures =
            self.tasks.iter().filter(|task| !task.ended).filter_map(|task| match task.goal {
                Goal::Tracked(group) => Some(group),
                Goal::Operation(operation) => self.group_of(operation),
                _ => None,
            });
        let groups = self.groups_from(top);
        let guards =
            groups.iter().map(|&it| self.handles().filter(|&held| held == Held::Busy(it)).count());
        guards.sum::<usize>() + futures.filter(|group| groups.contains(group)).count()
    }

    /// Whether a future is left that holds a handle to `owner`.
    pub(super) fn has_futures(&self, owner: Id) -> bool {
        self.tasks.iter().filter(|task| !task.ended).any(|task| match task.goal {
            Goal::Idle(group) | Goal::Tracked(group) => group == owner,
            Goal::Operation(operation) => {
                self.aborter_of(operation).or(self.group_of(operation)) == Some(owner)
            }
            Goal::Aborted(_) | Goal::Settled(_) | Goal::NextState(_) => false,
        })
    }

    pub(super) fn check_wakes(&mut self, since: usize) {
        for id in 0..self.tasks.len() {
            let Task { goal, waker, polling, .. } = self.tasks[id];
            let owed_now = match goal {
                Goal::Aborted(signal) | Goal::Settled(signal) => {
                    self.signals[signal].settled >= since
                }
                _ => since == 0,
            };
            let lost = owed_now && waker.is_some() && !polling && self.can_go_on(id);
            self.expect(!lost, format_args!("task {id}, for {goal:?}, was not woken"));
        }
    }
}
