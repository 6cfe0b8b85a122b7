//! Real time, counted from one instant for the whole process.

use std::time::{Duration, Instant};

use crate::raw::Lazy;

/// The instant at which [`now`] is zero. A forked child has its parent's.
///
/// It is up to a year before the first call, as far as an `Instant` can go back, so that it also
/// precedes the instants of a runtime whose time was paused earlier.
#[inline]
pub(crate) fn start_of_time() -> Instant {
    static START: Lazy<Instant> = Lazy::new();
    *START.get_or_insert_with(|| {
        let now = Instant::now();
        (0..=25)
            .rev()
            .find_map(|bits| now.checked_sub(Duration::from_secs(1 << bits)))
            .unwrap_or(now)
    })
}

/// The real time since [`start_of_time`]. It is an `Option` because some builds have no real time.
#[inline]
pub(crate) fn now() -> Option<Duration> {
    Some(start_of_time().elapsed())
}
