//! A time on some clock, and a cell that holds one without a lock.

use alloc::boxed::Box;
use core::ptr;
use core::time::Duration;

use crate::raw::shim::{Acquire, AtomicU32, Relaxed, Release};
use crate::raw::{Lazy, os};

/// A time or a length of time, in nanoseconds. Any `Duration` fits, and so does a sum of billions.
pub(crate) type Nanos = u128;

/// The latest time that a [`TimeCell`] can hold. It is beyond the sum of any two `Duration`s.
pub(super) const LATEST: Nanos = (1 << 95) - (3 << 64);

pub(super) fn to_duration(nanos: Nanos) -> Duration {
    const PER_SECOND: Nanos = 1_000_000_000;
    if let Ok(nanos) = nanos.try_into() {
        return Duration::from_nanos(nanos);
    }
    let seconds = (nanos / PER_SECOND).try_into();
    seconds.map_or(Duration::MAX, |seconds| Duration::new(seconds, (nanos % PER_SECOND) as u32))
}

/// Which time a clock keeps. It is the real time of [`os::now`] unless it has been given another.
#[derive(Default)]
pub(crate) struct Timeline(Lazy<OtherTime>);

struct OtherTime {
    now: Box<dyn Fn() -> Option<Duration> + Send + Sync>,
    #[allow(dead_code, reason = "only a build with threads has instants")]
    has_instants: bool,
}

impl Timeline {
    #[inline]
    pub(crate) fn now(&self) -> Option<Duration> {
        self.0.get().map_or_else(os::now, |time| (time.now)())
    }

    pub(super) fn nanos(&self) -> Option<Nanos> {
        self.now().map(|now| now.as_nanos())
    }

    /// Makes this timeline, which must be new, the same as `other`.
    #[inline]
    pub(super) fn copy(&self, other: &Self) {
        if let Some(time) = other.0.get_shared() {
            self.0.set(time);
        }
    }

    pub(super) fn is_real(&self) -> bool {
        self.0.get().is_none()
    }

    fn is(&self, other: &Self) -> bool {
        self.0.get().map(ptr::from_ref) == other.0.get().map(ptr::from_ref)
    }
}

with_any_clock! {
    impl Timeline {
        pub(crate) fn real() -> &'static Self {
            static REAL: Timeline = Timeline(Lazy::new());
            &REAL
        }

        /// Has this timeline read `now`, which gives `None` once its clock is gone. If
        /// `has_instants`, its times count from the same instant as real time does, and `now` runs
        /// no user code. Only the first call has any effect.
        pub(crate) fn follow(
            &self,
            has_instants: bool,
            now: impl Fn() -> Option<Duration> + Send + Sync + 'static,
        ) {
            self.0.get_or_insert_with(|| OtherTime { now: Box::new(now), has_instants });
        }
    }
}

with_threads! {
    impl Timeline {
        /// Whether a time on this line can be given as an `Instant`.
        pub(crate) fn has_instants(&self) -> bool {
            self.0.get().is_none_or(|time| time.has_instants)
        }
    }
}

/// When something falls due.
#[derive(Clone, Copy)]
pub(crate) struct Due<'a> {
    pub(crate) at: Nanos,
    pub(crate) timeline: &'a Timeline,
}

impl Due<'_> {
    /// Whichever of the two has less time left. A time whose clock is gone never comes.
    pub(super) fn earlier(self, other: Self) -> Self {
        let left =
            |due: Self| due.timeline.nanos().map_or(LATEST, |now| due.at.saturating_sub(now));
        let is_other = if self.timeline.is(other.timeline) {
            other.at < self.at
        } else {
            left(other) < left(self)
        };
        if is_other { other } else { self }
    }
}

/// What a [`TimeCell`] holds. No time is later than [`LATEST`].
#[derive(Clone, Copy)]
pub(super) enum Setting {
    /// There is no time yet, and one may come.
    Open,
    /// A time that may yet be called off.
    Running(Nanos),
    /// A time that stays.
    Fixed(Nanos),
    /// There is no time, for good.
    Nothing,
}

/// Holds a [`Setting`], in words that every target can load atomically. One thread at a time may
/// write it, and gives it a time at most once. So the low words never change under a reader.
pub(super) struct TimeCell {
    low: [AtomicU32; 2],
    /// The rest of the time and [`IS_FIXED`], or else [`OPEN`] or [`NOTHING`].
    high: AtomicU32,
}

const IS_FIXED: u32 = 1 << 31;
const OPEN: u32 = u32::MAX - 1;
const NOTHING: u32 = u32::MAX;

impl TimeCell {
    pub(super) fn new() -> Self {
        Self { low: [AtomicU32::new(0), AtomicU32::new(0)], high: AtomicU32::new(OPEN) }
    }

    #[inline]
    pub(super) fn set(&self, setting: Setting) {
        let store = |time: Nanos| {
            self.low[0].store(time as u32, Relaxed);
            self.low[1].store((time >> 32) as u32, Relaxed);
            (time >> 64) as u32
        };
        let high = match setting {
            Setting::Open => OPEN,
            Setting::Running(time) => store(time),
            Setting::Fixed(time) => store(time) | IS_FIXED,
            Setting::Nothing => NOTHING,
        };
        // `Release` pairs with the `Acquire` in `get`, and publishes the low words and the
        // timeline.
        self.high.store(high, Release);
    }

    pub(super) fn get(&self) -> Setting {
        let high = self.high.load(Acquire);
        let low = |index: usize| u64::from(self.low[index].load(Relaxed)) << (32 * index);
        let time = || Nanos::from(high & !IS_FIXED) << 64 | Nanos::from(low(1) | low(0));
        match high {
            ..IS_FIXED => Setting::Running(time()),
            IS_FIXED..OPEN => Setting::Fixed(time()),
            OPEN => Setting::Open,
            NOTHING => Setting::Nothing,
        }
    }

    #[inline]
    pub(super) fn is_nothing(&self) -> bool {
        self.high.load(Relaxed) == NOTHING
    }
}

with_any_clock! {
    impl TimeCell {
        #[inline]
        pub(super) fn is_open(&self) -> bool {
            self.high.load(Relaxed) == OPEN
        }
    }
}
