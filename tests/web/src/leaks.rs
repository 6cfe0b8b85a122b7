//! Bridges to a long-lived signal leave nothing behind.
//!
//! A closure is an allocation in Rust's heap, and a JavaScript value that Rust holds is an entry in
//! wasm-bindgen's table. Nothing here yields, so the garbage collector can't hide a leak of either.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use aborter::{AbortController, AbortSignal};
use wasm_bindgen::externref_heap_live_count;
use wasm_bindgen::prelude::*;

use crate::host;

const BRIDGES: usize = 100_000;
/// How many are alive at one time. Node warns of a signal that has more than ten listeners.
const BATCH: usize = 8;

static LIVE_BYTES: AtomicUsize = AtomicUsize::new(0);

struct CountingHeap;

// SAFETY: every call is passed on to the system's allocator as it is.
unsafe impl GlobalAlloc for CountingHeap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LIVE_BYTES.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller's promises.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LIVE_BYTES.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promises.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static HEAP: CountingHeap = CountingHeap;

#[track_caller]
fn assert_nothing_is_left<T>(bridge: impl Fn() -> T) {
    let usage = || (LIVE_BYTES.load(Relaxed), externref_heap_live_count());
    let batch = || [(); BATCH].map(|()| bridge());
    // A signal keeps room for the most registrations that it has held, so let it make that first.
    (0..100).for_each(|_| drop(batch()));

    let before = usage();
    let alive = batch();
    assert!(usage().0 > before.0 && usage().1 > before.1, "both counts see a bridge");
    drop(alive);
    (0..BRIDGES / BATCH).for_each(|_| drop(batch()));
    assert_eq!(usage(), before, "bytes, and JavaScript values");
}

#[wasm_bindgen]
pub async fn test_from_web_leaves_nothing_behind() {
    let controller = host::controller();
    let (web, kept) = (controller.signal(), AbortSignal::from_web(&controller.signal()));
    assert_nothing_is_left(|| AbortSignal::from_web(&web));
    assert_eq!(host::listener_count(&web), 1);
    controller.abort();
    assert!(kept.is_aborted());
}

#[wasm_bindgen]
pub async fn test_to_web_leaves_nothing_behind() {
    let controller = AbortController::new();
    let (signal, kept) = (controller.signal(), controller.signal().to_web());
    assert_nothing_is_left(|| signal.to_web());
    controller.abort();
    assert!(kept.aborted());
}
