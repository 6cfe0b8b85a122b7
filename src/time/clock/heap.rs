//! A priority queue from which any item can leave: a binary heap whose items know their place.
//!
//! Most timeouts are later than all before them, and leave without firing. Here that usually
//! moves nothing, where a `BTreeMap` would walk its whole height twice, in far more code.

use alloc::vec::Vec;
use core::num::NonZeroU64;
use core::time::Duration;

use super::slab::Slab;

/// A heap keeps room for this many items however few it has.
const SPARE_ROOM: usize = 32;

/// Finds an item for as long as it is in the heap, and nothing afterwards.
#[derive(Clone, Copy)]
pub(super) struct HeapKey {
    index: usize,
    id: NonZeroU64,
}

struct HeapItem<T> {
    /// The item's first sequence number.
    id: NonZeroU64,
    /// The index of its rung in `order`.
    place: usize,
    value: T,
}

/// Stands for an item in the heap's order.
#[derive(Clone, Copy)]
struct Rung {
    at: Duration,
    /// Breaks ties in `at`: first come, first served.
    sequence: NonZeroU64,
    /// The item's index in the slab.
    index: usize,
}

impl Rung {
    #[inline]
    fn precedes(&self, other: &Self) -> bool {
        (self.at, self.sequence) < (other.at, other.sequence)
    }
}

pub(super) struct Heap<T> {
    items: Slab<HeapItem<T>>,
    order: Vec<Rung>,
    sequence: NonZeroU64,
}

impl<T> Default for Heap<T> {
    fn default() -> Self {
        Self { items: Slab::default(), order: Vec::new(), sequence: NonZeroU64::MIN }
    }
}

impl<T> Heap<T> {
    #[inline]
    pub(super) fn insert(&mut self, at: Duration, value: T) -> HeapKey {
        let (place, id) = (self.order.len(), self.next_sequence());
        let index = self.items.insert(HeapItem { id, place, value });
        let rung = Rung { at, sequence: id, index };
        self.order.push(rung);
        if place > 0 && rung.precedes(&self.order[(place - 1) / 2]) {
            self.sift(place);
        }
        HeapKey { index, id }
    }

    /// The time of the first item.
    pub(super) fn first(&self) -> Option<Duration> {
        self.order.first().map(|rung| rung.at)
    }

    pub(super) fn pop(&mut self) -> Option<T> {
        self.remove_at(0)
    }

    pub(super) fn get(&mut self, key: HeapKey) -> Option<(Duration, &mut T)> {
        let item = self.items.get_mut(key.index).filter(|item| item.id == key.id)?;
        Some((self.order[item.place].at, &mut item.value))
    }

    /// Moves an item to `at`, behind those that are there already. Its key stays good.
    pub(super) fn reschedule(&mut self, key: HeapKey, at: Duration) {
        if let Some(place) = self.place_of(key) {
            self.order[place] = Rung { at, sequence: self.next_sequence(), index: key.index };
            self.sift(place);
        }
    }

    #[inline]
    pub(super) fn remove(&mut self, key: HeapKey) -> Option<T> {
        let place = self.place_of(key)?;
        self.remove_at(place)
    }

    /// Takes every item, in no order.
    pub(super) fn into_items(self) -> impl Iterator<Item = T> {
        self.items.into_items().map(|item| item.value)
    }

    #[inline]
    fn remove_at(&mut self, place: usize) -> Option<T> {
        let item = self.items.remove(self.order.get(place)?.index);
        self.order.swap_remove(place);
        if place < self.order.len() {
            self.sift(place);
        }
        if self.order.len() < self.order.capacity() / 4 && self.order.capacity() > SPARE_ROOM {
            self.shrink();
        }
        if self.order.is_empty() && self.items.room() > SPARE_ROOM {
            self.items = Slab::default();
        }
        item.map(|item| item.value)
    }

    #[cold]
    fn shrink(&mut self) {
        self.order.shrink_to(self.order.capacity() / 2);
    }

    #[inline]
    fn place_of(&mut self, key: HeapKey) -> Option<usize> {
        self.items.get_mut(key.index).filter(|item| item.id == key.id).map(|item| item.place)
    }

    #[inline]
    fn next_sequence(&mut self) -> NonZeroU64 {
        self.sequence = self.sequence.saturating_add(1);
        self.sequence
    }

    /// Moves the rung at `place` up or down to where it belongs.
    fn sift(&mut self, mut place: usize) {
        let rung = self.order[place];
        while place > 0 && rung.precedes(&self.order[(place - 1) / 2]) {
            self.put(place, self.order[(place - 1) / 2]);
            place = (place - 1) / 2;
        }
        while let Some(left) = self.order.get(2 * place + 1) {
            let is_right = self.order.get(2 * place + 2).is_some_and(|right| right.precedes(left));
            let child = 2 * place + 1 + usize::from(is_right);
            if rung.precedes(&self.order[child]) {
                break;
            }
            self.put(place, self.order[child]);
            place = child;
        }
        self.put(place, rung);
    }

    fn put(&mut self, place: usize, rung: Rung) {
        self.order[place] = rung;
        if let Some(item) = self.items.get_mut(rung.index) {
            item.place = place;
        }
    }
}
