//! The state of the running program, and the one way in which it calls the crate.

use std::cell::RefCell;
use std::fmt::{Debug, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use aborter::{AbortError, Initiator, ManualClock};

use super::handles::Handle;
use super::probe::Planted;
use super::{Steps, Summary};
use crate::model::{Cause, Held, Id, Model};

thread_local! {
    /// Probes reach the program through this, so they own no handle and form no cycle.
    static WORLD: RefCell<Option<World>> = const { RefCell::new(None) };
}

/// `access` must run no probe.
pub fn with<R>(access: impl FnOnce(&mut World) -> R) -> R {
    WORLD.with_borrow_mut(|world| access(world.as_mut().expect("a program is running")))
}

pub fn model<R>(access: impl FnOnce(&mut Model) -> R) -> R {
    with(|world| access(&mut world.model))
}

/// The program's next choice, from `0..bound`.
pub fn below(bound: usize) -> usize {
    with(|world| world.below(bound))
}

pub fn flip() -> bool {
    below(2) == 1
}

/// A call that has not returned yet.
#[derive(Default)]
pub struct Frame {
    pub staged: bool,
    pub polling: bool,
    pub first_panic: Option<Planted>,
}

pub struct World {
    pub model: Model,
    /// Beside `model.held`. A handle is shared only while a call is using it.
    pub handles: Vec<Option<Rc<Handle>>>,
    pub forgotten: Vec<(Id, Rc<Handle>)>,
    pub clock: ManualClock,
    pub frames: Vec<Frame>,
    pub unruly: bool,
    pub steps: Steps,
    pub step: &'static str,
    /// The handles that the current step has picked.
    pub picked: Vec<Held>,
    input: std::vec::IntoIter<u8>,
    trace: Vec<(usize, &'static str, Vec<Held>)>,
    summary: Summary,
}

impl World {
    pub fn begin(steps: Steps, bytes: &[u8]) {
        let mut input = Vec::from(bytes).into_iter();
        WORLD.set(Some(Self {
            model: Model::default(),
            handles: Vec::new(),
            forgotten: Vec::new(),
            clock: ManualClock::new(),
            frames: Vec::new(),
            unruly: input.next().is_some_and(|byte| byte % 4 == 3),
            steps,
            step: "",
            picked: Vec::new(),
            input,
            trace: Vec::new(),
            summary: Summary::default(),
        }));
    }

    pub fn end() -> Result<Summary, String> {
        // What the clock still holds may have probes, which need the world.
        with(|world| world.model.lost = true);
        drop(with(|world| std::mem::take(&mut world.clock)));
        let world = WORLD.take().expect("a program is running");
        if world.model.faults.is_empty() {
            return Ok(world.summary);
        }
        let mut report = String::new();
        for (depth, step, handles) in world.trace {
            writeln!(report, "{}{step} {handles:?}", "    ".repeat(depth)).unwrap();
        }
        Err(report + &world.model.faults.join("\n"))
    }

    pub fn has_input(&self) -> bool {
        self.input.len() > 0
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.input.next().map_or(0, |byte| usize::from(byte) % bound)
    }

    pub fn note(&mut self, event: &'static str, handles: Vec<Held>) {
        if self.model.faults.is_empty() {
            self.trace.push((self.frames.len(), event, handles));
        }
    }

    fn enter<P>(&mut self, predict: impl FnOnce(&mut Model) -> P) -> (usize, P) {
        let picked = std::mem::take(&mut self.picked);
        self.note(self.step, picked);
        let nested = !self.frames.is_empty();
        self.model.nested |= nested;
        self.model.staged = false;
        if !self.model.lost {
            self.summary.compared += 1;
            self.summary.nested += usize::from(nested);
        }
        let since = self.model.tick();
        let prediction = predict(&mut self.model);
        self.model.close_stranded();
        self.frames.push(Frame { staged: self.model.staged, ..Frame::default() });
        (since, prediction)
    }

    fn exit(&mut self, since: usize, panic: Option<Planted>) {
        let frame = self.frames.pop().expect("each call has a frame");
        let first = frame.first_panic;
        self.model.expect(panic == first, format_args!("{panic:?} came out, not {first:?}"));
        self.summary.panics += usize::from(panic.is_some());
        self.model.staged |= frame.staged;
        self.model.close_stranded();
        self.model.check_call(since);
        self.compare();
        if self.frames.is_empty() {
            self.model.check_rest();
        }
    }
}

/// Makes one call: tells the model, calls the crate, and lets `conclude` tell the model the
/// result, which is `None` after a panic.
pub fn transact<P: Copy, T, R>(
    predict: impl FnOnce(&mut Model) -> P,
    real: impl FnOnce(P) -> T,
    conclude: impl FnOnce(&mut World, P, Option<T>) -> R,
) -> R {
    let (since, prediction) = with(|world| world.enter(predict));
    let result = catch_unwind(AssertUnwindSafe(|| real(prediction)));
    with(|world| {
        let panic = result.as_ref().err().and_then(|payload| {
            let planted = payload.downcast_ref().copied();
            if planted.is_none() {
                world.model.faults.push("the crate panicked".into());
            }
            planted
        });
        let conclusion = conclude(world, prediction, result.ok());
        world.exit(since, panic);
        conclusion
    })
}

/// A call whose result the model predicts.
pub fn call<T: Copy + Debug + PartialEq>(
    predict: impl FnOnce(&mut Model) -> T,
    real: impl FnOnce() -> T,
) -> Option<()> {
    transact(
        predict,
        |_| real(),
        |world, expected, actual| {
            let agree = actual.is_none_or(|actual| actual == expected);
            world.model.expect(agree, format_args!("it gave {actual:?}, not {expected:?}"));
        },
    );
    Some(())
}

/// A call that gives a new handle. Gives its slot, unless the call panicked.
pub fn make(
    predict: impl FnOnce(&mut Model) -> Held,
    real: impl FnOnce(Id) -> Handle,
) -> Option<Id> {
    transact(
        |model| {
            let held = predict(model);
            (model.hold(held), held)
        },
        |(_, held)| real(held.id()),
        |world, (slot, held), handle| match handle {
            Some(handle) => {
                world.note("=", vec![held]);
                world.store(slot, handle);
                Some(slot)
            }
            None => {
                world.model.release(slot);
                None
            }
        },
    )
}

/// An error that no other in the program equals.
pub fn fresh_error() -> AbortError {
    let error = AbortError::new().with_reason(model(Model::tick));
    if flip() { error.with_initiator(Initiator::System) } else { error }
}

/// The argument of `abort_with`, or `None` for a bare `abort`, and the cause that either gives.
pub fn choose_error() -> (Option<AbortError>, Cause) {
    let error = flip().then(fresh_error);
    let cause = error.as_ref().map_or(Cause::by(Initiator::User), Cause::of);
    (error, cause)
}
