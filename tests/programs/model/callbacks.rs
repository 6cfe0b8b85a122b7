//! A signal's callbacks: whether, when and in which order they run or are dropped.

use super::{Cause, Fate, Id, Model, push};

pub(super) struct Callback {
    signal: Id,
    registered: usize,
    unregistered: bool,
    ran: Option<(usize, Cause)>,
    dropped: bool,
}

impl Model {
    pub fn register(&mut self, signal: Id) -> Id {
        let registered = self.tick();
        let callback =
            Callback { signal, registered, unregistered: false, ran: None, dropped: false };
        push(&mut self.callbacks, callback)
    }

    pub fn unregister(&mut self, callback: Id) -> bool {
        let callback = &mut self.callbacks[callback];
        callback.unregistered = callback.ran.is_none();
        callback.unregistered
    }

    pub fn callback_ran(&mut self, id: Id, cause: Cause) {
        self.callbacks[id].ran = Some((self.tick(), cause));
        let wanted = !self.callbacks[id].unregistered;
        self.expect(wanted, format_args!("callback {id} ran though it was unregistered"));
    }

    pub fn callback_dropped(&mut self, id: Id) {
        self.callbacks[id].dropped = true;
    }

    pub(super) fn check_callbacks(&mut self, since: usize) {
        let mut runs = Vec::new();
        for id in 0..self.callbacks.len() {
            let Callback { signal, registered, unregistered, ran, dropped } = self.callbacks[id];
            let (fate, settled) = (self.fate(signal), self.signals[signal].settled);
            if unregistered || (fate != Fate::Live && settled.max(registered) < since) {
                continue;
            }
            let heard = ran.map(|(_, cause)| cause);
            self.expect(
                heard == self.cause(signal) && dropped == (fate != Fate::Live),
                format_args!("callback {id} on {fate:?} heard {heard:?}; dropped: {dropped}"),
            );
            // One that came after the abort ran at once, outside the order.
            if let Some((tick, _)) = ran.filter(|_| registered < settled) {
                runs.push((settled, tick, id));
            }
        }
        runs.sort_unstable();
        for (index, &(abort, _, first)) in runs.iter().enumerate() {
            for &(.., second) in runs[index + 1..].iter().take_while(|run| run.0 == abort) {
                let in_order = self.may_precede(first, second);
                self.expect(in_order, format_args!("callback {first} ran before {second}"));
            }
        }
    }

    fn may_precede(&self, first: Id, second: Id) -> bool {
        let [one, other] = [first, second].map(|callback| self.callbacks[callback].signal);
        if one == other {
            first < second
        } else {
            self.staged || self.signals[one].rank <= self.signals[other].rank
        }
    }

    pub(super) fn check_unregistered(&mut self) {
        let kept = self.callbacks.iter().position(|it| it.unregistered && !it.dropped);
        self.expect(kept.is_none(), format_args!("the unregistered callback {kept:?} is kept"));
    }
}
