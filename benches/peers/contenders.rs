//! Each crate's signal behind one interface, in its fastest idiom, so that a case is written once.

use std::{
    future::pending,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use aborter::{AbortController, AbortSignal};
use event_listener::{Event, listener};
use swansong::Swansong;
use tokio_util::sync::CancellationToken;

pub trait Signal: Clone + Send + Sync + 'static {
    type Controller;

    fn controller() -> Self::Controller;
    fn of(controller: &Self::Controller) -> Self;
    fn abort(controller: &Self::Controller);
    fn is_aborted(&self) -> bool;
    fn wait(&self) -> impl Future + Send;

    /// A live signal, and the controller that keeps it so.
    fn live() -> (Self::Controller, Self) {
        let controller = Self::controller();
        let signal = Self::of(&controller);
        (controller, signal)
    }
}

/// A signal that can have children.
pub trait Tree: Signal {
    fn child(&self) -> Self::Controller;
}

/// Implements the traits with calls that are always inlined, so that they add nothing to a cost.
macro_rules! contender {
    ($signal:ty, $controller:ty {
        of: $of:expr, abort: $abort:expr, is_aborted: $is_aborted:expr, wait: $wait:expr
        $(, child: $child:expr)? $(,)?
    }) => {
        impl Signal for $signal {
            type Controller = $controller;

            #[inline(always)]
            fn controller() -> $controller {
                <$controller>::default()
            }

            #[inline(always)]
            fn of(controller: &$controller) -> Self {
                $of(controller)
            }

            #[inline(always)]
            fn abort(controller: &$controller) {
                $abort(controller);
            }

            #[inline(always)]
            fn is_aborted(&self) -> bool {
                $is_aborted(self)
            }

            #[inline(always)]
            fn wait(&self) -> impl Future + Send {
                $wait(self)
            }
        }

        $(impl Tree for $signal {
            #[inline(always)]
            fn child(&self) -> $controller {
                $child(self)
            }
        })?
    };
}

contender!(
    AbortSignal,
    AbortController {
        of: AbortController::signal,
        abort: AbortController::abort,
        is_aborted: AbortSignal::is_aborted,
        wait: AbortSignal::aborted,
        child: AbortSignal::child,
    }
);

contender!(
    CancellationToken,
    Self {
        of: Self::clone,
        abort: Self::cancel,
        is_aborted: Self::is_cancelled,
        wait: Self::cancelled,
        child: Self::child_token,
    }
);

contender!(
    Swansong,
    Self {
        of: Self::clone,
        abort: Self::shut_down,
        is_aborted: |it: &Self| !it.state().is_running(),
        // `interrupt` registers on the thread's own shard and allocates nothing. `shutting_down`
        // boxes a listener on one shared list.
        wait: |it: &Self| it.interrupt(pending::<()>()),
        child: Swansong::child,
    }
);

contender!(
    Arc<Flag>,
    Self { of: Self::clone, abort: Flag::raise, is_aborted: Flag::is_raised, wait: Flag::raised }
);

/// The signal that people write for themselves.
#[derive(Default)]
pub struct Flag {
    raised: AtomicBool,
    event: Event,
}

impl Flag {
    #[inline]
    fn raise(&self) {
        self.raised.store(true, Ordering::Release);
        self.event.notify(usize::MAX);
    }

    #[inline]
    fn is_raised(&self) -> bool {
        self.raised.load(Ordering::Acquire)
    }

    /// `listener!` keeps the listener in the future, where `Event::listen` would box it.
    async fn raised(&self) {
        if !self.is_raised() {
            listener!(self.event => listener);
            if !self.is_raised() {
                listener.await;
            }
        }
    }
}
