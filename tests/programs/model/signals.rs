//! The graph of signals, and how aborting and closing spread through it.

use std::collections::VecDeque;

use super::{Cause, Held, Id, Model, push};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fate {
    Live,
    Closed,
    Aborted(Cause),
}

pub(super) struct Signal {
    pub fate: Fate,
    /// The tick at which it settled. The signals of one abort share it.
    pub settled: usize,
    /// Within one abort, the callbacks of a lower rank run first.
    pub rank: usize,
    parents: Vec<Id>,
    children: Vec<Id>,
}

impl Model {
    pub fn fate(&self, signal: Id) -> Fate {
        self.signals[signal].fate
    }

    pub fn cause(&self, signal: Id) -> Option<Cause> {
        match self.fate(signal) {
            Fate::Aborted(cause) => Some(cause),
            Fate::Live | Fate::Closed => None,
        }
    }

    /// A new signal, born aborted if one of its `parents` is.
    pub fn link(&mut self, parents: &[Id]) -> Id {
        let signal = Signal {
            fate: Fate::Live,
            settled: 0,
            rank: 0,
            parents: parents.to_vec(),
            children: Vec::new(),
        };
        let id = push(&mut self.signals, signal);
        for &parent in parents {
            self.signals[parent].children.push(id);
        }
        if let Some(cause) = parents.iter().find_map(|&parent| self.cause(parent)) {
            self.abort(id, cause);
        }
        id
    }

    pub fn abort(&mut self, root: Id, cause: Cause) -> bool {
        self.abort_within(root, cause, &mut Vec::new())
    }

    /// Aborts as part of an abort that has `reached` some groups already.
    pub(super) fn abort_within(&mut self, root: Id, cause: Cause, reached: &mut Vec<Id>) -> bool {
        let tick = self.tick();
        let mut marked = Vec::new();
        let mut queue = VecDeque::from([(root, 0)]);
        while let Some((signal, depth)) = queue.pop_front() {
            if self.fate(signal) == Fate::Live {
                self.signals[signal].rank = if self.shuffled { depth } else { marked.len() };
                self.settle(signal, Fate::Aborted(cause), tick);
                marked.push(signal);
                let children = &self.signals[signal].children;
                queue.extend(children.iter().map(|&child| (child, depth + 1)));
            }
        }
        self.shuffled |= !marked.is_empty();
        for &signal in &marked {
            self.tell_owners(signal, cause, reached);
        }
        !marked.is_empty()
    }

    pub fn close(&mut self, signal: Id) -> bool {
        let closes = self.fate(signal) == Fate::Live && !self.is_an_operations(signal);
        if closes {
            let tick = self.tick();
            self.settle(signal, Fate::Closed, tick);
            self.shuffled = true;
        }
        closes
    }

    /// Closes each signal that nothing can abort. A round that closes lets go of its members,
    /// which may strand more.
    pub fn close_stranded(&mut self) {
        self.close_once();
        while self.drop_members_of_closed_rounds() {
            self.close_once();
        }
    }

    /// One pass is enough, because parents come first in the table.
    fn close_once(&mut self) {
        let mut abortable = vec![false; self.signals.len()];
        let controlled = self.handles().filter_map(|held| match held {
            Held::Controller(signal) | Held::Guard(signal) => Some(signal),
            _ => None,
        });
        let sources = controlled.chain(self.timed()).chain(self.in_flight()).chain(self.rounds());
        sources.for_each(|signal| abortable[signal] = true);

        let tick = self.tick();
        for (signal, abortable) in abortable.into_iter().enumerate() {
            let is_live = |&signal: &Id| self.fate(signal) == Fate::Live;
            if !abortable && is_live(&signal) && !self.signals[signal].parents.iter().any(is_live) {
                self.settle(signal, Fate::Closed, tick);
            }
        }
    }

    fn settle(&mut self, signal: Id, fate: Fate, tick: usize) {
        let signal = &mut self.signals[signal];
        (signal.fate, signal.settled) = (fate, tick);
    }
}
