//! The user code that a program hands to the crate.

use std::panic::resume_unwind;
use std::sync::Arc;
use std::task::Wake;

use super::world::{below, model, with};
use crate::model::{Cause, Event, Held, Id};

const MAX_DEPTH: usize = 4;

/// The payload of a panic that the program asked for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Planted(usize);

/// What a probe does at one moment of its life: some steps, then perhaps a panic.
#[derive(Clone, Copy)]
pub struct Habit {
    steps: usize,
    panics: bool,
}

impl Habit {
    pub fn choose() -> Self {
        let choice = below(16);
        Self { steps: choice.saturating_sub(8) / 2, panics: matches!(choice, 9 | 11) }
    }

    /// Acts inside whichever call has reached the probe.
    fn act(self) {
        let staged = with(|world| world.frames.last().is_none_or(|frame| frame.staged));
        self.take_steps(staged);
        self.panic();
    }

    pub fn take_steps(self, staged: bool) {
        // The model hears of what a panic has dropped only once it has been caught.
        let staged = staged || std::thread::panicking();
        let allowed = with(|world| {
            let in_call = (1..MAX_DEPTH).contains(&world.frames.len()) && world.has_input();
            let allowed = self.steps > 0 && in_call && (world.unruly || !staged);
            world.model.lost |= allowed && staged;
            if !staged {
                world.compare();
            }
            allowed
        });
        if allowed {
            (0..self.steps).for_each(|_| super::step());
        }
    }

    /// A second panic while unwinding would end the process, whatever the crate did.
    pub fn will_panic(self) -> bool {
        self.panics && !std::thread::panicking() && with(|world| !world.frames.is_empty())
    }

    pub fn panic(self) {
        if self.will_panic() {
            let planted = with(|world| {
                world.note("panic", Vec::new());
                let planted = Planted(world.model.tick());
                let frame = world.frames.last_mut().expect("a call is under way");
                frame.first_panic.get_or_insert(planted);
                planted
            });
            // Unlike `panic!`, this skips the hook, which libFuzzer sets to abort.
            resume_unwind(Box::new(planted));
        }
    }
}

/// A callback, a listener or a waker.
pub struct Probe {
    /// What it is to the model. A waker is nothing but its number.
    role: Held,
    on_call: Habit,
    on_drop: Habit,
}

impl Probe {
    pub fn new(role: Held) -> Self {
        Self { role, on_call: Habit::choose(), on_drop: Habit::choose() }
    }

    pub fn id(&self) -> Id {
        self.role.id()
    }

    pub fn run(&self, cause: Cause) {
        model(|model| model.callback_ran(self.id(), cause));
        self.act("run", self.on_call);
    }

    pub fn hear(&self, event: Event) {
        model(|model| model.listener_heard(self.id(), event));
        self.act("hear", self.on_call);
    }

    fn act_staged(&self) {
        with(|world| world.note("destroy", vec![self.role]));
        self.on_drop.take_steps(true);
        self.on_drop.panic();
    }

    fn act(&self, event: &'static str, habit: Habit) {
        with(|world| world.note(event, vec![self.role]));
        habit.act();
    }
}

impl Wake for Probe {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        model(|model| model.woken(self.id()));
        if may_upset_a_poll() {
            self.act("wake", self.on_call);
        }
    }
}

impl Drop for Probe {
    fn drop(&mut self) {
        match self.role {
            Held::Callback(id) => model(|model| model.callback_dropped(id)),
            Held::Task(_) if !may_upset_a_poll() => return,
            // A waker may be let go at any point of a call.
            Held::Task(_) => return self.act_staged(),
            _ => {}
        }
        self.act("destroy", self.on_drop);
    }
}

/// How far a poll had got when one of its wakers acted can't be known, so only an unruly
/// program lets them.
fn may_upset_a_poll() -> bool {
    with(|world| {
        let polling = world.frames.last().is_some_and(|frame| frame.polling);
        world.model.lost |= polling && world.unruly;
        !polling || world.unruly
    })
}
