//! Steps that make waits, and poll any future with an old waker or a new one.

use std::cell::RefCell;
use std::future::pending;
use std::pin::{Pin, pin};
use std::sync::{Arc, Weak};
use std::task::{Context, Poll, Waker};

use aborter::AbortError;
use aborter::prelude::*;
use futures_lite::{Stream, stream};

use super::Step;
use super::handles::{Handle, Picked, drop_slot, pick, pick_signal};
use super::probe::Probe;
use super::world::{below, call, flip, make, model, transact, with};
use crate::model::{Cause, Goal, Held, Id, Model, Outcome};

pub const STEPS: &[(&str, u8, Step)] =
    &[("wait", 5, wait), ("poll", 12, poll_any), ("forget a borrowing wait", 1, forget_wait)];

pub struct Task {
    items: Pin<Box<dyn Stream<Item = Outcome>>>,
    /// Weak, so that it is the crate that runs a waker's destructor.
    waker: Weak<Probe>,
}

impl Handle {
    pub fn stream(items: impl Stream<Item = Outcome> + 'static) -> Self {
        Self::Task(RefCell::new(Task { items: Box::pin(items), waker: Weak::new() }))
    }

    pub fn future<F: Future + 'static>(future: F, describe: fn(F::Output) -> Outcome) -> Self {
        // Rust leaks a block's value if a destructor panics on the way out, so that value must
        // own nothing, and `future` must outlive its `await`.
        let mut future = Box::pin(async move { describe(pin!(future).await) });
        Self::stream(stream::poll_fn(move |context| future.as_mut().poll(context).map(Some)))
    }
}

pub fn aborted(error: AbortError) -> Outcome {
    Outcome::Aborted(Cause::of(&error))
}

fn wait() -> Option<()> {
    let (id, signal) = pick_signal()?;
    let kind = below(4);
    let goal = if kind == 0 { Goal::Settled(id) } else { Goal::Aborted(id) };
    let slot = make(
        |model| Held::Task(model.spawn(goal)),
        |_| {
            Handle::future(
                async move {
                    match kind {
                        0 => signal.settled().await,
                        1 => Some(signal.aborted().await),
                        2 => Some(signal.aborted_owned().await),
                        _ => pending::<()>().abortable(signal).await.err(),
                    }
                },
                |error| error.map_or(Outcome::Done, aborted),
            )
        },
    )?;
    perhaps_poll(slot)
}

/// Most futures are polled as soon as they are made.
pub fn perhaps_poll(slot: Id) -> Option<()> {
    (below(4) != 3).then_some(())?;
    with(|world| world.step = "poll");
    poll(with(|world| world.lend(slot))?)
}

fn poll_any() -> Option<()> {
    poll(pick(|handle| matches!(handle, Handle::Task(task) if task.try_borrow_mut().is_ok()))?)
}

fn new_waker() -> Arc<Probe> {
    Arc::new(Probe::new(Held::Task(model(Model::tick))))
}

fn poll(picked: Picked) -> Option<()> {
    let Handle::Task(task) = &*picked.handle else { unreachable!("a task was picked") };
    let mut task = task.borrow_mut();
    let waker = flip().then(|| task.waker.upgrade()).flatten().unwrap_or_else(new_waker);
    task.waker = Arc::downgrade(&waker);
    let waker_id = waker.id();
    let outcome = transact(
        |model| model.begin_poll(picked.id, waker_id),
        |()| {
            with(|world| world.frames.last_mut().expect("this call's frame").polling = true);
            match task.items.as_mut().poll_next(&mut Context::from_waker(&Waker::from(waker))) {
                Poll::Ready(item) => item.unwrap_or(Outcome::Done),
                Poll::Pending => Outcome::Pending,
            }
        },
        |world, (), outcome| {
            world.model.end_poll(picked.id, outcome);
            outcome
        },
    );
    drop(task);
    drop(picked.handle);
    if matches!(outcome, Some(Outcome::Pending | Outcome::State(_))) {
        return Some(());
    }
    with(|world| world.step = "drop the ended task");
    drop_slot(picked.slot)
}

/// Forgetting this wait ends its borrow, so the signal can go while a waker is parked in it.
fn forget_wait() -> Option<()> {
    let (_, signal) = pick_signal()?;
    let waker = Waker::from(new_waker());
    call(
        |_| (),
        move || {
            let mut wait = std::mem::ManuallyDrop::new(signal.aborted());
            let _ = Pin::new(&mut *wait).poll(&mut Context::from_waker(&waker));
            drop(waker);
        },
    )
}
