//! Operations: when the work starts and resumes, and what comes of it.

use std::time::Duration;

use aborter::{Initiator, State};

use super::{Cause, Id, Model, Outcome, push};

#[derive(Clone, Copy, Default)]
pub struct Plan {
    pub delay: Option<Duration>,
    pub timeout: Option<Duration>,
    pub grace: Option<Duration>,
}

#[derive(Default)]
pub(super) struct Operation {
    signal: Id,
    aborter: Option<Id>,
    /// The group that counts it.
    group: Option<Id>,
    plan: Plan,
    start: Option<Duration>,
    started: Option<Duration>,
    /// When a poll first saw the abort, which is when a grace begins.
    noticed: Option<Duration>,
    /// When it last looked at its timer. The work may move the clock after that.
    looked: Duration,
    /// What the work did in the current poll.
    worked: Option<Outcome>,
    work_panicked: bool,
    superseded: bool,
    finished: bool,
}

impl Model {
    /// Gives the operation and its signal.
    pub fn operation(&mut self, parent: Option<Id>, aborter: Option<Id>) -> (Id, Id) {
        let signal = self.link(parent.as_slice());
        (push(&mut self.operations, Operation { signal, aborter, ..Operation::default() }), signal)
    }

    /// An operation on this round of `group`. Gives it and its signal.
    pub fn operation_in(&mut self, group: Id) -> (Id, Id) {
        self.staged = true;
        let round = self.round(group);
        let ids = self.operation(Some(round), None);
        self.operations[ids.0].group = Some(group);
        ids
    }

    pub(super) fn group_of(&self, id: Id) -> Option<Id> {
        self.operations[id].group
    }

    pub fn configure(&mut self, id: Id, plan: Plan) {
        self.operations[id].plan = plan;
    }

    pub(super) fn supersede(&mut self, id: Id) {
        let Operation { signal, plan, started, finished, .. } = self.operations[id];
        let waits = plan.delay.is_some() && started.is_none();
        if !finished {
            self.operations[id].superseded = true;
            self.abort(
                signal,
                Cause::by(if waits { Initiator::Debounce } else { Initiator::Superseded }),
            );
        }
    }

    pub(super) fn enter(&mut self, id: Id) {
        let operation = &mut self.operations[id];
        (operation.worked, operation.looked) = (None, self.now);
        operation.start.get_or_insert(self.now + operation.plan.delay.unwrap_or_default());
        self.notice(id);
    }

    /// Work that stayed pending times out if it is late, and any abort is noticed.
    fn notice(&mut self, id: Id) {
        let Operation { signal, plan, worked, looked, .. } = self.operations[id];
        if let Some(timeout) = plan.timeout.filter(|_| worked.is_some() && self.is_late(id, looked))
        {
            self.abort(signal, Cause::timeout(timeout));
        }
        if self.cause(signal).is_some() {
            self.operations[id].noticed.get_or_insert(self.now);
        }
    }

    /// Gives the operation's signal.
    pub fn work_started(&mut self, id: Id) -> Id {
        let Operation { signal, start, noticed, .. } = self.operations[id];
        let allowed = noticed.is_none() && start.is_some_and(|start| start <= self.now);
        self.expect(allowed, format_args!("operation {id} started early, or when aborted"));
        self.operations[id].started = Some(self.now);
        signal
    }

    pub fn work_resumed(&mut self, id: Id) {
        self.notice(id);
        self.close_stranded();
        self.operations[id].looked = self.now;
        let allowed = self.operations[id].noticed.is_none() || !self.grace(id).is_zero();
        self.expect(allowed, format_args!("the work of operation {id} resumed after its abort"));
    }

    /// `outcome` is `None` if it panicked.
    pub fn work_gave(&mut self, id: Id, outcome: Option<Outcome>) {
        let operation = &mut self.operations[id];
        (operation.worked, operation.work_panicked) = (outcome, outcome.is_none());
    }

    /// Its destructor panicked, so whatever it gave is lost and the operation is left unfinished.
    pub fn work_broke(&mut self, id: Id) {
        if self.operations[id].worked == Some(Outcome::Pending) {
            self.notice(id);
        }
        self.operations[id].work_panicked = true;
    }

    /// Ends a poll, and gives its outcome.
    pub(super) fn exit(&mut self, id: Id) -> Outcome {
        let Operation { signal, started, looked, worked, work_panicked, .. } = self.operations[id];
        if work_panicked {
            return Outcome::Pending;
        }
        if let Some(value) = worked.filter(|&worked| worked != Outcome::Pending) {
            return self.finish(id, value);
        }
        self.notice(id);
        match self.cause(signal) {
            Some(cause) if self.grace(id).is_zero() || self.is_due(id, looked) => {
                self.operations[id].finished = true;
                Outcome::Aborted(cause)
            }
            _ => {
                let idled = worked.is_none() && (started.is_some() || self.is_due(id, looked));
                self.expect(!idled, format_args!("operation {id} left its work alone"));
                Outcome::Pending
            }
        }
    }

    fn finish(&mut self, id: Id, value: Outcome) -> Outcome {
        let Operation { signal, aborter, .. } = self.operations[id];
        self.operations[id].finished = true;
        match (aborter, self.cause(signal)) {
            (None, _) => value,
            (Some(_), Some(cause)) => Outcome::Aborted(cause),
            (Some(aborter), None) => {
                let failed = value == Outcome::Failed;
                self.change(aborter, id, if failed { State::Rejected } else { State::Fulfilled });
                value
            }
        }
    }

    fn grace(&self, id: Id) -> Duration {
        let Operation { plan, started, .. } = self.operations[id];
        started.and(plan.grace).unwrap_or_default()
    }

    fn is_late(&self, id: Id, now: Duration) -> bool {
        let Operation { plan, started, .. } = self.operations[id];
        started.zip(plan.timeout).is_some_and(|(started, timeout)| started + timeout <= now)
    }

    /// Whether a poll at `now` would take it further, even if its work stays pending.
    pub(super) fn is_due(&self, id: Id, now: Duration) -> bool {
        let Operation { signal, start, started, noticed, .. } = self.operations[id];
        if self.cause(signal).is_some() {
            noticed.is_none_or(|noticed| noticed + self.grace(id) <= now)
        } else {
            self.is_late(id, now) || (started.is_none() && start.is_some_and(|start| start <= now))
        }
    }

    pub(super) fn drop_operation(&mut self, id: Id) {
        let Operation { signal, finished, .. } = self.operations[id];
        if !finished {
            self.abort(signal, Cause::by(Initiator::Dropped));
        }
        self.operations[id].finished = true;
    }

    /// The signal of an operation that has not finished.
    pub(super) fn unfinished(&self, id: Id) -> Option<Id> {
        let Operation { signal, finished, .. } = self.operations[id];
        (!finished).then_some(signal)
    }

    pub(super) fn in_flight(&self) -> impl Iterator<Item = Id> {
        (0..self.operations.len()).filter_map(|id| self.unfinished(id))
    }

    /// The unfinished attempt that `signal` belongs to, its aborter, and the state that an abort
    /// leaves it in.
    pub(super) fn attempt_of(&self, signal: Id) -> Option<(Id, Id, State)> {
        let id = (0..self.operations.len()).find(|&id| self.unfinished(id) == Some(signal))?;
        let Operation { aborter, superseded, .. } = self.operations[id];
        Some((id, aborter?, if superseded { State::Superseded } else { State::Aborted }))
    }

    pub(super) fn aborter_of(&self, id: Id) -> Option<Id> {
        self.operations[id].aborter
    }

    pub(super) fn is_an_operations(&self, signal: Id) -> bool {
        self.operations.iter().any(|operation| operation.signal == signal)
    }
}
