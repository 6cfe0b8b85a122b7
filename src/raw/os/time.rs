//! Real time, counted from one instant for the whole process.

use std::time::{Duration, Instant};

use crate::raw::Lazy;

/// The instant at which [`now`] is zero. A forked child has its parent's.
#[inline]
pub(crate) fn start_of_time() -> Instant {
    static START: Lazy<Instant> = Lazy::new();
    *START.get_or_insert_with(Instant::now)
}

/// The real time since [`start_of_time`]. It is an `Option` because some builds have no real time.
#[inline]
pub(crate) fn now() -> Option<Duration> {
    Some(start_of_time().elapsed())
}
