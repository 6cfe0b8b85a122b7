//! Turns bytes into a program over the crate's API, and runs it beside the model.
//!
//! Each step is one call. The callbacks, wakers and work that a program hands to the crate are
//! [probes](probe): they report to the model, and may take further steps or panic. After every
//! call, at any depth, all that can be seen through the program's handles is compared with the
//! model. At the end everything is dropped, and the heap must be where it began.
//!
//! A few calls are *staged*: they change several things in an order that is not promised, so
//! probes only panic in them. One program in four is *unruly*, and takes steps there as well.
//! From then on it is checked for stray panics and leaks alone.

mod handles;
mod operations;
mod owners;
mod probe;
mod signals;
mod tasks;
mod time;
mod world;

use self::world::{World, with};
use crate::heap;

#[global_allocator]
static HEAP: heap::Counting = heap::Counting;

/// A step does nothing if the program holds no handle that it could use.
type Step = fn() -> Option<()>;

/// The steps that a program may take, each with its name and its weight.
pub type Steps = &'static [&'static [(&'static str, u8, Step)]];

pub const SIGNAL_TREES: Steps = &[signals::STEPS, tasks::STEPS, handles::STEPS];

pub const WHOLE_API: Steps =
    &[signals::STEPS, tasks::STEPS, handles::STEPS, time::STEPS, operations::STEPS, owners::STEPS];

/// How much of a program ran.
#[derive(Clone, Copy, Debug, Default)]
pub struct Summary {
    /// Calls that were compared with the model, and those of them made inside another.
    pub compared: usize,
    pub nested: usize,
    pub panics: usize,
}

/// Runs one program. A fault is described together with the steps that led to it.
pub fn run(steps: Steps, bytes: &[u8]) -> Result<Summary, String> {
    let before = heap::live_bytes();
    execute(steps, bytes);
    let summary = World::end()?;
    let leaked = heap::live_bytes() - before;
    if leaked == 0 {
        return Ok(summary);
    }
    // The record of the steps had to be freed before the heap was counted.
    execute(steps, bytes);
    with(|world| world.model.faults.push(format!("{leaked} bytes leaked")));
    World::end()
}

fn execute(steps: Steps, bytes: &[u8]) {
    World::begin(steps, bytes);
    while with(|world| world.has_input() && world.model.faults.is_empty()) {
        step();
    }
    handles::drop_all();
}

fn step() {
    let step = with(|world| {
        let steps = world.steps.iter().copied().flatten();
        let mut ticket = world.below(steps.clone().map(|step| usize::from(step.1)).sum());
        for &(name, weight, step) in steps {
            match ticket.checked_sub(weight.into()) {
                Some(rest) => ticket = rest,
                None => {
                    world.step = name;
                    world.picked.clear();
                    return step;
                }
            }
        }
        unreachable!("the ticket is below the total weight")
    });
    step();
}
