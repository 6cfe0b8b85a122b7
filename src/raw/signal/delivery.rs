//! The second pass of an abort or a close: waking tasks and running callbacks.
//!
//! The pass is a value, so that it can be put aside between two callbacks. That lets a group run
//! the aborts of many signals from one loop, where callbacks that abort would otherwise nest.

use super::callback::{DueCallback, Reaction};
use super::node::Hold;
use super::settler::Marked;
use super::slot::{Slot, WakerOrCallback};
use crate::raw::cells::list::{Hooked, List};
use crate::raw::shim::next_serial;
use crate::raw::unwind;

/// The wakes and the callbacks that one abort or close has yet to deliver.
///
/// As an iterator, a delivery wakes tasks as it comes to them, and yields each callback for the
/// caller to [run](Self::run). A delivery must be run to its end, or what is left in it leaks.
pub(crate) struct Delivery {
    /// Settled nodes whose tasks have not been woken.
    pub(super) nodes: List<Marked>,
    /// The callbacks of the node whose tasks were woken last. `aborted` says whether that node
    /// aborted or closed.
    callbacks: List<DueCallback>,
    aborted: bool,
    pub(crate) id: AbortId,
}

/// Tells one abort from another. Errors can't do that, because bare errors from one line are equal.
#[derive(Default)]
pub(crate) struct AbortId(usize);

impl AbortId {
    /// Returns the id, which is never zero. The first call assigns it, since most aborts need none.
    pub(crate) fn get(&mut self) -> usize {
        while self.0 == 0 {
            self.0 = next_serial();
        }
        self.0
    }
}

impl Default for Delivery {
    fn default() -> Self {
        Self { nodes: List::new(), callbacks: List::new(), aborted: false, id: AbortId(0) }
    }
}

impl Delivery {
    /// Runs the callback that was yielded last, or drops it if its node has closed.
    pub(crate) fn run(&mut self, callback: DueCallback) {
        callback.resolve(self.aborted, self);
    }

    /// If the callback that was yielded last is an `R` that would run, takes it for the caller to
    /// deal with. Otherwise runs it.
    pub(crate) fn take_or_run<R: Reaction>(&mut self, callback: DueCallback) -> Option<R> {
        let taken = if self.aborted { callback.start() } else { None };
        if taken.is_none() {
            self.run(callback);
        }
        taken
    }

    /// Delivers to the node `first`, if there is one, and then to every node in `self`.
    pub(super) fn finish(mut self, mut first: Option<&Hold>) {
        unwind::persist(|| {
            if let Some(node) = first.take() {
                self.wake(node);
            }
            while let Some(callback) = self.next() {
                self.run(callback);
            }
        });
    }

    /// Wakes the node's tasks, and lines up its callbacks in the order of registration.
    fn wake(&mut self, hold: &Hold) {
        self.aborted = hold.fate().is_aborted();
        // A waker's panic resumes only at the end of its run of slots. The sweep then starts over,
        // and finds the earlier runs empty. Runs double in length, so that takes linear time.
        unwind::persist(|| {
            let callbacks = &mut self.callbacks;
            hold.node().slots.for_each_run(
                #[inline(always)]
                |run| unwind::each(run, |slot| deliver(slot, callbacks)),
            );
            self.callbacks.sort();
        });
    }
}

impl Iterator for Delivery {
    type Item = DueCallback;

    #[inline]
    fn next(&mut self) -> Option<DueCallback> {
        loop {
            if let Some(callback) = self.callbacks.next() {
                return Some(callback);
            }
            let node = self.nodes.next()?;
            self.wake(&node);
        }
    }
}

/// Wakes the waker in `slot`, or adds its callback to `callbacks`.
#[inline]
fn deliver(slot: &Slot, callbacks: &mut List<DueCallback>) {
    match slot.take_listener() {
        None => {}
        Some(WakerOrCallback::Waker(waker)) => waker.wake(),
        Some(WakerOrCallback::Callback { pointer, rank }) => {
            // SAFETY: taking the callback from the slot gave this thread the slot's count on the
            // callback, and the use of its hook.
            callbacks.push(unsafe { DueCallback::from_hook(pointer.cast()) }, rank);
        }
    }
}
