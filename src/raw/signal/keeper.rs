//! A value that a node keeps until it settles, and then drops: a deadline's place on its clock.
//!
//! The value waits in a slot as a waker that does nothing but own it. That takes five atomic steps
//! fewer than a callback would, and a third of the memory.

use alloc::boxed::Box;
use core::task::{RawWaker, RawWakerVTable, Waker};

use super::node::Hold;
use super::waiter::{self, ParkedWaker};

impl Hold {
    /// Keeps `value` until the node settles, which may be at once. The value is not an observer.
    pub(crate) fn keep<T: Send + 'static>(&self, value: T) {
        self.park_value(value);
    }

    #[inline]
    fn park_value<T: Send + 'static>(&self, value: T) -> Option<ParkedWaker> {
        unsafe fn release<T>(value: *const ()) {
            // SAFETY: `value` is the `Box` that `park_value` leaked, and a waker is woken or
            // dropped only once.
            drop(unsafe { Box::from_raw(value.cast::<T>().cast_mut()) });
        }
        fn never_cloned(_: *const ()) -> RawWaker {
            unreachable!("a slot only wakes or drops its waker")
        }

        let table =
            &const { RawWakerVTable::new(never_cloned, release::<T>, |_| (), release::<T>) };
        // SAFETY: the functions keep the contract of a waker that is never shared, and `T` may be
        // dropped on any thread.
        let waker = unsafe { Waker::new(Box::into_raw(Box::new(value)).cast(), table) };
        let mut parked = None;
        if self.fate().is_live() {
            // SAFETY: the slot is claimed in this call, from this node's slots.
            unsafe {
                waiter::arm(self, self.node().slots.claim_ranked(false).0, waker, &mut parked)
            };
        }
        parked
    }
}

with_any_clock! {
    /// Like [`Hold::keep`], but dropping the `Keeper` also drops the value.
    pub(crate) struct Keeper {
        parked: Option<ParkedWaker>,
        /// Keeps the node alive, and so the slot that `parked` points to.
        _node: Hold,
    }

    impl Keeper {
        pub(crate) fn new<T: Send + 'static>(node: &Hold, value: T) -> Self {
            Self { parked: node.park_value(value), _node: node.clone() }
        }

        /// Leaves the value with the node.
        pub(crate) fn detach(mut self) {
            self.parked = None;
        }
    }

    impl Drop for Keeper {
        fn drop(&mut self) {
            waiter::leave(&mut self.parked);
        }
    }
}
