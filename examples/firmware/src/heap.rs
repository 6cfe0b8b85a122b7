//! A heap that interrupt handlers may use, with a count of its allocations.

use core::alloc::{GlobalAlloc, Layout};

use embedded_alloc::LlffHeap;
use portable_atomic::{AtomicUsize, Ordering::Relaxed};

const SIZE: usize = 6 * 1024;

/// It masks interrupts while it works, so a handler never finds it locked.
static HEAP: LlffHeap = LlffHeap::empty();
static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

#[global_allocator]
static COUNTING: Counting = Counting;

struct Counting;

// SAFETY: every call goes unchanged to `HEAP`.
unsafe impl GlobalAlloc for Counting {
    #[inline(never)]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.add(1, Relaxed);
        // SAFETY: the caller's promise is the same one.
        unsafe { HEAP.alloc(layout) }
    }

    #[inline(never)]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise is the same one.
        unsafe { HEAP.dealloc(block, layout) }
    }
}

/// Gives the heap its memory. Call it once, before anything allocates.
pub fn init() {
    // SAFETY: the macro hands over a static of its own, and a second call panics.
    unsafe {
        embedded_alloc::init!(HEAP, SIZE);
    }
}

/// The bytes in use, with the allocator's rounding.
pub fn used() -> usize {
    HEAP.used()
}

/// How many allocations there have been.
pub fn allocations() -> usize {
    ALLOCATIONS.load(Relaxed)
}
