//! A priority queue from which any item can leave: a binary heap whose items know their place.
//!
//! Most timeouts are later than all before them, and leave without firing. Here that usually
//! moves nothing, where a `BTreeMap` would walk its whole height twice, in far more code.

use alloc::vec::Vec;
use core::time::Duration;

/// An empty heap keeps up to this many slots. Until then it keeps as many as it ever needed.
const SPARE_SLOTS: usize = 32;

/// Finds an item for as long as it is in the heap, and nothing afterwards.
#[derive(Clone, Copy)]
pub(super) struct Key {
    slot: usize,
    id: u64,
}

struct Slot<T> {
    at: Duration,
    /// Breaks ties in `at`: first come, first served.
    sequence: u64,
    /// The item's first sequence number.
    id: u64,
    /// This slot's index in `order`.
    place: usize,
    item: Option<T>,
}

pub(super) struct Heap<T> {
    slots: Vec<Slot<T>>,
    /// The index of every slot. The first `len` form the heap, and the rest are free.
    order: Vec<usize>,
    len: usize,
    sequence: u64,
}

impl<T> Default for Heap<T> {
    fn default() -> Self {
        Self { slots: Vec::new(), order: Vec::new(), len: 0, sequence: 0 }
    }
}

impl<T> Heap<T> {
    #[inline]
    pub(super) fn insert(&mut self, at: Duration, item: T) -> Key {
        let (place, id) = (self.len, self.next_sequence());
        let filled = Slot { at, sequence: id, id, place, item: Some(item) };
        if let Some(&free) = self.order.get(place) {
            self.slots[free] = filled;
        } else {
            self.slots.push(filled);
            self.order.push(place);
        }
        self.len += 1;
        let slot = self.order[place];
        self.sift(place);
        Key { slot, id }
    }

    pub(super) fn first(&self) -> Option<(Duration, Key)> {
        let &slot = self.order[..self.len].first()?;
        Some((self.slots[slot].at, Key { slot, id: self.slots[slot].id }))
    }

    pub(super) fn get(&mut self, key: Key) -> Option<(Duration, &mut T)> {
        let slot = self.slot(key)?;
        Some((slot.at, slot.item.as_mut()?))
    }

    /// Moves an item to `at`, behind those that are there already. Its key stays good.
    pub(super) fn reschedule(&mut self, key: Key, at: Duration) {
        let sequence = self.next_sequence();
        if let Some(slot) = self.slot(key) {
            (slot.at, slot.sequence) = (at, sequence);
            let place = slot.place;
            self.sift(place);
        }
    }

    #[inline]
    pub(super) fn remove(&mut self, key: Key) -> Option<T> {
        let slot = self.slot(key)?;
        let (place, item) = (slot.place, slot.item.take());
        self.len -= 1;
        if place < self.len {
            self.swap(place, self.len);
            self.sift(place);
        } else if self.len == 0 && self.slots.len() > SPARE_SLOTS {
            (self.slots, self.order) = Default::default();
        }
        item
    }

    /// Takes every item, in no order.
    pub(super) fn into_items(self) -> impl Iterator<Item = T> {
        self.slots.into_iter().filter_map(|slot| slot.item)
    }

    #[inline]
    fn slot(&mut self, key: Key) -> Option<&mut Slot<T>> {
        self.slots.get_mut(key.slot).filter(|slot| slot.id == key.id && slot.item.is_some())
    }

    fn next_sequence(&mut self) -> u64 {
        self.sequence += 1;
        self.sequence
    }

    /// Moves the item at `place` up or down to where it belongs.
    fn sift(&mut self, mut place: usize) {
        while place > 0 && self.precedes(place, (place - 1) / 2) {
            self.swap(place, (place - 1) / 2);
            place = (place - 1) / 2;
        }
        while 2 * place + 1 < self.len {
            let (left, right) = (2 * place + 1, 2 * place + 2);
            let child = if right < self.len && self.precedes(right, left) { right } else { left };
            if self.precedes(place, child) {
                break;
            }
            self.swap(place, child);
            place = child;
        }
    }

    fn precedes(&self, a: usize, b: usize) -> bool {
        let (a, b) = (&self.slots[self.order[a]], &self.slots[self.order[b]]);
        (a.at, a.sequence) < (b.at, b.sequence)
    }

    fn swap(&mut self, a: usize, b: usize) {
        self.order.swap(a, b);
        self.slots[self.order[a]].place = a;
        self.slots[self.order[b]].place = b;
    }
}
