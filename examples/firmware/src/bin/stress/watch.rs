//! Waits and callbacks that know when they should have been notified.

use alloc::boxed::Box;
use core::pin::Pin;
use core::task::{Context, Poll, Waker};

use aborter::{AbortError, AbortSignal, Registration};
use portable_atomic::{AtomicU32, Ordering::SeqCst};
use portable_atomic_util::{Arc, task::Wake};

use crate::interrupt::{Activity, during};

/// Counts its wakes. It is on the heap, so a waker that is never dropped shows as a leak.
pub struct Task(Arc<Wakes>);

struct Wakes(AtomicU32);

impl Wake for Wakes {
    fn wake(this: Arc<Self>) {
        this.0.add(1, SeqCst);
    }
}

impl Task {
    pub fn new() -> Self {
        Self(Arc::new(Wakes(AtomicU32::new(0))))
    }

    pub fn poll<F: Future + ?Sized>(&self, future: Pin<&mut F>) -> Poll<F::Output> {
        future.poll(&mut Context::from_waker(&self.waker()))
    }

    pub fn wakes(&self) -> u32 {
        self.0.0.load(SeqCst)
    }

    fn waker(&self) -> Waker {
        self.0.clone().into()
    }
}

/// One listener on `signal`, which is `root` or a descendant of it.
pub struct Watch {
    root: AbortSignal,
    signal: AbortSignal,
    task: Task,
    listener: Listener,
}

enum Listener {
    Wait(Pin<Box<dyn Future<Output = AbortError>>>),
    Callback(Registration),
}

impl Watch {
    pub fn new(root: AbortSignal, signal: AbortSignal, with_callback: bool) -> Self {
        let task = Task::new();
        let waker = task.waker();
        let listener = if with_callback {
            Listener::Callback(during(Activity::Registering, || signal.on_abort(|_| waker.wake())))
        } else {
            let mut wait = Box::pin(signal.clone().aborted_owned());
            // The second poll replaces the waker of the first.
            let ready = during(Activity::Registering, || {
                wait.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_ready()
                    || task.poll(wait.as_mut()).is_ready()
            });
            if ready && task.wakes() == 0 {
                waker.wake();
            }
            Listener::Wait(wait)
        };
        Self { root, signal, task, listener }
    }

    /// Each cause is read before its effect, as an interrupt may come in between.
    pub fn check(&self) {
        let must_follow = self.root.is_aborted();
        let aborted = self.signal.is_aborted();
        let wakes = self.task.wakes();
        assert!(aborted || !must_follow, "a descendant missed the abort");
        assert!(wakes > 0 || !aborted, "a wake-up was lost");
        assert!(wakes <= 1, "a listener was notified twice");
        let settled = self.signal.is_aborted() || self.signal.is_closed();
        assert!(wakes == 0 || settled, "a listener was notified for nothing");
    }

    pub fn leave(self) {
        self.check();
        let Self { root, signal, task, listener } = self;
        match listener {
            Listener::Wait(wait) => during(Activity::Leaving, || drop(wait)),
            Listener::Callback(registration) => {
                let prevented = during(Activity::Leaving, || registration.unregister());
                assert_eq!(task.wakes(), u32::from(!prevented), "`unregister` was wrong");
            }
        }
        during(Activity::Leaving, || drop((root, signal)));
    }
}
