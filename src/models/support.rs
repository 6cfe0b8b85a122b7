//! Runs a model, races its two sides, and counts what happens to wakers and callbacks.
//!
//! The counters are std's, which loom can't see: they add no ordering that could hide a fault.

use core::pin::Pin;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use core::task::{Context, Poll, Waker};
use std::boxed::Box;
use std::io::{self, Write};
use std::panic::{self, PanicHookInfo};
use std::sync::{Arc, Once};
use std::task::Wake;
use std::{process, thread};

use crate::raw::shim::{Canary, reserve_const_atomics};
use crate::{AbortError, AbortSignal, Registration};

/// The bound on preemptions when `LOOM_MAX_PREEMPTIONS` isn't set.
const PREEMPTIONS: usize = 2;

/// Explores the interleavings of `model`.
pub(super) fn check(model: fn()) {
    // Set the panic hook once, before any model runs: loom's coroutines wrap the hook, to hide the
    // panics that end them.
    static HOOK: Once = Once::new();
    HOOK.call_once(|| panic::set_hook(Box::new(fail)));
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(PREEMPTIONS);
    builder.max_branches = 10_000;
    builder.check(move || {
        reserve_const_atomics();
        model();
    });
}

/// Ends the process. Loom reports by panicking, and a sweep would catch that and try again.
fn fail(panic: &PanicHookInfo<'_>) {
    _ = writeln!(io::stderr(), "\n{} {panic}", thread::current().name().unwrap_or("a model"));
    process::exit(101);
}

/// Runs the two sides in two threads, and waits for both.
///
/// `left` starts, so starting with `right` costs a preemption. Put on the left the side that must
/// be caught half way.
pub(super) fn race<L: 'static, R: 'static>(
    left: impl FnOnce() -> L + 'static,
    right: impl FnOnce() -> R + 'static,
) -> (L, R) {
    let right = loom::thread::spawn(right);
    (left(), right.join().unwrap())
}

/// A [`race`] of three sides.
pub(super) fn race_three<A: 'static, B: 'static, C: 'static>(
    first: impl FnOnce() -> A + 'static,
    second: impl FnOnce() -> B + 'static,
    third: impl FnOnce() -> C + 'static,
) -> (A, B, C) {
    let (second, third) = (loom::thread::spawn(second), loom::thread::spawn(third));
    (first(), second.join().unwrap(), third.join().unwrap())
}

/// A [`race`] of two sides that borrow one value, which comes back with their results.
pub(super) fn race_on<T: 'static, L: 'static, R: 'static>(
    shared: T,
    left: impl FnOnce(&T) -> L + 'static,
    right: impl FnOnce(&T) -> R + 'static,
) -> (T, L, R) {
    let shared = Arc::new(shared);
    let (for_left, for_right) = (shared.clone(), shared.clone());
    let (left, right) = race(move || left(&for_left), move || right(&for_right));
    (Arc::into_inner(shared).unwrap(), left, right)
}

/// Counts the calls of its wakers and callbacks, and those of them that still exist.
#[derive(Clone, Default)]
pub(super) struct Probe(Arc<Calls>);

#[derive(Default)]
struct Calls(AtomicUsize);

impl Wake for Calls {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, Relaxed);
    }
}

impl Probe {
    pub(super) fn poll<F: Future + Unpin>(&self, future: &mut F) -> Poll<F::Output> {
        Pin::new(future).poll(&mut Context::from_waker(&Waker::from(self.0.clone())))
    }

    /// Polls a future that can't be ready yet.
    pub(super) fn park<F: Future + Unpin>(&self, mut future: F) -> F {
        assert!(self.poll(&mut future).is_pending());
        future
    }

    pub(super) fn callback(&self) -> impl Fn(&AbortError) + Send + Sync + use<> {
        let calls = self.0.clone();
        move |_| calls.wake_by_ref()
    }

    pub(super) fn listen(&self, signal: &AbortSignal) -> Registration {
        signal.on_abort(self.callback())
    }

    pub(super) fn calls(&self) -> usize {
        self.0.0.load(Relaxed)
    }

    /// Whether every waker, callback and clone of this probe has been dropped.
    pub(super) fn is_released(&self) -> bool {
        Arc::strong_count(&self.0) == 1
    }
}

/// A number that must be dropped exactly once, after every read of it.
pub(super) struct Value(usize, Canary);

impl Value {
    pub(super) fn new(number: usize) -> Self {
        Self(number, Canary::new())
    }

    pub(super) fn get(&self) -> usize {
        self.1.touch();
        self.0
    }
}

impl Clone for Value {
    fn clone(&self) -> Self {
        Self::new(self.get())
    }
}
