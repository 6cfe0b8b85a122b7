//! Signals and controllers.

#[cfg(feature = "std")]
mod blocking;
mod bridging;
mod callbacks;
mod closing;
mod controlling;
mod depth;
mod guards;
mod linking;
mod ordering;
mod panics;
mod races;
mod reentrancy;
#[path = "../support/mod.rs"]
mod support;
mod waiting;
mod waker_clones;

use std::sync::Arc;
use std::task::{Wake, Waker};

use aborter::{AbortController, AbortSignal};

/// A controller and its signal.
fn pair() -> (AbortController, AbortSignal) {
    let controller = AbortController::new();
    let signal = controller.signal();
    (controller, signal)
}

/// A waker that calls `action` when it is woken.
fn waker_that(action: impl Fn() + Send + Sync + 'static) -> Waker {
    struct Action<F>(F);

    impl<F: Fn()> Wake for Action<F> {
        fn wake(self: Arc<Self>) {
            self.0();
        }
    }

    Arc::new(Action(action)).into()
}

/// A signal that was live, and closed when its controller was dropped.
fn closed() -> AbortSignal {
    pair().1
}
