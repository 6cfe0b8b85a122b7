//! What the listeners of aborters and groups hear.

use std::mem::take;

use aborter::State;

use super::{Cause, Id, Model, push};

/// What a listener has asked to hear. A group's `after_abort` counts as `Abort`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Topic {
    BeforeAbort,
    Abort,
    State,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    Abort(Cause),
    State(State),
}

pub(super) struct Listener {
    owner: Id,
    topic: Topic,
    active: bool,
    /// It came or went within the current outermost call, so it may hear any part of that.
    passing: bool,
    expected: Vec<Event>,
    heard: Vec<Event>,
}

impl Model {
    pub fn listen(&mut self, owner: Id, topic: Topic) -> Id {
        let (expected, heard) = Default::default();
        let listener = Listener { owner, topic, active: true, passing: true, expected, heard };
        push(&mut self.listeners, listener)
    }

    pub(super) fn stop_listening(&mut self, listener: Id) {
        let listener = &mut self.listeners[listener];
        (listener.active, listener.passing) = (false, true);
    }

    pub fn clear_listeners(&mut self, owner: Id) {
        self.staged = true;
        for id in 0..self.listeners.len() {
            if self.listeners[id].owner == owner {
                self.stop_listening(id);
            }
        }
    }

    pub(super) fn announce(&mut self, owner: Id, topic: Topic, event: Event) {
        for listener in &mut self.listeners {
            if listener.active && (listener.owner, listener.topic) == (owner, topic) {
                listener.expected.push(event);
            }
        }
    }

    pub fn listener_heard(&mut self, id: Id, event: Event) {
        self.listeners[id].heard.push(event);
        let active = self.listeners[id].active;
        self.expect(active, format_args!("listener {id} heard {event:?} after its removal"));
    }

    pub(super) fn check_listeners(&mut self) {
        for id in 0..self.listeners.len() {
            let listener = &mut self.listeners[id];
            let (heard, expected) = (take(&mut listener.heard), take(&mut listener.expected));
            let count = |events: &[Event], event| events.iter().filter(|it| *it == event).count();
            let interleaved = self.nested
                && heard
                    .iter()
                    .chain(&expected)
                    .all(|it| count(&heard, it) == count(&expected, it));
            let (passing, owner) = (take(&mut listener.passing), listener.owner);
            let passing = self.nested && (passing || !self.is_alive(owner));
            self.expect(
                heard == expected || interleaved || passing,
                format_args!("listener {id} heard {heard:?}, not {expected:?}"),
            );
        }
    }
}
