//! A priority queue from which any item can leave: a heap whose items know their place.
//!
//! Most timeouts are later than all before them, and leave without firing. In this heap that
//! usually moves nothing, where a `BTreeMap` would walk its whole height twice, in far more code.

use alloc::vec::Vec;
use core::mem;
use core::time::Duration;

/// How many children a place in the heap has. Four make half as many levels as two.
const ARITY: usize = 4;

/// How many items the smallest [`SpareRoom`] has room for. Each next one has room for twice as
/// many.
const SMALLEST_ROOM: usize = 4;

/// A heap sets a [`SpareRoom`] aside when it has grown to this many times the size of that room.
const GROWTH_PER_ROOM: usize = 8;

const NO_SLOT: usize = usize::MAX;

/// Finds an item for as long as it is in the heap, and nothing afterwards.
#[derive(Clone, Copy)]
pub(super) struct HeapKey {
    /// The slot that the item was put in. If the heap has shrunk since, `id` finds the item.
    slot: usize,
    /// A number that no other item of the heap ever has.
    pub(super) id: u64,
}

struct HeapSlot<T> {
    /// The item's first sequence number.
    id: u64,
    /// This slot's index in `order`.
    place: usize,
    item: Option<T>,
}

/// What decides an item's place. It is kept apart from the item, so that sifting reads few
/// cache lines.
#[derive(Clone, Copy)]
struct Priority {
    at: Duration,
    /// Breaks ties in `at`, so that items with the same time leave in the order in which they came.
    sequence: u64,
    slot: usize,
}

impl Priority {
    #[cfg_attr(not(feature = "std"), inline(never))]
    fn precedes(&self, other: &Self) -> bool {
        (self.at, self.sequence) < (other.at, other.sequence)
    }
}

pub(super) struct Heap<T> {
    slots: Vec<HeapSlot<T>>,
    /// One priority for every slot. The first `len` form the heap, and the rest name the free
    /// slots.
    order: Vec<Priority>,
    len: usize,
    sequence: u64,
    /// The new slot of each item that was in the heap when it last shrank. It is a hash table by
    /// id, which is at most half full. A search goes on to the next entry, until it finds
    /// [`NO_SLOT`].
    moved: Vec<usize>,
    /// The smallest first. Each has room for fewer items than the heap has.
    spare_rooms: Vec<SpareRoom<T>>,
}

/// Empty vectors for a heap to shrink into. They are allocated while the heap grows, because an
/// abort may be what makes it shrink, and an abort must not allocate.
struct SpareRoom<T> {
    slots: Vec<HeapSlot<T>>,
    order: Vec<Priority>,
    moved: Vec<usize>,
}

impl<T> Default for Heap<T> {
    fn default() -> Self {
        let (slots, order, moved, spare_rooms) = Default::default();
        Self { slots, order, len: 0, sequence: 0, moved, spare_rooms }
    }
}

impl<T> Heap<T> {
    #[inline(always)]
    pub(super) fn insert(&mut self, at: Duration, item: T) -> HeapKey {
        let (place, id) = (self.len, self.next_sequence());
        let slot = self.order.get(place).map(|free| free.slot).unwrap_or_else(|| self.add_slot());
        self.order[place] = Priority { at, sequence: id, slot };
        let free = &mut self.slots[slot];
        (free.id, free.place) = (id, place);
        // A free slot has no item, so `forget` leaks nothing. It only spares the code to drop one.
        mem::forget(free.item.replace(item));
        self.len += 1;
        if place > 0 && at < self.order[(place - 1) / ARITY].at {
            self.sift(place);
        }
        HeapKey { slot, id }
    }

    #[cold]
    fn add_slot(&mut self) -> usize {
        let size = SMALLEST_ROOM << self.spare_rooms.len();
        if self.slots.len() == GROWTH_PER_ROOM * size {
            self.spare_rooms.push(SpareRoom {
                slots: Vec::with_capacity(size),
                order: Vec::with_capacity(size),
                moved: alloc::vec![NO_SLOT; 2 * size],
            });
        }
        self.order.push(Priority { at: Duration::ZERO, sequence: 0, slot: self.slots.len() });
        self.slots.push(HeapSlot { id: 0, place: 0, item: None });
        self.slots.len() - 1
    }

    /// The time of the first item.
    pub(super) fn first(&self) -> Option<Duration> {
        Some(self.order[..self.len].first()?.at)
    }

    /// The first item, and its key.
    pub(super) fn peek(&self) -> Option<(HeapKey, &T)> {
        let slot = self.order[..self.len].first()?.slot;
        let HeapSlot { id, item, .. } = &self.slots[slot];
        Some((HeapKey { slot, id: *id }, item.as_ref()?))
    }

    pub(super) fn get(&mut self, key: HeapKey) -> Option<(Duration, &mut T)> {
        let slot = self.find(key)?;
        let slot = &mut self.slots[slot];
        Some((self.order[slot.place].at, slot.item.as_mut()?))
    }

    /// Moves an item to the time `at`, behind the items that have that time already. The item's key
    /// stays valid.
    pub(super) fn reschedule(&mut self, key: HeapKey, at: Duration) {
        if let Some(slot) = self.find(key) {
            let place = self.slots[slot].place;
            self.order[place] = Priority { at, sequence: self.next_sequence(), slot };
            self.sift(place);
        }
    }

    #[cfg_attr(feature = "std", inline(always))]
    pub(super) fn remove(&mut self, key: HeapKey) -> Option<T> {
        let slot = self.find(key)?;
        let slot = &mut self.slots[slot];
        let (place, item) = (slot.place, slot.item.take());
        // No item has the id zero, so no key finds a free slot.
        slot.id = 0;
        self.len -= 1;
        if place < self.len {
            let (before, free) = self.order.split_at_mut(self.len);
            mem::swap(&mut before[place], &mut free[0]);
            self.sift(place);
        }
        if self.len <= (SMALLEST_ROOM << self.spare_rooms.len()) / 2 && !self.spare_rooms.is_empty()
        {
            self.shrink();
        }
        item
    }

    /// Takes every item, in no order.
    #[cfg(panic = "unwind")]
    pub(super) fn into_items(self) -> impl Iterator<Item = T> {
        self.slots.into_iter().filter_map(|slot| slot.item)
    }

    /// Moves the items to the largest spare room, which they fill, and frees the old vectors. The
    /// cost is amortised over the removals since the heap last shrank.
    #[cold]
    fn shrink(&mut self) {
        let Some(mut room) = self.spare_rooms.pop() else { return };
        for (place, priority) in self.order[..self.len].iter().enumerate() {
            let HeapSlot { id, ref mut item, .. } = self.slots[priority.slot];
            room.slots.push(HeapSlot { id, place, item: item.take() });
            room.order.push(Priority { slot: place, ..*priority });
            let size = room.moved.len();
            if let Some(free) = search(id, size).find(|&it| room.moved[it] == NO_SLOT) {
                room.moved[free] = place;
            }
        }
        (self.slots, self.order, self.moved) = (room.slots, room.order, room.moved);
    }

    /// The slot of the key's item, if that is still in the heap.
    fn find(&self, key: HeapKey) -> Option<usize> {
        let is_unmoved = self.slots.get(key.slot).is_some_and(|slot| slot.id == key.id);
        if is_unmoved { Some(key.slot) } else { self.moved_to(key.id) }
    }

    #[cold]
    fn moved_to(&self, id: u64) -> Option<usize> {
        let slots = search(id, self.moved.len()).map(|it| self.moved[it]);
        slots.take_while(|&slot| slot != NO_SLOT).find(|&slot| self.slots[slot].id == id)
    }

    fn next_sequence(&mut self) -> u64 {
        self.sequence += 1;
        self.sequence
    }

    /// Moves the item at `place` up or down to where it belongs.
    fn sift(&mut self, mut place: usize) {
        let (heap, slots) = (&mut self.order[..self.len], &mut self.slots);
        let moving = heap[place];
        loop {
            let (parent, first) = (place.saturating_sub(1) / ARITY, ARITY * place + 1);
            let earlier = |a: usize, b: usize| if heap[b].precedes(&heap[a]) { b } else { a };
            let child = (first + 1..heap.len().min(first + ARITY)).fold(first, earlier);
            let next = if place > 0 && moving.precedes(&heap[parent]) {
                parent
            } else if heap.get(child).is_some_and(|child| child.precedes(&moving)) {
                child
            } else {
                break;
            };
            // Copying field by field spares firmware the code of `memmove`.
            let Priority { at, sequence, slot } = heap[next];
            heap[place] = Priority { at, sequence, slot };
            slots[slot].place = place;
            place = next;
        }
        heap[place] = moving;
        slots[moving.slot].place = place;
    }
}

/// The entries of a hash table of `size`, a power of two, in the order in which to try them for
/// `id`.
fn search(id: u64, size: usize) -> impl Iterator<Item = usize> {
    // Multiplying by the golden ratio spreads ids that are evenly spaced.
    let hash = u64::from((id as u32).wrapping_mul(0x9e37_79b9));
    let first = ((hash * size as u64) >> 32) as usize;
    (0..size).map(move |step| (first + step) & (size - 1))
}
