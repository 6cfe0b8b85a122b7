//! Asks for a node's memory before an abort gets to it.
//!
//! Each atomic operation waits for the one before. So without prefetching, an abort of a tree that
//! is too wide for the cache would take its cache misses one at a time.

/// Hints that the `T` at the address that `find` gives, if any, is about to be used. The address
/// need not be valid. Where there is no such hint, `find` isn't called.
pub(crate) fn prefetch<T>(find: impl FnOnce() -> Option<*const T>) {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse", not(any(miri, aborter_loom))))]
    if let Some(start) = find() {
        use core::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};

        for offset in (0..size_of::<T>()).step_by(64).chain([size_of::<T>() - 1]) {
            // SAFETY: a prefetch accesses nothing and never faults, and the target has SSE.
            unsafe { _mm_prefetch(start.wrapping_byte_add(offset).cast(), _MM_HINT_T0) };
        }
    }
    #[cfg(not(all(
        target_arch = "x86_64",
        target_feature = "sse",
        not(any(miri, aborter_loom))
    )))]
    drop(find);
}
