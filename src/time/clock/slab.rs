//! Storage whose items keep their index, and which gives memory back when most of them have left.
//!
//! One vector could not shrink below its last item. So items are kept in pages, and a page is freed
//! when it empties.

use alloc::vec::Vec;
use core::mem;

const PAGE_LEN: usize = 256;

pub(super) struct Slab<T> {
    pages: Vec<Page<T>>,
    /// The number of each page that has room. Items go to the last of them.
    with_room: Vec<usize>,
    /// One empty page keeps its memory, so that an item that comes and goes allocates nothing.
    spare: usize,
}

/// It grows as a vector does, so a slab of a few items is small.
struct Page<T> {
    places: Vec<SlabPlace<T>>,
    len: usize,
    /// The first vacant place, or else `places.len()`.
    first_vacant: usize,
}

enum SlabPlace<T> {
    Taken(T),
    Vacant { next: usize },
}

impl<T> Default for Slab<T> {
    fn default() -> Self {
        Self { pages: Vec::new(), with_room: Vec::new(), spare: 0 }
    }
}

impl<T> Default for Page<T> {
    fn default() -> Self {
        Self { places: Vec::new(), len: 0, first_vacant: 0 }
    }
}

impl<T> Slab<T> {
    #[inline]
    pub(super) fn insert(&mut self, item: T) -> usize {
        let number = self.with_room.last().copied().unwrap_or_else(|| self.add_page());
        let page = &mut self.pages[number];
        let offset = page.first_vacant;
        if let Some(place @ &mut SlabPlace::Vacant { next }) = page.places.get_mut(offset) {
            (*place, page.first_vacant) = (SlabPlace::Taken(item), next);
        } else {
            page.places.push(SlabPlace::Taken(item));
            page.first_vacant += 1;
        }
        page.len += 1;
        if page.len == PAGE_LEN {
            self.with_room.pop();
        }
        number * PAGE_LEN + offset
    }

    #[cold]
    fn add_page(&mut self) -> usize {
        self.with_room.push(self.pages.len());
        self.pages.push(Page::default());
        self.pages.len() - 1
    }

    #[inline]
    pub(super) fn get_mut(&mut self, index: usize) -> Option<&mut T> {
        match self.pages.get_mut(index / PAGE_LEN)?.places.get_mut(index % PAGE_LEN)? {
            SlabPlace::Taken(item) => Some(item),
            SlabPlace::Vacant { .. } => None,
        }
    }

    #[inline]
    pub(super) fn remove(&mut self, index: usize) -> Option<T> {
        self.get_mut(index)?;
        let (number, offset) = (index / PAGE_LEN, index % PAGE_LEN);
        let page = &mut self.pages[number];
        let next = mem::replace(&mut page.first_vacant, offset);
        let place = mem::replace(&mut page.places[offset], SlabPlace::Vacant { next });
        page.len -= 1;
        if page.len == PAGE_LEN - 1 {
            self.with_room.push(number);
        } else if page.len == 0 && number != self.spare {
            let old_spare = &mut self.pages[mem::replace(&mut self.spare, number)];
            if old_spare.len == 0 {
                *old_spare = Page::default();
            }
        }
        place.into_item()
    }

    /// At least the number of items that it has held at one time.
    #[inline]
    pub(super) fn room(&self) -> usize {
        match &self.pages[..] {
            [only] => only.places.len(),
            pages => pages.len() * PAGE_LEN,
        }
    }

    /// Takes every item, in no order.
    pub(super) fn into_items(self) -> impl Iterator<Item = T> {
        self.pages.into_iter().flat_map(|page| page.places).filter_map(SlabPlace::into_item)
    }
}

impl<T> SlabPlace<T> {
    #[inline]
    fn into_item(self) -> Option<T> {
        match self {
            Self::Taken(item) => Some(item),
            Self::Vacant { .. } => None,
        }
    }
}
