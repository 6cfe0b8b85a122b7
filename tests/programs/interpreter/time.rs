//! Steps that set deadlines and move the clock.

use std::time::Duration;

use super::Step;
use super::handles::{Handle, pick};
use super::world::{below, call, make, model, with};
use crate::model::Held;

pub const STEPS: &[(&str, u8, Step)] = &[
    ("timeout", 2, timeout),
    ("abort_after", 3, abort_after),
    ("reset", 2, reset),
    ("advance", 5, || advance(stride())),
];

/// Zero, or a few milliseconds.
pub fn span() -> Duration {
    Duration::from_millis(below(8) as u64)
}

fn deadline() -> Duration {
    let span = span();
    model(|model| model.untied(span))
}

/// Some span, or just enough to reach the next deadline, or just too little.
fn stride() -> Duration {
    let next = model(|model| model.until_next_deadline());
    match below(4) {
        0 => next,
        1 => next.saturating_sub(Duration::from_nanos(1)),
        _ => span(),
    }
}

pub fn clock() -> aborter::ManualClock {
    with(|world| world.clock.clone())
}

fn timeout() -> Option<()> {
    let duration = deadline();
    make(
        |model| {
            let signal = model.link(&[]);
            model.arm(signal, duration);
            Held::Signal(signal)
        },
        |_| Handle::Signal(clock().timeout(duration)),
    )
    .map(drop)
}

fn abort_after() -> Option<()> {
    let picked = pick(|handle| handle.controller().is_some())?;
    let (controller, duration) = (picked.handle.controller()?, deadline());
    make(
        |model| Held::Deadline(model.arm(picked.id, duration)),
        |_| Handle::Deadline(clock().abort_after(controller, duration)),
    )
    .map(drop)
}

fn reset() -> Option<()> {
    let picked = pick(|handle| matches!(handle, Handle::Deadline(_)))?;
    let Handle::Deadline(handle) = &*picked.handle else { unreachable!("a deadline was picked") };
    let duration = deadline();
    call(|model| model.reset(picked.id, duration), || handle.reset(duration))
}

pub fn advance(duration: Duration) -> Option<()> {
    call(
        |model| {
            model.advance(duration);
            model.now
        },
        || {
            clock().advance(duration);
            clock().now()
        },
    )
}
