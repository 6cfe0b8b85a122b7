//! An allocator that counts only when asked. Timed cases pay one load of a flag that never changes.

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
};

/// What one thread did with the heap.
#[derive(Clone, Copy, Default)]
pub struct Usage {
    pub allocations: usize,
    /// Bytes allocated, less bytes freed.
    pub held: isize,
}

thread_local! {
    static USAGE: Cell<Option<Usage>> = const { Cell::new(None) };
}

/// Counts what `work` does on this thread. Its result is dropped after the counting.
pub fn usage<T>(work: impl FnOnce() -> T) -> Usage {
    USAGE.set(Some(Usage::default()));
    let _result = work();
    USAGE.take().expect("calls of `usage` don't nest")
}

#[inline]
fn record(allocations: usize, bytes: isize) {
    if let Some(usage) = USAGE.get() {
        USAGE.set(Some(Usage {
            allocations: usage.allocations + allocations,
            held: usage.held + bytes,
        }));
    }
}

struct Switched;

#[global_allocator]
static ALLOCATOR: Switched = Switched;

// SAFETY: every call goes to `System` unchanged, and `record` neither allocates nor unwinds.
unsafe impl GlobalAlloc for Switched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        record(1, layout.size() as isize);
        // SAFETY: our caller's contract is `System`'s.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        record(1, layout.size() as isize);
        // SAFETY: our caller's contract is `System`'s.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        record(1, size as isize - layout.size() as isize);
        // SAFETY: our caller's contract is `System`'s, and `block` came from it.
        unsafe { System.realloc(block, layout, size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        record(0, -(layout.size() as isize));
        // SAFETY: our caller's contract is `System`'s, and `block` came from it.
        unsafe { System.dealloc(block, layout) }
    }
}
