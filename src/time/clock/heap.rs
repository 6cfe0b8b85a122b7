//! A priority queue from which any item can leave: a binary heap whose items know their place.
//!
//! Most timeouts are later than all before them, and leave without firing. Here that usually
//! moves nothing, where a `BTreeMap` would walk its whole height twice, in far more code.

use alloc::collections::BinaryHeap;
use alloc::vec::Vec;
use core::mem;
use core::time::Duration;

/// A heap keeps up to this many slots however few items it has.
const SPARE_SLOTS: usize = 32;

/// Finds an item for as long as it is in the heap, and nothing afterwards.
#[derive(Clone, Copy)]
pub(super) struct HeapKey {
    /// Where the item was put. If the heap has shrunk since, it is found by its id.
    slot: usize,
    id: u64,
}

struct HeapSlot<T> {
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
    slots: Vec<HeapSlot<T>>,
    /// The index of every slot. The first `len` form the heap, and the rest are free.
    order: Vec<usize>,
    len: usize,
    sequence: u64,
    /// The id and the new slot of each item that was there when the heap last shrank, by id.
    moved: Vec<(u64, usize)>,
}

impl<T> Default for Heap<T> {
    fn default() -> Self {
        Self { slots: Vec::new(), order: Vec::new(), len: 0, sequence: 0, moved: Vec::new() }
    }
}

impl<T> Heap<T> {
    #[inline]
    pub(super) fn insert(&mut self, at: Duration, item: T) -> HeapKey {
        let (place, id) = (self.len, self.next_sequence());
        let slot = self.order.get(place).copied().unwrap_or_else(|| self.add_slot());
        let free = &mut self.slots[slot];
        (free.at, free.sequence, free.id, free.place) = (at, id, id, place);
        // A free slot has no item, so this only spares the code that would drop one.
        mem::forget(free.item.replace(item));
        self.len += 1;
        if place > 0 {
            self.sift(place);
        }
        HeapKey { slot, id }
    }

    #[cold]
    fn add_slot(&mut self) -> usize {
        self.order.push(self.slots.len());
        self.slots.push(HeapSlot { at: Duration::ZERO, sequence: 0, id: 0, place: 0, item: None });
        self.slots.len() - 1
    }

    /// The time of the first item.
    pub(super) fn first(&self) -> Option<Duration> {
        Some(self.slots[*self.order[..self.len].first()?].at)
    }

    pub(super) fn pop(&mut self) -> Option<T> {
        self.remove_from(*self.order[..self.len].first()?)
    }

    pub(super) fn get(&mut self, key: HeapKey) -> Option<(Duration, &mut T)> {
        let slot = self.find(key)?;
        let slot = &mut self.slots[slot];
        Some((slot.at, slot.item.as_mut()?))
    }

    /// Moves an item to `at`, behind those that are there already. Its key stays good.
    pub(super) fn reschedule(&mut self, key: HeapKey, at: Duration) {
        if let Some(slot) = self.find(key) {
            (self.slots[slot].at, self.slots[slot].sequence) = (at, self.next_sequence());
            self.sift(self.slots[slot].place);
        }
    }

    #[inline]
    pub(super) fn remove(&mut self, key: HeapKey) -> Option<T> {
        self.remove_from(self.find(key)?)
    }

    /// Takes every item, in no order.
    pub(super) fn into_items(self) -> impl Iterator<Item = T> {
        self.slots.into_iter().filter_map(|slot| slot.item)
    }

    #[inline]
    fn remove_from(&mut self, slot: usize) -> Option<T> {
        let slot = &mut self.slots[slot];
        let (place, item) = (slot.place, slot.item.take());
        // No item has this id, so no key finds a free slot.
        slot.id = 0;
        self.len -= 1;
        if place < self.len {
            self.swap(place, self.len);
            self.sift(place);
        }
        if self.slots.len() > SPARE_SLOTS && self.len < self.slots.len() / 8 {
            self.shrink();
        }
        item
    }

    /// Moves the items to new slots, with none free. The removals since the last time pay for it.
    #[cold]
    fn shrink(&mut self) {
        let mut old = mem::take(&mut self.slots);
        let take = |&slot: &usize| HeapSlot { item: old[slot].item.take(), ..old[slot] };
        self.slots = self.order[..self.len].iter().map(take).collect();
        self.order = (0..self.len).collect();
        // A heapsort, which is far less code than a slice's sort.
        self.moved =
            BinaryHeap::from_iter(self.slots.iter().map(|it| (it.id, it.place))).into_sorted_vec();
    }

    /// The slot of the key's item, if that is still in the heap.
    #[inline]
    fn find(&self, key: HeapKey) -> Option<usize> {
        let has_item = |slot: usize| self.slots.get(slot).is_some_and(|slot| slot.id == key.id);
        if has_item(key.slot) {
            Some(key.slot)
        } else {
            self.moved_to(key.id).filter(|&it| has_item(it))
        }
    }

    #[cold]
    fn moved_to(&self, id: u64) -> Option<usize> {
        Some(self.moved[self.moved.binary_search_by_key(&id, |&(id, _)| id).ok()?].1)
    }

    #[inline]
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
