//! Deadlines on one manual clock.

use std::time::Duration;

use super::{Cause, Fate, Id, Model, push};

pub(super) struct Deadline {
    signal: Id,
    duration: Duration,
    /// `None` once disarmed.
    due: Option<Duration>,
}

impl Model {
    /// Lengthens `duration` until no deadline ties with it, since ties fire in any order.
    pub fn untied(&self, mut duration: Duration) -> Duration {
        while !duration.is_zero() && self.armed().any(|(due, _)| due == self.now + duration) {
            duration += Duration::from_nanos(1);
        }
        duration
    }

    pub fn until_next_deadline(&self) -> Duration {
        self.armed().min().map_or(Duration::ZERO, |(due, _)| due - self.now)
    }

    pub fn arm(&mut self, signal: Id, duration: Duration) -> Id {
        let deadline = push(&mut self.deadlines, Deadline { signal, duration, due: None });
        self.reset(deadline, duration);
        deadline
    }

    pub fn reset(&mut self, deadline: Id, duration: Duration) {
        let entry = &mut self.deadlines[deadline];
        (entry.duration, entry.due) = (duration, Some(self.now + duration));
        if duration.is_zero() {
            self.fire(deadline);
        }
    }

    pub(super) fn disarm(&mut self, deadline: Id) {
        self.deadlines[deadline].due = None;
    }

    pub fn advance(&mut self, duration: Duration) {
        self.staged = true;
        let end = self.now + duration;
        while let Some((due, deadline)) = self.armed().min().filter(|&(due, _)| due <= end) {
            self.now = due;
            self.fire(deadline);
        }
        self.now = end;
    }

    fn fire(&mut self, deadline: Id) {
        let Deadline { signal, duration, .. } = self.deadlines[deadline];
        self.abort(signal, Cause::timeout(duration));
    }

    fn armed(&self) -> impl Iterator<Item = (Duration, Id)> {
        let live = |deadline: &Deadline| self.fate(deadline.signal) == Fate::Live;
        let deadlines = self.deadlines.iter().zip(0..).filter(move |(it, _)| live(it));
        deadlines.filter_map(|(deadline, id)| Some((deadline.due?, id)))
    }

    /// The signals that a deadline can still abort.
    pub(super) fn timed(&self) -> impl Iterator<Item = Id> {
        self.armed().map(|(_, deadline)| self.deadlines[deadline].signal)
    }
}
