//! Aborters, reusable aborters and groups: the handles that outlive the signals they hand out.

use aborter::State;

use super::{Cause, Event, Held, Id, Model, Topic, push};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Aborter,
    Reusable,
    Group,
}

pub(super) struct Owner {
    kind: Kind,
    parent: Option<Id>,
    /// An aborter's newest operation, or the signal of this round if it has been handed out.
    current: Option<Id>,
    state: State,
    /// A group that was aborted, and has not been used since.
    spent: bool,
    /// Why a group was shut down.
    shut_down: Option<Cause>,
}

impl Model {
    pub fn owner(&mut self, kind: Kind, parent: Option<Id>) -> Id {
        let owner = Owner {
            kind,
            parent,
            current: None,
            state: State::Idle,
            spent: false,
            shut_down: None,
        };
        push(&mut self.owners, owner)
    }

    pub fn kind(&self, owner: Id) -> Kind {
        self.owners[owner].kind
    }

    pub(super) fn parent(&self, owner: Id) -> Option<Id> {
        self.owners[owner].parent
    }

    fn parents_cause(&self, owner: Id) -> Option<Cause> {
        self.cause(self.owners[owner].parent?)
    }

    pub fn state(&self, aborter: Id) -> State {
        self.owners[aborter].state
    }

    /// Gives the operation and its signal.
    pub fn attempt(&mut self, aborter: Id) -> (Id, Id) {
        let Owner { parent, current: previous, .. } = self.owners[aborter];
        let (operation, signal) = self.operation(parent, Some(aborter));
        let stillborn = self.cause(signal);
        let owner = &mut self.owners[aborter];
        (owner.current, owner.state) = (Some(operation), State::Pending);
        if let Some(previous) = previous {
            self.supersede(previous);
        }
        self.announce(aborter, Topic::State, Event::State(State::Pending));
        if let Some(cause) = stillborn {
            self.tell_owners(signal, cause, &mut Vec::new());
        }
        (operation, signal)
    }

    pub(super) fn change(&mut self, aborter: Id, attempt: Id, state: State) {
        let owner = &mut self.owners[aborter];
        if owner.current == Some(attempt) {
            owner.state = state;
        }
        self.announce(aborter, Topic::State, Event::State(state));
    }

    /// The signal of this round.
    pub fn round(&mut self, owner: Id) -> Id {
        let Owner { parent, current, shut_down, .. } = self.owners[owner];
        if let Some(cause) = shut_down {
            let signal = self.link(&[]);
            self.abort(signal, cause);
            return signal;
        }
        let signal = current.unwrap_or_else(|| self.link(parent.as_slice()));
        (self.owners[owner].current, self.owners[owner].spent) = (Some(signal), false);
        signal
    }

    /// Tells whether an attempt or a round was in flight.
    pub fn abort_owner(&mut self, owner: Id, cause: Cause) -> bool {
        if self.kind(owner) == Kind::Aborter {
            let signal = self.owners[owner].current.and_then(|attempt| self.unfinished(attempt));
            return signal.is_some_and(|signal| self.abort(signal, cause));
        }
        self.end_rounds(owner, cause, &mut Vec::new());
        true
    }

    /// Tells whether this call did it.
    pub fn shut_down(&mut self, top: Id, cause: Cause) -> bool {
        let is_first = self.owners[top].shut_down.is_none();
        if is_first {
            for group in self.groups_from(top) {
                self.owners[group].shut_down.get_or_insert(cause);
            }
            self.abort_owner(top, cause);
        }
        is_first
    }

    pub(super) fn shutdown_cause(&self, group: Id) -> Option<Cause> {
        self.owners[group].shut_down
    }

    /// Ends the rounds of `top` and the groups below it, but not of those in `reached`, which this
    /// abort has come to by another route.
    fn end_rounds(&mut self, top: Id, cause: Cause, reached: &mut Vec<Id>) {
        for owner in self.groups_from(top) {
            if self.kind(owner) == Kind::Group && reached.contains(&owner) {
                continue;
            }
            reached.push(owner);
            self.staged |= self.kind(owner) == Kind::Group;
            self.owners[owner].spent = true;
            if let Some(signal) = self.owners[owner].current.take() {
                self.abort_within(signal, cause, reached);
            }
            self.announce(owner, Topic::BeforeAbort, Event::Abort(cause));
            self.announce(owner, Topic::Abort, Event::Abort(cause));
        }
    }

    /// Passes the abort of `signal` on to the owners that follow it.
    pub(super) fn tell_owners(&mut self, signal: Id, cause: Cause, reached: &mut Vec<Id>) {
        if let Some((attempt, aborter, state)) = self.attempt_of(signal) {
            self.announce(aborter, Topic::Abort, Event::Abort(cause));
            self.change(aborter, attempt, state);
        }
        self.abort_members(signal, cause);
        for id in 0..self.owners.len() {
            let Owner { kind, parent, .. } = self.owners[id];
            if kind != Kind::Aborter && parent == Some(signal) && self.is_alive(id) {
                self.end_rounds(id, cause, reached);
            }
        }
    }

    pub fn is_spent(&self, top: Id) -> bool {
        let spent = |group: Id| self.owners[group].spent || self.parents_cause(group).is_some();
        self.parents_cause(top).is_some() || self.groups_from(top).into_iter().all(spent)
    }

    /// Whether the program can still reach it.
    pub(super) fn is_alive(&self, owner: Id) -> bool {
        let keeping = [Held::Owner(owner), Held::AborterGuard(owner), Held::Busy(owner)];
        self.handles().any(|held| keeping.contains(&held))
            || self.has_futures(owner)
            || self.edges().any(|(parent, child)| child == owner && self.is_alive(parent))
    }

    /// The signals of the rounds that can still be ended.
    pub(super) fn rounds(&self) -> impl Iterator<Item = Id> {
        self.owners.iter().zip(0..).filter_map(|(owner, id)| {
            owner.current.filter(|_| owner.kind != Kind::Aborter && self.is_alive(id))
        })
    }
}
