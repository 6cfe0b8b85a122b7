//! Puts the outputs of branches back into the order of their items.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::mem;

pub(super) struct InOrder<T> {
    /// The outputs of the first items, with none missing.
    first: Vec<T>,
    /// A place for each later item, up to the last one that has an output.
    later: VecDeque<Option<T>>,
}

impl<T> InOrder<T> {
    pub(super) fn new() -> Self {
        Self { first: Vec::new(), later: VecDeque::new() }
    }

    /// Adds the output of the item at `index`. `more` is how many other outputs will follow unless
    /// a branch decides the outcome, and is used to reserve room.
    pub(super) fn insert(&mut self, index: usize, output: T, more: usize) {
        // Outputs of no size are all alike, so an endless run of them needs no memory.
        let offset = if size_of::<T>() == 0 { 0 } else { index - self.first.len() };
        if offset > 0 {
            self.later.resize_with(self.later.len().max(offset + 1), || None);
            self.later[offset] = Some(output);
            return;
        }
        self.first.reserve(1 + more);
        self.first.push(output);
        self.later.pop_front();
        while let Some(next) = self.later.front_mut().and_then(Option::take) {
            self.first.push(next);
            self.later.pop_front();
        }
    }

    /// Takes the outputs, and leaves `self` empty. The result is complete if every item has an
    /// output.
    pub(super) fn take(&mut self) -> Vec<T> {
        mem::replace(self, Self::new()).first
    }
}
