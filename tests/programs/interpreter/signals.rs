//! Steps that make, link, abort and close signals, and register callbacks on them.

use aborter::{AbortController, AbortSignal};

use super::Step;
use super::handles::{Handle, pick, pick_signal, pick_unused, take};
use super::probe::Probe;
use super::world::{below, call, choose_error, flip, fresh_error, make, model};
use crate::model::{Cause, Held, Id};

pub const STEPS: &[(&str, u8, Step)] = &[
    ("controller", 3, controller),
    ("settled signal", 1, settled_signal),
    ("signal", 2, signal),
    ("child", 6, child),
    ("link", 4, link),
    ("guard", 1, guard),
    ("disarm", 1, disarm),
    ("abort", 5, abort),
    ("close", 1, close),
    ("on_abort", 9, on_abort),
    ("unregister", 2, unregister),
];

fn controller() -> Option<()> {
    make(|model| Held::Controller(model.link(&[])), |_| Handle::Controller(AbortController::new()))
        .map(drop)
}

fn settled_signal() -> Option<()> {
    let error = flip().then(fresh_error);
    let cause = error.as_ref().map(Cause::of);
    make(
        |model| {
            let signal = model.link(&[]);
            if let Some(cause) = cause {
                model.abort(signal, cause);
            }
            Held::Signal(signal)
        },
        |_| Handle::Signal(error.map_or(AbortSignal::never(), AbortSignal::aborted_with)),
    )
    .map(drop)
}

fn signal() -> Option<()> {
    let (id, signal) = pick_signal()?;
    make(|_| Held::Signal(id), |_| Handle::Signal(signal)).map(drop)
}

fn child() -> Option<()> {
    let (id, parent) = pick_signal()?;
    make(|model| Held::Controller(model.link(&[id])), |_| Handle::Controller(parent.child()))
        .map(drop)
}

fn link() -> Option<()> {
    let (ids, parents): (Vec<Id>, Vec<_>) = (0..below(5)).filter_map(|_| pick_signal()).unzip();
    if flip() {
        make(|model| Held::Signal(model.link(&ids)), |_| Handle::Signal(AbortSignal::any(parents)))
    } else {
        make(
            |model| Held::Controller(model.link(&ids)),
            |_| Handle::Controller(AbortController::linked(&parents)),
        )
    }
    .map(drop)
}

fn guard() -> Option<()> {
    let picked = pick(|handle| handle.controller().is_some())?;
    let controller = picked.handle.controller()?.clone();
    make(|_| Held::Guard(picked.id), |_| Handle::Guard(controller.abort_on_drop())).map(drop)
}

fn disarm() -> Option<()> {
    let slot = pick_unused(|held| matches!(held, Held::Guard(_)))?;
    let Handle::Guard(guard) = take(slot)? else { unreachable!("a guard was picked") };
    let signal = model(|model| model.held[slot].take())?.id();
    make(|_| Held::Controller(signal), |_| Handle::Controller(guard.disarm())).map(drop)
}

fn abort() -> Option<()> {
    let picked = pick(|handle| handle.controller().is_some())?;
    let (controller, (error, cause)) = (picked.handle.controller()?, choose_error());
    call(
        |model| model.abort(picked.id, cause),
        || error.map_or_else(|| controller.abort(), |error| controller.abort_with(error)),
    )
}

fn close() -> Option<()> {
    let picked = pick(|handle| handle.controller().is_some())?;
    let controller = picked.handle.controller()?;
    call(|model| model.close(picked.id), || controller.close())
}

fn on_abort() -> Option<()> {
    let (id, signal) = pick_signal()?;
    make(
        |model| Held::Callback(model.register(id)),
        |callback| {
            let probe = Probe::new(Held::Callback(callback));
            Handle::Registration(signal.on_abort(move |error| probe.run(Cause::of(error))))
        },
    )
    .map(drop)
}

fn unregister() -> Option<()> {
    let slot = pick_unused(|held| matches!(held, Held::Callback(_)))?;
    let Handle::Registration(registration) = take(slot)? else {
        unreachable!("a callback was picked")
    };
    let callback = model(|model| model.held[slot].take())?.id();
    call(|model| model.unregister(callback), || registration.unregister())
}
