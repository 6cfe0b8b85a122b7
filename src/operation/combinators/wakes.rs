//! Tells a combinator which of its branches have been woken.
//!
//! Each seat has a waker that pushes the seat's number on a shared stack, and then wakes the task.
//! The task takes the whole stack at once. Neither side ever waits for the other, so either may run
//! in an interrupt handler.

#[cfg(not(feature = "portable-atomic"))]
use alloc::{sync::Arc, task::Wake};
use core::iter;
use core::task::Waker;

#[cfg(feature = "portable-atomic")]
use portable_atomic_util::{Arc, task::Wake};

use crate::raw::Latest;
use crate::raw::shim::{AcqRel, AtomicBool, AtomicUsize, Relaxed, SeqCst};

/// The seat number that marks the bottom of the stack, or an empty stack.
const NO_SEAT: usize = usize::MAX;

/// The task's end of the stack. Dropping it lets go of the task's waker.
pub(super) struct Wakes(Arc<WakeStack>);

struct WakeStack {
    /// The number of the seat on top of the stack. A waker sets `top` and then reads `task`; the
    /// task sets `task` and then reads `top`. All four steps are `SeqCst`, so at least one side
    /// sees the other.
    top: AtomicUsize,
    task: Latest<Waker>,
}

/// The waker of one seat, which each branch in that seat uses in turn.
pub(super) struct SeatWaker {
    state: Arc<SeatState>,
    waker: Waker,
}

struct SeatState {
    number: usize,
    /// Set from a wake until the poll that answers it, so that a seat is on the stack only once.
    is_woken: AtomicBool,
    /// The next seat down the stack.
    below: AtomicUsize,
    stack: Arc<WakeStack>,
}

impl Wakes {
    pub(super) fn new() -> Self {
        Self(Arc::new(WakeStack { top: AtomicUsize::new(NO_SEAT), task: Latest::default() }))
    }

    pub(super) fn waker_for(&self, number: usize) -> SeatWaker {
        let (is_woken, below) = (AtomicBool::new(false), AtomicUsize::new(NO_SEAT));
        let state = Arc::new(SeatState { number, is_woken, below, stack: self.0.clone() });
        SeatWaker { waker: Waker::from(state.clone()), state }
    }

    /// The numbers of the seats that have been woken since the last call, the latest first.
    pub(super) fn take<'a>(
        &self,
        seat: impl Fn(usize) -> &'a SeatWaker,
    ) -> impl Iterator<Item = usize> {
        let real = |number| Some(number).filter(|&number| number != NO_SEAT);
        // As an acquire, the swap pairs with each push, which publishes that seat's `below`.
        let top = if self.has_any() { self.0.top.swap(NO_SEAT, SeqCst) } else { NO_SEAT };
        iter::successors(real(top), move |&above| real(seat(above).state.below.load(Relaxed)))
    }

    /// Arranges for `task` to be woken when a seat is woken, or wakes it at once if a seat has
    /// been.
    pub(super) fn park(&self, task: &Waker) {
        let old = self.0.task.load();
        if !old.as_ref().is_some_and(|old| old.will_wake(task)) {
            self.0.task.replace(old.as_ref(), Some(task.clone()));
        }
        if self.has_any() {
            task.wake_by_ref();
        }
    }

    fn has_any(&self) -> bool {
        self.0.top.load(SeqCst) != NO_SEAT
    }
}

impl Drop for Wakes {
    fn drop(&mut self) {
        if let Some(task) = self.0.task.load() {
            self.0.task.replace(Some(&task), None);
        }
    }
}

impl SeatWaker {
    pub(super) fn waker(&self) -> &Waker {
        &self.waker
    }

    /// Lets a seat that [`Wakes::take`] gave be woken again. Call it before the poll.
    pub(super) fn reset(&self) {
        // This swap pairs with the swap in `push`. So the poll sees what was written before any
        // wake that found `is_woken` set already.
        self.state.is_woken.swap(false, AcqRel);
    }
}

impl SeatState {
    fn push(&self) {
        if self.is_woken.swap(true, AcqRel) {
            return;
        }
        _ = self.stack.top.fetch_update(SeqCst, Relaxed, |top| {
            self.below.store(top, Relaxed);
            Some(self.number)
        });
        if let Some(task) = self.stack.task.load() {
            task.wake_by_ref();
        }
    }
}

#[cfg(not(feature = "portable-atomic"))]
impl Wake for SeatState {
    fn wake(self: Arc<Self>) {
        self.push();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.push();
    }
}

#[cfg(feature = "portable-atomic")]
impl Wake for SeatState {
    fn wake(this: Arc<Self>) {
        this.push();
    }

    fn wake_by_ref(this: &Arc<Self>) {
        this.push();
    }
}
