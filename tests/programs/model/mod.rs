//! What the documentation promises, as plain single-threaded tables.
//!
//! The interpreter tells the model of each call before it makes it, and reports whatever the
//! crate does to a callback, a waker or a piece of work. Nothing here counts references: who can
//! still abort what is worked out afresh from the handles that the program holds.

mod callbacks;
mod groups;
mod listeners;
mod operations;
mod owners;
mod signals;
mod tasks;
mod time;

use std::fmt::Arguments;
use std::time::Duration;

use aborter::{AbortError, Initiator, TimeoutError};

pub use self::listeners::{Event, Topic};
pub use self::operations::Plan;
pub use self::owners::Kind;
pub use self::signals::Fate;
pub use self::tasks::{Goal, Outcome};

/// An index into one of the model's tables.
pub type Id = usize;

/// As much of an `AbortError` as tells it from the others in a program.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cause {
    pub initiator: Initiator,
    pub reason: Option<usize>,
    pub timeout: Option<Duration>,
}

impl Cause {
    pub fn by(initiator: Initiator) -> Self {
        Self { initiator, reason: None, timeout: None }
    }

    pub fn timeout(duration: Duration) -> Self {
        Self { timeout: Some(duration), ..Self::by(Initiator::Timeout) }
    }

    pub fn of(error: &AbortError) -> Self {
        Self {
            initiator: error.initiator(),
            reason: error.reason().copied(),
            timeout: error.cause().map(TimeoutError::duration),
        }
    }
}

/// What one of the program's handles stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Held {
    Signal(Id),
    Controller(Id),
    Guard(Id),
    Callback(Id),
    Task(Id),
    Deadline(Id),
    Owner(Id),
    AborterGuard(Id),
    Listener(Id),
    Membership(Id),
    /// A guard that counts as work in this group.
    Busy(Id),
}

impl Held {
    pub fn id(self) -> Id {
        let (Self::Signal(id)
        | Self::Controller(id)
        | Self::Guard(id)
        | Self::Callback(id)
        | Self::Task(id)
        | Self::Deadline(id)
        | Self::Owner(id)
        | Self::AborterGuard(id)
        | Self::Listener(id)
        | Self::Membership(id)
        | Self::Busy(id)) = self;
        id
    }
}

#[derive(Default)]
pub struct Model {
    pub held: Vec<Option<Held>>,
    pub now: Duration,
    /// The current call changes several things, in an order that is not promised.
    pub staged: bool,
    /// The program has called into the middle of a staged call, so predictions no longer hold.
    pub lost: bool,
    /// Calls have been made from inside the current outermost one.
    pub nested: bool,
    pub faults: Vec<String>,
    ticks: usize,
    /// A child may have left its parent, so siblings go in any order.
    shuffled: bool,
    signals: Vec<signals::Signal>,
    callbacks: Vec<callbacks::Callback>,
    tasks: Vec<tasks::Task>,
    operations: Vec<operations::Operation>,
    deadlines: Vec<time::Deadline>,
    owners: Vec<owners::Owner>,
    listeners: Vec<listeners::Listener>,
    memberships: Vec<groups::Membership>,
}

impl Model {
    /// A number greater than all the earlier ones, to put events in order.
    pub fn tick(&mut self) -> usize {
        self.ticks += 1;
        self.ticks
    }

    /// Notes a broken prediction. A panic would not do: the crate may swallow it.
    pub fn expect(&mut self, holds: bool, fault: Arguments<'_>) {
        if !holds && !self.lost {
            self.faults.push(fault.to_string());
        }
    }

    pub fn hold(&mut self, held: Held) -> Id {
        push(&mut self.held, Some(held))
    }

    /// Those of the program, and those of its groups.
    fn handles(&self) -> impl Iterator<Item = Held> {
        self.held.iter().flatten().copied().chain(self.members())
    }

    /// The program drops a handle.
    pub fn release(&mut self, slot: Id) {
        let dropped = Cause::by(Initiator::Dropped);
        match self.held[slot].take().expect("a slot is released once") {
            Held::Signal(_) | Held::Controller(_) => {}
            Held::Owner(owner) => self.staged |= self.kind(owner) == Kind::Group,
            Held::Busy(_) => self.staged = true,
            Held::Guard(signal) => _ = self.abort(signal, dropped),
            Held::AborterGuard(owner) => _ = self.abort_owner(owner, dropped),
            Held::Callback(callback) => _ = self.unregister(callback),
            Held::Task(task) => self.drop_task(task),
            Held::Deadline(deadline) => self.disarm(deadline),
            Held::Listener(listener) => self.stop_listening(listener),
            Held::Membership(membership) => self.leave(membership),
        }
        self.shuffled = true;
    }

    /// Checks that all that became due at the tick `since`, or later, has been done.
    pub fn check_call(&mut self, since: usize) {
        self.check_callbacks(since);
        self.check_wakes(since);
    }

    /// Checks what is only promised once every call has returned.
    pub fn check_rest(&mut self) {
        self.check_wakes(0);
        self.check_unregistered();
        self.check_listeners();
        self.nested = false;
    }
}

fn push<T>(table: &mut Vec<T>, row: T) -> Id {
    table.push(row);
    table.len() - 1
}
