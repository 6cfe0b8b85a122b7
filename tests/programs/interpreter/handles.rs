//! The program's handles: picking, comparing, cloning, dropping and forgetting them.

use std::cell::RefCell;
use std::rc::Rc;

use aborter::{
    AbortController, AbortGroup, AbortGuard, AbortSignal, Aborter, Busy, Deadline, Registration,
    ReusableAborter, State,
};

use super::Step;
use super::tasks::Task;
use super::world::{World, call, make, with};
use crate::model::{Cause, Fate, Held, Id, Model};

pub const STEPS: &[(&str, u8, Step)] = &[
    ("clone", 2, clone),
    ("drop", 10, || drop_slot(pick_unused(|_| true)?)),
    ("detach", 2, detach),
    ("forget", 1, forget),
];

pub enum Handle {
    Signal(AbortSignal),
    Controller(AbortController),
    Guard(AbortGuard),
    Registration(Registration),
    Task(RefCell<Task>),
    Deadline(Deadline),
    Aborter(Aborter),
    AborterGuard(AbortGuard<Aborter>),
    Reusable(ReusableAborter),
    Group(AbortGroup),
    Busy(Busy),
}

impl Handle {
    pub fn controller(&self) -> Option<&AbortController> {
        match self {
            Self::Controller(controller) => Some(controller),
            Self::Guard(guard) => Some(guard),
            _ => None,
        }
    }

    pub fn signal(&self) -> Option<AbortSignal> {
        match self {
            Self::Signal(signal) => Some(signal.clone()),
            other => other.controller().map(AbortController::signal),
        }
    }

    pub fn aborter(&self) -> Option<&Aborter> {
        match self {
            Self::Aborter(aborter) => Some(aborter),
            Self::AborterGuard(guard) => Some(guard),
            _ => None,
        }
    }

    pub fn group(&self) -> Option<&AbortGroup> {
        match self {
            Self::Group(group) => Some(group),
            _ => None,
        }
    }
}

/// A handle on loan to a step. No other step drops it meanwhile.
pub struct Picked {
    pub slot: Id,
    pub held: Held,
    pub id: Id,
    pub handle: Rc<Handle>,
}

/// Chooses among the handles that `suits` accepts, counting from the newest.
pub fn pick_by(suits: impl Fn(&Model, Held, &Rc<Handle>) -> bool) -> Option<Picked> {
    with(|world| {
        let slots = (0..world.handles.len()).rev().filter_map(|slot| {
            let (held, handle) = (world.model.held[slot]?, world.handles[slot].as_ref()?);
            suits(&world.model, held, handle).then_some(slot)
        });
        let slots: Vec<_> = slots.collect();
        let slot = *slots.get(world.below(slots.len().max(1)))?;
        world.lend(slot)
    })
}

pub fn pick(suits: impl Fn(&Handle) -> bool) -> Option<Picked> {
    pick_by(|_, _, handle| suits(handle))
}

/// The slot of a handle that no call is using.
pub fn pick_unused(suits: impl Fn(Held) -> bool) -> Option<Id> {
    Some(pick_by(|_, held, handle| Rc::strong_count(handle) == 1 && suits(held))?.slot)
}

/// Mostly a live signal, because a settled one has little left to show.
pub fn pick_signal() -> Option<(Id, AbortSignal)> {
    let any = with(|world| world.below(4) == 3);
    let picked = pick_by(|model, held, _| match held {
        Held::Signal(id) | Held::Controller(id) | Held::Guard(id) => {
            any || model.fate(id) == Fate::Live
        }
        _ => false,
    })?;
    Some((picked.id, picked.handle.signal()?))
}

/// Takes an unused handle out of the program's hands. The model is not told.
pub fn take(slot: Id) -> Option<Handle> {
    with(|world| Rc::into_inner(world.handles[slot].take()?))
}

pub fn drop_slot(slot: Id) -> Option<()> {
    let handle = take(slot)?;
    call(|model| model.release(slot), || drop(handle))
}

fn clone() -> Option<()> {
    let original = pick_by(|_, held, _| {
        matches!(held, Held::Signal(_) | Held::Controller(_) | Held::Owner(_))
    })?;
    make(
        |_| original.held,
        |_| match &*original.handle {
            Handle::Signal(signal) => Handle::Signal(signal.clone()),
            Handle::Controller(controller) => Handle::Controller(controller.clone()),
            Handle::Aborter(aborter) => Handle::Aborter(aborter.clone()),
            Handle::Reusable(reusable) => Handle::Reusable(reusable.clone()),
            Handle::Group(group) => Handle::Group(group.clone()),
            _ => unreachable!("no other handle was picked"),
        },
    )
    .map(drop)
}

fn detach() -> Option<()> {
    let slot = pick_unused(|held| {
        matches!(
            held,
            Held::Callback(_) | Held::Listener(_) | Held::Membership(_) | Held::Deadline(_)
        )
    })?;
    let handle = take(slot)?;
    call(
        |model| model.held[slot] = None,
        || match handle {
            Handle::Registration(registration) => registration.detach(),
            Handle::Deadline(deadline) => deadline.detach(),
            _ => unreachable!("no other handle was picked"),
        },
    )
}

/// To the crate this is `mem::forget`: the handle moves, and outlives all the others unused.
/// It is dropped last of all, so that the leak check can stay exact.
fn forget() -> Option<()> {
    let slot = pick_unused(|_| true)?;
    let handle = Rc::new(take(slot)?);
    call(|_| (), || with(|world| world.forgotten.push((slot, handle))))
}

pub fn drop_all() {
    with(|world| world.step = "drop at the end");
    let first = |world: &mut World| {
        let held = world.handles.iter().position(Option::is_some);
        let slot = held.or_else(|| {
            let (slot, handle) = world.forgotten.pop()?;
            world.handles[slot] = Some(handle);
            Some(slot)
        })?;
        world.picked = Vec::from_iter(world.model.held[slot]);
        Some(slot)
    };
    while let Some(slot) = with(first) {
        drop_slot(slot);
    }
    // A detached deadline keeps its signal's callbacks until it fires.
    super::time::advance(std::time::Duration::from_secs(1));
}

impl World {
    pub fn store(&mut self, slot: Id, handle: Handle) {
        self.handles.resize_with(self.model.held.len(), || None);
        self.handles[slot] = Some(Rc::new(handle));
    }

    pub fn lend(&mut self, slot: Id) -> Option<Picked> {
        let held = self.model.held[slot]?;
        self.picked.push(held);
        Some(Picked { slot, held, id: held.id(), handle: self.handles[slot].clone()? })
    }

    /// Compares all that can be read through a handle with the model.
    pub fn compare(&mut self) {
        let model = &mut self.model;
        for (slot, handle) in self.handles.iter().enumerate() {
            let (Some(handle), Some(held)) = (handle, model.held[slot]) else { continue };
            if let Some(signal) = handle.signal() {
                let (actual, expected) = (read(&signal), model.fate(held.id()));
                model.expect(
                    actual == Some(expected),
                    format_args!("{held:?} is {actual:?}, not {expected:?}"),
                );
            } else if let Some(aborter) = handle.aborter() {
                let (actual, expected) = (aborter.state(), model.state(held.id()));
                let agree =
                    actual == expected && aborter.is_aborted() == (actual == State::Aborted);
                model.expect(agree, format_args!("{held:?} is {actual:?}, not {expected:?}"));
            } else if let Some(group) = handle.group().filter(|_| self.frames.is_empty()) {
                let actual = group.is_aborted();
                model.expect(
                    actual == model.is_spent(held.id()),
                    format_args!("{held:?} is aborted: {actual}"),
                );
                let (actual, expected) = (group.outstanding().len(), model.outstanding(held.id()));
                model.expect(
                    actual == expected,
                    format_args!("{held:?} has {actual} outstanding, not {expected}"),
                );
            }
        }
    }
}

/// `None` if the signal's accessors disagree with one another.
fn read(signal: &AbortSignal) -> Option<Fate> {
    match (signal.is_aborted(), signal.is_closed(), signal.error(), signal.check()) {
        (false, false, None, Ok(())) => Some(Fate::Live),
        (false, true, None, Ok(())) => Some(Fate::Closed),
        (true, false, Some(error), Err(same)) if error == same => {
            Some(Fate::Aborted(Cause::of(&error)))
        }
        _ => None,
    }
}
