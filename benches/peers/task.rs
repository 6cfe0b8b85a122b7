//! Polling by hand, with a reference-counted waker such as a real executor's.

use std::{
    hint::black_box,
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    task::{Context, Wake, Waker},
};

#[derive(Default)]
struct Wakes(AtomicUsize);

impl Wake for Wakes {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        // A task is only woken from its own thread here, so it can do without a locked add.
        self.0.store(self.0.load(Relaxed) + 1, Relaxed);
    }
}

/// Stands in for an executor's task. Each poll asserts its outcome, so no contender skips work.
pub struct Task {
    wakes: Arc<Wakes>,
    waker: Waker,
}

impl Task {
    pub fn new() -> Self {
        let wakes = Arc::<Wakes>::default();
        Self { waker: wakes.clone().into(), wakes }
    }

    pub fn wakes(&self) -> usize {
        self.wakes.0.load(Relaxed)
    }

    #[inline]
    pub fn context(&self) -> Context<'_> {
        Context::from_waker(&self.waker)
    }

    #[inline]
    pub fn park(&self, future: Pin<&mut impl Future>) {
        assert!(black_box(future).poll(&mut self.context()).is_pending());
    }

    #[inline]
    pub fn finish(&self, future: Pin<&mut impl Future>) {
        assert!(black_box(future).poll(&mut self.context()).is_ready());
    }

    /// Parks `count` futures, each in an allocation of its own, as in a task.
    pub fn crowd<F: Future>(&self, count: usize, make: impl Fn() -> F) -> Vec<Seat<F>> {
        let seat = |_| {
            let mut seat = Seat(Box::pin(None));
            self.park(seat.fill(&make));
            seat
        };
        (0..count).map(seat).collect()
    }
}

/// A place for one pinned future after another, which keeps the allocator out of the timing.
pub struct Seat<F>(Pin<Box<Option<F>>>);

impl<F> Seat<F> {
    pub fn future(&mut self) -> Pin<&mut F> {
        self.0.as_mut().as_pin_mut().expect("the seat is taken")
    }

    pub fn leave(&mut self) {
        self.0.set(None);
    }

    pub fn fill(&mut self, make: impl FnOnce() -> F) -> Pin<&mut F> {
        self.leave();
        self.0.set(Some(make()));
        self.future()
    }
}
