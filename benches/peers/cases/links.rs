//! Callbacks, links to several parents, and errors with a message.

use std::{
    hint::black_box,
    pin::pin,
    sync::{Arc, Mutex, OnceLock},
};

use aborter::{AbortController, AbortSignal};
use futures::future::select;
use slab::Slab;
use tokio_util::sync::CancellationToken;

use crate::{
    case::{Case, Who},
    contenders::{Signal, Tree},
    heap,
    task::Task,
    timing::{on_two_threads, repeat},
};

pub fn cases() -> Vec<Case> {
    let slab = Who::Peer("a mutex and a slab");
    vec![
        Case::new("any of two, park a wait, drop")
            .with(Who::Ours, any_of_two)
            .with(Who::TokioUtil, select_of_two)
            .floor(0.7)
            .goal(1.0),
        Case::new("on_abort with a capture, then drop")
            .with(Who::Ours, || with_signal(register_and_drop))
            .with(slab, || insert_and_remove(&Callbacks::default()))
            .floor(0.5)
            .goal(1.0),
        Case::new("on_abort, two threads on one signal")
            .with(Who::Ours, || with_signal(|signal| on_two_threads(|| register_and_drop(signal))))
            .with(slab, || {
                let callbacks = Callbacks::default();
                on_two_threads(|| insert_and_remove(&callbacks))
            })
            .floor(1.0)
            .goal(5.0),
        Case::new("make a controller and abort it with a message")
            .with(Who::Ours, || {
                repeat(|| _ = black_box(&AbortController::new()).abort_with("text"))
            })
            .with(Who::TokioUtil, token_with_reason)
            .floor(1.0)
            .goal(1.5),
        Case::new("heap bytes of a child with two boxed, parked waits")
            .with(Who::Ours, two_waits::<AbortSignal>)
            .with(Who::TokioUtil, two_waits::<CancellationToken>)
            .unit("bytes")
            .floor(1.0)
            .goal(1.3),
    ]
}

fn any_of_two() -> f64 {
    let ([(_a, first), (_b, second)], task) = ([(); 2].map(|()| AbortSignal::live()), Task::new());
    repeat(|| task.park(pin!(AbortSignal::any([black_box(&first), &second]).aborted())))
}

fn select_of_two() -> f64 {
    let ([first, second], task) = ([(); 2].map(|()| CancellationToken::new()), Task::new());
    repeat(|| {
        task.park(pin!(select(pin!(black_box(&first).cancelled()), pin!(second.cancelled()))))
    })
}

fn with_signal<T>(sample: impl FnOnce(&AbortSignal) -> T) -> T {
    let (_controller, signal) = AbortSignal::live();
    sample(&signal)
}

fn register_and_drop(signal: &AbortSignal) -> f64 {
    repeat(|| {
        let captured = black_box(1_u64);
        drop(black_box(signal.on_abort(move |_| _ = black_box(captured))));
    })
}

type Callbacks = Arc<Mutex<Slab<Box<dyn FnOnce() + Send>>>>;

/// Like our registration, the guard keeps the list, so that it can be stored anywhere.
fn insert_and_remove(callbacks: &Callbacks) -> f64 {
    repeat(|| {
        let captured = black_box(1_u64);
        let callback = Box::new(move || _ = black_box(captured));
        let key = callbacks.lock().expect("never poisoned").insert(callback);
        let (callbacks, key) = black_box((Arc::clone(callbacks), key));
        let removed = callbacks.lock().expect("never poisoned").remove(key);
        drop(removed);
    })
}

fn token_with_reason() -> f64 {
    repeat(|| {
        let both = (CancellationToken::new(), Arc::new(OnceLock::new()));
        let (token, reason) = black_box(&both);
        _ = reason.set("text");
        token.cancel();
    })
}

fn two_waits<S: Tree>() -> f64 {
    let ((_controller, root), task) = (S::live(), Task::new());
    drop(root.child());
    let mut child = None;
    let of_child = heap::usage(|| child = Some(root.child())).held;
    let signal = S::of(child.as_ref().expect("it was made just above"));
    let of_waits = heap::usage(|| {
        let mut waits = [(); 2].map(|()| Box::pin(signal.wait()));
        waits.iter_mut().for_each(|wait| task.park(wait.as_mut()));
        waits
    });
    (of_child + of_waits.held) as f64
}
